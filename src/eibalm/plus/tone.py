"""A tone setting and its effect: a curve for the illumination, a gamma for the reflectance, and a colour matrix."""

import math
from typing import NamedTuple

import torch
from torch import Tensor

OFFSET = 1 / 255
KNOTS = 9  # of the curve, evenly spaced in log illumination from black to white


class Tone(NamedTuple):
    """One row for each picture."""

    curve: Tensor  # the log gain at each knot
    log_gamma: Tensor
    mixing: Tensor  # the colour matrix less the identity, as nine numbers
    bias: Tensor

    def scaled(self, factor: Tensor) -> "Tone":
        return self._replace(curve=self.curve + factor.log(), bias=self.bias * factor)


def apply_tone(image: Tensor, l: Tensor, tone: Tone) -> tuple[Tensor, Tensor]:
    """The exposed image, M·(L·gain(L)·R^γ) + b with R = S/L, and the log gain at each pixel."""
    with torch.autocast(image.device.type, enabled=False):
        position = ((1 - l / math.log(OFFSET)) * (KNOTS - 1)).clamp(0, KNOTS - 1.001).flatten(1)
        knot = position.long()
        log_gain = torch.lerp(tone.curve.gather(1, knot), tone.curve.gather(1, knot + 1), position - knot).view_as(l)
        log_reflectance = torch.log(image + OFFSET) - l
        lit = torch.exp((l + log_gain + tone.log_gamma.exp()[..., None, None] * log_reflectance).clamp(max=1))
        matrix = tone.mixing.reshape(-1, 3, 3) + torch.eye(3, device=image.device)
        pixels = torch.baddbmm(tone.bias[:, None], lit.permute(0, 2, 3, 1).flatten(1, 2), matrix)
        return pixels.unflatten(1, image.shape[2:]).permute(0, 3, 1, 2), log_gain
