"""Exposure and colour from histograms. One small network chooses the mean, and another the tone's shape."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from eibalm.plus.tone import FIRST_KNOT, KNOT_STEP, KNOTS, OFFSET, Layers, Tone, logit
from eibalm.plus.view import SIDE, View

FEATURES = 7 * 3 * 7 + 32 + 8
MID_GREY = 0.45
# A curve is the sum of two: one placed by the photo's mean, and one over the lit levels, wherever the mean is.
AROUND_MEAN, OVER_LIT = 8, 6


def features(view: View) -> Tensor:
    """Soft histograms of brightness, and of brightness with two opposed colours, relative to the mean; and the mean."""
    weights, mean = view.weights.flatten(2), view.mean(view.pixels).clamp(min=1e-4)
    red, green, blue = torch.log(view.pixels.flatten(2) / mean[..., None] + 0.1).unbind(1)
    brightness = (red + green + blue) / 3
    warmth, tint = soft_bins(red - blue, -0.9, 0.9, 7), soft_bins(green - (red + blue) / 2, -0.3, 0.3, 3)
    bands = (soft_bins(brightness, -1.5, 1.5, 7).mT * weights)[:, :, None] * tint.mT[:, None]
    joint, alone = bands.flatten(1, 2) @ warmth, weights @ soft_bins(brightness, -2.3, 2.7, 32)
    histograms = [8 * (joint.flatten(1) + 0.001).sqrt() - 0.5, 6 * (alone.flatten(1) + 0.002).sqrt() - 1]
    return torch.cat([*histograms, 2 * soft_bins(mean.log(), -4.2, -0.5, 8)[:, 0]], 1)


def soft_bins(values: Tensor, first: float, last: float, count: int) -> Tensor:
    """Each value is shared between its two nearest bins, so a small change of it is a small change of them."""
    position = ((values - first) * ((count - 1) / (last - first))).clamp(0, count - 1)
    distances = (position[..., None, :] - torch.arange(count, device=values.device)[:, None]).abs_()
    return distances.neg_().add_(1).clamp_(min=0).mT


def perceptron(width: int, outputs: int) -> nn.Sequential:
    last = nn.Linear(width, outputs)
    # Training starts from a plain shift that brings the mean to mid-grey.
    nn.init.zeros_(last.weight)
    nn.init.zeros_(last.bias)
    return nn.Sequential(nn.Linear(FEATURES, width), nn.SiLU(), nn.Linear(width, width), nn.SiLU(), last)


class ExposureNet(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.level = perceptron(5 * width, 1)
        self.shape = perceptron(6 * width, 3 * (AROUND_MEAN + OVER_LIT) + 9 + 3)

    def choose(self, view: View, l: Tensor) -> Tone:
        """For one photo. One that is already brighter than the wanted mean keeps its own."""
        view = view.lifted()
        seen = features(view)
        mean = torch.maximum(self.wanted_mean(seen), view.mean(view.pixels))
        return self(seen, view, functional.adaptive_avg_pool2d(l, SIDE).to(mean.device), mean)

    def wanted_mean(self, seen: Tensor) -> Tensor:
        """N×1, from the features of N views."""
        return MID_GREY + self.level(seen) / 4

    def forward(self, seen: Tensor, view: View, l: Tensor, mean: Tensor) -> Tone:
        """The tone that gives the view that mean. `seen` are its features, and `l` its log illumination."""
        middle = logit(view.mean(view.pixels) + OFFSET)
        gain = logit(mean + OFFSET) - middle
        # Every change grows with the gain, so a photo that needs no light is left as it is.
        changes = self.shape(seen) * torch.tanh(2 * gain.clamp(min=0))
        curves, mixing, black = changes.split([3 * (AROUND_MEAN + OVER_LIT), 9, 3], 1)
        knots = FIRST_KNOT + KNOT_STEP * torch.arange(KNOTS).to(middle).expand(len(middle), -1)
        bases = [soft_bins(knots - middle, -3, 4, AROUND_MEAN), soft_bins(knots, -1.5, 2.25, OVER_LIT)]
        slopes, contrast, saturation = (curves.unflatten(1, (3, -1)) @ torch.cat(bases, 2).mT / 3).exp().unbind(1)
        # With positive slopes, a brighter light stays brighter.
        bends = functional.pad(KNOT_STEP * (slopes[:, 1:] - 1).cumsum(1), (1, 0))
        at_middle = (soft_bins(middle, FIRST_KNOT, float(knots[0, -1]), KNOTS)[:, 0] * bends).sum(1, keepdim=True)
        tone = Tone(gain + bends - at_middle, contrast, saturation, mixing / 4, black * OFFSET)
        return tone._replace(shift=tone.shift + _shift_to(mean, tone.layers(view.pixels, l), view))


def _shift_to(mean: Tensor, layers: Layers, view: View) -> Tensor:
    """What more the illumination's logits need for the view to reach the mean, by Newton's method."""
    shift = torch.zeros_like(mean)
    for _ in range(3):
        shift = shift.detach()  # at a root, the last step alone has the root's gradient
        shifted = layers._replace(logits=layers.logits + shift[..., None, None])
        picture = shifted.picture()
        slope = view.mean(picture.detach() * (1 - shifted.logits.detach().sigmoid())).clamp(min=0.02)
        shift = shift + ((mean - view.mean(picture)) / slope).clamp(-1.5, 1.5)
    return shift
