"""SSIM as the field reports it, and as the paper seems to have computed it."""

import math

import numpy as np
from pyiqa.archs import ssim_arch
from scipy.ndimage import gaussian_filter, gaussian_filter1d

from eibalm.metrics.table import Undefined
from eibalm.metrics.tensors import as_tensor
from eibalm.parallel import torch_threads

STRIPS = 5


def ssim(image: np.ndarray, reference: np.ndarray) -> float:
    """pyiqa's `ssimc`, the mean over RGB. In float32 it is many times faster, and the same to 1e-4."""
    if min(image.shape[:2]) < 11:
        raise Undefined("SSIM needs 11×11 pixels or more")
    with torch_threads():
        strips = ssim_arch.ssim(as_tensor(_strips(image)), as_tensor(_strips(reference)), get_ssim_map=True)
    similarity = np.concatenate(np.split(strips[0].numpy(), STRIPS), axis=1)[:, : len(image) - 10]
    return float(similarity.mean(dtype=np.float64))


def _strips(image: np.ndarray) -> np.ndarray:
    """Overlapping strips, stacked as channels. torch vectorises over channels, and three are too few."""
    rows = math.ceil((len(image) - 10) / STRIPS)
    padded = np.pad(image, ((0, rows * STRIPS + 10 - len(image)), (0, 0), (0, 0)))
    return np.dstack([padded[strip * rows : (strip + 1) * rows + 10] for strip in range(STRIPS)])


def ssim_volume(image: np.ndarray, reference: np.ndarray) -> float:
    """The H×W×3 array taken as a volume: an 11×11×11 window, edges repeated, and nothing cropped."""
    x, y = (np.ascontiguousarray(np.moveaxis(picture, 2, 0)) / 255 for picture in (image, reference))
    across_channels = gaussian_filter1d(np.eye(3), 1.5, axis=0, mode="nearest", radius=5)

    def blur(volume: np.ndarray) -> np.ndarray:
        return gaussian_filter(np.tensordot(across_channels, volume, 1), 1.5, mode="nearest", radius=5, axes=(1, 2))

    mx, my = blur(x), blur(y)
    product, squares = mx * my, mx * mx + my * my
    structure = (2 * (blur(x * y) - product) + 0.03**2) / (blur(x * x + y * y) - squares + 0.03**2)
    return float(((2 * product + 0.01**2) / (squares + 0.01**2) * structure).mean())
