"""FADE (Choi, You and Bovik, 2015): the distance of a photo's patches from fog-free and from foggy ones."""

from pathlib import Path

import numpy as np
from scipy.io import loadmat

from eibalm.metrics.registry import Undefined
from eibalm.metrics.shared import block_entropies, exact, grey, local_moments, planes, rounded, summing

Model = list[tuple[np.ndarray, np.ndarray]]  # the mean and covariance of fog-free, then of foggy, patches
THRESHOLDS = 255 * np.array([9.225496406318721e-4, 8.969246659629488e-4, 2.069284034165411e-4])


def load(files: list[Path]) -> Model:
    contents = zip(map(loadmat, files), ("fogfree", "foggy"), strict=True)
    return [(mat[f"mu_{kind}param"].ravel(), mat[f"cov_{kind}param"]) for mat, kind in contents]


def fade(image: np.ndarray, model: Model, unit: bool) -> float:
    height, width = (side // 8 * 8 for side in image.shape[:2])
    if min(height, width) < 16:
        raise Undefined("FADE needs 16×16 pixels or more")
    patches = np.log1p(features(planes(image[:height, :width], unit), unit))
    patches = patches[~np.isnan(patches).any(axis=1)]
    if not len(patches):
        raise Undefined("every patch is too flat or too dark for FADE")
    fog_free, foggy = (_distance(patches, *gaussian) for gaussian in model)
    return fog_free / (foggy + 1)


def features(rgb: np.ndarray, unit: bool) -> np.ndarray:
    """Twelve for each 8×8 patch."""
    red, green, blue = rgb
    luma = grey(rgb, unit)
    taps = np.arange(-3, 4) ** 2
    window = np.exp(-(taps[:, None] + taps) / (2 * (7 / 6) ** 2))
    mu, sigma = local_moments(np.pad(luma, 3, mode="edge"), window / window.sum())
    red_green, blue_yellow = red - green, (red + green) / 2 - blue
    opponents = (0.299 * red + 0.587 * green + 0.114 * blue, blue_yellow, red_green)
    result = _patch_statistics(rgb, (luma - mu) / (sigma + 1), mu, sigma, red_green, blue_yellow)
    for column, plane, threshold in zip((5, 6, 7), opponents, THRESHOLDS, strict=True):
        result[:, column] = _contrast_energy(plane, _contrast_kernel(), threshold)
    result[:, 8] = block_entropies(rounded(luma))
    return result


def _distance(patches: np.ndarray, mean: np.ndarray, covariance: np.ndarray) -> float:
    """Under (Σ + vJ)/2, with J all ones. That is a rank-one update, so one inverse serves all patches."""
    inverse, gap, v = np.linalg.inv(covariance), mean - patches, patches.var(axis=1, ddof=1)
    solved = gap @ inverse
    squares = (solved * gap).sum(axis=1) - v * solved.sum(axis=1) ** 2 / (1 + v * inverse.sum())
    return float(np.sqrt(2 * squares).mean())


def _contrast_kernel() -> np.ndarray:
    x, s = np.arange(20) - 9.75, 3.25
    gaussian = np.exp(-(x**2) / (2 * s**2))
    kernel = (x**2 / s**4 - 1 / s**2) * gaussian / gaussian.sum()
    kernel -= kernel.mean()
    return kernel / (x**2 * kernel / 2).sum()


@summing
def _contrast_energy(plane: np.ndarray, kernel: np.ndarray, threshold: float) -> np.ndarray:
    """Each patch's mean. Beyond a border the outer ten samples repeat in their own order."""
    height, width = plane.shape
    response = np.empty_like(plane)
    for i in range(height):
        padded = np.concatenate((plane[i, :10], plane[i], plane[i, -10:]))
        across, down = np.zeros(width), np.zeros(width)
        for q in range(20):
            y = i + 10 - q
            beside, above = padded[20 - q :], plane[y + 10 if y < 0 else y - 10 if y >= height else y]
            for j in range(width):
                across[j] += kernel[q] * beside[j]
                down[j] += kernel[q] * above[j]
        for j in range(width):
            response[i, j] = np.sqrt(across[j] * across[j] + down[j] * down[j])
    peak, sums = response.max(), np.zeros((height // 8, width // 8))
    for i, j in np.ndindex(height, width):
        energy = peak * response[i, j] / (response[i, j] + 0.1 * peak) - threshold
        if energy > 1e-7:
            sums[i // 8, j // 8] += energy
    return sums.ravel() / 64


@exact
def _patch_statistics(
    rgb: np.ndarray, m: np.ndarray, mu: np.ndarray, sigma: np.ndarray, rg: np.ndarray, by: np.ndarray
) -> np.ndarray:
    """All but the contrast energies and the entropy. `m` is the normalised luma."""
    columns = m.shape[1] // 8
    result = np.zeros((m.size // 64, 12))
    values = np.empty((5, 64))
    for patch, row in enumerate(result):
        positive = negative = 0
        for n in range(64):
            i, j = patch // columns * 8 + n // 8, patch % columns * 8 + n % 8
            product = m[i, j] * m[i - 1, j]  # above the first row is the last
            values[1, positive], values[2, negative] = product, product
            positive, negative = positive + (product >= 0), negative + (product <= 0)
            values[0, n], values[3, n], values[4, n] = m[i, j], rg[i, j], by[i, j]
            least, most = (min(rgb[0, i, j], rgb[1, i, j], rgb[2, i, j]), max(rgb[0, i, j], rgb[1, i, j], rgb[2, i, j]))
            row[3] += sigma[i, j] / 64
            row[4] += sigma[i, j] / mu[i, j] / 64
            row[9] += least / 255 / 64
            row[10] += (most - least) / most / 64 if most > 0 else 0.0
        row[0], row[1], row[2] = (
            _variance(values[0]),
            _variance(values[1, :positive]),
            _variance(values[2, :negative]),
        )
        row[11] = np.sqrt(_variance(values[3]) + _variance(values[4])) + 0.3 * np.hypot(
            values[3].mean(), values[4].mean()
        )
    return result


@summing
def _variance(values: np.ndarray) -> float:
    if len(values) < 2:
        return 0.0 if len(values) else np.nan
    mean, squares = values.mean(), 0.0
    for value in values:
        squares += (value - mean) ** 2
    return squares / (len(values) - 1)
