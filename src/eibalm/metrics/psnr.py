"""PSNR over RGB, through pyiqa."""

import numpy as np
from pyiqa.archs import psnr_arch

from eibalm.metrics.table import Undefined
from eibalm.metrics.tensors import as_tensor

GREY = np.array([0.299, 0.587, 0.114])


def psnr(image: np.ndarray, reference: np.ndarray) -> float:
    # In float64, so that the sum does not depend on the number of threads.
    return float(psnr_arch.psnr(as_tensor(image).double(), as_tensor(reference).double()))


def psnr_gt_mean(image: np.ndarray, reference: np.ndarray) -> float:
    """After scaling the image to the reference's mean grey, which forgives a wrong exposure."""
    ours, theirs = ((picture @ GREY).mean() for picture in (image, reference))
    if ours == 0:
        raise Undefined("a black image cannot be scaled to the reference's brightness")
    return psnr(np.minimum(image * (theirs / ours), 255), reference)
