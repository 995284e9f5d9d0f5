"""The paper's model and its variants, by Algorithm 1."""

from pathlib import Path

import numpy as np

from eibalm.methods.kinds import RetinexSolver
from eibalm.methods.priors import EdgePrior
from eibalm.methods.result import Inputs, Result, as_image
from eibalm.methods.runner import Runner
from eibalm.methods.settings import Method
from eibalm.retinex import colour
from eibalm.retinex.problem import Problem
from eibalm.retinex.solve import energy_watcher, solve
from eibalm.storage.store import Store

BAND = 128  # rows
FEW = 0.001  # of the pixels
HELD_BACK = 0.6  # of the range
ADVICE = f"a few extreme pixels hold its stretch back. To ignore them, add --set solver.stretch_clip={FEW}."


class RetinexRunner(Runner):
    def __init__(self, method: Method, weights: dict[str, Path], store: Store | None) -> None:
        assert isinstance(method.solver, RetinexSolver)
        self.method, self.solver, self.prior = method, method.solver, EdgePrior(method, weights, store)

    def depends_on(self) -> list[str]:
        return self.prior.depends_on()

    def problems(self, inputs: Inputs) -> list[Problem]:
        """The Retinex problem of V, or of each colour channel."""
        solver, image = self.solver, as_image(inputs.pixels)
        if inputs.edge_map is None:
            g = self.prior(image, None if inputs.oracle is None else as_image(inputs.oracle))
        else:
            g = self.prior.from_map(as_image(inputs.edge_map))
        planes = colour.value(image)[None] if solver.channel == "value" else np.moveaxis(image, 2, 0).copy()
        if solver.stretch:
            planes = colour.stretch(planes, solver.stretch_clip)
        s = colour.logarithm(planes, solver.log_offset)
        return [Problem(plane, np.zeros(plane.shape, plane.dtype) if g is None else g, solver) for plane in s]

    def __call__(self, inputs: Inputs) -> Result:
        energy: dict[int, float] = {}
        problems = self.problems(inputs)
        g, advice = problems[0].g, ADVICE if self._held_back(problems) else ""
        layers = []
        while problems:  # each is dropped once it is solved, with the arrays that it keeps
            problem = problems.pop(0)
            layers.append(problem.layers(*solve(problem, energy_watcher(problem, energy) if inputs.trace else None)))
            del problem
        l, r = layers[0] if len(layers) == 1 else (np.dstack(layer) for layer in zip(*layers, strict=True))
        lit = colour.recombine(l, r, self.solver.gamma)
        image = lit if lit.ndim == 3 else _with_value(inputs.pixels, lit)
        return Result(image, l, r, g, energy, advice)

    def _held_back(self, problems: list[Problem]) -> bool:
        """Whether all but a few pixels fill only a part of the stretched range."""
        if not self.solver.stretch or self.solver.stretch_clip:
            return False
        low, high = colour.logarithm(np.array([1 - HELD_BACK, HELD_BACK], np.float32), self.solver.log_offset)
        darker = sum(np.count_nonzero(problem.s < low) for problem in problems)
        brighter = sum(np.count_nonzero(problem.s > high) for problem in problems)
        return bool(0 < min(darker, brighter) <= FEW * problems[0].s.size)


def _with_value(pixels: np.ndarray, value: np.ndarray) -> np.ndarray:
    """In bands, so that a large photo is not held twice as floats."""
    image = np.empty((*value.shape, 3), np.float32)
    for top in range(0, len(image), BAND):
        rows = slice(top, top + BAND)
        image[rows] = colour.with_value(as_image(pixels[rows]), value[rows])
    return image
