"""ARISM (Gu et al., 2015): sharpness from the spread of each pixel's autoregressive weights."""

import numpy as np

from eibalm.metrics.registry import Undefined
from eibalm.metrics.shared import exact, planes, rounded

BLOCK = 36


def arism(image: np.ndarray, unit: bool) -> float:
    red, green, blue = planes(image, unit)
    return _sharpness(0.299 * red + 0.587 * green + 0.114 * blue)


def arism_colour(image: np.ndarray, unit: bool) -> float:
    red, green, blue = planes(image, unit)
    in_phase, quadrature = (0.596 * red - 0.274 * green - 0.322 * blue, 0.211 * red - 0.523 * green + 0.312 * blue)
    return 0.93 * arism(image, unit) + 0.14 * _sharpness(in_phase) + 0.03 * _sharpness(quadrature)


def _sharpness(plane: np.ndarray) -> float:
    height, width = (max(side - 2, 0) for side in plane.shape)
    rows, columns = height // BLOCK, width // BLOCK
    if height * width < 10_000 or rows * columns < 2:
        raise Undefined("ARISM needs 10,000 inner pixels and two 36×36 blocks")
    energy, contrast = _maps(rounded(plane))
    blocks = contrast[: rows * BLOCK, : columns * BLOCK].reshape(rows, BLOCK, columns, BLOCK).mean(axis=(1, 3))
    return float(
        0.1 * _top(energy, 1e-3).mean() + 0.3 * np.sqrt(_top(blocks, 0.3)).mean() + _top(contrast, 5e-5).mean()
    )


def _top(values: np.ndarray, share: float) -> np.ndarray:
    count = int(share * values.size + 0.5)
    return np.partition(values, -count, axis=None)[-count:]


@exact
def _maps(plane: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The weights are uₖ = 1 − zₖS/(1.001 T), scaled to sum 1: linear in z, so z's extremes give theirs."""
    energy, contrast = np.zeros((2, plane.shape[0] - 2, plane.shape[1] - 2))
    for i in range(energy.shape[0]):
        for j in range(energy.shape[1]):
            total = squares = 0.0
            least, most = np.inf, -np.inf
            for y, x in ((0, 0), (0, 1), (0, 2), (1, 0), (1, 2), (2, 0), (2, 1), (2, 2)):
                z = plane[i + y, j + x] - plane[i + 1, j + 1]
                total, squares, least, most = total + z, squares + z * z, min(least, z), max(most, z)
            if squares > 0:
                slope = total / (1.001 * squares)
                a, b = (1 - least * slope) / (8 - total * slope), (1 - most * slope) / (8 - total * slope)
                energy[i, j] = (a - b) ** 2
                contrast[i, j] = (a - b) ** 2 / (a * a + b * b + 1e-6)
    return energy, contrast
