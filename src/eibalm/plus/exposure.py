"""Exposure and colour from histograms. One small network chooses the mean, and another the tone's shape."""

import torch
from torch import Tensor, nn

from eibalm.plus.tone import KNOTS, OFFSET, Tone, apply_tone
from eibalm.plus.view import View

FEATURES = 49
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
    return torch.cat([4 * (histograms[:, 0] + 0.003).sqrt() - 1, 10 * colours.flatten(1), *level], 1)


def _bins(values: Tensor, first: float, last: float, count: int) -> Tensor:
    """Each value is shared between its two nearest bins, so a small change of it is a small change of them."""
    position = ((values - first) * ((count - 1) / (last - first))).clamp(0, count - 1)
    return (1 - (position[..., None] - torch.arange(count, device=values.device)).abs()).clamp(min=0)


def _perceptron(width: int, outputs: int) -> nn.Sequential:
    last = nn.Linear(width, outputs)
    # Training starts from a plain gain that brings the mean to mid-grey.
    nn.init.zeros_(last.weight)
    nn.init.zeros_(last.bias)
    return nn.Sequential(nn.Linear(FEATURES, width), nn.SiLU(), nn.Linear(width, width), nn.SiLU(), last)


class ExposureNet(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.level = _perceptron(4 * width, 1)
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
