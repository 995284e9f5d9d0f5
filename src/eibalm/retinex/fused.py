"""The fast path: the image is cut into tiles, and threads run the wavefront kernel on them."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np

from eibalm.retinex.problem import Problem
from eibalm.retinex.rows import padded_rows, schedule
from eibalm.retinex.wavefront import PLANES, STATE, State, Tile, U, W, Weights, advance
from eibalm.runtime.parallel import threads

# A ring of DEPTH rows of TILE_WIDTH pixels is about 1 MB, the size of an L2 cache.
DEPTH = 30
TILE_WIDTH = 720
PIXELS_FOR_A_THREAD = 40_000
PIXELS_FOR_CHUNKS = 2_000_000
CHUNK_ROWS = 250  # for each thread


def solve_fused(
    problem: Problem,
    callback: Callable[[int, np.ndarray, np.ndarray], None] | None = None,
    each_iteration: bool = False,
) -> tuple[np.ndarray, np.ndarray]:
    """u and w after all iterations, in float32. `callback(iteration, u, w)` is called after each pass,
    which is many iterations unless `each_iteration` is set."""
    settings = problem.settings
    height, width = problem.s.shape
    per_pass = 1 if each_iteration else max(DEPTH // settings.inner_steps, 1)
    depth = per_pass * settings.inner_steps
    # A large image goes by in chunks of rows, and each is written where the ones before it lay.
    in_one = settings.periodic or problem.s.size <= PIXELS_FOR_CHUNKS
    chunks = spans(0, height, 1 if in_one else math.ceil(height / (CHUNK_ROWS * threads())))
    rows = math.ceil(height / len(chunks))
    shift = min(rows + depth + 1, height)
    workers = max(min(threads(), problem.s.size // PIXELS_FOR_A_THREAD, rows // (4 * depth)), 1)
    strips = spans(0, width, math.ceil(width / TILE_WIDTH))
    ring_width = strips[0][1] + 2 * depth + 3
    if not settings.periodic:
        ring_width = min(ring_width, width)
    rings = [padded_rows((depth + 3, PLANES), ring_width, np.dtype(np.float32)) for _ in range(workers)]

    a, target = (np.ascontiguousarray(plane, np.float32) for plane in (problem.a, problem.target))
    memory = [np.zeros((height + shift, width), np.float32) for _ in range(STATE)]
    source, result = tuple(plane[shift:] for plane in memory), tuple(plane[:height] for plane in memory)
    source[U][:], source[W][:] = problem.start()
    source[U + 1][:], source[W + 1][:] = source[U], source[W]
    dual_step, inner = schedule(settings.inner_steps, a.dtype)
    weights = _weights(problem, dual_step)

    def run(band: tuple[int, int], ring: np.ndarray, source: State, result: State, count: int) -> None:
        for strip in strips:
            advance(source, result, a, target, Tile(*band, *strip), ring, weights, inner, count)

    with ThreadPoolExecutor(workers) as pool:
        for done in range(0, settings.iterations, per_pass):
            count = min(per_pass, settings.iterations - done)
            for chunk in chunks:
                first, *rest = zip(spans(*chunk, workers), rings, strict=True)
                others = [pool.submit(run, *share, source, result, count) for share in rest]
                run(*first, source, result, count)
                for other in others:
                    other.result()
            source, result, chunks = result, source, chunks[::-1]
            if callback:
                callback(done + count, source[U], source[W])
    return source[U], source[W]


def spans(first: int, last: int, count: int) -> list[tuple[int, int]]:
    return list(pairwise(first + (last - first) * part // count for part in range(count + 1)))


def _weights(problem: Problem, dual_step: np.floating) -> Weights:
    """The two updates of general.py with y, z and t written out."""
    alpha, beta = problem.settings.alpha, problem.settings.beta
    (alpha1, beta1, tau1), (alpha2, beta2, tau2) = (steps.at() for steps in problem.settings.steps)
    curvature = tau2 + 8 * alpha
    u_inertia = alpha1 - beta * beta1 / tau1
    w_inertia = (tau2 * alpha2 - beta * beta2) / curvature
    real = np.float32
    return Weights(
        u_now=real(1 - beta / tau1 + u_inertia),
        u_before=real(-u_inertia),
        u_pull=real(beta / tau1),
        w_now=real(1 - (beta + 4 * alpha) / curvature + w_inertia),
        w_before=real(-w_inertia),
        w_pull=real(beta / curvature),
        w_spread=real(alpha / curvature),
        dual_step=dual_step,
        radius=real(1 / tau1),
        slack=real(problem.slack),
        isotropic=problem.settings.tv == "isotropic",
        periodic=problem.settings.periodic,
    )
