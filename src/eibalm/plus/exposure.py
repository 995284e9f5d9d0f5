"""Exposure and colour: a network reads a thumbnail, and sets a tone curve for the illumination layer."""

import math

import torch
from torch import Tensor, nn

THUMBNAIL = (32, 48)
OFFSET = 1 / 255
KNOTS = 9  # of the curve, evenly spaced in log illumination from black to white
QUANTILES = 16


class ExposureNet(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        sizes = [6, 3 * width // 4, 3 * width // 2, 2 * width, 2 * width]
        layers: list[nn.Module] = []
        for level in range(4):
            layers += [nn.Conv2d(sizes[level], sizes[level + 1], 3, stride=2, padding=1), nn.SiLU()]
        self.features = nn.Sequential(*layers, nn.Flatten())
        last = nn.Linear(4 * width, KNOTS + 15)
        # Training starts from a plain gain that brings the mean to mid-grey.
        nn.init.zeros_(last.weight)
        nn.init.zeros_(last.bias)
        self.decide = nn.Sequential(
            nn.Linear(6 * sizes[-1] + 6 * QUANTILES, 6 * width),
            nn.SiLU(),
            nn.Linear(6 * width, 4 * width),
            nn.SiLU(),
            last,
        )

    def forward(self, thumbnail: Tensor) -> Tensor:
        """The tone settings (N × 22) that `apply_tone` takes."""
        with torch.autocast(thumbnail.device.type, enabled=False):
            mean = thumbnail.mean((1, 2, 3), keepdim=True) + OFFSET
            levels = thumbnail[..., ::2, ::2].flatten(2).sort().values
            quantiles = levels[..., None, torch.linspace(0, levels.shape[2] - 1, QUANTILES).long()]
            picture, quantiles = (
                torch.cat([torch.log(x + OFFSET) / 2 + 1, (x / mean).clamp(max=5) - 1], 1)
                for x in (thumbnail, quantiles)
            )
            raw = self.decide(torch.cat([self.features(picture), quantiles.flatten(1)], 1))
            gate, level, bends, rest = raw.split([1, 1, KNOTS, 13], 1)
            curve = (1 + gate) * torch.log(0.45 / mean.flatten(1)) + level + bends.cumsum(1) / 4
            return torch.cat([curve, rest / 4], 1)


def apply_tone(image: Tensor, l: Tensor, tone: Tensor) -> tuple[Tensor, Tensor]:
    """The exposed image, M·(L·gain(L)·R^γ) + b with R = S/L, and the log gain at each pixel."""
    curve, log_gamma, mixing, bias = tone.split([KNOTS, 1, 9, 3], 1)
    with torch.autocast(image.device.type, enabled=False):
        position = ((1 - l / math.log(OFFSET)) * (KNOTS - 1)).clamp(0, KNOTS - 1.001).flatten(1)
        knot = position.long()
        log_gain = torch.lerp(curve.gather(1, knot), curve.gather(1, knot + 1), position - knot).view_as(l)
        log_reflectance = torch.log(image + OFFSET) - l
        lit = torch.exp((l + log_gain + log_gamma.exp()[..., None, None] * log_reflectance).clamp(max=1))
        matrix = mixing.view(-1, 3, 3) + torch.eye(3, device=tone.device)
        pixels = torch.baddbmm(bias[:, None] / 2, lit.permute(0, 2, 3, 1).flatten(1, 2), matrix)
        return pixels.unflatten(1, image.shape[2:]).permute(0, 3, 1, 2), log_gain
