"""The small problems that the solver studies run on, and how near a run has come to their minimum."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from eibalm.datasets.layout import Sample
from eibalm.datasets.stored import read_pair
from eibalm.methods.enhancer import Enhancer
from eibalm.retinex.colour import recombine, with_value
from eibalm.retinex.problem import Problem

GAP = 0.01  # a run has arrived when 1% of the energy between its start and the minimum is left
INNER_STEPS = 10  # enough for the prox not to limit any solver


@dataclass(frozen=True)
class Crop:
    name: str
    problem: Problem
    low: np.ndarray
    high: np.ndarray

    def problem_with(self, **changes: object) -> Problem:
        return replace(self.problem, settings=self.problem.settings.but(**changes))

    def psnr(self, u: np.ndarray, w: np.ndarray) -> float:
        output = with_value(self.low, recombine(*self.problem.layers(u, w), self.problem.settings.gamma))
        return float(-10 * np.log10(np.square(output - self.high).mean() + 1e-8))


def central_crop(enhancer: Enhancer, sample: Sample, size: int) -> Crop:
    """The stretch and the edge map are those of the whole photo."""
    low, high = read_pair(sample)
    whole = enhancer.problems(low)[0]
    window = tuple(slice(max(side - size, 0) // 2, max(side - size, 0) // 2 + size) for side in low.shape[:2])
    problem = Problem(whole.s[window].copy(), whole.g[window].copy(), whole.settings)
    return Crop(sample.name, problem, low[window] / np.float32(255), high[window] / np.float32(255))


def with_gap(curves: pd.DataFrame, same_energy: list[str]) -> pd.DataFrame:
    """Adds `gap`: 1 at the start, and 0 at the lowest energy that any run reached on that problem."""
    energies = curves.groupby(same_energy).energy
    start, lowest = energies.transform("first"), energies.transform("min")
    return curves.assign(gap=(curves.energy - lowest) / (start - lowest).clip(lower=1e-12))


def arrivals(curves: pd.DataFrame, run: list[str]) -> pd.DataFrame:
    """Each run's first row within GAP, or its last row with `arrived` false."""
    curves = curves.assign(arrived=curves.gap <= GAP)
    last = ~curves.duplicated(run, keep="last")
    return curves[curves.arrived | last].drop_duplicates(run)


def thinned(curves: pd.DataFrame) -> pd.DataFrame:
    """About 100 iterations of each curve, evenly spaced on a log axis."""
    present = np.sort(curves.iteration.unique())
    kept = present[np.searchsorted(present, np.geomspace(1, present[-1], 100).round())]
    return curves[curves.iteration.isin([0, *kept])]
