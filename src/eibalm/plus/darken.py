"""Dark photos made from well-lit ones. A model that saw only LOL's would know only one camera, indoors, at night."""

from typing import NamedTuple

import numpy as np

from eibalm.photos.degrade import add_noise, through_jpeg

WELL_LIT_MEAN = 0.33


class Darkening(NamedTuple):
    """Random losses of light, one for each picture of a batch. They apply alike to a photo's patch and its view."""

    gain: np.ndarray  # in linear light
    shadows: np.ndarray  # dim parts lose more light than lit ones, as against a window or at night
    contrast: np.ndarray  # cameras differ in these three
    saturation: np.ndarray
    tint: np.ndarray

    @classmethod
    def draw(cls, random: np.random.Generator, count: int) -> "Darkening":
        def uniform(low: float, high: float) -> np.ndarray:
            return random.uniform(low, high, (count, 1, 1, 1)).astype(np.float32)

        kind = random.choice(["well lit", "mild", "night", "backlit"], (count, 1, 1, 1), p=[0.2, 0.35, 0.2, 0.25])
        dark, backlit = kind != "well lit", kind == "backlit"
        stops = np.select([kind == "mild", kind == "night", backlit], [uniform(0.7, 4), uniform(4, 8), uniform(0, 1.5)])
        return cls(
            gain=2**-stops,
            shadows=np.where(backlit, uniform(1.2, 4), dark * uniform(0, 0.3)),
            contrast=np.where(dark, uniform(0.85, 1.15), 1),
            saturation=np.where(dark, uniform(0.75, 1.1), 1),
            tint=np.where(dark, np.exp(random.normal(0, 0.04, (count, 1, 1, 3))), 1).astype(np.float32),
        )

    def apply(self, photos: np.ndarray) -> np.ndarray:
        """`photos` is N×H×W×4, for the first N losses: RGB and the illumination, which are both darkened."""
        gain, shadows, contrast, saturation, tint = (field[: len(photos)] for field in self)
        linear = _to_linear(photos) ** contrast * gain * np.clip(photos[..., 3:] / 0.85, 0.02, 1) ** shadows
        linear[..., :3] *= tint
        dark = _from_linear(linear)
        grey = dark[..., :3] @ np.full((3, 1), 1 / 3, np.float32)
        dark[..., :3] = grey + saturation * (dark[..., :3] - grey)
        return np.clip(dark, 0, 1)


def _to_linear(values: np.ndarray) -> np.ndarray:
    return np.where(values < 0.04045, values / 12.92, ((values + 0.055) / 1.055) ** 2.4)


def _from_linear(values: np.ndarray) -> np.ndarray:
    return np.where(values < 0.0031308, values * 12.92, 1.055 * values ** (1 / 2.4) - 0.055)


def well_lit(photo: np.ndarray) -> np.ndarray:
    """An 8-bit photo, brightened by a gamma if it is itself too dim to be a target."""
    for gamma in np.linspace(1, 0.4, 13):
        curve = np.rint(255 * np.linspace(0, 1, 256) ** gamma).astype(np.uint8)
        if curve[photo[::4, ::4]].mean() >= 255 * WELL_LIT_MEAN:
            break
    return curve[photo]


def in_coloured_light(photo: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """An 8-bit photo in a strong light of a random colour. That is a part of the scene, and no cast to remove."""
    colour = random.uniform(0.35, 1, 3)
    return np.rint(photo * (colour / colour.max())).astype(np.uint8)


def capture(image: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """The image through a random camera, which is often a clean one."""
    strength = np.exp(random.uniform(-2.5, 0)) if random.random() < 0.5 else 0.0
    photo = add_noise(image, float(1e-3 * strength**2), float(6e-3 * strength * random.random()), random)
    if random.random() < 0.35:
        photo = through_jpeg(np.ascontiguousarray(photo), int(random.integers(70, 99)))
    return photo / np.float32(255)
