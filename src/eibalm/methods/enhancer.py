"""A method, ready to run on photos."""

from pathlib import Path

import numpy as np

from eibalm.errors import UserError
from eibalm.methods.priors import EdgePrior
from eibalm.methods.result import Result, energy_watcher
from eibalm.methods.settings import Method
from eibalm.photos.levels import to_float, to_rgb
from eibalm.retinex import colour
from eibalm.retinex.problem import Problem
from eibalm.retinex.solve import solve


class Enhancer:
    def __init__(self, method: Method, edge_cache: Path | None = None) -> None:
        """Loads the weights, so that a bad file is reported before any work."""
        self.method, self.solver = method, method.solver
        self.prior = EdgePrior(method, edge_cache)
        if self.solver.kind == "plus":
            from eibalm.plus.render import load_plus

            self.plus = load_plus(method.weight_files["plus"])

    def __call__(
        self,
        pixels: np.ndarray,
        *,
        edge_map: np.ndarray | None = None,
        oracle: np.ndarray | None = None,
        trace: bool = False,
    ) -> Result:
        """`pixels` is grey or RGB, of any type that a photo has. Only edge=oracle reads `oracle`, the reference."""
        if edge_map is not None and edge_map.shape[:2] != pixels.shape[:2]:
            sizes = ["{1}×{0}".format(*array.shape) for array in (edge_map, pixels)]
            raise UserError(f"the edge map is {sizes[0]} and the image is {sizes[1]}. Give a map of its size.")
        energy: dict[int, float] | None = {} if trace else None
        if self.solver.kind == "clahe":
            result = _clahe(_rgb(pixels))
        else:
            run = self._plus if self.solver.kind == "plus" else self._retinex
            result = run(pixels, edge_map, oracle, energy)
        result.energy = energy or {}
        if not np.isfinite(result.image.sum()):
            raise UserError("the solver diverged. Raise solver.tau1 and solver.tau2, or set them to null.")
        if self.solver.brightness:
            result.image = _brighten(result.image, self.solver.brightness)
        if pixels.ndim == 2:
            result.image = result.image.mean(axis=2)
        return result

    def problems(
        self, pixels: np.ndarray, edge_map: np.ndarray | None = None, oracle: np.ndarray | None = None
    ) -> list[Problem]:
        """The Retinex problem of V, or of each colour channel."""
        solver, image = self.solver, _rgb(pixels)
        edges = self.prior(image, _rgb(oracle) if oracle is not None else None) if edge_map is None else _rgb(edge_map)
        planes = colour.value(image)[None] if solver.channel == "value" else np.moveaxis(image, 2, 0).copy()
        s = colour.logarithm(colour.stretch(planes) if solver.stretch else planes, solver.log_offset)
        g = np.zeros_like(s[0]) if edges is None else colour.prior(edges, solver)
        return [Problem(plane, g, solver) for plane in s]

    def _retinex(
        self, pixels: np.ndarray, edge_map: np.ndarray | None, oracle: np.ndarray | None, energy: dict | None
    ) -> Result:
        problems = self.problems(pixels, edge_map, oracle)
        layers = [problem.layers(*solve(problem, energy_watcher(problem, energy))) for problem in problems]
        l, r = layers[0] if len(layers) == 1 else (np.dstack(layer) for layer in zip(*layers, strict=True))
        lit = colour.recombine(l, r, self.solver.gamma)
        return Result(lit if lit.ndim == 3 else colour.with_value(_rgb(pixels), lit), l, r, problems[0].g)

    def _plus(
        self, pixels: np.ndarray, edge_map: np.ndarray | None, oracle: np.ndarray | None, energy: dict | None
    ) -> Result:
        from eibalm.plus.light import decomposition, halve, log_illumination
        from eibalm.plus.render import render

        image = _rgb(pixels)
        half = halve(image)
        if edge_map is None:
            edges = self.prior(half, halve(_rgb(oracle)) if oracle is not None else None)
        else:
            edges = halve(_rgb(edge_map))
        problem = decomposition(half, edges, self.solver)
        l = log_illumination(problem, image.shape, energy_watcher(problem, energy))
        output = render(self.plus, image, l, self.solver.denoise, self.method.precision)
        s = colour.logarithm(colour.value(image), self.solver.log_offset)
        g = problem.g.repeat(2, axis=0).repeat(2, axis=1)[: len(s), : s.shape[1]]
        return Result(output, l[..., 0], s - l[..., 0], g)


def _rgb(pixels: np.ndarray) -> np.ndarray:
    return to_rgb(to_float(pixels))


def _clahe(image: np.ndarray) -> Result:
    from skimage.exposure import equalize_adapthist

    value = colour.value(image)
    if np.ptp(value) < 1e-4:  # nothing to equalise
        return Result(image.copy())
    return Result(colour.with_value(image, equalize_adapthist(value).astype(np.float32)))


def _brighten(image: np.ndarray, stops: float) -> np.ndarray:
    """Shadows move by `stops` of linear light, and white stays white."""
    gain = 2 ** (stops / 2.2)
    return image * (gain / (1 + (gain - 1) * colour.value(image)))[..., None]
