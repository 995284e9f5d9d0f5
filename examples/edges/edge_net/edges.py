"""A small edge network. It reads the logarithm of the photo, in which an edge is as strong in the dark as in light."""

from torch import nn


class Edges(nn.Module):
    def __init__(self, width):
        super().__init__()
        self.body = nn.Sequential(
            nn.Conv2d(3, width, 3, padding=1, padding_mode="replicate"),
            nn.ReLU(),
            nn.Conv2d(width, width, 3, padding=1, padding_mode="replicate"),
            nn.ReLU(),
            nn.Conv2d(width, 3, 3, padding=1, padding_mode="replicate"),
        )

    def forward(self, x):  # N×3×H×W in [0, 1], to signed edges
        light = (x + 0.01).log()
        return self.body(light - light.mean((2, 3), keepdim=True))
