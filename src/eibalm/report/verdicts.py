"""A claim's verdict, and the statistics behind it."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

REPRODUCED, NOT_REPRODUCED, NOT_TESTED = "reproduced", "not reproduced", "not tested"
RESAMPLES = 10_000


@dataclass
class Claim:
    id: str
    claim: str
    rule: str
    verdict: str = NOT_TESTED
    summary: str = ""
    evidence: dict[str, Any] = field(default_factory=dict)

    def decided(self, holds: bool, summary: str, **evidence: Any) -> "Claim":
        self.verdict, self.summary, self.evidence = REPRODUCED if holds else NOT_REPRODUCED, summary, evidence
        return self

    def untested(self, why: str) -> "Claim":
        self.verdict, self.summary = NOT_TESTED, why
        return self


def bootstrap(values: pd.Series) -> dict[str, Any]:
    """The mean over images and its 95% percentile interval. Give differences by image for a paired one."""
    sample = values.dropna().to_numpy(float)
    interval = None
    if len(sample) > 1:
        means = np.random.default_rng(0).choice(sample, (RESAMPLES, len(sample))).mean(axis=1)
        interval = [round(float(end), 6) for end in np.percentile(means, [2.5, 97.5])]
    return {"mean": round(float(sample.mean()), 6), "interval": interval, "images": len(sample)}


def above_zero(estimate: dict[str, Any]) -> bool:
    """The whole interval, or the one value where there is nothing to resample."""
    return bool((estimate["interval"] or [estimate["mean"]])[0] > 0)


def shown(estimate: dict[str, Any], form: str = "+.2f", scale: float = 1) -> str:
    ends = " to ".join(format(scale * end, form) for end in estimate["interval"] or [])
    return format(scale * estimate["mean"], form) + f" ({ends})" * bool(ends)
