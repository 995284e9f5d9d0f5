"""plus's LightningModule. Three losses train three parts: the choice of mean, the tone's shape, and the denoiser.

The last two are given the target's own mean, so they do not spend themselves on what cannot be known.
"""

import torch
from torch import Tensor
from torch.nn import functional

from eibalm.learning.fit import Learner
from eibalm.plus.darken import WELL_LIT_MEAN
from eibalm.plus.data import Batch, Whole
from eibalm.plus.exposure import ExposureNet
from eibalm.plus.network import PlusNet
from eibalm.plus.settings import PlusTraining
from eibalm.plus.tone import Tone, apply_tone
from eibalm.plus.view import SIDE, View

SSIM_WEIGHT = 0.5
PAN_WEIGHT = 3.0
RAMP_WEIGHT = 2.0
WELL_LIT_WEIGHT = 5.0  # to change a photo that needs nothing is worse than to misjudge a dark one
ALLOWED_FALL = 3 / 255
DECAY = 1e-5


class PlusLearner(Learner):
    network: PlusNet

    def __init__(self, settings: PlusTraining) -> None:
        torch.manual_seed(settings.seed)
        super().__init__(PlusNet(settings.architecture), settings)

    def training_step(self, batch: Batch) -> Tensor:
        view, size = batch.view, len(batch.image)
        tone = self.network.exposure(view, batch.view_l, view.mean(batch.view_target))
        exposed, _ = apply_tone(view.pixels, batch.view_l, tone)
        # Above white an overshoot costs nothing where the target is white too.
        exposed = torch.where(batch.view_target > 0.99, exposed.clamp(max=1), exposed)
        shape_loss = (view.mean((exposed - batch.view_target).square()) + 1e-4).sqrt().mean()
        output = self.network(batch.image, batch.l, Tone(*(part[:size].detach() for part in tone)))
        loss = functional.l1_loss(output, batch.target) + SSIM_WEIGHT * (1 - ssim(output, batch.target))
        self.record("train_loss", loss)
        return loss + shape_loss + self._level_loss(batch)

    def _level_loss(self, batch: Batch) -> Tensor:
        exposure = self.network.exposure
        assert isinstance(exposure, ExposureNet)

        def result(view: View) -> Tensor:
            return torch.maximum(exposure.wanted_mean(view), view.mean(view.pixels))

        wanted, now = exposure.wanted_mean(batch.view), batch.view.mean(batch.view.pixels)
        target, mean = batch.view.mean(batch.view_target), torch.maximum(wanted, now)
        # For a well-lit photo any wish below its mean is right. For a dark one such a wish must still be corrected.
        dark = target > 1.02 * now
        misses = functional.smooth_l1_loss(torch.where(dark, wanted, mean), target, beta=0.02, reduction="none")
        miss = (misses * torch.where(dark | (now < WELL_LIT_MEAN), 1, WELL_LIT_WEIGHT)).mean()
        pan = functional.smooth_l1_loss(result(batch.shifted), mean, beta=0.01)
        ramp = (result(batch.dimmed) - mean - ALLOWED_FALL).relu().mean()
        decay = sum(weight.square().sum() for weight in exposure.level.parameters())
        return miss + PAN_WEIGHT * pan + RAMP_WEIGHT * ramp + DECAY * decay

    def on_before_optimizer_step(self, optimizer: torch.optim.Optimizer) -> None:
        for part in self.network.children():
            torch.nn.utils.clip_grad_norm_(part.parameters(), 1.0, foreach=True)

    def validation_step(self, whole: Whole) -> None:
        tone = self.network.exposure(whole.view, functional.adaptive_avg_pool2d(whole.l, SIDE))
        output = self.network(whole.image, whole.l, tone).clamp(0, 1)
        similarity, kind = ssim(output, whole.target), "val" if whole.real else "val_darkened"
        self.record("val_loss", functional.l1_loss(output, whole.target) + SSIM_WEIGHT * (1 - similarity))
        self.record(f"{kind}_psnr", -10 * torch.log10(functional.mse_loss(output, whole.target) + 1e-4))
        self.record(f"{kind}_ssim", similarity)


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
