"""The exposure network of weights whose `exposure` is `thumbnail`. It is kept so that they give their pictures."""

import torch
from torch import Tensor, nn

from eibalm.plus.tone import KNOTS, OFFSET, Tone

THUMBNAIL = (32, 48)
QUANTILES = 16


class ThumbnailExposure(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        sizes = [6, 3 * width // 4, 3 * width // 2, 2 * width, 2 * width]
        layers: list[nn.Module] = []
        for level in range(4):
            layers += [nn.Conv2d(sizes[level], sizes[level + 1], 3, stride=2, padding=1), nn.SiLU()]
        self.features = nn.Sequential(*layers, nn.Flatten())
        self.decide = nn.Sequential(
            nn.Linear(6 * sizes[-1] + 6 * QUANTILES, 6 * width),
            nn.SiLU(),
            nn.Linear(6 * width, 4 * width),
            nn.SiLU(),
            nn.Linear(4 * width, KNOTS + 15),
        )

    def forward(self, thumbnail: Tensor) -> Tone:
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
            log_gamma, mixing, bias = (rest / 4).split([1, 9, 3], 1)
            return Tone(curve, log_gamma, mixing, bias / 2)
