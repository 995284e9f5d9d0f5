"""How the demo's photos are darkened."""

import numpy as np

from eibalm.photos.degrade import add_noise


def darken(photo: np.ndarray, random: np.random.Generator) -> np.ndarray:
    return add_noise(random.uniform(0.15, 0.3) * (photo / 255) ** 1.2, 1e-4, 2e-3, random)
