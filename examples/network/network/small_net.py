"""A small network that learns what a fixed gamma curve gets wrong: colour, contrast and noise."""

from torch import Tensor, nn


class Net(nn.Module):
    def __init__(self, width: int = 16) -> None:
        super().__init__()
        # At half the size, with ever wider gaps in its filters, it sees 66×66 pixels for little arithmetic.
        layers: list[nn.Module] = [nn.PixelUnshuffle(2), nn.Conv2d(12, width, 3, padding=1), nn.ReLU()]
        for gap in (2, 4, 8):
            layers += [nn.Conv2d(width, width, 3, padding=gap, dilation=gap, padding_mode="replicate"), nn.ReLU()]
        self.correction = nn.Sequential(*layers, nn.Conv2d(width, 24, 3, padding=1), nn.PixelShuffle(2))

    def forward(self, dark: Tensor) -> Tensor:
        """N×3×H×W in [0, 1], in and out."""
        lifted = dark.clamp(min=1e-3) ** 0.4
        gain, offset = self.correction(lifted).chunk(2, dim=1)
        return lifted * (1 + gain) + offset
