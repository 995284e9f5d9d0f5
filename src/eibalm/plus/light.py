"""plus's illumination layer, by Algorithm 1."""

import numpy as np
from torch.nn import functional

from eibalm.learning.inference import to_batch, to_image
from eibalm.retinex.colour import logarithm, value
from eibalm.retinex.problem import Problem
from eibalm.retinex.settings import Retinex
from eibalm.retinex.solve import Watcher, solve


def halve(image: np.ndarray) -> np.ndarray:
    """The decomposition runs at half resolution: a quarter of the work, and half the noise."""
    return to_image(functional.avg_pool2d(to_batch(image), 2, ceil_mode=True))


def decomposition(half: np.ndarray, g: np.ndarray | None, settings: Retinex) -> Problem:
    s = logarithm(value(half), settings.log_offset)
    return Problem(s, np.zeros_like(s) if g is None else g, settings)


def log_illumination(problem: Problem, shape: tuple[int, ...], watch: Watcher | None = None) -> np.ndarray:
    """l at full resolution, H×W×1."""
    l, _ = problem.layers(*solve(problem, watch))
    doubled = functional.interpolate(to_batch(l[..., None]), scale_factor=2, mode="bilinear")
    return to_image(doubled)[: shape[0], : shape[1]]
