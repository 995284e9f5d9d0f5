"""PSNR over RGB, as pyiqa computes it."""

import numpy as np

from eibalm.metrics.table import Undefined

GREY = np.array([0.299, 0.587, 0.114])


def psnr(image: np.ndarray, reference: np.ndarray) -> float:
    ours, theirs = (np.divide(picture, 255, dtype=np.float32) for picture in (image, reference))
    difference = np.subtract(ours, theirs, dtype=np.float64)
    return float(-10 * np.log10(np.square(difference, out=difference).mean() + 1e-8))


def psnr_gt_mean(image: np.ndarray, reference: np.ndarray) -> float:
    """After scaling the image to the reference's mean grey, which forgives a wrong exposure."""
    ours, theirs = (picture.sum(axis=0, dtype=np.int64).sum(axis=0) @ GREY for picture in (image, reference))
    if ours == 0:
        raise Undefined("a black image cannot be scaled to the reference's brightness")
    return psnr(np.minimum(image * (theirs / ours), 255), reference)
