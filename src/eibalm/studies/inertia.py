"""The paper's four inertia sweeps: one weight at a time, the others at 0, and τ by Assumption 3."""

import numpy as np
import pandas as pd

from eibalm.retinex.solve import solve
from eibalm.studies.crops import Crop, with_gap

NO_INERTIA = {"alpha1": 0.0, "alpha2": 0.0, "beta1": 0.0, "beta2": 0.0}


def sweep_inertia(crop: Crop) -> pd.DataFrame:
    rows = _curve(crop, "none", 0.0)
    for weight in NO_INERTIA:
        for value in np.arange(0.01, 0.5 if weight.startswith("alpha") else 1, 0.1).round(2):
            rows += _curve(crop, weight, float(value))
    return with_gap(pd.DataFrame(rows), crop.problem)


def _curve(crop: Crop, weight: str, value: float) -> list[dict]:
    problem = crop.problem_with(**{key: value * (key == weight) for key in NO_INERTIA})
    labels, rows = {"image": crop.name, "weight": weight, "value": value}, []
    solve(problem, lambda k, u, w: rows.append({**labels, "iteration": k, "energy": problem.energy(u, w) / u.size}))
    return rows
