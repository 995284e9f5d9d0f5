"""Measurements inside one process. Each returns rows of: what, result, target, and the times behind it."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import torch
from skimage.restoration import denoise_tv_chambolle

import eibalm
from benchmarks.baselines import ZeroDceShape, plain_numpy
from benchmarks.timing import dark_photo, psnr, race
from eibalm.learning.inference import uses_bfloat16
from eibalm.methods.enhancer import Enhancer
from eibalm.methods.settings import method_from
from eibalm.metrics.scorer import Scorer
from eibalm.parallel import limited_to
from eibalm.project import model_places
from eibalm.report.drawing import panels
from eibalm.retinex.colour import recombine, with_value
from eibalm.retinex.general import solve_general
from eibalm.retinex.problem import Problem
from eibalm.retinex.rows import UNBOUNDED
from eibalm.retinex.solve import solve
from eibalm.retinex.tv import DualProx

Row = tuple[str, str, str, str]
SIZES = [(300, 200), (600, 400), (1200, 800), (2400, 1600), (4000, 3000)]


def ratio(what: str, theirs: float, ours: float, target: str = "") -> Row:
    return what, f"{theirs / ours:.1f}×", target, f"{ours:.3f} s against {theirs:.3f} s"


def _problem() -> Problem:
    return Enhancer(method_from("paper", {})).problems(dark_photo())[0]


def solver() -> list[Row]:
    problem = _problem()

    def one_thread() -> None:
        with limited_to(1):
            solve(problem)

    plain, fused, single = race(partial(plain_numpy, problem), partial(solve, problem), one_thread, rounds=15)
    return [
        ratio("Solver against plain NumPy, same steps", plain, fused, "15×"),
        ratio("The same, with the solver on one thread as NumPy is", plain, single),
    ]


def prox() -> list[Row]:
    """scikit-image gets 300 steps. We get as many as reach its distance from the minimiser."""
    problem = _problem()
    noisy, weight = problem.s, 1 / problem.settings.steps[0].at()[2]

    def ours(steps: int, image: np.ndarray = noisy) -> np.ndarray:
        return DualProx(np.full_like(image, UNBOUNDED), True, steps)(image, weight)

    theirs = partial(denoise_tv_chambolle, noisy, weight, eps=0, max_num_iter=300)
    exact = ours(3000, noisy.astype(np.float64))
    accuracy = psnr(theirs(), exact)
    steps = next(steps for steps in range(5, 1000, 5) if psnr(ours(steps), exact) >= accuracy)
    slow, fast = race(theirs, partial(ours, steps), rounds=5)
    return [ratio(f"TV prox against scikit-image, both {accuracy:.0f} dB from the minimiser", slow, fast, "20×")]


def methods() -> list[Row]:
    photo, network = dark_photo(), ZeroDceShape().eval()
    tensor = torch.from_numpy(photo / np.float32(255)).permute(2, 0, 1)[None].contiguous()
    cases = [(method, precision) for method in ("paper", "plus") for precision in ("bfloat16", "float32")]
    runnable = [case for case in cases if case[1] == "float32" or uses_bfloat16("auto")]
    with torch.no_grad():
        runners = [partial(eibalm.enhance, photo, method, precision=precision) for method, precision in runnable]
        baseline, *times = race(partial(network, tensor), *runners, rounds=15)
    targets = {cases[0]: "2×", cases[2]: "1×", cases[3]: "1×"}
    measured = dict(zip(runnable, times, strict=True))
    names = {case: "Whole `{}` in {} against the Zero-DCE shape".format(*case) for case in cases}
    return [
        ratio(name, baseline, measured[case], targets.get(case, ""))
        if case in measured
        else (name, "n/a", targets.get(case, ""), "the processor has no bfloat16")
        for case, name in names.items()
    ]


def accuracy() -> list[Row]:
    photo, rows = dark_photo(), []
    for method in ("paper", "swapped"):
        problem = Enhancer(method_from(method, {"precision": "float32"})).problems(photo)[0]
        exact = replace(problem, s=problem.s.astype(float), g=problem.g.astype(float))
        last = solve_general(replace(exact, settings=exact.settings.but(inner_steps=150)))
        reference = with_value(photo / 255, recombine(*exact.layers(last.x1, last.x2), exact.settings.gamma))
        decibels = psnr(eibalm.enhance(photo, method) / 255, reference)
        what = f"Fast 8-bit `{method}` against float64 with a converged prox"
        rows.append((what, f"{decibels:.1f} dB", "48 dB", "150 inner steps"))
    return rows


def scaling(plot: Path) -> list[Row]:
    photos = [dark_photo(*size) for size in SIZES]
    pixels, rows = np.array([width * height for width, height in SIZES]), []
    with panels(plot, 1, 1, (6, 3.6)) as (axes,):
        for method in ("paper", "plus"):
            # A large picture is many tiles, and so is its own average.
            runners = [partial(eibalm.enhance, photo, method) for photo in photos]
            times = race(*runners[:3], rounds=5) + race(*runners[3:], rounds=1)
            axes.loglog(pixels / 1e6, times, marker="o", label=method)
            growth = (times[-1] / pixels[-1]) / (times[1] / pixels[1])
            what = f"Time per pixel of `{method}` at 12 megapixels over that at 600×400"
            rows.append((what, f"{growth:.2f}×", "at most 1.5×", f"{times[-1]:.2f} s and {times[1]:.3f} s"))
        axes.set(xlabel="megapixels", ylabel="seconds")
        axes.legend()
    return rows


def metrics() -> list[Row]:
    from pyfade import fade

    what, photo = "FADE, ARISM and SSEQ together against fade-python's FADE", eibalm.enhance(dark_photo())
    scorer = Scorer(["fade", "arism", "sseq"], model_places())
    if scorer.missing:
        return [(what, "n/a", "1×", f"no model file for {', '.join(scorer.missing)}")]
    theirs, ours = race(partial(fade, photo), partial(scorer, photo))
    return [ratio(what, theirs, ours, "1×")]
