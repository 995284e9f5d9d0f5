from dataclasses import dataclass, field

import numpy as np

from eibalm.retinex.problem import Problem
from eibalm.retinex.solve import Watcher


@dataclass
class Result:
    """Arrays are float32. The layers are None for a method that has none."""

    image: np.ndarray
    log_illumination: np.ndarray | None = None
    log_reflectance: np.ndarray | None = None
    g: np.ndarray | None = None
    energy: dict[int, float] = field(default_factory=dict)  # for each pixel, by iteration

    def layers(self) -> dict[str, np.ndarray]:
        """Pictures in [0, 1]. Edges are shown as 1 − g, as in the paper."""
        logarithms = {"illumination": self.log_illumination, "reflectance": self.log_reflectance}
        pictures = {name: np.exp(np.minimum(layer, 0)) for name, layer in logarithms.items() if layer is not None}
        return pictures if self.g is None else {**pictures, "edge": np.clip(1 - self.g, 0, 1)}


def energy_watcher(problem: Problem, energy: dict[int, float] | None) -> Watcher | None:
    """Adds the energy to `energy` about a dozen times in a solve: it costs as much as several iterations."""
    if energy is None:
        return None
    last, stride = 0, max(problem.settings.iterations // 12, 1)

    def watch(iteration: int, u: np.ndarray, w: np.ndarray) -> None:
        nonlocal last
        if iteration in (0, problem.settings.iterations) or iteration - last >= stride or last == 0:
            energy[iteration] = energy.get(iteration, 0.0) + problem.energy(u, w) / u.size
            last = iteration

    return watch
