"""What the report's tables share: a score's place, its rank, the full names of columns and sets, and the notes."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from eibalm.comparison.paired import ENOUGH_IMAGES
from eibalm.comparison.ranking import SEES_THE_REFERENCE, Ranking, ranked_means
from eibalm.comparison.table import Cell, protocol, score_text
from eibalm.methods.registry import METHODS, PRINTED, RELEASED
from eibalm.metrics.registry import look_up
from eibalm.runs.columns import INPUT, Column
from eibalm.verdicts.claim import listed
from eibalm.verdicts.findings import FIVEK_SAMPLE, Findings

# Where no figure is to be expected. It is n/a in a CSV, and blank for a reader.
NOT_APPLICABLE = Cell("")
NO_METHOD = "the dark photo, which may outscore the best"
CONVENTIONS = (
    "The paper seems to have passed images in [0, 1] to programs that expect 0–255, which makes ARISM score a "
    "black-and-white threshold of the picture. The metrics marked (unit) do the same, for the comparison with the "
    "paper, and the plain names are the standard ones."
)
SWAY = 0.5  # a mean rests on one image if that moves it by this share of the others' mean
VOLUME = "SSIM is in percent. SSIM (volume) is the paper's variant, and SSIM (RGB) the usual one."


class Line(NamedTuple):
    dataset: str
    metric: str
    image: str | None = None  # None for the mean


def values_of(findings: Findings, method: str, line: Line) -> pd.Series:
    values = findings.values(line.dataset, method, line.metric)
    return values[values.index == line.image] if line.image else values


def ranked(findings: Findings, columns: Sequence[Column], line: Line) -> tuple[list[Cell], Ranking]:
    titles = full_titles(findings)
    scores = {titles[column.name]: values_of(findings, column.name, line) for column in columns}
    return ranked_means(scores, line.metric, barred(columns, titles))


def barred(columns: Sequence[Column], titles: Mapping[str, str]) -> dict[str, str]:
    """By title, why a column is never the best."""
    found = {titles[column.name]: SEES_THE_REFERENCE for column in columns if column.reads_reference}
    return {titles[INPUT.name]: NO_METHOD, **found}


def full_titles(findings: Findings) -> dict[str, str]:
    """By column, with the method's name before an ablation's. No two are alike."""
    titles: dict[str, str] = {}
    for column in (*findings.compared, *(column for column in findings.columns if column.varies)):
        title = column.title
        if method := column.varies:
            title = f"{method if method in METHODS and method not in findings.changed else titles[method]}: {title}"
        titles[column.name] = f"{title} ({column.name})" if title in titles.values() else title
    return titles


def as_measured(findings: Findings, printed: str, dataset: str) -> str:
    """The name of one of the paper's rows, with a mark where we measure it on a part of its images."""
    if dataset == FIVEK_SAMPLE:
        return f"{printed} (here, a sample)"
    return f"{printed} (here, a part)" if findings.is_part(dataset) else printed


def notes(
    findings: Findings,
    datasets: list[str],
    metrics: Collection[str],
    columns: Sequence[Column],
    unranked: Sequence[str] = (),
) -> list[str]:
    """The protocol comes first."""
    scored, measured = set(findings.scores.metric), set(findings.scores.dropna(subset="value").metric)
    found = [protocol(metric for metric in metrics if metric in measured), *unranked]
    found += [remark for dataset in datasets for remark in findings.remarks(dataset)]
    if absent := [findings.sets[name].title for name in datasets if findings.sets[name].absent]:
        found.append(f"Absent, and so not measured: {listed(absent)}.")
    scores, names = findings.scores.reset_index(drop=True), [column.name for column in columns]
    shown = scores[scores.dataset.isin(datasets) & scores.metric.isin(metrics) & scores.method.isin(names)]
    with_gaps = shown[shown.value.isna().groupby([shown.dataset, shown.method, shown.metric]).transform("any")]
    for (dataset, method, metric), rows in with_gaps.groupby(["dataset", "method", "metric"], sort=False):
        reasons = "; ".join(rows.note[rows.value.isna()].unique()).rstrip(".")
        if rows.value.isna().all():
            found.append(f"Not measured: {reasons}.")
        elif reasons:
            covered = f"{rows.value.count()} of {len(rows)} images"
            found.append(
                f"The mean {metric} of {method} on {findings.sets[dataset].title} covers {covered}: {reasons}."
            )
    found += _means_of_one_image(findings, shown)
    ours = {column.name for column in findings.columns}
    for method in shown.dropna(subset="value").method.unique():
        if method in METHODS and (method not in ours or method in findings.without_weights):
            found.append(f"{method} did not run here: its scores are of the pictures in data/peers/{method}.")
    if len(shown) and (left_out := set(metrics) - scored):
        found.append(f"Not measured, as evaluate.metrics does not ask for it: {', '.join(sorted(left_out))}.")
    if "ssim_volume" in metrics:
        found.append(VOLUME)
    if any(look_up(metric).unit for metric in metrics):
        found.append(CONVENTIONS)
    found += column_warnings(findings, names)
    found += [findings.why_not_judged(name) for name in (RELEASED, PRINTED) if name in names]
    found += [findings.entries[name].caveat for name in names if name in findings.entries]
    return [note for note in dict.fromkeys(found) if note]


def _means_of_one_image(findings: Findings, scores: pd.DataFrame) -> list[str]:
    found = []
    for (dataset, method, metric), rows in scores.groupby(["dataset", "method", "metric"], sort=False):
        values = rows.set_index("image").value.dropna()
        if len(values) >= ENOUGH_IMAGES:
            odd = (values - values.median()).abs().idxmax()
            others = values.drop(odd).mean()
            if abs(values.mean() - others) > SWAY * abs(others):
                its, theirs = score_text(values[odd], metric), score_text(others, metric)
                found.append(
                    f"The mean {look_up(metric).label} of {method} on {findings.sets[dataset].title} rests on one "
                    f"image: “{odd}” scores {its}, and the others {theirs}."
                )
    return found


def column_warnings(findings: Findings, names: Sequence[str]) -> list[str]:
    return [f"{name}: {warning}" for name in names for warning in findings.warnings.get(name, ())]
