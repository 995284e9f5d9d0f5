"""What a camera does to a dark scene: noise, rounding and compression."""

import io

import numpy as np
from PIL import Image


def add_noise(image: np.ndarray, shot: float, read: float, random: np.random.Generator) -> np.ndarray:
    """Gaussian noise of variance shot·x + read², then 8 bits."""
    noise: np.ndarray = random.standard_normal(image.shape, np.float32)
    if random.random() < 0.5:  # demosaicing shares noise between neighbours
        noise = (noise + np.roll(noise, 1, 0) + np.roll(noise, 1, 1)) / 3**0.5
    return np.rint(255 * np.clip(image + noise * np.sqrt(shot * image + read**2), 0, 1)).astype(np.uint8)


def through_jpeg(image: np.ndarray, quality: int) -> np.ndarray:
    buffer = io.BytesIO()
    Image.fromarray(image).save(buffer, "JPEG", quality=quality)
    return np.asarray(Image.open(buffer))
