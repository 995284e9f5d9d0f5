"""Several iterations of Algorithm 1 in one pass down a tile, while its rows are in the cache.

Rows enter a small ring at the top of the wave. Each inner step works one row behind the step before it,
and a row leaves the ring when it has had every step. The arithmetic is that of general.py.
"""

from typing import NamedTuple

import numpy as np

from eibalm.retinex.rows import PAD, Row, cells, dual_row, kernel, momentum_row, primal_row
from eibalm.runtime.compiled import compiled

# The planes of a ring row. The first six are the state. u and w each alternate between two planes:
# the new iterate overwrites the one before last.
U, W, PX, PY = 0, 2, 4, 5
STATE = 6
A, TARGET, DRIVE, V, X, PX_BEFORE, PY_BEFORE = range(STATE, 13)
PLANES = 13

State = tuple[np.ndarray, ...]  # the first six planes, of the whole image


class Weights(NamedTuple):
    """Both steps are linear in their inputs before the prox, with these float32 weights."""

    u_now: np.float32
    u_before: np.float32
    u_pull: np.float32  # of a + w
    w_now: np.float32
    w_before: np.float32
    w_pull: np.float32  # of u − a
    w_spread: np.float32  # of the four neighbours, and of the drive
    dual_step: np.floating
    radius: np.float32
    slack: np.float32
    isotropic: bool
    periodic: bool


class Tile(NamedTuple):
    top: int
    bottom: int
    left: int
    right: int


@kernel
def advance(
    source: State,
    result: State,
    a: np.ndarray,
    target: np.ndarray,
    tile: Tile,
    ring: np.ndarray,
    weights: Weights,
    momenta: np.ndarray,
    iterations: int,
) -> None:
    """Write the tile's state after `iterations` more to `result`. A halo around the tile keeps it exact."""
    steps = len(momenta)
    depth = iterations * steps
    top, bottom = tile.top - depth - 1, tile.bottom + depth + 1
    left, right = tile.left - depth - 1, tile.right + depth + 1
    if not weights.periodic:  # or else the halo goes on at the image's other side
        top, bottom, left, right = max(top, 0), min(bottom, a.shape[0]), max(left, 0), min(right, a.shape[1])
    width, slots = right - left, len(ring) - 1
    zeros = ring[slots]

    for front in range(top, tile.bottom + depth):
        if front < bottom:
            row, y = ring[front % slots], front % a.shape[0]
            for plane in range(STATE):
                _copy_around(row[plane, PAD:], source[plane][y], left, width)
            _copy_around(row[A, PAD:], a[y], left, width)
            _copy_around(row[TARGET, PAD:], target[y], left, width)
            row[PX, PAD + width - 1] = 0  # a cut edge is treated as a border; the halo absorbs the error

        # A halo row stops at the last step whose effect can still reach the tile.
        last = min(depth, front - top, (front - tile.top + depth + 1) // 2)
        for lag in range(max(front - bottom + 1, 0), last + 1):
            i = front - lag
            row = ring[i % slots]
            above, below = ring[max(i - 1, top) % slots], ring[min(i + 1, bottom - 1) % slots]
            py_above = above[PY] if i > top else zeros[PY]
            done, step = divmod(lag, steps)
            if lag == 1:
                _drive_row(row[DRIVE], row[TARGET], above[TARGET], below[TARGET], width)
            if lag > 0:
                row[X, PAD + width] = row[X, PAD + width - 1]
                dual_row(
                    row[PX], row[PY], row[X], below[X], weights.dual_step, weights.radius, weights.isotropic, width
                )
                if steps > 2:  # the first two steps of FISTA have no momentum
                    momentum_row(row[PX], row[PX_BEFORE], momenta[step - 1], width)
                    momentum_row(row[PY], row[PY_BEFORE], momenta[step - 1], width)
            if lag == 0:
                _centre_row(row[V], row[U], row[U + 1], row[W], row[A], weights, width)
            if lag == 0 or step:
                primal_row(row[X], row[V], row[A], row[PX], row[PY], py_above, weights.slack, width)
            else:
                _turn_row(row, above, below, py_above, done % 2, weights, width)

        if front - depth >= tile.top:
            row = ring[(front - depth) % slots]
            for plane in range(STATE):
                latest = plane ^ (iterations % 2) if plane < PX else plane
                inside = row[latest, PAD + tile.left - left : PAD + tile.right - left]
                _copy(result[plane][front - depth, tile.left :], inside)


@kernel
def _copy(target: Row, source: Row) -> None:
    for j in range(len(source)):
        target[j] = source[j]


@kernel
def _copy_around(target: Row, source: Row, first: int, count: int) -> None:
    """`count` cells from number `first`, as if the source repeated without end."""
    done = 0
    while done < count:
        start = (first + done) % len(source)
        piece = source[start : start + count - done]
        _copy(target[done:], piece)
        done += len(piece)


@compiled(fastmath=False, _nrt=False)
def _drive_row(drive: Row, target: Row, above: Row, below: Row, width: int) -> None:
    """∇ᵀ∇ target, rounded as `Problem.drive` is. Making it again in each pass saves a plane of the whole image."""
    target[PAD - 1], target[PAD + width] = target[PAD], target[PAD + width - 1]
    for i in range(cells(width)):
        j = PAD + i
        here = target[j]
        drive[j] = -((target[j + 1] - here) - (here - target[j - 1]) + (below[j] - here) - (here - above[j]))


@kernel
def _centre(u: float, u_before: float, w: float, a: float, k: Weights) -> np.floating:
    """v = u − t₁/τ₁, the point whose TV prox is the new u."""
    return k.u_now * u + k.u_before * u_before + k.u_pull * (a + w)


@kernel
def _centre_row(v: Row, u: Row, u_before: Row, w: Row, a: Row, k: Weights, width: int) -> None:
    for i in range(cells(width)):
        j = PAD + i
        v[j] = _centre(u[j], u_before[j], w[j], a[j], k)


@kernel
def _turn_row(row: Row, above: Row, below: Row, py_above: Row, now: int, k: Weights, width: int) -> None:
    """End one iteration and begin the next: u, the linearised w-step, then v and its first primal point.

    One loop, because loads limit the speed, and these four steps share most of theirs.
    """
    x, v, a, drive, px, py = row[X], row[V], row[A], row[DRIVE], row[PX], row[PY]
    new_u, new_w, u, w = row[U + now], row[W + now], row[U + 1 - now], row[W + 1 - now]
    w_above, w_below = above[W + 1 - now], below[W + 1 - now]
    w[PAD - 1], w[PAD + width] = w[PAD], w[PAD + width - 1]
    for i in range(cells(width)):
        j = PAD + i
        offset, divergence = a[j], px[j] - px[j - 1] + py[j] - py_above[j]
        next_u = max(v[j] + divergence, offset + k.slack)
        around = w[j - 1] + w[j + 1] + w_above[j] + w_below[j] + drive[j]
        # Until it is overwritten, new_w holds the iterate before w.
        free_w = k.w_now * w[j] + k.w_before * new_w[j] + k.w_pull * (next_u - offset) + k.w_spread * around
        next_w = max(free_w, k.slack)
        centre = _centre(next_u, u[j], next_w, offset, k)
        new_u[j], new_w[j], v[j], x[j] = next_u, next_w, centre, max(centre + divergence, offset + k.slack)
