"""Algorithm 1 against AMA and ADMM. All run as NumPy steps on one thread, and the fused kernel is timed apart."""

import time
from collections.abc import Callable
from itertools import islice

import numpy as np
import pandas as pd

from eibalm.retinex.general import solve_general
from eibalm.retinex.other_solvers import Iterates, admm, ama, solve_exactly
from eibalm.retinex.problem import Problem
from eibalm.retinex.solve import solve
from eibalm.runtime.parallel import limited_to
from eibalm.studies.crops import Crop, arrivals, with_gap
from eibalm.studies.names import ANISOTROPIC, EXACT, FUSED, PRINTED_SOLVER

PENALTIES = (0.05, 0.1, 0.25, 0.5, 1.0, 2.0, 4.0, 8.0, 16.0)


class Recorder:
    """The energy, the PSNR and the solver's own processor time at each iteration."""

    def __init__(self, crop: Crop, problem: Problem, solver: str) -> None:
        self.crop, self.problem = crop, problem
        self.labels = {"image": crop.name, "solver": solver}
        self.rows: list[dict] = []
        self.seconds, self.resumed = 0.0, time.thread_time()
        self(*problem.start())

    def __call__(self, u: np.ndarray, w: np.ndarray) -> None:
        if self.rows:
            self.seconds += time.thread_time() - self.resumed
        figures = {"energy": self.problem.energy(u, w) / u.size, "psnr": self.crop.psnr(u, w)}
        self.rows.append({**self.labels, "iteration": len(self.rows), "seconds": self.seconds, **figures})
        self.resumed = time.thread_time()


def tune_penalty(crop: Crop) -> float:
    """The penalty with which ADMM arrives soonest. It looks at the energy alone."""
    iterations = min(crop.problem.settings.iterations, 500)
    rows = [row for p in PENALTIES for row in _follow(crop, str(p), lambda problem, p=p: admm(problem, p), iterations)]  # type: ignore[misc]
    arrived = arrivals(with_gap(pd.DataFrame(rows), crop.problem), ["solver"])
    return float(arrived.sort_values(["iteration", "gap"]).solver.iloc[0])


def compare(crop: Crop, penalty: float) -> pd.DataFrame:
    solve_general(crop.problem_with(iterations=1))  # loads the compiled prox before any clock runs
    iterations = crop.problem.settings.iterations
    rows = _follow(crop, "AMA", ama, iterations)
    rows += _follow(crop, "ADMM", lambda problem: admm(problem, penalty), iterations)
    rows += _algorithm_1(crop, crop.problem, PRINTED_SOLVER)
    rows += _algorithm_1(crop, crop.problem, EXACT, solve_exactly)
    anisotropic = crop.problem_with(tv="anisotropic")
    other_rows = _algorithm_1(crop, anisotropic, ANISOTROPIC)
    return pd.concat([with_gap(pd.DataFrame(rows), crop.problem), with_gap(pd.DataFrame(other_rows), anisotropic)])


def time_fused(crop: Crop, arrived: pd.DataFrame) -> pd.DataFrame:
    """The printed algorithm's row of `arrived`, with the seconds that the fused kernel takes for those iterations."""
    row = arrived[(arrived.image == crop.name) & (arrived.solver == PRINTED_SOLVER)]
    with limited_to(1):
        solve(crop.problem_with(iterations=1))
        started = time.thread_time()
        solve(crop.problem_with(iterations=int(row.iteration.iloc[0])))
        return row.assign(solver=FUSED, seconds=time.thread_time() - started)


def _follow(crop: Crop, name: str, solver: Callable[[Problem], Iterates], iterations: int) -> list[dict]:
    record = Recorder(crop, crop.problem, name)
    for u, w in islice(solver(crop.problem), iterations):
        record(u, w)
    return record.rows


def _algorithm_1(crop: Crop, problem: Problem, name: str, run: Callable[..., object] = solve_general) -> list[dict]:
    record = Recorder(crop, problem, name)
    run(problem, lambda now: record(now.x1, now.x2))
    return record.rows
