"""From an RGB photo to the model's s and g, and from the solution back to a photo."""

import numpy as np

from eibalm.retinex.settings import Retinex


def value(image: np.ndarray) -> np.ndarray:
    """V of HSV. A reduction over the short last axis would be ten times slower."""
    return np.maximum(np.maximum(image[..., 0], image[..., 1]), image[..., 2])


def with_value(image: np.ndarray, new: np.ndarray) -> np.ndarray:
    """The image with a new V, and its hue and saturation kept. Black becomes grey."""
    old = value(image)
    black = old < 1e-12
    old[black] = 1
    result = image * np.divide(new, old, out=old)[..., None]
    result[black] = new[black, None]
    return result


def stretch(plane: np.ndarray) -> np.ndarray:
    low, high = plane.min(), plane.max()
    return (plane - low) / (high - low) if high - low > 1e-6 else plane


def logarithm(plane: np.ndarray, offset: float) -> np.ndarray:
    """s = log((255 V + offset) / 255)"""
    return np.log(plane + offset / 255)


def prior(edges: np.ndarray, settings: Retinex) -> np.ndarray:
    """g from a signed edge map, with one channel or three."""
    g = np.maximum(edges, 0) if settings.clip_edges else edges
    if g.ndim == 3:
        g = value(g) if settings.edge_channels == "max" else g.mean(axis=2)
    return g * settings.edge_scale


def recombine(log_illumination: np.ndarray, log_reflectance: np.ndarray, gamma: float) -> np.ndarray:
    """L^(1/γ)·R, cut off at white."""
    return np.exp(np.minimum(log_illumination / gamma + log_reflectance, 0))
