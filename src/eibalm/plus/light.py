"""The inputs of plus's networks: a thumbnail, and the illumination layer by Algorithm 1."""

import numpy as np
from torch.nn import functional

from eibalm.learning.inference import to_batch, to_image
from eibalm.plus.exposure import THUMBNAIL
from eibalm.retinex.colour import logarithm, prior, value
from eibalm.retinex.problem import Problem
from eibalm.retinex.settings import Retinex
from eibalm.retinex.solve import Watcher, solve


def thumbnail(image: np.ndarray) -> np.ndarray:
    return to_image(functional.adaptive_avg_pool2d(to_batch(image), THUMBNAIL))


def halve(image: np.ndarray) -> np.ndarray:
    """The decomposition runs at half resolution: a quarter of the work, and half the noise."""
    return to_image(functional.avg_pool2d(to_batch(image), 2, ceil_mode=True))


def decomposition(half: np.ndarray, edges: np.ndarray | None, settings: Retinex) -> Problem:
    s = logarithm(value(half), settings.log_offset)
    return Problem(s, np.zeros_like(s) if edges is None else prior(edges, settings), settings)


def log_illumination(problem: Problem, shape: tuple[int, ...], watch: Watcher | None = None) -> np.ndarray:
    """l at full resolution, H×W×1."""
    l, _ = problem.layers(*solve(problem, watch))
    doubled = functional.interpolate(to_batch(l[..., None]), scale_factor=2, mode="bilinear")
    return to_image(doubled)[: shape[0], : shape[1]]
