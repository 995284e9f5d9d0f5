"""plus's LightningModule: L1 and SSIM on patches, and L1 on thumbnails for the exposure."""

import torch
from torch import Tensor
from torch.nn import functional

from eibalm.learning.fit import Learner
from eibalm.plus.data import Batch
from eibalm.plus.exposure import OFFSET, apply_tone
from eibalm.plus.network import PlusNet
from eibalm.plus.settings import PlusTraining

SSIM_WEIGHT = 0.5


class PlusLearner(Learner):
    network: PlusNet

    def __init__(self, settings: PlusTraining) -> None:
        torch.manual_seed(settings.seed)
        super().__init__(PlusNet(settings.architecture), settings)

    def training_step(self, batch: Batch) -> Tensor:
        tone = self.network.exposure(batch.thumbnail)
        output = self.network(batch.image, batch.l, tone[: len(batch.image)])
        # A thumbnail is smooth enough to be its own illumination.
        small_l = torch.log(batch.thumbnail.amax(1, keepdim=True) + OFFSET)
        small, _ = apply_tone(batch.thumbnail, small_l, tone)
        loss = functional.l1_loss(output, batch.target) + SSIM_WEIGHT * (1 - ssim(output, batch.target))
        self.record("train_loss", loss)
        return loss + 2 * functional.l1_loss(small, batch.thumbnail_target)

    def on_before_optimizer_step(self, optimizer: torch.optim.Optimizer) -> None:
        torch.nn.utils.clip_grad_norm_(self.network.parameters(), 1.0, foreach=True)

    def validation_step(self, batch: Batch) -> None:
        output = self.network(batch.image, batch.l, self.network.exposure(batch.thumbnail)).clamp(0, 1)
        similarity = ssim(output, batch.target)
        # SSIM picks the epoch. PSNR on so few scenes mostly follows how bright each reference happens to be.
        self.record("val_loss", 1 - similarity)
        self.record("val_psnr", -10 * torch.log10(functional.mse_loss(output, batch.target) + 1e-10))
        self.record("val_ssim", similarity)


def ssim(x: Tensor, y: Tensor) -> Tensor:
    """SSIM with the blur as two matrix products. pyiqa's float64 one would take most of a step."""
    with torch.autocast(x.device.type, enabled=False):
        down, across = (_blur_matrix(size).to(x.device) for size in x.shape[2:])
        x, y = x.contiguous(), y.contiguous()
        mx, my, squares, products = (torch.stack([x, y, x * x + y * y, x * y]) @ across).mT.contiguous() @ down
        means = (2 * mx * my + 0.01**2) / (mx * mx + my * my + 0.01**2)
        return (means * (2 * (products - mx * my) + 0.03**2) / (squares - mx * mx - my * my + 0.03**2)).mean()


def _blur_matrix(size: int) -> Tensor:
    distance = torch.arange(size)[:, None] - torch.arange(5, size - 5)
    weights = torch.exp(-distance.clamp(-6, 6).square() / (2 * 1.5**2)) * (distance.abs() <= 5)
    return weights / weights.sum(0)
