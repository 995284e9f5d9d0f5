"""A large photo in overlapping tiles, for a network whose reach is not known."""

from collections.abc import Callable
from itertools import product

import numpy as np

MARGIN = 32  # at most so many pixels at a tile's inner edges are dropped, and as many more fade into the next tile


def blended_tiles(run: Callable[[np.ndarray], np.ndarray], image: np.ndarray, tile: int, multiple: int) -> np.ndarray:
    """`multiple` divides the image's sides, and will divide the tiles' sides and places."""
    side = max(tile // multiple, 1) * multiple
    if max(image.shape[:2]) <= side:
        return run(image)
    sums, weights = np.zeros(image.shape, np.float32), np.zeros((*image.shape[:2], 1), np.float32)
    for (rows, down), (columns, across) in product(*(_spans(size, side, multiple) for size in image.shape[:2])):
        weight = np.outer(down, across)[..., None]
        sums[rows, columns] += weight * run(image[rows, columns].copy())
        weights[rows, columns] += weight
    return np.divide(sums, weights, out=sums)


def _spans(size: int, side: int, multiple: int) -> list[tuple[slice, np.ndarray]]:
    """Each tile's place along one axis, with its weights there."""
    side, margin = min(side, size), min(MARGIN, side // 8)
    step = max((side - 3 * margin) // multiple, 1) * multiple
    # Never quite zero, as tiles that are one `multiple` long cannot overlap.
    rise = np.clip((np.arange(side, dtype=np.float32) + 1 - margin) / (margin + 1), 1e-6, 1)
    spans = []
    for start in [*range(0, size - side, step), size - side]:
        weights = np.ones(side, np.float32)
        if start > 0:
            weights *= rise
        if start + side < size:
            weights *= rise[::-1]
        spans.append((slice(start, start + side), weights))
    return spans
