"""Edge maps from a weights file."""

from pathlib import Path

import numpy as np
import torch

from eibalm.edgenet.network import EdgeNet
from eibalm.edgenet.settings import Architecture
from eibalm.learning.inference import TILE, device, in_tiles, inference
from eibalm.learning.weights import load_weights


def load_edgenet(path: Path) -> EdgeNet:
    network = load_weights(path, "edgenet", lambda stated: EdgeNet(Architecture.parse(stated)))
    return network.to(device(), memory_format=torch.channels_last)  # type: ignore[call-overload]


def predict_edges(network: EdgeNet, image: np.ndarray, precision: str = "auto", tile: int = TILE) -> np.ndarray:
    """The signed H×W×3 map, as float16: that is ample for a prior, and halves the cache and the memory."""
    mean = torch.tensor([image.mean(dtype=np.float64)], dtype=torch.float32, device=device())
    with inference(precision):
        edges = np.empty(image.shape, np.float16)
        return in_tiles(lambda part: network(part, mean), [image], network.reach, edges, tile)
