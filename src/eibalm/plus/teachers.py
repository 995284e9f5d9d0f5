"""What plus learns from, made ready to draw batches from: real pairs, real brackets and well-lit photos."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter
from torch.nn import functional

from eibalm.learning.inference import to_batch, to_image
from eibalm.photos.levels import to_float, to_type
from eibalm.plus.darken import well_lit
from eibalm.plus.light import decomposition, halve, log_illumination
from eibalm.plus.tone import OFFSET
from eibalm.plus.view import SIDE
from eibalm.retinex.colour import value
from eibalm.retinex.settings import Retinex

BURNT = 0.85  # where a best frame starts to give way to the next darker one
# The channels of a scene's thumbnail.
INPUT, TARGET, DARKER, LIGHT = np.s_[..., :3], np.s_[..., 3:6], np.s_[..., 6:9], np.s_[..., 9:]


class Photos(NamedTuple):
    """8-bit RGB."""

    pairs: Sequence[Sequence[np.ndarray]]  # dark, and well lit
    brackets: Sequence[Sequence[np.ndarray]] = ()  # each from its darkest frame up to its best one
    well_lit: Sequence[np.ndarray] = ()


class Scene(NamedTuple):
    low: np.ndarray
    high: np.ndarray
    thumbnail: np.ndarray  # SIDE×SIDE: both, a darker frame or the input again, and the log of illumination over V


def light_of(image: np.ndarray, solver: Retinex) -> np.ndarray:
    return log_illumination(decomposition(halve(image), None, solver), image.shape)


def scene(low: np.ndarray, high: np.ndarray, solver: Retinex, darker: np.ndarray | None = None) -> Scene:
    image = to_float(low)
    layers = [image, to_float(high), image if darker is None else to_float(darker), light_of(image, solver)]
    thumbnail = np.dstack([to_image(functional.adaptive_avg_pool2d(to_batch(layer), SIDE)) for layer in layers])
    thumbnail[LIGHT] -= np.log(value(thumbnail[INPUT]) + OFFSET)[..., None]
    return Scene(low, high, thumbnail)


def bracket_scenes(frames: Sequence[np.ndarray], solver: Retinex) -> list[Scene]:
    """Every darker frame is to become the fused one. A best frame is often dim only to spare its highlights."""
    targets = [well_lit(fused(frames[-1], frames[-2]))] * (len(frames) - 1) + [well_lit(frames[-1])]
    steps = zip(frames, targets, [None, *frames[:-1]], strict=True)
    return [scene(frame, target, solver, darker) for frame, target, darker in steps]


def fused(best: np.ndarray, darker: np.ndarray) -> np.ndarray:
    """The best frame, with its burnt parts taken a third from a darker one, so that a sky keeps its clouds."""
    image = to_float(best)
    burnt = uniform_filter(np.clip((value(image) - BURNT) / (1 - BURNT), 0, 1), 9)[..., None]
    return to_type(image + burnt / 3 * (to_float(darker) - image), np.uint8)
