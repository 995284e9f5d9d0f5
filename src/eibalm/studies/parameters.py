"""PSNR and NIQE over α and β: the paper's coarse sweeps, then its surface."""

from collections.abc import Mapping
from itertools import product

import numpy as np
import pandas as pd

from eibalm.datasets.layout import Sample
from eibalm.datasets.stored import read_pair
from eibalm.files import array_digest, digest
from eibalm.methods.enhancer import Enhancer
from eibalm.methods.result import Inputs
from eibalm.methods.settings import Method
from eibalm.metrics.scorer import Scorer
from eibalm.parallel import map_parallel
from eibalm.photos.levels import to_type
from eibalm.project import Studies
from eibalm.store import Store


def sweep_parameters(method: Method, scorer: Scorer, samples: Mapping[str, Sample], sizes: Studies) -> pd.DataFrame:
    solver, store = method.solver, Store()
    coarse = np.linspace(1, 191, sizes.coarse)  # with 20 points, the paper's steps of 10
    points = [("alpha", value, solver.beta) for value in coarse] + [("beta", solver.alpha, value) for value in coarse]
    points += [("surface", *pair) for pair in product(np.linspace(5, 50, sizes.grid), np.linspace(0.1, 10, sizes.grid))]
    enhancers = [Enhancer(method.but(solver=solver.but(alpha=alpha, beta=beta)), store) for _, alpha, beta in points]
    scored_by = [scorer.key(name) for name in scorer.functions]

    def measure(name: str) -> list[dict]:
        """Only the scores are kept: the pictures of a grid would fill a disk."""
        low, high = read_pair(samples[name])
        ledger, rows = store.ledger(digest(map(array_digest, (low, high)))), []
        for (sweep, alpha, beta), enhancer in zip(points, enhancers, strict=True):
            key = digest([enhancer.key, *scored_by])
            if not (scores := ledger.get(key)):
                output = to_type(enhancer(Inputs(low)).image, np.uint8)
                ledger.put(key, scores := {metric: score.value for metric, score in scorer(output, high).items()})
            rows.append({"image": name, "sweep": sweep, "alpha": alpha, "beta": beta, **scores})
        return rows

    rows = [row for rows in map_parallel(measure, list(samples), "α and β") for row in rows]
    return pd.DataFrame(rows).astype({"psnr": float, "niqe": float})
