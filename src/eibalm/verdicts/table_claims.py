"""Does the printed model give the figures in the paper's tables?"""

from typing import Any

from eibalm.comparison.table import figure
from eibalm.methods.table import PRINTED
from eibalm.metrics.table import look_up
from eibalm.verdicts.control import TOLERANCES, comparable, control_gap
from eibalm.verdicts.findings import PAPER_SETS, Findings
from eibalm.verdicts.verdicts import (
    INCONCLUSIVE,
    NOT_REPRODUCED,
    REPRODUCED,
    SEEN,
    Claim,
    Estimate,
    all_of,
    bootstrap,
    partly_seen,
)

PAIRED, UNPAIRED = ("psnr", "ssim_volume"), ("arism_unit", "fade_unit")
MISS = (
    " A miss counts only if it is still beyond that tolerance, and its 95% interval still excludes 0, after the "
    "control's own gap on the set is allowed for."
)
RULES = {
    PAIRED: f"{PRINTED} is within 0.5 dB of the quoted PSNR and 2 points of the quoted SSIM, on the paper's edition.",
    UNPAIRED: f"{PRINTED} is within 0.05 of the quoted ARISM and 0.15 of the quoted FADE (unit), on 85% of the set or "
    "more. NIQE is evidence only, as the paper's variant is unknown.",
}
DATA_SEEN = {
    **dict.fromkeys(("authors", "dicm", "lime", "mef", "npe"), SEEN),
    "fusion": partly_seen(f"the other methods' means on this set, but not those of {PRINTED}"),
}
WORDS = {REPRODUCED: "meets the rule", NOT_REPRODUCED: "misses it", INCONCLUSIVE: "is too near its edge to tell"}


def table_claims(findings: Findings) -> list[Claim]:
    return [_claim(findings, dataset) for dataset in PAPER_SETS]


def _claim(findings: Findings, dataset: str) -> Claim:
    about = PAPER_SETS[dataset]
    metrics = UNPAIRED if about.table == "no_reference" else PAIRED
    rule = RULES[metrics] + MISS + DATA_SEEN.get(dataset, "")
    claim = Claim(f"table_{dataset}", f"The paper's scores on {about.title}", rule)
    if why := findings.not_the_papers(dataset):
        return claim.untested(why)
    gaps = {method: _gaps(findings, dataset, method) for method in (PRINTED, *findings.inferred)}
    if missing := set(metrics) - set(gaps[PRINTED]):
        return claim.untested(f"{PRINTED} has no {' or '.join(sorted(missing))} on this set.")

    def verdict(method: str) -> str:
        return all_of([_against_quoted(findings, dataset, metric, gaps[method][metric]) for metric in metrics])

    def described(method: str) -> str:
        return ", ".join(f"{look_up(name).label} {figure(gaps[method][name].mean, name, '+')}" for name in metrics)

    coverage = findings.sets[dataset].coverage.removeprefix("partial: ")
    summary = f"Measured less quoted, on {coverage}: {described(PRINTED)}."
    if verdict(PRINTED) == INCONCLUSIVE:
        summary += " That is a miss, but the scorer's own gap or the choice of images could explain it."
    evidence: dict[str, Any] = {"measured_minus_quoted": gaps}
    evidence["control_gap"] = {metric: round(control_gap(findings, dataset, metric), 6) for metric in metrics}
    beside = [method for method in findings.inferred if set(metrics) <= set(gaps[method])]
    evidence |= {f"{method}_meets_the_rule": verdict(method) == REPRODUCED for method in beside}
    for method in beside[:1]:
        summary += f" {method} {WORDS[verdict(method)]}: {described(method)}"
        summary += ", but was fitted to these images." if findings.fitted(method, dataset) else "."
    return claim.decided(verdict(PRINTED), summary, gaps[PRINTED][metrics[0]].images, **evidence)


def _against_quoted(findings: Findings, dataset: str, metric: str, gap: Estimate) -> str:
    if not comparable(findings, metric):
        return INCONCLUSIVE
    if abs(gap.mean) <= TOLERANCES[metric]:
        return REPRODUCED
    allowed = control_gap(findings, dataset, metric)
    clear = abs(gap.mean) - allowed > TOLERANCES[metric] and (gap.low > allowed or gap.high < -allowed)
    return NOT_REPRODUCED if clear else INCONCLUSIVE


def _gaps(findings: Findings, dataset: str, method: str) -> dict[str, Estimate]:
    differences = {metric: findings.gaps(dataset, method, metric) for metric in PAPER_SETS[dataset].metrics}
    return {metric: bootstrap(values) for metric, values in differences.items() if len(values)}
