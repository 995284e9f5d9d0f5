"""Does the printed model, `paper`, give the figures in the paper's tables?"""

from typing import Any

import pandas as pd

from eibalm.metrics.table import METRICS
from eibalm.report.findings import PAPER_TABLE, Findings
from eibalm.report.verdicts import Claim, bootstrap

TITLES = {
    "fivek": "FiveK", "lsrw": "LSRW", "syd": "SYD", "realblur15": "RealBlur15", "authors": "its two FiveK figures",
    "dicm": "DICM", "lime": "LIME", "mef": "MEF", "fusion": "Fusion", "npe": "NPE",
}  # fmt: skip
PAIRED = {"psnr": 0.5, "ssim_volume": 0.02}
UNPAIRED = {"arism_unit": 0.05, "fade_unit": 0.15}
RULES = {
    True: "paper is within 0.5 dB of the quoted PSNR and 2 points of the quoted SSIM, on the paper's edition.",
    False: "paper is within 0.05 of the quoted ARISM and 0.15 of the quoted FADE (unit), on 90% of the set or more. "
    "NIQE is evidence only, as the paper's variant is unknown.",
}


def table_claims(findings: Findings) -> list[Claim]:
    return [_claim(findings, dataset) for dataset in PAPER_TABLE]


def _claim(findings: Findings, dataset: str) -> Claim:
    paired = PAPER_TABLE[dataset] != "no_reference"
    tolerances = PAIRED if paired else UNPAIRED
    claim = Claim(f"table_{dataset}", f"The paper's scores on {TITLES[dataset]}", RULES[paired])
    manifest = findings.sets.get(dataset)
    if manifest is None or manifest.absent:
        return claim.untested("The set is absent." if manifest else "The set is not in this run.")
    if manifest.expected and not 0.9 * manifest.expected <= len(manifest.files) <= manifest.expected:
        return claim.untested(f"The set is {manifest.coverage}.")
    if edition := findings.other_edition(dataset):
        return claim.untested(edition)
    gaps = {method: _gaps(findings, dataset, method) for method in ("paper", "swapped")}
    if missing := set(tolerances) - set(gaps["paper"]):
        return claim.untested(f"paper has no {' or '.join(sorted(missing))} on this set.")

    def holds(method: str) -> bool:
        return all(abs(gaps[method][metric]["mean"]) <= limit for metric, limit in tolerances.items())

    def described(method: str) -> str:
        parts = [(METRICS[metric], gaps[method][metric]["mean"]) for metric in tolerances]
        return ", ".join(f"{m.label} {gap * (100 if m.percent else 1):+.{m.digits}f}" for m, gap in parts)

    summary = f"Measured less quoted, on {manifest.coverage.removeprefix('partial: ')}: {described('paper')}."
    evidence: dict[str, Any] = {"measured_minus_quoted": gaps}
    if set(tolerances) <= set(gaps["swapped"]):
        evidence["swapped_meets_the_rule"] = holds("swapped")
        summary += f" swapped {'meets' if holds('swapped') else 'misses'} the rule: {described('swapped')}"
        summary += ", but was fitted to these images." if dataset == "authors" else "."
    return claim.decided(holds("paper"), summary, **evidence)


def _gaps(findings: Findings, dataset: str, method: str) -> dict[str, Any]:
    """Paired by image where the paper gives each image's score, and against its mean elsewhere."""
    by_image = PAPER_TABLE[dataset] in ("realblur", "samples")
    gaps = {}
    for metric in METRICS:
        ours = findings.values(dataset, method, metric)
        theirs = [findings.paper_row(dataset, metric, image if by_image else None).get("Ours") for image in ours.index]
        differences = (ours - pd.Series(theirs, ours.index, float)).dropna()
        if len(differences):
            gaps[metric] = bootstrap(differences)
    return gaps
