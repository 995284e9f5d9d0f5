"""What the metrics share. The arithmetic is float64 in the originals' order, so ties fall alike."""

import numpy as np

from eibalm.runtime.compiled import compiled

exact = compiled(error_model="numpy")
# For sums whose last digits decide nothing.
summing = compiled(error_model="numpy", fastmath={"reassoc", "nsz", "contract"})


def planes(image: np.ndarray, unit: bool) -> np.ndarray:
    """3×H×W, from 0 to 255, or from 0 to 1 in the paper's convention."""
    channels = np.ascontiguousarray(np.moveaxis(image, 2, 0), np.float64)
    return channels / 255 if unit else channels


@exact
def rounded(values: np.ndarray) -> np.ndarray:
    """MATLAB's uint8: halves go up."""
    return np.minimum(np.maximum(np.floor(values + 0.5), 0.0), 255.0)


@exact
def grey(rgb: np.ndarray, unit: bool) -> np.ndarray:
    mixed = 0.298936021293775 * rgb[0] + 0.587043074451121 * rgb[1] + 0.114020904255103 * rgb[2]
    return np.minimum(np.maximum(mixed, 0.0), 1.0) if unit else rounded(mixed)


@exact
def block_entropies(levels: np.ndarray) -> np.ndarray:
    """The entropy of each 8×8 block of whole numbers from 0 to 255."""
    shares = np.arange(65) / 64
    terms = -shares * np.log2(np.maximum(shares, 1e-9))
    entropies = np.zeros((levels.shape[0] // 8, levels.shape[1] // 8))
    counts = np.zeros(256, np.int64)
    for i, j in np.ndindex(entropies.shape):
        for y, x in np.ndindex(8, 8):
            counts[int(levels[8 * i + y, 8 * j + x])] += 1
        for y, x in np.ndindex(8, 8):
            level = int(levels[8 * i + y, 8 * j + x])
            entropies[i, j] += terms[counts[level]]
            counts[level] = 0
    return entropies.ravel()


@exact
def local_moments(padded: np.ndarray, window: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A direct 2-D sum. In flat areas its rounding noise decides which patches count, as in the original."""
    height, width = padded.shape[0] - 6, padded.shape[1] - 6
    mu, squares = np.zeros((height, width)), np.zeros((height, width))
    for i in range(height):
        first, second = mu[i], squares[i]
        for y, x in np.ndindex(7, 7):
            weight, row = window[y, x], padded[i + y, x:]
            for j in range(width):
                first[j] += weight * row[j]
                second[j] += weight * (row[j] * row[j])
    return mu, np.sqrt(np.abs(squares - mu * mu))
