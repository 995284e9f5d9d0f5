"""NIQE (Mittal et al., 2013), with the LIVE release's parameters or with MATLAB's.

It gives pyiqa's value. The fits choose from a grid, so a last digit can move the result: the steps that pyiqa takes in
float32 are taken in float32 and by torch here too.
"""

import threading
from functools import cache
from pathlib import Path

import numpy as np
import torch
from scipy.io import loadmat
from scipy.special import gammaln

from eibalm.base.files import array_digest
from eibalm.metrics.registry import Undefined
from eibalm.metrics.shared import local_moments, summing
from eibalm.runtime.parallel import torch_threads

Model = tuple[np.ndarray, np.ndarray]
BLOCK = 96
YIQ = [[0.299, 0.587, 0.114], [0.5959, -0.2746, -0.3213], [0.2115, -0.5227, 0.3112]]
BICUBIC = [tap / 256 for tap in (0, -3, -9, 29, 111, 111, 29, -9, -3, 0)]
NEIGHBOURS = np.array([(0, 1), (1, 0), (1, 1), (1, -1)])
_last = threading.local()  # each thread's last image, as both models ask for its statistics in turn


def load(files: list[Path]) -> Model:
    if files[0].suffix == ".npz":
        with np.load(files[0]) as stored:
            return stored["mu_pris_param"].ravel(), stored["cov_pris_param"]
    mat = loadmat(files[0])
    if "clean_mean" in mat:
        return mat["clean_mean"].ravel(), mat["clean_cov"]
    return mat["mu_prisparam"].ravel(), mat["cov_prisparam"]


def niqe(image: np.ndarray, model: Model) -> float:
    content = array_digest(image)
    if getattr(_last, "content", None) != content:
        _last.statistics, _last.content = _statistics(image), content
    mean, covariance = _last.statistics
    gap = model[0] - mean
    inverse = np.linalg.pinv((model[1] + covariance) / 2, rtol=len(gap) * np.finfo(float).eps)
    return float(np.sqrt(gap @ inverse @ gap))


def _statistics(image: np.ndarray) -> Model:
    """The mean and the covariance of its blocks' features."""
    height, width = (side // BLOCK * BLOCK for side in image.shape[:2])
    if height * width < 2 * BLOCK**2:
        raise Undefined("NIQE needs two 96×96 blocks")
    with torch_threads():
        pixels = torch.from_numpy(np.divide(image, 255, dtype=np.float32))
        luma = ((pixels @ torch.tensor(YIQ, dtype=torch.float32).t())[:height, :width, 0] * 255).round().double()
        half = _halve(_halve((luma / 255).float(), 0), 1).double() * 255
    blocks = np.hstack([_features(luma.numpy(), BLOCK), _features(half.numpy(), BLOCK // 2)])
    whole = blocks[~np.isnan(blocks).any(axis=1)]
    if not len(whole) or (image == image[0, 0]).all():
        raise Undefined("the image is too flat for NIQE")
    return np.nanmean(blocks, axis=0), np.cov(whole.T, bias=len(whole) == 1)


def _halve(plane: torch.Tensor, axis: int) -> torch.Tensor:
    """MATLAB's imresize along one axis."""
    mirrored = np.pad(np.arange(plane.shape[axis]), 4, "symmetric")
    padded = plane.index_select(axis, torch.from_numpy(mirrored))
    taps = padded.unfold(axis, len(BICUBIC), 2).permute(2, 0, 1).contiguous()
    return taps.mul_(torch.tensor(BICUBIC, dtype=torch.float32)[:, None, None]).sum(0)


def _features(plane: np.ndarray, block: int) -> np.ndarray:
    """Eighteen for each block: asymmetric generalised Gaussians of the normalised luma, and of its products."""
    taps = np.arange(-3, 4) ** 2
    window = np.exp(-(taps[:, None] + taps) / (2 * (7 / 6) ** 2))
    mu, sigma = local_moments(np.pad(plane, 3, "edge"), (window / window.sum()).astype(np.float32).astype(float))
    normalised = (plane - mu) / (np.sqrt(sigma * sigma + np.finfo(float).eps) + 1)
    below, above, left_squares, right_squares, sizes = _sums(normalised, block, NEIGHBOURS)
    with np.errstate(divide="ignore", invalid="ignore"):
        left, right = np.sqrt(left_squares / below), np.sqrt(right_squares / above)
        skew = left / right
        ratio = sizes**2 / block**2 / (left_squares + right_squares) * (skew**3 + 1) * (skew + 1) / (skew**2 + 1) ** 2
    shapes, limits = _shape_grid()
    alpha = shapes[np.searchsorted(limits, np.nan_to_num(ratio, nan=0))]
    left, right = (side * np.exp((gammaln(1 / alpha) - gammaln(3 / alpha)) / 2) for side in (left, right))
    mean = (right - left) * np.exp(gammaln(2 / alpha) - gammaln(1 / alpha))
    products = np.stack([alpha, mean, left, right], axis=2)[:, 1:].reshape(len(alpha), -1)
    return np.column_stack([alpha[:, 0], (left[:, 0] + right[:, 0]) / 2, products])


@cache
def _shape_grid() -> tuple[np.ndarray, np.ndarray]:
    """The shapes to choose from, and the moment ratios halfway between theirs."""
    shapes = torch.arange(0.2, 10.001, 0.001, dtype=torch.float32).double().numpy()
    ratios = np.exp(2 * gammaln(2 / shapes) - gammaln(1 / shapes) - gammaln(3 / shapes))
    return shapes, (ratios[1:] + ratios[:-1]) / 2


@summing
def _sums(plane: np.ndarray, block: int, neighbours: np.ndarray) -> np.ndarray:
    """For each block and each of its five maps: the count and the squares on each side of 0, and the sum of sizes."""
    columns = plane.shape[1] // block
    sums = np.empty((5, plane.size // block**2, 5))
    wrapped, ones = np.empty((block + 1, block + 2)), np.ones(block)
    for number in range(sums.shape[1]):
        top, left = number // columns * block, number % columns * block
        # A block's neighbours wrap around inside it. numba takes seconds to compile an assignment to a slice.
        for i in range(block + 1):
            source, target = plane[top + (i - 1) % block, left:], wrapped[i]
            for j in range(block):
                target[j + 1] = source[j]
            target[0], target[-1] = source[block - 1], source[0]
        for kind in range(5):
            below = above = left_squares = right_squares = sizes = 0.0
            down, across = neighbours[kind - 1]
            for i in range(1, block + 1):
                row, other = wrapped[i, 1:], wrapped[i - down, 1 - across :] if kind else ones
                for j in range(block):
                    value = row[j] * other[j]
                    below += 1.0 if value < 0 else 0.0
                    above += 1.0 if value > 0 else 0.0
                    left_squares += value * value if value < 0 else 0.0
                    right_squares += value * value if value > 0 else 0.0
                    sizes += abs(value)
            for which, total in enumerate((below, above, left_squares, right_squares, sizes)):
                sums[which, number, kind] = total
    return sums
