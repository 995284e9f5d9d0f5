"""Edge-Net's LightningModule: L1 against the signed label."""

import torch
from torch import Tensor
from torch.nn import functional

from eibalm.edgenet.data import Example
from eibalm.edgenet.labels import label_scores
from eibalm.edgenet.network import EdgeNet
from eibalm.edgenet.settings import EdgeTraining
from eibalm.learning.fit import Learner
from eibalm.learning.inference import to_batch, to_image
from eibalm.photos.levels import to_float


class EdgeLearner(Learner):
    def __init__(self, settings: EdgeTraining) -> None:
        torch.manual_seed(settings.seed)
        super().__init__(EdgeNet(settings.architecture), settings)

    def training_step(self, batch: tuple[Tensor, Tensor, Tensor]) -> Tensor:
        low, mean, label = batch
        loss = functional.l1_loss(self.network(low, mean), label)
        self.record("train_loss", loss)
        return loss

    def validation_step(self, example: Example) -> None:
        low = to_batch(to_float(example.low)).to(self.device)
        scores = label_scores(to_image(self.network(low, low.mean()[None])), example.levels / 255)
        self.record("val_loss", scores["l1"])
        self.record("val_psnr", scores["psnr"])
        self.record("val_correlation", scores["correlation"])
