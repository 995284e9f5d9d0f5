"""plus's networks on a whole photo."""

from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from eibalm.learning.inference import TILE, device, in_tiles, inference, to_batch
from eibalm.learning.weights import load_weights
from eibalm.plus.light import thumbnail
from eibalm.plus.network import PlusNet
from eibalm.plus.settings import Architecture

NEAR_WHITE = 0.92


def load_plus(path: Path) -> PlusNet:
    network = load_weights(path, "plus", lambda stated: PlusNet(Architecture.parse(stated)))
    return network.to(device(), memory_format=torch.channels_last)  # type: ignore[call-overload]


def render(
    network: PlusNet, image: np.ndarray, l: np.ndarray, denoise: bool, precision: str, tile: int = TILE
) -> np.ndarray:
    grey = all(np.array_equal(image[..., 0], image[..., channel]) for channel in (1, 2))

    def run(part: Tensor, l_part: Tensor) -> Tensor:
        output = network(part, l_part, tone, denoise).clamp_(0, 1)
        if grey:  # the networks correct colour casts, and would invent one here
            output = output.mean(1, keepdim=True).expand_as(part)
        # What the sensor saw as white is no darker for being enhanced.
        whiteness = (torch.minimum(torch.minimum(part[:, :1], part[:, 1:2]), part[:, 2:]) - NEAR_WHITE) / (
            1 - NEAR_WHITE
        )
        return torch.lerp(output, torch.maximum(output, part), whiteness.clamp_(0, 1))

    with inference(precision):
        tone = network.exposure(to_batch(thumbnail(image)).to(device()))
        return in_tiles(run, [image, l], network.reach, np.empty_like(image), tile)
