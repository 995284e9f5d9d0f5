"""EFINet (Liu, Wu and Wang, 2022): three times, a learned gain, then a fusion of the picture with its gained copy."""

from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from eibalm.learning.inference import in_tiles
from eibalm.rivals.layers import TRUNK_REACH, Layers, trunk

PASSES = 3
REACH = TRUNK_REACH + 8  # of one pass
TILE = 224  # its 128 channels then stay in buffers that the allocator reuses


class EfiNet:
    def __init__(self, weights: Path) -> None:
        self.layers = Layers(weights)

    def __call__(self, image: np.ndarray, tile: int = TILE) -> np.ndarray:
        for _ in range(PASSES):
            image = in_tiles(self._one_pass, [image], REACH, np.empty_like(image), tile)
        return image

    def _one_pass(self, x: Tensor) -> Tensor:
        x = torch.cat([self._encode(x), self._encode(x * trunk(self.layers, x))], 1)
        for number in (2, 3, 4, 5):
            x = self._reflected(f"f_conv{number}", x).relu_()
        return x

    def _encode(self, x: Tensor) -> Tensor:
        x = self._reflected("f_conv1", x).relu_()
        for number in range(3):
            x = torch.cat([x, self._reflected(f"f_DB1.denseblock.{number}.dense_conv", x)], 1)
        return x

    def _reflected(self, name: str, x: Tensor) -> Tensor:
        mode = "reflect" if min(x.shape[2:]) > 1 else "replicate"  # one row has nothing to reflect
        return self.layers(f"{name}.conv2d", functional.pad(x, (1, 1, 1, 1), mode), padding=0)
