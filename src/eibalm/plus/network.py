"""The two networks of plus. The denoiser is a small U-Net that starts at half resolution."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from eibalm.plus.exposure import ExposureNet
from eibalm.plus.light import bounded, cell_size, log_illumination
from eibalm.plus.settings import Architecture
from eibalm.plus.tone import Tone, eased, litness
from eibalm.plus.view import View
from eibalm.retinex.problem import Problem
from eibalm.retinex.settings import Retinex
from eibalm.retinex.solve import Watcher

REACH = 48  # of the denoiser, in pixels beyond a tile that starts on the grid of the coarsest level


class Residual(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.first = nn.Conv2d(width, width, 3, padding=1)
        self.second = nn.Conv2d(width, width, 3, padding=1)

    def forward(self, x: Tensor) -> Tensor:
        return self.second(self.first(x).relu_()).add_(x)


class Level(nn.Module):
    """Halve the resolution, run `body`, come back, and add the input."""

    def __init__(self, outer: int, inner: int, *body: nn.Module) -> None:
        super().__init__()
        self.path = nn.Sequential(
            nn.Conv2d(outer, inner, 2, stride=2), *body, nn.Conv2d(inner, 4 * outer, 1), nn.PixelShuffle(2)
        )

    def forward(self, x: Tensor) -> Tensor:
        return self.path(x) + x


class Denoiser(nn.Sequential):
    def __init__(self, width: int) -> None:
        eighth = Level(2 * width, 3 * width, Residual(3 * width))
        super().__init__(
            nn.PixelUnshuffle(2),
            nn.Conv2d(16, width, 3, padding=1),
            Residual(width),
            Level(width, 2 * width, Residual(2 * width), eighth, Residual(2 * width)),
            Residual(width),
            nn.Conv2d(width, 12, 3, padding=1),
            nn.PixelShuffle(2),
        )

    def correction(self, exposed: Tensor, log_gain: Tensor) -> Tensor:
        """The gain tells it how much the noise was amplified."""
        height, width = exposed.shape[2:]
        features = torch.cat([4 * (exposed - 0.45), log_gain - 1], 1)
        features = functional.pad(features, (0, -width % 8, 0, -height % 8), mode="replicate")
        return self(features.contiguous(memory_format=torch.channels_last))[..., :height, :width].float() / 4


class PlusNet(nn.Module):
    """Its methods are the steps in which the designs of older weights differ."""

    takes_gain = True

    def __init__(self, architecture: Architecture) -> None:
        super().__init__()
        self.architecture = architecture
        self.exposure = ExposureNet(architecture.width)
        self.denoiser = Denoiser(architecture.width)

    def lift(self, view: View) -> float:
        return float(view.lift())

    def cell_size(self, shape: tuple[int, ...]) -> int:
        return cell_size(shape)

    def solver(self, settings: Retinex) -> Retinex:
        return bounded(settings)

    def log_illumination(self, problem: Problem, image: np.ndarray, watch: Watcher | None) -> np.ndarray:
        return log_illumination(problem, image, watch)

    def choose(self, pixels: np.ndarray, l: Tensor, view: View) -> Tone:
        return self.exposure.choose(view, l)

    def forward(self, image: Tensor, l: Tensor, tone: Tone, denoise: bool = True, gain: float = 1.0) -> Tensor:
        """`gain` scales the result before its highlights are eased. The denoiser never sees it."""
        with torch.autocast(image.device.type, enabled=False):
            layers = tone.layers(image.contiguous(), l)
        light = layers.light()
        pixels, white = layers.colours * (light * layers.scale), light * layers.white
        if denoise:
            # A lit area has had little gain, so it has little noise, and its texture is left alone.
            correction = self.denoiser.correction(pixels.clamp(max=1.25), light.log() - l)
            pixels = torch.addcmul(pixels, correction, 1 - litness(l.exp()))
        return eased(pixels, white) if gain == 1 else eased(gain * pixels, gain * white)
