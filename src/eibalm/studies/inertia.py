"""The paper's four inertia sweeps, one weight at a time: with τ by Assumption 3, and with τ held as without inertia."""

import numpy as np
import pandas as pd

from eibalm.retinex.solve import solve
from eibalm.studies.crops import Crop, with_gap
from eibalm.studies.labels import HELD, THEOREM

NO_INERTIA = {"alpha1": 0.0, "alpha2": 0.0, "beta1": 0.0, "beta2": 0.0}


def sweep_inertia(crop: Crop) -> pd.DataFrame:
    rows = _curve(crop, THEOREM, "none", 0.0)
    for steps in (THEOREM, HELD):
        for weight in NO_INERTIA:
            for value in np.arange(0.01, 0.5 if weight.startswith("alpha") else 1, 0.1).round(2):
                rows += _curve(crop, steps, weight, float(value))
    return with_gap(pd.DataFrame(rows), crop.problem)


def _curve(crop: Crop, steps: str, weight: str, value: float) -> list[dict]:
    tau = crop.problem.settings.beta if steps == HELD else None
    problem = crop.problem_with(**{key: value if key == weight else 0 for key in NO_INERTIA}, tau1=tau, tau2=tau)
    labels, rows = {"image": crop.name, "steps": steps, "weight": weight, "value": value}, []
    solve(problem, lambda k, u, w: rows.append({**labels, "iteration": k, "energy": problem.energy(u, w) / u.size}))
    return rows
