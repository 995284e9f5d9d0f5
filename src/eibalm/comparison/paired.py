"""Means over images, and differences between two methods on the same images, with their 95% intervals."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

RESAMPLES = 10_000
ENOUGH_IMAGES = 8  # on fewer, an interval is too narrow to rely on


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

    def shown(self, form: str = "+.2f", scale: float = 1) -> str:
        mean = format(scale * self.mean, form)
        return f"{mean} ({scale * self.low:{form}} to {scale * self.high:{form}})" if self.interval else mean


def bootstrap(values: pd.Series | pd.DataFrame) -> Estimate:
    """The mean over images and its percentile interval. Give differences by image for a paired one.

    A table has a column for each seed of training, and the seeds are then resampled too.
    """
    sample = values.dropna().to_numpy(float)
    sample, interval = sample[:, None] if sample.ndim == 1 else sample, None
    if len(sample) > 1:
        images, seeds = _resamples(sample.shape)
        means = (images @ sample * seeds).sum(axis=1)
        interval = [round(float(end), 6) for end in np.percentile(means, [2.5, 97.5])]
    return Estimate(round(float(sample.mean()), 6), interval, len(sample))


@lru_cache(maxsize=8)
def _resamples(shape: tuple[int, ...]) -> list[np.ndarray]:
    """The weight of each image, and of each seed, in each resample. A table asks for the same ones many times."""
    random = np.random.default_rng(0)
    return [random.multinomial(n, np.full(n, 1 / n), RESAMPLES) / n for n in shape]


def paired_difference(scores: pd.Series, against: pd.Series) -> Estimate | None:
    """`scores` − `against`, both by image, on the images that both have. None where there is no such image."""
    differences = (scores - against).dropna()
    return bootstrap(differences) if len(differences) else None
