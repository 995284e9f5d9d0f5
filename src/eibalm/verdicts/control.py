"""The control: a rival whose weights are public and whose scores the paper prints tests our metrics alone."""

from typing import NamedTuple

from eibalm.comparison.table import figure
from eibalm.methods.registry import CONTROL, METHODS
from eibalm.metrics.registry import look_up
from eibalm.verdicts.findings import MATLAB_NIQE, PAPER_SETS, Findings

# A metric in which the control misses by more than this is not the paper's.
LIMITS = {"psnr": 0.5, "ssim_volume": 0.02, "arism_unit": 0.05, "fade_unit": 0.15, "niqe": 0.3, "sseq_unit": 2.0}
LIMITS[MATLAB_NIQE] = LIMITS["niqe"]
LEAST_TOLERANCES = {"psnr": 0.1}
ENTRY = METHODS[CONTROL]


class Check(NamedTuple):
    dataset: str
    image: str | None
    metric: str
    measured: float
    quoted: float

    @property
    def gap(self) -> float:
        return self.measured - self.quoted


def checks(findings: Findings) -> list[Check]:
    found = []
    for dataset, about in PAPER_SETS.items():
        for metric in [] if findings.not_the_papers(dataset) else (*about.metrics, MATLAB_NIQE):
            ours = findings.evidence(dataset, CONTROL, metric)
            rows = ours.to_dict() if about.by_image else {None: ours.mean()}
            for image, value in rows.items() if len(ours) else []:
                if (quoted := findings.paper_row(dataset, metric, image).get(str(ENTRY.quoted_as))) is not None:
                    found.append(Check(dataset, image, metric, value, quoted))
    return found


def control_gap(findings: Findings, dataset: str, metric: str) -> float:
    """How much of a gap on this set may be the scorer's. 0 where the control did not run."""
    gaps = findings.gaps(dataset, CONTROL, metric, str(ENTRY.quoted_as))
    return abs(float(gaps.mean())) if len(gaps) else 0.0


def largest_gaps(findings: Findings) -> dict[str, float]:
    gaps: dict[str, float] = {}
    for check in checks(findings):
        gaps[check.metric] = max(gaps.get(check.metric, 0), abs(check.gap))
    return gaps


def tolerances(findings: Findings) -> dict[str, float]:
    """How near a score must come to a printed one, for each metric that the control shows to be the paper's."""
    gaps = largest_gaps(findings).items()
    return {metric: max(gap, LEAST_TOLERANCES.get(metric, 0)) for metric, gap in gaps if gap <= LIMITS[metric]}


def papers_niqe(findings: Findings) -> str:
    """MATLAB's variant where it was scored and the control accepts it, or else ours."""
    return MATLAB_NIQE if MATLAB_NIQE in tolerances(findings) else "niqe"


def conclusions(findings: Findings) -> list[str]:
    lines = []
    for metric, gap in largest_gaps(findings).items():
        label, shown = look_up(metric).label, figure(gap, metric)
        if gap <= LIMITS[metric]:
            lines.append(f"{label} can be compared with the paper's, to within {shown}.")
        else:
            lines.append(
                f"{label} misses by up to {shown}: it is not the paper's, and cannot judge one that it prints."
            )
    return lines
