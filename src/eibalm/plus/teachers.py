"""What plus learns from, made ready to draw batches from: real pairs, real brackets and well-lit photos."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from torch.nn import functional

from eibalm.learning.inference import to_batch, to_image
from eibalm.photos.levels import to_float
from eibalm.plus.darken import well_lit
from eibalm.plus.light import bounded, cell_size, decomposition, in_cells, log_illumination
from eibalm.plus.tone import OFFSET
from eibalm.plus.view import SIDE
from eibalm.retinex.settings import Retinex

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
    light: np.ndarray  # the illumination of `low`, less OFFSET, so that it scales as the photo does
    thumbnail: np.ndarray  # SIDE×SIDE: both photos, a darker frame or the input again, and the illumination


def light_of(image: np.ndarray, solver: Retinex) -> np.ndarray:
    return log_illumination(decomposition(in_cells(image, cell_size(image.shape)), None, bounded(solver)), image)


def scene(low: np.ndarray, high: np.ndarray, solver: Retinex, darker: np.ndarray | None = None) -> Scene:
    image = to_float(low)
    layers = [image, to_float(high), image if darker is None else to_float(darker), light_of(image, solver)]
    thumbnail = np.dstack([to_image(functional.adaptive_avg_pool2d(to_batch(layer), SIDE)) for layer in layers])
    thumbnail[LIGHT] = _without_offset(thumbnail[LIGHT])
    return Scene(low, high, _without_offset(layers[-1]).astype(np.float16), thumbnail)


def _without_offset(l: np.ndarray) -> np.ndarray:
    return np.maximum(np.exp(l) - OFFSET, 0)


def bracket_scenes(frames: Sequence[np.ndarray], solver: Retinex) -> list[Scene]:
    """Every frame is to become the best one, which is often dim only to spare its highlights."""
    target = well_lit(frames[-1])
    return [scene(frame, target, solver, darker) for frame, darker in zip(frames, [None, *frames[:-1]], strict=True)]
