"""The two networks of plus. The denoiser is a small U-Net that starts at half resolution."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from eibalm.plus.exposure import ExposureNet
from eibalm.plus.older_weights import HistogramExposure, LinearTone, ThumbnailExposure
from eibalm.plus.settings import Architecture
from eibalm.plus.tone import Tone

Exposure = ExposureNet | HistogramExposure | ThumbnailExposure
AnyTone = Tone | LinearTone
EXPOSURES: dict[str, type[Exposure]] = {
    "curves": ExposureNet,
    "histograms": HistogramExposure,
    "thumbnail": ThumbnailExposure,
}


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


class PlusNet(nn.Module):
    reach = 48  # pixels beyond a tile that starts on the grid of the coarsest level

    def __init__(self, architecture: Architecture) -> None:
        super().__init__()
        self.architecture = architecture
        width = architecture.width
        self.exposure = EXPOSURES[architecture.exposure](width)
        eighth = Level(2 * width, 3 * width, Residual(3 * width))
        self.denoiser = nn.Sequential(
            nn.PixelUnshuffle(2),
            nn.Conv2d(16, width, 3, padding=1),
            Residual(width),
            Level(width, 2 * width, Residual(2 * width), eighth, Residual(2 * width)),
            Residual(width),
            nn.Conv2d(width, 12, 3, padding=1),
            nn.PixelShuffle(2),
        )

    def forward(self, image: Tensor, l: Tensor, tone: AnyTone, denoise: bool = True) -> Tensor:
        with torch.autocast(image.device.type, enabled=False):
            exposed, log_gain = tone.apply(image, l)
        exposed = exposed.clamp(max=1.25)
        if not denoise:
            return exposed
        height, width = image.shape[2:]
        # The gain tells the denoiser how much the noise was amplified.
        features = torch.cat([4 * (exposed - 0.45), log_gain - 1], 1)
        features = functional.pad(features, (0, -width % 8, 0, -height % 8), mode="replicate")
        correction = self.denoiser(features.contiguous(memory_format=torch.channels_last))
        return exposed + correction[..., :height, :width].float() / 4
