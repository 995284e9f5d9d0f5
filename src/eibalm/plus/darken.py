"""Dark photos made from well-lit ones. A model that saw only LOL's would blow out an ordinary photo."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from eibalm.datasets.degrade import add_noise, through_jpeg
from eibalm.retinex.colour import value


@dataclass(frozen=True)
class Darkening:
    """One random loss of light, which applies alike to a photo's patches and to its thumbnail."""

    # LOL is pale and neutral. These two change the scene, and so the target too: a sunset stays orange.
    tint: np.ndarray
    saturation: float
    gain: float = 1.0
    shadows: float = 0.0  # dim parts lose more light than lit ones, as against a window or at night
    lit_level: float = 1.0
    gamma: float = 1.0

    @classmethod
    def draw(cls, random: np.random.Generator) -> Self:
        tint = np.exp(random.normal(0, 0.25 * (random.random() < 0.5), 3)).astype(np.float32)
        tint /= tint.max()
        saturation = random.uniform(1, 2) if random.random() < 0.5 else 1.0
        kind = random.random()
        if kind < 0.3:
            return cls(tint, saturation)
        if kind < 0.6:
            gain = float(np.exp(-random.uniform(0.5, 2.6)))
            return cls(tint, saturation, gain, random.uniform(0, 0.3), gamma=random.uniform(1, 1.25))
        gain = float(np.exp(-random.exponential(0.45)))
        return cls(tint, saturation, gain, random.uniform(0.6, 2.4), random.uniform(0.7, 1), random.uniform(1, 1.25))

    def apply(self, reference: np.ndarray, light: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The dark photo and its target, from a reference and its illumination."""
        tinted = reference * self.tint
        peak = value(tinted)[..., None]
        target = np.maximum(peak + self.saturation * (tinted - peak), 0)
        return self.gain * np.minimum(light / self.lit_level, 1) ** self.shadows * target**self.gamma, target


def capture(image: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """The image through a random camera, which is often a clean one."""
    strength = np.exp(random.uniform(-2.5, 0)) if random.random() < 0.5 else 0.0
    photo = add_noise(image, float(1e-3 * strength**2), float(6e-3 * strength * random.random()), random)
    if random.random() < 0.35:
        photo = through_jpeg(np.ascontiguousarray(photo), int(random.integers(70, 99)))
    return photo / np.float32(255)
