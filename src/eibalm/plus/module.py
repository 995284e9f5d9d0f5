"""plus's LightningModule. Three losses train three parts: the choice of mean, the tone's shape, and the denoiser.

The last two are given the target's own mean, so they do not spend themselves on what cannot be known.
"""

from pathlib import Path

import numpy as np
import torch
from safetensors.torch import load_file
from torch import Tensor
from torch.nn import functional

from eibalm.base.errors import note
from eibalm.learning.fit import Learner
from eibalm.learning.header import read_header
from eibalm.plus.data import Batch, Views, Whole
from eibalm.plus.exposure import ExposureNet, features
from eibalm.plus.network import PlusNet
from eibalm.plus.settings import PlusTraining
from eibalm.plus.tone import Tone
from eibalm.plus.view import View

SSIM_WEIGHT = 0.8
PAN_WEIGHT = 3.0
RAMP_WEIGHT = 1.5
ALLOWED_FALL = 4 / 255
SHADOW = 0.4  # an error in a target this dark counts half as much as one in black
DECAY = 2e-5


class PlusLearner(Learner):
    network: PlusNet

    def __init__(self, settings: PlusTraining) -> None:
        torch.manual_seed(settings.seed)
        super().__init__(PlusNet(settings.architecture), settings)

    @property
    def exposure(self) -> ExposureNet:
        assert isinstance(self.network.exposure, ExposureNet)
        return self.network.exposure

    def start_from(self, weights: Path) -> None:
        if read_header(weights, "plus")["architecture"].get("exposure") == self.network.architecture.exposure:
            super().start_from(weights)
            return
        note(f"note: {weights} is of an older design. Its denoiser is kept, and the exposure is learned from nothing.")
        denoiser = {name: tensor for name, tensor in load_file(weights).items() if name.startswith("denoiser.")}
        self.network.load_state_dict(denoiser, strict=False)

    def training_step(self, batch: Batch) -> Tensor:
        with torch.autocast(self.device.type, enabled=False):
            tone, exposure_loss = self.expose(batch.views)
        output = self.network(batch.image, batch.l, Tone(*(part[: len(batch.image)].detach() for part in tone)))
        loss = functional.l1_loss(output, batch.target) + SSIM_WEIGHT * (1 - ssim(output, batch.target))
        self.record("train_loss", loss)
        return loss + exposure_loss

    def expose(self, views: Views) -> tuple[Tone, Tensor]:
        """The tone at the target's mean, and the loss of both exposure networks."""
        view, seen = views.view, features(views.view)
        tone = self.exposure(seen, view, views.l, view.mean(views.target))
        exposed, _ = tone.apply(view.pixels, views.l)
        # Lifted blacks look like fog, though their error is small.
        errors = (exposed - views.target) * (0.3 + SHADOW) / (views.target.mean(1, keepdim=True) + SHADOW)
        shape_loss = (view.mean(errors.square()) + 1e-4).sqrt().mean()
        decay = sum(weight.square().sum() for weight in self.exposure.parameters())
        return tone, shape_loss + self._level_loss(views, self.exposure.wanted_mean(seen)) + DECAY * decay

    def _level_loss(self, views: Views, wanted: Tensor) -> Tensor:
        def result(view: View) -> Tensor:
            return torch.maximum(self.exposure.wanted_mean(features(view)), view.mean(view.pixels))

        now, target = views.view.mean(views.view.pixels), views.view.mean(views.target)
        mean = torch.maximum(wanted, now)
        # For a well-lit photo any wish below its mean is right. For a dark one such a wish must still be corrected.
        dark = target > 1.02 * now
        miss = functional.smooth_l1_loss(torch.where(dark, wanted, mean), target, beta=0.02)
        pan = functional.smooth_l1_loss(result(views.shifted), mean, beta=0.01)
        ramp = (result(views.dimmed) - mean - ALLOWED_FALL).relu().mean()
        return miss + PAN_WEIGHT * pan + RAMP_WEIGHT * ramp

    def on_before_optimizer_step(self, optimizer: torch.optim.Optimizer) -> None:
        for part in self.network.children():
            torch.nn.utils.clip_grad_norm_(part.parameters(), 1.0, foreach=True)

    def validation_step(self, whole: Whole) -> None:
        with torch.autocast(self.device.type, enabled=False):
            tone = self.exposure.choose(np.empty(0), whole.l, whole.view)
        output = self.network(whole.image, whole.l, tone).clamp(0, 1)
        similarity, kind = ssim(output, whole.target), "val_brackets" if whole.of_bracket else "val"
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
