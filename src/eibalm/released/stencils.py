"""The tuned path's loops, one row at a time, shaped so that LLVM vectorises them.

A ring's rows are padded as retinex/rows.py describes, so a loop runs over whole vectors and has no branch.
What it writes beyond the pixels that are still exact is never used.
"""

import numpy as np

from eibalm.released.scheme import Weights
from eibalm.released.settings import WHITE
from eibalm.retinex.rows import PAD, Row, cells, kernel

ZERO, TOP = np.float32(0), np.float32(WHITE)


@kernel
def enter(v: Row, base: Row, l: Row, r: Row, s: Row, k: Weights) -> None:
    """The point that TV is applied to, and all of the right side of l's solve but r's part."""
    for j in range(len(l)):
        p = l[j] - s[j]
        v[j] = p + k.inertia * (p - r[j])
        base[j] = l[j] + (k.coupling * p - k.leak * l[j])


@kernel
def horner(out: Row, x: Row, own: float, above: Row, here: Row, below: Row, around: float, width: int) -> None:
    """One step of Horner's rule in N: out = own·x + around·N(here)."""
    for i in range(cells(width)):
        j = PAD + i
        out[j] = own * x[j] + around * ((here[j - 1] + here[j + 1]) + (above[j] + below[j]))


@kernel
def shrink(
    qx: Row, qy: Row, bx: Row, by: Row, u: Row, above: Row, last_bx: Row, last_by: Row, k: Weights, width: int
) -> None:
    """ADMM's new b, and q = d − b."""
    for i in range(cells(width)):
        j = PAD + i
        cx, cy = u[j] - u[j - 1] + last_bx[j], u[j] - above[j] + last_by[j]
        length = max(np.sqrt(cx * cx + cy * cy) - k.threshold, ZERO)
        dx = ZERO if cx == 0 else np.copysign(length, cx)
        dy = ZERO if cy == 0 else np.copysign(length, cy)
        bx[j], by[j] = cx - dx, cy - dy
        qx[j], qy[j] = dx + dx - cx, dy + dy - cy


@kernel
def right_side_of_u(out: Row, v: Row, qx: Row, qy: Row, qy_below: Row, k: Weights, width: int) -> None:
    for i in range(cells(width)):
        j = PAD + i
        out[j] = v[j] + k.pull * ((qx[j] - qx[j + 1]) + (qy[j] - qy_below[j]))


@kernel
def right_side_of_l(out: Row, base: Row, u: Row, k: Weights, width: int) -> None:
    for i in range(cells(width)):
        j = PAD + i
        out[j] = base[j] - k.coupling * min(max(u[j], ZERO), TOP)


@kernel
def leave_r(r: Row, u: Row) -> None:
    for j in range(len(r)):
        r[j] = min(max(u[j], ZERO), TOP)


@kernel
def leave_l(new_l: Row, solved: Row, e: Row, s: Row, l: Row) -> tuple[np.float32, np.float32]:
    """Returns the row's share of ‖l' − l‖² and of ‖l'‖²."""
    step = size = ZERO
    for j in range(len(new_l)):
        new = min(max(solved[j] + e[j], s[j]), TOP)
        new_l[j] = new
        step += (new - l[j]) * (new - l[j])
        size += new * new
    return step, size
