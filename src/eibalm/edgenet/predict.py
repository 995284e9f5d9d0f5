"""Edge maps from a weights file."""

from pathlib import Path

import numpy as np
import torch

from eibalm.edgenet.network import EdgeNet
from eibalm.edgenet.settings import Architecture
from eibalm.learning.devices import arithmetic, device
from eibalm.learning.inference import TILE, in_tiles, inference
from eibalm.learning.weights import load_weights


def _build(stated: dict) -> EdgeNet:
    return EdgeNet(Architecture.parse(stated))


class Predictor:
    def __init__(self, weights: Path, precision: str = "auto") -> None:
        self.network = load_weights(weights, "edgenet", _build)
        self.precision, self.arithmetic = precision, arithmetic(precision)

    def __call__(self, image: np.ndarray, tile: int = TILE) -> np.ndarray:
        """The signed H×W×3 map, as float16: that is ample for a prior, and halves the memory."""
        mean = torch.tensor([image.mean(dtype=np.float64)], dtype=torch.float32, device=device())
        with inference(self.precision):
            edges = np.empty(image.shape, np.float16)
            return in_tiles(lambda part: self.network(part, mean), [image], self.network.reach, edges, tile)
