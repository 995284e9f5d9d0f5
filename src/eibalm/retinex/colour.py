"""From an RGB photo to the model's s, and from the solution back to a photo."""

import numpy as np


def value(image: np.ndarray) -> np.ndarray:
    """V of HSV. A reduction over the short last axis would be ten times slower."""
    return np.maximum(np.maximum(image[..., 0], image[..., 1]), image[..., 2])


def with_value(image: np.ndarray, new: np.ndarray) -> np.ndarray:
    """The image with a new V, and its hue and saturation kept. Black becomes grey."""
    old = value(image)
    black = old < 1e-12
    np.copyto(old, 1, where=black)
    ratio, result = np.divide(new, old, out=old), np.empty(image.shape, np.result_type(image, old))
    for channel in range(3):  # faster than one product that broadcasts over the short last axis
        np.multiply(image[..., channel], ratio, out=result[..., channel])
        np.copyto(result[..., channel], new, where=black)
    return result


def stretch(plane: np.ndarray, clip: float = 0.0) -> np.ndarray:
    """To [0, 1], ignoring the share `clip` of the pixels at each end. A flat picture is left as it is."""
    low, high = np.quantile(plane, [clip, 1 - clip]).astype(plane.dtype) if clip else (plane.min(), plane.max())
    if high - low <= 1e-6:
        return plane
    stretched = (plane - low) / (high - low)
    return np.clip(stretched, 0, 1, out=stretched) if clip else stretched


def logarithm(plane: np.ndarray, offset: float) -> np.ndarray:
    """s = log((255 V + offset) / 255)"""
    return np.log(plane + offset / 255)


def recombine(log_illumination: np.ndarray, log_reflectance: np.ndarray, gamma: float) -> np.ndarray:
    """L^(1/γ)·R, cut off at white."""
    exponent = log_illumination / gamma
    exponent += log_reflectance
    return np.exp(np.minimum(exponent, 0, out=exponent), out=exponent)
