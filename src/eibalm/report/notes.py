"""What stands under a table."""

from collections.abc import Sequence

from eibalm.methods.table import METHODS
from eibalm.metrics.table import look_up
from eibalm.runs.column import Column
from eibalm.verdicts.findings import Findings
from eibalm.verdicts.verdicts import listed

CONVENTIONS = (
    "The paper seems to have passed images in [0, 1] to programs that expect 0–255, which makes ARISM score a "
    "black-and-white threshold of the picture. The metrics marked (unit) do the same, for the comparison with the "
    "paper, and the plain names are the standard ones."
)
VOLUME = "SSIM is in percent. SSIM (volume) is the paper's variant, and SSIM (RGB) the usual one."


def notes(findings: Findings, datasets: list[str], metrics: set[str], columns: Sequence[Column]) -> list[str]:
    found = [remark for dataset in datasets for remark in findings.remarks(dataset)]
    if absent := [findings.sets[name].title for name in datasets if findings.sets[name].absent]:
        found.append(f"Absent, and so not measured: {listed(absent)}.")
    scores, names = findings.scores, [column.name for column in columns]
    shown = scores[scores.dataset.isin(datasets) & scores.metric.isin(metrics) & scores.method.isin(names)]
    for (dataset, method, metric), rows in shown.groupby(["dataset", "method", "metric"], sort=False):
        reasons = "; ".join(rows.note[rows.value.isna()].unique()).rstrip(".")
        if rows.value.isna().all():
            found.append(f"n/a: {reasons}.")
        elif reasons:
            covered = f"{rows.value.count()} of {len(rows)} images"
            found.append(
                f"The mean {metric} of {method} on {findings.sets[dataset].title} covers {covered}: {reasons}."
            )
    for method in shown.dropna(subset="value").method.unique():
        if method in METHODS and not findings.ran(method):
            found.append(f"{method} did not run here: its scores are of the pictures in data/peers/{method}.")
    if len(shown) and (left_out := metrics - set(scores.metric)):
        found.append(f"n/a: {', '.join(sorted(left_out))} is not in evaluate.metrics.")
    if findings.departures and findings.methods[0].name in names:
        found.append(departures(findings))
    if "ssim_volume" in metrics:
        found.append(VOLUME)
    if any(look_up(metric).unit for metric in metrics):
        found.append(CONVENTIONS)
    found += [findings.entries[name].caveat for name in names if name in findings.entries]
    return [note for note in dict.fromkeys(found) if note]


def departures(findings: Findings) -> str:
    changes = ", ".join(f"{key} = {value}" for key, value in findings.departures.items())
    return f"{findings.methods[0].name} was run with {changes}." if changes else ""
