"""The paper's model and its variants, by Algorithm 1."""

from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from pathlib import Path

import numpy as np

from eibalm.base.errors import note
from eibalm.methods.kinds import RetinexSolver
from eibalm.methods.priors import EdgePrior
from eibalm.methods.result import Inputs, Result, as_image
from eibalm.methods.runner import Runner
from eibalm.methods.settings import Method
from eibalm.own.loading import UsersCode
from eibalm.retinex import colour
from eibalm.retinex.problem import Problem
from eibalm.retinex.regulariser import CLAMPED, Regulariser
from eibalm.retinex.solve import EnergyWatcher, solve
from eibalm.storage.store import Store

BAND = 128  # rows
FEW = 0.001  # of the pixels
HELD_BACK = 0.6  # of the range
ADVICE = f"a few extreme pixels hold its stretch back. To ignore them, add --set solver.stretch_clip={FEW}."


class RetinexRunner(Runner):
    def __init__(self, method: Method, weights: dict[str, Path], store: Store | None) -> None:
        assert isinstance(method.solver, RetinexSolver)
        self.method, self.solver, self.prior = method, method.solver, EdgePrior(method, weights, store)
        self.users_code, self.code = list(self.prior.users_code), None
        if settings := self.solver.users_code().get("regulariser"):
            self.code = UsersCode(settings, kept=bool(store))
            self.users_code.append(self.code)
        with self._users_turn("to load"):
            regulariser = self._regulariser()
        if regulariser and self.solver.constrained and not regulariser.takes_floor:
            if self.code:
                self.code.warn(CLAMPED)
            else:
                note(f"warning: {CLAMPED}")

    def _users_turn(self, doing: str) -> AbstractContextManager[None]:
        return self.code.entered(doing) if self.code else nullcontext()

    def _regulariser(self) -> Regulariser | None:
        """A preset's is built anew each time, so it may keep state between iterations."""
        given = self.solver.regulariser if self.solver.iterations else None
        return None if given is None else Regulariser(self.code.build(given) if self.code else given)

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
            layers.append(self._solved(problems.pop(0), inputs, energy))
        l, r = layers[0] if len(layers) == 1 else (np.dstack(layer) for layer in zip(*layers, strict=True))
        lit = colour.recombine(l, r, self.solver.gamma)
        image = lit if lit.ndim == 3 else _with_value(inputs.pixels, lit)
        return Result(image, l, r, g, energy, advice)

    def _solved(self, problem: Problem, inputs: Inputs, energy: dict[int, float]) -> tuple[np.ndarray, np.ndarray]:
        with self._users_turn("to run"):
            if regulariser := self._regulariser():
                problem = replace(problem, regulariser=regulariser)
            traced = inputs.trace and (regulariser is None or regulariser.value is not None)
            watcher = EnergyWatcher(problem, energy, inputs.every_iteration) if traced else None
            return problem.layers(*solve(problem, watcher))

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
