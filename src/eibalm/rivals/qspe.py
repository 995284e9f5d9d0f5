"""QSPE (Huang, Fang, Wu, Zeng and Zeng, 2022), at the settings of its demo, with the quaternions worked out.

Pictures are 3×H×W here, and in float64.
"""

import numpy as np
from scipy import fft

SIGMA = 2.0
LUMA = np.array([0.299, 0.587, 0.114])


def qspe(image: np.ndarray) -> np.ndarray:
    """H×W×3 in [0, 1], in and out."""
    g, flat = np.moveaxis(image, 2, 0).astype(np.float64, order="C"), []
    for plane in g:
        flat.append(not _balance(plane))
        plane[:] = _gamma_corrected(plane)
    axis = LUMA / np.linalg.norm(LUMA)
    along = np.tensordot(axis, g, 1)[None]  # the projection's length: its direction is the same in every pixel
    g -= axis[:, None, None] * along
    _pull_to_column_means(along)
    _pull_to_column_means(g)
    g += axis[:, None, None] * along
    for plane, was_flat in zip(g, flat, strict=True):
        if not was_flat:  # else all of its range is what leaked in from the other channels
            _balance(plane)
    return np.moveaxis(np.clip(g, 0, 1, out=g), 0, 2)


def _balance(plane: np.ndarray) -> bool:
    """Stretch to [0, 1] in place, ignoring a hundredth at each end. Returns False if there is no range to stretch."""
    ranks = [max(int(0.01 * plane.size) - 1, 0), max(int(0.99 * plane.size - 1) - 1, 0)]
    low, high = np.partition(plane, ranks, axis=None)[ranks]
    if high - low < 1e-9:
        return False
    plane[:] = (np.clip(plane, low, high) - low) / (high - low)
    return True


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
