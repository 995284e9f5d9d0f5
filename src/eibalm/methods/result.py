"""What every method is given, and what it gives."""

from dataclasses import dataclass, field

import numpy as np

from eibalm.photos.levels import to_float, to_rgb


@dataclass(frozen=True)
class Inputs:
    """Grey or RGB, of any type that a photo has."""

    pixels: np.ndarray
    edge_map: np.ndarray | None = None  # in place of the edge prior
    oracle: np.ndarray | None = None  # the reference, which only edge=oracle is given
    trace: bool = False  # whether to follow the energy
    every_iteration: bool = False  # and not just a dozen of them


def as_image(pixels: np.ndarray) -> np.ndarray:
    """H×W×3 in [0, 1]. It is four times the size of an 8-bit photo, so methods let go of it while they solve."""
    return to_rgb(to_float(pixels))


@dataclass
class Result:
    """Arrays are float32. The layers are None for a method that has none."""

    image: np.ndarray
    log_illumination: np.ndarray | None = None
    log_reflectance: np.ndarray | None = None
    g: np.ndarray | None = None
    energy: dict[int, float] = field(default_factory=dict)  # for each pixel, by iteration
    advice: str = ""  # for a user whose photo a setting holds back
    iterations: int | None = None  # how many ran, for a method that tells

    def layers(self) -> dict[str, np.ndarray]:
        """Pictures in [0, 1]. Edges are shown as 1 − g, as in the paper."""
        logarithms = {"illumination": self.log_illumination, "reflectance": self.log_reflectance}
        pictures = {name: np.exp(np.minimum(layer, 0)) for name, layer in logarithms.items() if layer is not None}
        return pictures if self.g is None else {**pictures, "edge": np.clip(1 - self.g, 0, 1)}
