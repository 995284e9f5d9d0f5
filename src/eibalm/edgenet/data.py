"""Random patches of dark photos with their labels."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from eibalm.learning.batches import SeededBatches, random_patches
from eibalm.learning.inference import to_batch
from eibalm.learning.settings import Training


class Example(NamedTuple):
    low: np.ndarray  # uint8
    levels: np.ndarray  # int16, 255 times the label


class EdgeData(SeededBatches):
    def __init__(self, settings: Training, training: Sequence[Example], validation: Sequence[Example]) -> None:
        super().__init__(settings, [example.low for example in training], validation)
        self.training = training
        self.means = np.array([example.low.mean() / 255 for example in training], np.float32)

    def draw(self, random: np.random.Generator) -> tuple[Tensor, Tensor, Tensor]:
        chosen = random.integers(len(self.training), size=self.settings.batch_size)
        patches = [random_patches(random, self.settings.patch_size, *self.training[i]) for i in chosen]
        low, label = (to_batch(np.stack(layer)) / 255 for layer in zip(*patches, strict=True))
        return low, torch.from_numpy(self.means[chosen]), label
