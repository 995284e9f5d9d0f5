"""The TV prox's hot loops, one image row at a time, shaped so that LLVM vectorises them.

A row has PAD spare cells on its left, and a spare cell or more on its right. The spare cells
stand in for the borders, so the loops have no branch, and run over whole vectors.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from eibalm.runtime.compiled import compiled

Row = np.ndarray

PAD = 16  # keeps the first pixel of a float32 row on a cache line
VECTOR = 32
UNBOUNDED = -1e30  # fastmath forbids infinities


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a loop, and cache it on disk. It must not allocate: reference counting is off, for speed."""
    return compiled(fastmath=True, error_model="numpy", _nrt=False)(function)


def padded_rows(shape: tuple[int, ...], width: int, dtype: np.dtype) -> np.ndarray:
    """Zeroed rows with room for `width` pixels, starting on a cache line."""
    full = (*shape, 2 * PAD + math.ceil(width / VECTOR) * VECTOR + PAD)
    memory = np.zeros(math.prod(full) + PAD, dtype)
    skip = -memory.ctypes.data % 64 // memory.itemsize
    return memory[skip : skip + math.prod(full)].reshape(full)


def schedule(steps: int, dtype: np.dtype) -> tuple[np.floating, np.ndarray]:
    """The dual step size, and FISTA's momenta. The last is 0, so that the dual that is kept is a projected one.

    FISTA has no momentum before its third step. So two steps are plain projected gradient, which converges
    with twice the step size, as ‖∇‖² < 8.
    """
    momenta, t = np.zeros(steps, dtype), 1.0
    for k in range(steps - 1):
        following = (1 + math.sqrt(1 + 4 * t * t)) / 2
        momenta[k], t = (t - 1) / following, following
    return dtype.type(1 / 4 if steps == 2 else 1 / 8), momenta


@kernel
def cells(width: int) -> int:
    return (width + VECTOR - 1) // VECTOR * VECTOR


@kernel
def primal_row(x: Row, v: Row, a: Row, px: Row, py: Row, py_above: Row, slack: float, width: int) -> None:
    """x = max(v + div p, a)"""
    for i in range(cells(width)):
        j = PAD + i
        x[j] = max(v[j] + px[j] - px[j - 1] + py[j] - py_above[j], a[j] + slack)


@kernel
def dual_row(px: Row, py: Row, x: Row, x_below: Row, size: float, radius: float, isotropic: bool, width: int) -> None:
    """p = the projection of p + size·∇x on the ball, or the box, of that radius. The caller fills x's spare cell."""
    if isotropic:
        for i in range(cells(width)):
            j = PAD + i
            qx, qy = px[j] + size * (x[j + 1] - x[j]), py[j] + size * (x_below[j] - x[j])
            shrink = radius / np.sqrt(max(qx * qx + qy * qy, radius * radius))
            px[j], py[j] = qx * shrink, qy * shrink
    else:
        for i in range(cells(width)):
            j = PAD + i
            px[j] = min(max(px[j] + size * (x[j + 1] - x[j]), -radius), radius)
            py[j] = min(max(py[j] + size * (x_below[j] - x[j]), -radius), radius)


@kernel
def momentum_row(p: Row, previous: Row, momentum: float, width: int) -> None:
    for i in range(cells(width)):
        j = PAD + i
        p[j], previous[j] = p[j] + momentum * (p[j] - previous[j]), p[j]
