"""A tone setting and its effect: a curve for the illumination, a contrast for the reflectance, and a mixing of colours.

A pixel's three channels get one gain, so its hue and saturation change only by the mixing.
"""

from typing import NamedTuple

import torch
from torch import Tensor

OFFSET = 1 / 255
# The curves' knots are evenly spaced in the illumination's logit, log(x / (1 − x)). A camera's response is shaped
# like an S, so a longer exposure is nearly a shift of logits, and no shift takes the illumination beyond white.
KNOTS, FIRST_KNOT, KNOT_STEP = 19, -5.5, 0.5
WHITE = 1 + 2 * OFFSET  # so that the logit of white is finite
KNEE = 0.75  # brighter values are eased toward white
LIT_FROM, LIT = 0.35, 0.6  # of the illumination


def logit(light: Tensor) -> Tensor:
    return torch.logit(light / WHITE, eps=1e-3)


def brightest(image: Tensor) -> Tensor:
    """V of HSV. A reduction over the channels is several times slower."""
    return torch.maximum(torch.maximum(image[:, :1], image[:, 1:2]), image[:, 2:])


def litness(light: Tensor) -> Tensor:
    """0 where the illumination is dim, and 1 where the photo is well lit as it is."""
    return ((light - LIT_FROM) / (LIT - LIT_FROM)).clamp(0, 1)


def eased(pixels: Tensor, white: Tensor) -> Tensor:
    """Values from KNEE up to `white` are bent into the room below 1. A channel that has room keeps its detail."""
    bend = 1 / (1 - KNEE) - 1 / (white.clamp(min=1) - KNEE)
    excess = (pixels - KNEE).relu()
    return pixels.clamp(max=KNEE) + excess / (1 + bend * excess)


class Layers(NamedTuple):
    """A photo under a tone, before its two layers are multiplied."""

    logits: Tensor  # of the new illumination
    colours: Tensor  # the photo's, mixed
    scale: Tensor  # from those to the new reflectance
    white: Tensor  # the reflectance that a white pixel would have here

    def light(self) -> Tensor:
        return WHITE * self.logits.sigmoid()

    def picture(self) -> Tensor:
        light = self.light()
        return eased(self.colours * (light * self.scale), light * self.white)


class Tone(NamedTuple):
    """One row for each picture."""

    shift: Tensor  # of the illumination's logit, at each knot
    contrast: Tensor  # the power of the reflectance, at each knot
    saturation: Tensor  # its factor, at each knot
    mixing: Tensor  # the colour matrix less the identity, as nine numbers
    black: Tensor  # what is added to each channel

    def layers(self, image: Tensor, l: Tensor) -> Layers:
        """`l` is the log of the illumination of V + OFFSET."""
        light = l.exp()
        logits = logit(light)
        position = ((logits.flatten(1) - FIRST_KNOT) / KNOT_STEP).clamp(0, KNOTS - 1.001)
        knot = position.long()
        between = position - knot
        shift, contrast, saturation = (
            torch.addcmul(curve.gather(1, knot), curve.diff().gather(1, knot), between).view_as(l)
            for curve in (self.shift, self.contrast, self.saturation)
        )
        value = brightest(image)
        s = torch.log(value + OFFSET)
        scale, white = torch.exp(contrast * (s - l) - s), torch.exp(-contrast * l)
        return Layers(logits + shift, self._mixed(torch.lerp(value, image, saturation), light), scale, white)

    def _mixed(self, image: Tensor, light: Tensor) -> Tensor:
        """The mixing fades as the illumination rises, so a lit area keeps its colour."""
        change = torch.baddbmm(self.black[..., None], self.mixing.reshape(-1, 3, 3), image.flatten(2))
        return torch.addcmul(image, 1 - light, change.view(image.shape))
