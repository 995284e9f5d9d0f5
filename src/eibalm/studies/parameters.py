"""PSNR and NIQE over α and β: the paper's coarse sweeps, then its surface."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from eibalm.datasets.layout import Sample
from eibalm.datasets.stored import read_pair
from eibalm.methods.enhancer import Enhancer
from eibalm.metrics.scorer import Scorer
from eibalm.parallel import map_parallel
from eibalm.photos.levels import to_float, to_type
from eibalm.retinex.colour import recombine, with_value
from eibalm.retinex.solve import solve
from eibalm.studies.settings import Studies


def sweep_parameters(enhancer: Enhancer, scorer: Scorer, samples: Sequence[Sample], sizes: Studies) -> pd.DataFrame:
    solver = enhancer.solver
    coarse = np.linspace(1, 191, sizes.coarse)  # with 20 points, the paper's steps of 10
    points = [("alpha", value, solver.beta) for value in coarse] + [("beta", solver.alpha, value) for value in coarse]
    points += [("surface", *pair) for pair in product(np.linspace(5, 50, sizes.grid), np.linspace(0.1, 10, sizes.grid))]
    pairs = {sample.name: read_pair(sample) for sample in samples}
    problems = {name: enhancer.problems(low)[0] for name, (low, _) in pairs.items()}

    def measure(task: tuple[str, tuple[str, float, float]]) -> dict:
        name, (sweep, alpha, beta) = task
        low, high = pairs[name]
        problem = replace(problems[name], settings=solver.but(alpha=alpha, beta=beta))
        output = with_value(to_float(low), recombine(*problem.layers(*solve(problem)), solver.gamma))
        scores = {metric: score.value for metric, score in scorer(to_type(output, np.uint8), high).items()}
        return {"image": name, "sweep": sweep, "alpha": alpha, "beta": beta, **scores}

    rows = map_parallel(measure, list(product(pairs, points)), "α and β")
    return pd.DataFrame(rows).astype({"psnr": float, "niqe": float})
