"""Between stored levels and the float32 RGB in [0, 1] that the methods work on."""

import numpy as np


def to_float(pixels: np.ndarray) -> np.ndarray:
    if pixels.dtype.kind == "f":
        return pixels.astype(np.float32, copy=False)
    return np.divide(pixels, np.iinfo(pixels.dtype).max, dtype=np.float32)


def to_type(image: np.ndarray, dtype: np.dtype | type) -> np.ndarray:
    """The same picture in another type, rounded to the nearest level."""
    if image.dtype == dtype:
        return image
    if np.dtype(dtype).kind == "f":
        return to_float(image).astype(dtype, copy=False)
    levels = to_float(image) * np.float32(np.iinfo(dtype).max)
    return np.rint(np.clip(levels, 0, np.iinfo(dtype).max, out=levels), out=levels).astype(dtype)


def to_rgb(pixels: np.ndarray) -> np.ndarray:
    return np.repeat(pixels[..., None], 3, axis=2) if pixels.ndim == 2 else pixels
