"""Bounds on the network's choice of mean, so that a brighter exposure of a photo does not come out much darker."""

import math

import numpy as np
import torch
from torch import Tensor

from eibalm.plus.exposure import ExposureNet
from eibalm.plus.view import NEAR_WHITE, View, view_of_samples

FALL = 0.27  # of the rise in the photo's own mean: 7 levels from four fifths of a good exposure to all of it
BRIGHTER_MEANS = (0.1, 0.15, 0.2, 0.24, 0.28, 0.31, 0.34, 0.37, 0.4, 0.43, 0.46, 0.5)
FEW_LEVELS = 10
NOISY = 0.45  # a sensor's noise leaves a smaller share of neighbours equal


def share_of_light(image: np.ndarray, view: View) -> float:
    """Under 1 for a photo of a few levels with no noise between them, whose histograms show mostly the rounding."""
    mean = float(view.mean(view.pixels))
    if not 0 < mean < FEW_LEVELS / 255:
        return 1.0
    rows = image[:: math.ceil(len(image) / 400)]
    counted = (rows > 0) & (rows < NEAR_WHITE)
    if not counted.any():
        return 1.0
    levels = mean / rows[counted].min()
    equal = (rows == np.roll(rows, 1, axis=1))[counted].mean()
    return float(min(levels / FEW_LEVELS, 1) ** np.clip(1.5 * (equal - NOISY), 0, 0.2))


def steady_mean(network: ExposureNet, view: View, share: float) -> Tensor:
    """1×1, for one photo: the wanted mean, but at most a little above that of each brighter exposure of it."""
    now = view.mean(view.pixels)
    gains = (torch.tensor(BRIGHTER_MEANS, device=now.device)[:, None] / now.clamp(min=1e-4)).clamp(min=1)
    pixels, weights = (layer[..., ::2, ::2] for layer in view)
    brighter = view_of_samples((pixels * gains[..., None, None]).clamp(max=1), weights)
    results = torch.maximum(network.wanted_mean(brighter), brighter.mean(brighter.pixels))
    bound = (results + FALL * (gains - 1) * now).min()
    return torch.maximum(share * torch.minimum(network.wanted_mean(view), bound), now)
