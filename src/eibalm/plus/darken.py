"""Changes of light and of camera, by formula. They widen what the real pairs and brackets can teach."""

import numpy as np

from eibalm.photos.degrade import add_noise, through_jpeg

WELL_LIT_MEAN = 0.44


def _uniform(random: np.random.Generator, low: float, high: float, count: int, channels: int = 1) -> np.ndarray:
    return random.uniform(low, high, (count, 1, 1, channels)).astype(np.float32)


def loss_of_light(random: np.random.Generator, count: int) -> np.ndarray:
    """N×1×1×1 gains: none, a mild loss, or one as at night."""
    kind = random.choice(3, (count, 1, 1, 1), p=[0.35, 0.4, 0.25])
    return 2 ** -np.choose(kind, [np.float32(0), _uniform(random, 0.35, 2, count), _uniform(random, 2, 5, count)])


def coloured_light(random: np.random.Generator, count: int) -> np.ndarray:
    """N×1×1×3 factors, most often warm. Such a light is a part of the scene, and no cast to remove."""
    colours = _uniform(random, 0.35, 1, count, 3)
    colours = np.where(_uniform(random, 0, 1, count) < 0.6, np.sort(colours)[..., ::-1], colours)
    return colours / colours.max(axis=3, keepdims=True)


def night_sky(random: np.random.Generator, count: int, side: int) -> tuple[np.ndarray, np.ndarray]:
    """Where N square views show a black sky, and its few levels of light. No exposure would show anything there."""
    height = np.linspace(0, 1, side, dtype=np.float32)[:, None, None]
    glow = 1 + _uniform(random, 0, 3, count) * height
    sky = np.exp(_uniform(random, np.log(0.5), np.log(8), count)) / 255 * _uniform(random, 0.6, 1, count, 3) * glow
    return height < _uniform(random, 0.2, 0.85, count), sky


def bright_sky(random: np.random.Generator, count: int, side: int) -> tuple[np.ndarray, np.ndarray]:
    """Where N square views show a sky that is well exposed, and its colour: white to blue, or at times warm."""
    height = np.linspace(0, 1, side, dtype=np.float32)[:, None, None]
    tint = 1 - _uniform(random, 0, 0.5, count) * np.array([1, 0.55, 0], np.float32)
    tint = np.where(_uniform(random, 0, 1, count) < 0.2, tint[..., ::-1], tint)
    clouds = 1 + _uniform(random, 0, 0.06, count) * random.standard_normal((count, side, side, 1), np.float32)
    sky = _uniform(random, 0.72, 1, count) * tint ** (1 - height) * clouds
    return height < _uniform(random, 0.35, 0.7, count), np.clip(sky, 0, 1)


def in_less_light(photo: np.ndarray, share: float) -> np.ndarray:
    """An 8-bit sRGB photo with that share of its linear light."""
    levels = np.linspace(0, 1, 256)
    linear = np.where(levels < 0.04045, levels / 12.92, ((levels + 0.055) / 1.055) ** 2.4)
    return np.rint(255 * np.interp(share * linear, linear, levels)).astype(np.uint8)[photo]


def shorter_exposure(views: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Dimmer, and in 8 bits. A cell of a view averages its pixels' rounding away, unless they are all alike."""
    short, shortest = _uniform(random, 0.5, 0.85, len(views)), np.exp(_uniform(random, -3.5, -0.7, len(views)))
    dim = views * np.where(_uniform(random, 0, 1, len(views)) < 0.6, short, shortest)
    return dim + np.minimum(_uniform(random, 0, 1.5, len(views)), 1) * (np.rint(255 * dim) / 255 - dim)


def well_lit(photo: np.ndarray) -> np.ndarray:
    """An 8-bit photo, brightened if it is itself too dim to be a target. Black and white stay as they are."""
    levels = np.linspace(0, 1, 256)
    for gain in np.geomspace(1, 6, 24):
        curve = np.rint(255 * gain * levels / (1 + (gain - 1) * levels)).astype(np.uint8)
        if curve[photo[::4, ::4]].mean() >= 255 * WELL_LIT_MEAN:
            break
    return curve[photo]


def capture(image: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """The image through a random camera, which is often a clean one."""
    strength = np.exp(random.uniform(-2.5, 0)) if random.random() < 0.5 else 0.0
    photo = add_noise(image, float(1e-3 * strength**2), float(6e-3 * strength * random.random()), random)
    if random.random() < 0.35:
        photo = through_jpeg(np.ascontiguousarray(photo), int(random.integers(70, 99)))
    return photo / np.float32(255)
