"""A claim's verdict, and the statistics behind it."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

REPRODUCED, NOT_REPRODUCED, INCONCLUSIVE, NOT_TESTED = "reproduced", "not reproduced", "inconclusive", "not tested"
VERDICTS = (REPRODUCED, NOT_REPRODUCED, INCONCLUSIVE, NOT_TESTED)
RESAMPLES = 10_000
ENOUGH_IMAGES = 8
SEEN = " We had seen these data when we wrote this rule."


def partly_seen(what: str) -> str:
    return f" When we wrote this rule we had seen {what}."


@dataclass(frozen=True)
class Claim:
    id: str
    claim: str
    rule: str
    verdict: str = NOT_TESTED
    summary: str = ""
    evidence: dict[str, Any] = field(default_factory=dict)

    def decided(self, verdict: str, summary: str, images: int | None, **evidence: Any) -> "Claim":
        """`images` is how many the effect was measured on, or None for what is not an effect on images."""
        judged = replace(self, verdict=verdict, summary=summary, evidence=evidence)
        if images is not None and images < ENOUGH_IMAGES:
            return judged.undecided(f"Fewer than {ENOUGH_IMAGES} images cannot decide it, and we have {images}.")
        return judged

    def undecided(self, why: str) -> "Claim":
        return replace(self, verdict=INCONCLUSIVE, summary=f"{self.summary} {why}")

    def untested(self, why: str) -> "Claim":
        return replace(self, verdict=NOT_TESTED, summary=why)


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
    sample, random, interval = sample[:, None] if sample.ndim == 1 else sample, np.random.default_rng(0), None
    if len(sample) > 1:
        images, seeds = (random.multinomial(n, np.full(n, 1 / n), RESAMPLES) / n for n in sample.shape)
        means = (images @ sample * seeds).sum(axis=1)
        interval = [round(float(end), 6) for end in np.percentile(means, [2.5, 97.5])]
    return Estimate(round(float(sample.mean()), 6), interval, len(sample))


def judge(effect: Estimate, claimed: float = 0.0) -> str:
    """For a claim that the effect is above 0, and `claimed` or more."""
    if effect.low > 0 and effect.mean >= claimed:
        return REPRODUCED
    return NOT_REPRODUCED if effect.high < claimed or effect.high <= 0 else INCONCLUSIVE


def all_of(verdicts: list[str]) -> str:
    """For a claim that needs every one of its parts."""
    if NOT_REPRODUCED in verdicts:
        return NOT_REPRODUCED
    return INCONCLUSIVE if INCONCLUSIVE in verdicts else REPRODUCED


def as_json(value: Any) -> Any:
    if isinstance(value, Estimate):
        return value._asdict()
    return {key: as_json(item) for key, item in value.items()} if isinstance(value, dict) else value


def listed(items: list[str]) -> str:
    return " and ".join(items) if len(items) < 3 else f"{', '.join(items[:-1])} and {items[-1]}"
