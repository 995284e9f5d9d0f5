"""The one entry to the solver: it picks the fused path wherever that can serve."""

from collections.abc import Callable

import numpy as np

from eibalm.optim import Iterate
from eibalm.retinex.fused import solve_fused
from eibalm.retinex.general import solve_general
from eibalm.retinex.problem import Problem

Watcher = Callable[[int, np.ndarray, np.ndarray], None]


def solve(problem: Problem, watch: Watcher | None = None) -> tuple[np.ndarray, np.ndarray]:
    """u and w. `watch(iteration, u, w)` sees the start, the end and some iterates between."""
    settings = problem.settings
    if watch:
        watch(0, *problem.start())
    if settings.iterations == 0:
        return problem.start()
    # A tolerance needs every iterate whole, and ADMM's linear solve is not local to a tile.
    if settings.prox == "dual" and not settings.tolerance:
        return solve_fused(problem, watch)

    def pass_on(now: Iterate) -> None:
        if watch:
            watch(now.iteration, now.x1, now.x2)

    last = solve_general(problem, pass_on)
    return last.x1, last.x2


def energy_watcher(problem: Problem, energy: dict[int, float]) -> Watcher:
    """Adds the energy to `energy` about a dozen times in a solve: it costs as much as several iterations."""
    last, stride = 0, max(problem.settings.iterations // 12, 1)

    def watch(iteration: int, u: np.ndarray, w: np.ndarray) -> None:
        nonlocal last
        if iteration in (0, problem.settings.iterations) or iteration - last >= stride or last == 0:
            energy[iteration] = energy.get(iteration, 0.0) + problem.energy(u, w) / u.size
            last = iteration

    return watch
