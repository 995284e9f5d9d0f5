"""What the `_y` and `_gt_mean` variants of a metric do to the pictures first. Neither rounds them."""

import numpy as np

from eibalm.metrics.registry import Undefined

GREY = np.array([0.299, 0.587, 0.114])


def studio_luma(image: np.ndarray) -> np.ndarray:
    """BT.601's Y, from 16 to 235, as MATLAB's rgb2ycbcr has it."""
    return 16 + image @ (GREY * 219 / 255)


def at_reference_mean(image: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """Scaled to the reference's mean grey, which forgives a wrong exposure."""
    ours, theirs = (picture.sum(axis=0, dtype=np.int64).sum(axis=0) @ GREY for picture in (image, reference))
    if ours == 0:
        raise Undefined("a black image cannot be scaled to the reference's brightness")
    return np.minimum(image * (theirs / ours), 255)
