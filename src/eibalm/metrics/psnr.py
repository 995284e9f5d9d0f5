"""PSNR over RGB, as pyiqa computes it, and over Y."""

import numpy as np

from eibalm.metrics.variants import studio_luma


def psnr(image: np.ndarray, reference: np.ndarray) -> float:
    ours, theirs = (np.divide(picture, 255, dtype=np.float32) for picture in (image, reference))
    difference = np.subtract(ours, theirs, dtype=np.float64)
    return float(-10 * np.log10(np.square(difference, out=difference).mean() + 1e-8))


def psnr_y(image: np.ndarray, reference: np.ndarray) -> float:
    return psnr(studio_luma(image), studio_luma(reference))
