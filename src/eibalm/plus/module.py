"""plus's LightningModule. Three losses train three parts: the choice of mean, the tone's shape, and the denoiser.

The last two are given the target's own mean, so they do not spend themselves on what cannot be known.
"""

from pathlib import Path

import torch
from safetensors.torch import load_file
from torch import Tensor
from torch.nn import functional

from eibalm.base.errors import note
from eibalm.learning.fit import Learner
from eibalm.learning.settings import read_header
from eibalm.plus.data import Batch, Views, Whole
from eibalm.plus.exposure import features
from eibalm.plus.network import PlusNet
from eibalm.plus.settings import PlusTraining
from eibalm.plus.tone import OFFSET, Tone, brightest
from eibalm.plus.view import View

SSIM_WEIGHT = 0.8
PAN_WEIGHT = 3.0
RAMP_WEIGHT = 4.0
ALLOWED_FALL = 3 / 255
SATURATION_WEIGHT = 0.04
CHROMA_WEIGHT = 0.5
LIT_WEIGHT = 0.02
# A chart of lit areas: at each level a grey, a darker grain on it, and the blue of a sky.
LIT_LEVELS, GRAIN, BLUE = (0.6, 0.7, 0.8, 0.9), 0.15, (0.25, 0.125, 0.0)
DETAIL_KEPT, BLUE_KEPT = 0.88, 0.6
SHADOW = 0.4  # an error in a target this dark counts half as much as one in black
DECAY = 2e-5


class PlusLearner(Learner):
    network: PlusNet

    def __init__(self, settings: PlusTraining) -> None:
        torch.manual_seed(settings.seed)
        super().__init__(PlusNet(settings.architecture), settings)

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
        drained = functional.l1_loss(_chroma(output), _chroma(batch.target))
        return loss + CHROMA_WEIGHT * drained + exposure_loss

    def expose(self, views: Views) -> tuple[Tone, Tensor]:
        """The tone at the target's mean, and the loss of both exposure networks."""
        view, seen = views.view, features(views.view)
        tone = self.network.exposure(seen, view, views.l, view.mean(views.target))
        exposed = tone.layers(view.pixels, views.l).picture()
        # Lifted blacks look like fog, though their error is small.
        errors = (exposed - views.target) * (0.3 + SHADOW) / (views.target.mean(1, keepdim=True) + SHADOW)
        shape_loss = (view.mean(errors.square()) + 1e-4).sqrt().mean()
        drained = (_saturation(exposed, view) - _saturation(views.target, view)).abs().mean()
        shape_loss = shape_loss + SATURATION_WEIGHT * drained + LIT_WEIGHT * _burn(tone)
        decay = sum(weight.square().sum() for weight in self.network.exposure.parameters())
        return tone, shape_loss + self._level_loss(views, self.network.exposure.wanted_mean(seen)) + DECAY * decay

    def _level_loss(self, views: Views, wanted: Tensor) -> Tensor:
        def result(view: View) -> Tensor:
            return torch.maximum(self.network.exposure.wanted_mean(features(view)), view.mean(view.pixels))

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
            tone = self.network.exposure.choose(whole.view, whole.l)
        output = self.network(whole.image, whole.l, tone).clamp(0, 1)
        similarity, kind = ssim(output, whole.target), "val_brackets" if whole.of_bracket else "val"
        self.record("val_loss", functional.l1_loss(output, whole.target) + SSIM_WEIGHT * (1 - similarity))
        self.record(f"{kind}_psnr", -10 * torch.log10(functional.mse_loss(output, whole.target) + 1e-4))
        self.record(f"{kind}_ssim", similarity)


def _spread(image: Tensor) -> Tensor:
    """The largest channel less the smallest."""
    return brightest(image) + brightest(-image)


def _saturation(pixels: Tensor, view: View) -> Tensor:
    """Its log. A squared error alone is least for a pale picture, wherever the hue is in doubt."""
    return torch.log(view.mean(_spread(pixels)) / view.mean(brightest(pixels)).clamp(min=OFFSET) + 0.05)


def _chroma(patches: Tensor) -> Tensor:
    """Of each patch, on cells that average its noise away."""
    return _spread(functional.avg_pool2d(patches, 4)).mean((1, 2, 3))


def _burn(tone: Tone) -> Tensor:
    """What the chart loses of its grain and its blue. The targets cannot teach that: they are burnt there."""
    light = tone.shift.new_tensor(LIT_LEVELS).expand(len(tone.shift), 1, 3, -1)
    below = light.new_tensor([(0, GRAIN, blue) for blue in BLUE])[..., None]
    grey, grain, sky = tone.layers(light - below, torch.log(light + OFFSET)).picture().unbind(2)
    detail, blue = (grey - grain).mean(1) / GRAIN, (sky[:, 2] - sky[:, 0]) / BLUE[0]
    return (DETAIL_KEPT - detail).relu().mean() + (BLUE_KEPT - blue).relu().mean()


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
