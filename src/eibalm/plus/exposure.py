"""Exposure and colour from histograms. One small network chooses the mean, and another the tone's shape."""

import torch
from torch import Tensor, nn

from eibalm.plus.tone import KNOTS, OFFSET, Tone, apply_tone
from eibalm.plus.view import View

FEATURES = 228
MID_GREY = 0.45


def features(view: View) -> Tensor:
    """Soft histograms of brightness, relative and absolute, and the colour of four bands of it."""
    pixels, weights = view.pixels.flatten(2), view.weights.flatten(2)
    mean = view.mean(view.pixels).clamp(min=1e-4)
    value = pixels.amax(1)
    relative = torch.log(value / mean + 0.05)
    histograms = torch.cat([weights @ _bins(relative, -2.5, 3, 12), weights @ _bins(value.sqrt(), 0, 1, 12)], 2)
    chroma = (value[:, None] - pixels) / (value + 0.1 * mean)[:, None]
    colours = (weights * torch.cat([chroma, chroma.amax(1, keepdim=True)], 1)) @ _bins(relative, -1.5, 1.5, 4)
    level = [_bins(mean.log(), -4.2, -0.5, 8)[:, 0], mean.log() / 2 + 1]
    coarse = [4 * (histograms[:, 0] + 0.003).sqrt() - 1, 10 * colours.flatten(1), *level]
    return torch.cat([*coarse, _fine_histograms(pixels / mean[..., None], weights)], 1)


def _fine_histograms(relative: Tensor, weights: Tensor) -> Tensor:
    """One of brightness alone, and a joint one of brightness and two opposed colours. No gain changes either."""
    red, green, blue = torch.log(relative + 0.1).unbind(1)
    brightness = (red + green + blue) / 3
    warmth, tint = _bins(red - blue, -0.9, 0.9, 7), _bins(green - (red + blue) / 2, -0.3, 0.3, 3)
    bands = (_bins(brightness, -1.5, 1.5, 7).mT * weights)[:, :, None] * tint.mT[:, None]
    joint, alone = bands.flatten(1, 2) @ warmth, weights @ _bins(brightness, -2, 2, 32)
    return torch.cat([8 * (joint.flatten(1) + 0.001).sqrt() - 0.5, 6 * (alone.flatten(1) + 0.002).sqrt() - 1], 1)


def _bins(values: Tensor, first: float, last: float, count: int) -> Tensor:
    """Each value is shared between its two nearest bins, so a small change of it is a small change of them."""
    position = ((values - first) * ((count - 1) / (last - first))).clamp(0, count - 1)
    distances = (position[..., None, :] - torch.arange(count, device=values.device)[:, None]).abs_()
    return distances.neg_().add_(1).clamp_(min=0).mT


def _perceptron(width: int, outputs: int) -> nn.Sequential:
    last = nn.Linear(width, outputs)
    # Training starts from a plain gain that brings the mean to mid-grey.
    nn.init.zeros_(last.weight)
    nn.init.zeros_(last.bias)
    return nn.Sequential(nn.Linear(FEATURES, width), nn.SiLU(), nn.Linear(width, width), nn.SiLU(), last)


class ExposureNet(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.level = _perceptron(5 * width, 1)
        self.shape = _perceptron(8 * width, KNOTS + 14)

    def wanted_mean(self, view: View) -> Tensor:
        """N×1. A photo that is already brighter keeps its own mean."""
        with torch.autocast(view.pixels.device.type, enabled=False):
            return MID_GREY + self.level(features(view)) / 4

    def forward(self, view: View, l: Tensor, mean: Tensor | None = None) -> Tone:
        """The tone that gives the view, whose log illumination is `l`, that mean: by default the wanted one."""
        with torch.autocast(view.pixels.device.type, enabled=False):
            now = view.mean(view.pixels)
            mean = torch.maximum(self.wanted_mean(view), now) if mean is None else mean
            gain = torch.log((mean + OFFSET) / (now + OFFSET))
            # Every change grows with the gain, so a photo that needs no light is left as it is.
            changes = self.shape(features(view)) * torch.tanh(2 * gain.clamp(min=0))
            slope, bends, log_gamma, mixing, bias = changes.split([1, KNOTS, 1, 9, 3], 1)
            knots = torch.linspace(1, 0, KNOTS, device=gain.device) * torch.tensor(OFFSET).log()
            curve = gain + slope / 4 * (knots - torch.log(now + OFFSET)) + bends / 4
            tone = Tone(curve, log_gamma / 4, mixing / 4, bias / 8 - OFFSET)
            exposed, _ = apply_tone(view.pixels, l, tone)
            factor = torch.ones_like(mean)
            for _ in range(3):  # clipping takes back a part of each correction
                reached = view.mean((exposed * factor[..., None, None]).clamp(0, 1))
                factor = factor * (mean + OFFSET) / (reached + OFFSET)
            return tone.scaled(factor.clamp(0.25, 4))
