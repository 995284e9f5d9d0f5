"""Means over images, and differences between two methods on the same images, with their 95% intervals."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit  # the quantile of Student's t; scipy.stats is slow to import

from eibalm.comparison.table import NOT_AVAILABLE, score_text

ENOUGH_IMAGES = 8  # an interval takes the scores for roughly normal, and on fewer it leans wholly on that


class Estimate(NamedTuple):
    mean: float
    interval: list[float] | None  # 95%; None for one image
    images: int

    @property
    def low(self) -> float:
        return self.interval[0] if self.interval else -np.inf

    @property
    def high(self) -> float:
        return self.interval[1] if self.interval else np.inf

    def shown(self, form: str = "+.2f") -> str:
        return f"{self.mean:{form}}" + (f" ({self.low:{form}} to {self.high:{form}})" if self.interval else "")


def estimate(values: pd.Series | pd.DataFrame) -> Estimate:
    """The mean over images and Student's interval. Give differences by image for a paired one.

    A table has a column for each seed of training, and the interval then allows for the seeds too.
    """
    sample = np.asarray(values, float).reshape(len(values), -1)
    sample = sample[~np.isnan(sample).any(axis=1)]
    (images, seeds), mean, interval = sample.shape, float(sample.mean()), None
    if images > 1:
        reach = stdtrit(images - 1, 0.975) * sample.mean(axis=1).std(ddof=1) / math.sqrt(images)
        if seeds > 1:  # each source of error has its own degrees of freedom, as in Banerjee's interval
            reach = math.hypot(reach, stdtrit(seeds - 1, 0.975) * math.sqrt(_variance_of_seeds(sample) / seeds))
        interval = [round(float(end), 6) for end in (mean - reach, mean + reach)]
    return Estimate(round(mean, 6), interval, images)


def _variance_of_seeds(sample: np.ndarray) -> float:
    """What a seed adds to every image alike. The rest of its effect is in the spread of the images' means already."""
    images, seeds = sample.shape
    rest = sample - sample.mean(axis=0) - sample.mean(axis=1, keepdims=True) + sample.mean()
    noise = (rest**2).sum() / ((images - 1) * (seeds - 1))
    return max(sample.mean(axis=0).var(ddof=1) - noise / images, 0)


def paired_difference(scores: pd.Series, against: pd.Series) -> Estimate | None:
    """`scores` − `against`, both by image, on the images that both have. None where there is no such image."""
    differences = (scores - against).dropna()
    return estimate(differences) if len(differences) else None


def difference_text(difference: Estimate | None, metric: str, percent: bool = True) -> str:
    """With its interval, in that metric's own digits."""
    if difference is None:
        return NOT_AVAILABLE
    mean, *ends = (score_text(each, metric, "+", percent) for each in (difference.mean, *(difference.interval or ())))
    return f"{mean} ({' to '.join(ends)})" if ends else mean
