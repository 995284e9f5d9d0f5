"""A bound on the network's choice of mean, so that a brighter exposure of a photo never comes out much darker."""

import torch
from torch import Tensor

from eibalm.plus.exposure import ExposureNet
from eibalm.plus.view import View, view_of_samples

FALL = 0.27  # of the rise in the photo's own mean: 7 levels from four fifths of a good exposure to all of it
BRIGHTER_MEANS = (0.1, 0.15, 0.2, 0.24, 0.28, 0.31, 0.34, 0.37, 0.4, 0.43, 0.46, 0.5)


def steady_mean(network: ExposureNet, view: View) -> Tensor:
    """1×1, for one photo: the wanted mean, but at most a little above that of each brighter exposure of it."""
    now = view.mean(view.pixels)
    gains = (torch.tensor(BRIGHTER_MEANS, device=now.device)[:, None] / now.clamp(min=1e-4)).clamp(min=1)
    pixels, weights = (layer[..., ::2, ::2] for layer in view)
    brighter = view_of_samples((pixels * gains[..., None, None]).clamp(max=1), weights)
    results = torch.maximum(network.wanted_mean(brighter), brighter.mean(brighter.pixels))
    bound = (results + FALL * (gains - 1) * now).min()
    return torch.maximum(torch.minimum(network.wanted_mean(view), bound), now)
