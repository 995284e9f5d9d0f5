"""plus's networks on a whole photo."""

from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from eibalm.learning.devices import device
from eibalm.learning.inference import TILE, in_tiles, inference, to_batch
from eibalm.learning.weights import load_weights
from eibalm.plus.exposure import ExposureNet
from eibalm.plus.network import PlusNet
from eibalm.plus.settings import Architecture
from eibalm.plus.steady import steady_mean
from eibalm.plus.thumbnail_exposure import THUMBNAIL
from eibalm.plus.tone import Tone
from eibalm.plus.view import SIDE, View, whiteness


def _build(stated: dict) -> PlusNet:
    return PlusNet(Architecture.parse(stated))


def load_plus(path: Path) -> PlusNet:
    return load_weights(path, "plus", _build)


def choose_tone(network: PlusNet, image: np.ndarray, l: np.ndarray, view: View | None, share: float) -> Tone:
    """`view` is None for the weights that read a thumbnail. `share` scales the mean that is chosen."""
    with inference("float32"):
        if view is None:
            return network.exposure(functional.adaptive_avg_pool2d(to_batch(image), THUMBNAIL).to(device()))
        small_l = functional.adaptive_avg_pool2d(to_batch(l), SIDE).to(device())
        view = View(*(layer.to(device()) for layer in view))
        assert isinstance(network.exposure, ExposureNet)
        return network.exposure(view, small_l, steady_mean(network.exposure, view, share))


def render(
    network: PlusNet, image: np.ndarray, l: np.ndarray, tone: Tone, denoise: bool, precision: str, tile: int = TILE
) -> np.ndarray:
    """`image` may be in levels, which take less memory than floats."""
    grey = all(np.array_equal(image[..., 0], image[..., channel]) for channel in (1, 2))

    def run(part: Tensor, l_part: Tensor) -> Tensor:
        output = network(part, l_part, tone, denoise).clamp_(0, 1)
        if grey:  # the networks correct colour casts, and would invent one here
            output = output.mean(1, keepdim=True).expand_as(part)
        # What the sensor saw as white is no darker for being enhanced.
        return torch.lerp(output, torch.maximum(output, part), whiteness(part)).clamp_(max=1)

    with inference(precision):
        return in_tiles(run, [image, l], network.reach, np.empty(image.shape, np.float32), tile)
