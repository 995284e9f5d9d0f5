"""A tone setting and its effect: curves for the illumination and the reflectance, and a mixing of the colours.

It works on logits, log(x / (1 − x)). A camera's response is shaped like an S, so a longer exposure is nearly a shift
of them. No shift takes black below black or clips a highlight.
"""

from typing import NamedTuple

import torch
from torch import Tensor

OFFSET = 1 / 255
KNOTS = 9  # one logit of illumination apart
KNOTS_BELOW = 3  # the photo's mean


def logit(values: Tensor) -> Tensor:
    """Finite at black and at white."""
    return torch.logit((values + OFFSET) / (1 + 2 * OFFSET), eps=1e-3)


def from_logit(logits: Tensor) -> Tensor:
    return logits.sigmoid() * (1 + 2 * OFFSET) - OFFSET


class Tone(NamedTuple):
    """One row for each picture."""

    middle: Tensor  # the logit of the photo's mean
    shift: Tensor  # of the illumination, at each knot
    contrast: Tensor  # the factor of the reflectance, at each knot
    mixing: Tensor  # the colour matrix less the identity, as nine numbers

    def logits(self, image: Tensor, l: Tensor) -> tuple[Tensor, Tensor]:
        """L + shift(L) + contrast(L)·(S − L), with the photo S and its illumination L as logits; and the shift."""
        light = logit(l.exp() - OFFSET)
        position = (light.flatten(1) - self.middle + KNOTS_BELOW).clamp(0, KNOTS - 1.001)
        knot = position.long()
        shift, contrast = (
            torch.lerp(curve.gather(1, knot), curve.gather(1, knot + 1), position - knot).view_as(l)
            for curve in (self.shift, self.contrast)
        )
        return torch.addcmul(light + shift - contrast * light, contrast, logit(image)), shift

    def mixed(self, image: Tensor) -> Tensor:
        """The mixing fades toward white, so that it clips nothing."""
        pixels = image.permute(0, 2, 3, 1).flatten(1, 2)
        pixels = torch.addcmul(pixels, 1 - pixels, pixels @ self.mixing.reshape(-1, 3, 3))
        return pixels.unflatten(1, image.shape[2:]).permute(0, 3, 1, 2)

    def apply(self, image: Tensor, l: Tensor) -> tuple[Tensor, Tensor]:
        """The exposed image, and the shift at each pixel, which in the shadows is the log of the gain."""
        logits, shift = self.logits(image, l)
        return self.mixed(from_logit(logits)), shift
