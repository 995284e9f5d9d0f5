"""Between stored levels and the float32 RGB in [0, 1] that the methods work on."""

import numpy as np

ROUNDING = 1e-4  # how far arithmetic may leave a float outside [0, 1]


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


def in_unit_range(image: np.ndarray, rounding: float = ROUNDING) -> np.ndarray | None:
    """A float image, clipped if rounding left it just outside [0, 1]. None if it is further out, or has NaN."""
    least, most = float(image.min()), float(image.max())
    if least >= 0 and most <= 1:
        return image
    slack = max(rounding, 2 * float(np.finfo(image.dtype).eps))
    return np.clip(image, 0, 1) if least >= -slack and most <= 1 + slack else None


def to_rgb(pixels: np.ndarray) -> np.ndarray:
    return np.repeat(pixels[..., None], 3, axis=2) if pixels.ndim == 2 else pixels
