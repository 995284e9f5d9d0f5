"""Random patches of dark photos with their labels."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from eibalm.learning.batches import SeededBatches, random_patches
from eibalm.learning.inference import to_batch
from eibalm.learning.settings import Training
from eibalm.photos.levels import to_float


class Example(NamedTuple):
    low: np.ndarray  # at its own depth
    levels: np.ndarray  # int16, 255 times the label


class EdgeData(SeededBatches):
    def __init__(self, settings: Training, training: Sequence[Example], validation: Sequence[Example]) -> None:
        super().__init__(settings, [example.low for example in training], validation)
        self.training = training
        self.means = np.array([_mean(example.low) for example in training], np.float32)

    def draw(self, random: np.random.Generator) -> tuple[Tensor, Tensor, Tensor]:
        chosen = random.integers(len(self.training), size=self.settings.batch_size)
        patches = [random_patches(random, self.settings.patch_size, *self.training[i]) for i in chosen]
        low = to_batch(np.stack([to_float(low) for low, _ in patches]))
        label = to_batch(np.stack([levels for _, levels in patches])) / 255
        return low, torch.from_numpy(self.means[chosen]), label


def _mean(image: np.ndarray) -> float:
    return float(image.mean() / (1 if image.dtype.kind == "f" else np.iinfo(image.dtype).max))
