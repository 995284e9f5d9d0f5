"""QSPE (Huang, Fang, Wu, Zeng and Zeng, 2022), at the settings of its demo, with the quaternions worked out.

Pictures are 3×H×W here, and in float64.
"""

import numpy as np
from scipy import fft

SIGMA = 2.0
LUMA = np.array([0.299, 0.587, 0.114])


def qspe(image: np.ndarray) -> np.ndarray:
    """H×W×3 in [0, 1], in and out."""
    g = np.stack([_gamma_corrected(_balance(image[..., channel].astype(np.float64))) for channel in range(3)])
    axis = LUMA / np.linalg.norm(LUMA)
    along = np.tensordot(axis, g, 1)[None]  # the projection's length: its direction is the same in every pixel
    g -= axis[:, None, None] * along
    _pull_to_column_means(along)
    _pull_to_column_means(g)
    g += axis[:, None, None] * along
    for channel in range(3):
        g[channel] = _balance(g[channel])
    return np.moveaxis(g, 0, 2)


def _balance(plane: np.ndarray) -> np.ndarray:
    """Stretch to [0, 1], ignoring a hundredth at each end. A channel with no range between those is left as it is."""
    ranks = [max(int(0.01 * plane.size) - 1, 0), max(int(0.99 * plane.size - 1) - 1, 0)]
    low, high = np.partition(plane, ranks, axis=None)[ranks]
    if high - low < 1e-9:
        return np.clip(plane, 0, 1)
    return (np.clip(plane, low, high) - low) / (high - low)


def _gamma_corrected(x: np.ndarray) -> np.ndarray:
    """Each pixel's exponent follows the mean around it."""
    rows, columns = (np.exp(-2 * (SIGMA * np.pi * np.arange(n) / (2 * n)) ** 2) for n in x.shape)
    mean = fft.idctn(fft.dctn(x) * rows[:, None] * columns)
    return x ** (2 ** (2 * mean - 1))


def _pull_to_column_means(part: np.ndarray) -> None:
    """In place. A pixel that is like its neighbours has a large weight, and stays."""
    weight = np.zeros(part.shape[1:])
    for planes, total in ((part, weight), (part.transpose(0, 2, 1), weight.T)):
        squares = sum(np.diff(plane, axis=0, prepend=plane[:1], append=plane[-1:]) ** 2 for plane in planes)
        likeness = (2 * np.sqrt(squares / 3) + 2.2e-16) ** -0.8
        total += likeness[:-1] + likeness[1:]
    for plane in part:
        plane += (plane.mean(axis=0) - plane) * 10 / (weight + 20)
