"""The lightness order error (Wang et al., 2013): how often the result turns the input's order of lightness around."""

import numpy as np

SHORTER_SIDE = 50


def loe(image: np.ndarray, original: np.ndarray) -> float:
    """The mean over the samples x of the number of samples y for which L(x) ≥ L(y) holds in only one of the two."""
    before, after = _lightness(original), _lightness(image)
    counts = np.zeros((256, 256), np.int64)
    np.add.at(counts, (before, after), 1)
    at_most = counts.cumsum(0).cumsum(1)
    return float((at_most[before, 255] + at_most[255, after] - 2 * at_most[before, after]).mean())


def _lightness(image: np.ndarray) -> np.ndarray:
    """The largest channel, at the nearest pixels to a grid, so that a rising tone curve cannot turn any order."""
    ratio = min(SHORTER_SIDE / min(image.shape[:2]), 1)
    counts = [round(side * ratio) for side in image.shape[:2]]
    rows, columns = (
        ((np.arange(n) + 0.5) * side / n).astype(int) for n, side in zip(counts, image.shape, strict=False)
    )
    return image[np.ix_(rows, columns)].max(axis=2).ravel()
