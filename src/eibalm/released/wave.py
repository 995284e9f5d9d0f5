"""One whole iteration in one pass down a tile, while its rows are in the cache.

Each stencil works one row behind the one before it, and hands its rows on through a ring that holds only those still
needed. A halo around the tile, as wide as all the stencils reach, makes the result independent of the tiling.
"""

from typing import NamedTuple

import numpy as np

from eibalm.released import stencils
from eibalm.released.prefetch import prefetch
from eibalm.released.scheme import Scheme, Weights
from eibalm.retinex.rows import PAD, Row, kernel, padded_rows
from eibalm.retinex.wavefront import Tile
from eibalm.runtime.compiled import compiled


class Planes(NamedTuple):
    """Of the whole image."""

    l: np.ndarray
    r: np.ndarray
    s: np.ndarray
    e: np.ndarray
    new_l: np.ndarray
    new_r: np.ndarray


class Rings(NamedTuple):
    """One thread's scratch space. Where there is a ring for each ADMM step or solve, that is the first axis."""

    v: np.ndarray
    base: np.ndarray
    right_sides: np.ndarray
    partial: np.ndarray  # for each step of Horner's rule in each solve
    bx: np.ndarray
    by: np.ndarray
    qx: np.ndarray
    qy: np.ndarray
    zeros: np.ndarray


def rings_for(scheme: Scheme, width: int) -> Rings:
    """For tiles of up to `width` columns."""
    steps, u_degree = scheme.inner_steps, len(scheme.u_solve) - 1
    degree = max(u_degree, len(scheme.l_solve) - 1)

    def rows(*shape: int) -> np.ndarray:
        return padded_rows(shape, width + 2 * scheme.reach, np.dtype(np.float32))

    return Rings(
        v=rows(max((steps - 1) * (u_degree + 1), u_degree, 2) + 1),
        base=rows(steps * (u_degree + 1)),
        right_sides=rows(steps, max(degree, 2) + 1),
        partial=rows(steps + 1, degree, 3),
        bx=rows(steps, u_degree + 2),
        by=rows(steps, u_degree + 2),
        qx=rows(steps, 2),
        qy=rows(steps, 2),
        zeros=rows(),
    )


@kernel
def iterate(planes: Planes, norms: np.ndarray, tile: Tile, scheme: Scheme, rings: Rings) -> None:
    """Write the tile's new l and r, and each row's shares of the two norms to `norms`."""
    k, reach, last = scheme.weights, scheme.reach, scheme.inner_steps - 1
    u_degree, l_degree = len(scheme.u_solve) - 1, len(scheme.l_solve) - 1
    top, bottom, left, right = tile
    l, _, s, e, new_l, new_r = planes
    first, width, inside = top - reach, right - left + 2 * reach, PAD + reach
    # Rows count from the top of the halo. A stencil that is n rows behind has exact rows to read from row n on.
    for front in range(bottom - top + 2 * reach):
        _enter(_at(rings.v, front), _at(rings.base, front), planes, (first + front) % len(s), left - reach, width, k)
        coming = (first + front + 1) % len(s)

        row = front
        for step in range(last + 1):
            right_side = rings.v if step == 0 else rings.right_sides[step - 1]
            _fetch(planes, 2 * step, coming, tile, reach)
            _solve(rings.partial[step], right_side, scheme.u_solve, row, front, width)
            _fetch(planes, 2 * step + 1, coming, tile, reach)
            row -= u_degree
            if step == last or row <= front - row:
                break
            _admm_step(rings, step, row, u_degree, k, width)
            row -= 1
        if row < front - row or step < last:
            continue

        u = _at(rings.partial[last, u_degree - 1], row)
        stencils.right_side_of_l(_at(rings.right_sides[last], row), _at(rings.base, row), u, k, width)
        if top <= first + row < bottom:
            stencils.leave_r(new_r[first + row][left:right], u[inside:])

        _solve(rings.partial[last + 1], rings.right_sides[last], scheme.l_solve, row, front, width)
        row -= l_degree
        if row >= reach:
            y, solved = first + row, _at(rings.partial[last + 1, l_degree - 1], row)
            norms[y, 0], norms[y, 1] = stencils.leave_l(
                new_l[y][left:right], solved[inside:], e[y][left:right], s[y][left:right], l[y][left:right]
            )


@compiled(inline="always")  # a kernel cannot return an array
def _at(ring: np.ndarray, row: int) -> Row:
    return ring[np.uint32(row) % np.uint32(len(ring))]


@kernel
def _enter(v: Row, base: Row, planes: Planes, y: int, left: int, width: int, k: Weights) -> None:
    """Row y of the image, in as many pieces as its periodic borders cut it into."""
    l, r, s, done = planes.l[y], planes.r[y], planes.s[y], 0
    while done < width:
        x = (left + done) % len(s)
        end = min(x + width - done, len(s))
        stencils.enter(v[PAD + done :], base[PAD + done :], l[x:end], r[x:end], s[x:end], k)
        done += end - x


@kernel
def _fetch(planes: Planes, number: int, y: int, tile: Tile, reach: int) -> None:
    """A large image's rows would be waited for. So the next are asked for early, a plane at a time between stencils."""
    if number < len(planes):
        prefetch(planes[number][y][max(tile.left - reach, 0) : tile.right + reach])


@kernel
def _solve(partial: np.ndarray, x: np.ndarray, polynomial: np.ndarray, row: int, front: int, width: int) -> None:
    """With x known down to `row`, take each step of Horner's rule one row further."""
    degree = len(polynomial) - 1
    source, around = x, polynomial[degree]
    for step in range(degree):
        row -= 1
        if row < front - row:
            return
        above, here, below = _at(source, row - 1), _at(source, row), _at(source, row + 1)
        own = polynomial[degree - 1 - step]
        stencils.horner(_at(partial[step], row), _at(x, row), own, above, here, below, around, width)
        source, around = partial[step], np.float32(1)


@kernel
def _admm_step(rings: Rings, step: int, row: int, u_degree: int, k: Weights, width: int) -> None:
    """Shrink u's newest row. That completes the next solve's right side in the row above."""
    u, qx, qy = rings.partial[step, u_degree - 1], rings.qx[step], rings.qy[step]
    last_bx = rings.zeros if step == 0 else _at(rings.bx[step - 1], row)
    last_by = rings.zeros if step == 0 else _at(rings.by[step - 1], row)
    bx, by = _at(rings.bx[step], row), _at(rings.by[step], row)
    stencils.shrink(_at(qx, row), _at(qy, row), bx, by, _at(u, row), _at(u, row - 1), last_bx, last_by, k, width)
    out, v = _at(rings.right_sides[step], row - 1), _at(rings.v, row - 1)
    stencils.right_side_of_u(out, v, _at(qx, row - 1), _at(qy, row - 1), _at(qy, row), k, width)
