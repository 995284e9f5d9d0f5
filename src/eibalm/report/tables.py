"""The paper's three tables with our columns beside its own, and the tables that it lacks."""

import math
from collections.abc import Sequence

from eibalm.metrics.table import METRICS
from eibalm.report.findings import PAPER_TABLE, Findings
from eibalm.report.names import method_label
from eibalm.report.table import Cell, Table

MEASURED, QUOTED, DIFFERENCE = "measured", "quoted from the paper", "measured − the paper's Ours"
PAIRED = ("psnr", "ssim_volume", "niqe", "fade_unit", "sseq_unit", "ssim", "fade", "sseq")
NO_REFERENCE = ("arism_unit", "niqe", "fade_unit", "arism", "fade", "sseq")
CONVENTIONS = (
    "The paper seems to have passed images in [0, 1] to programs that expect 0–255, which makes ARISM score a "
    "black-and-white threshold of the picture. The rows marked (unit) do the same, for the comparison with the "
    "paper, and the plain names are the standard metrics."
)
VOLUME = "SSIM is in percent. SSIM (volume) is the paper's variant, and SSIM (RGB) the usual one."
SWAPPED = "swapped is inferred from the authors' three published images, and its settings were fitted to them."

Row = tuple[str, str, str | None]  # dataset, metric, and an image or None for the mean


def build_tables(findings: Findings) -> list[Table]:
    sets = findings.sets
    paired = [name for name, manifest in sets.items() if manifest.paired]
    unpaired = [name for name in sets if name not in paired]
    by_image = [name for name in paired if PAPER_TABLE.get(name) in ("realblur", "samples") or sets[name].generated]
    averaged = [name for name in paired if PAPER_TABLE.get(name) == "paired" or sets[name].generated]
    tables = [_comparison(findings, "paired", "Paired sets", [(d, m, None) for d in averaged for m in PAIRED])]
    for name in by_image:
        quoted = findings.quoted.tables["realblur"].rows if name == "realblur15" else sets[name].files
        images = [*(image for image in quoted if image != "mean"), None]
        rows = [(name, metric, image) for image in images for metric in PAIRED[:2]]
        tables.append(_comparison(findings, f"{name}_by_image", f"{sets[name].title}, by image", rows))
    rows = [(name, metric, None) for name in unpaired for metric in NO_REFERENCE]
    tables.append(_comparison(findings, "no_reference", "Sets with no reference", rows))
    asked = [metric for metric in METRICS if metric in set(findings.scores.metric)]
    for name in (name for name in paired if name not in PAPER_TABLE):
        rows = [(name, metric, None) for metric in asked or PAIRED]
        tables.append(_comparison(findings, f"{name}_all_metrics", f"{sets[name].title}, every metric", rows))
    tables.append(_ablation(findings))
    return [table for table in tables if table.rows]


def _comparison(findings: Findings, name: str, title: str, rows: Sequence[Row]) -> Table:
    datasets = list(dict.fromkeys(dataset for dataset, _, _ in rows))
    peers = [p for p in findings.peers if any(len(findings.values(d, p, metric)) for d, metric, _ in rows)]
    measured = ["input", *findings.methods, *peers]
    quoted = list(dict.fromkeys(column for row in rows for column in findings.paper_row(*row)))
    compared = [method for method in ("paper", "swapped") if method in measured and quoted]
    columns = [(MEASURED, method_label(method)) for method in measured]
    columns += [(QUOTED, column) for column in quoted] + [(DIFFERENCE, method) for method in compared]
    by_image = any(image for _, _, image in rows)
    table = Table(name, title, ["Image" if by_image else "Dataset", "Index"], columns)
    for dataset, metric, image in rows:
        ours = {method: _value(findings, dataset, method, metric, image) for method in measured}
        theirs = findings.paper_row(dataset, metric, image)
        gaps = [_format(ours[method] - theirs.get("Ours", math.nan), metric, "+") for method in compared]
        cells = _ranked(ours, metric) + _ranked({column: theirs.get(column, math.nan) for column in quoted}, metric)
        key = (image or "mean") if by_image else _set_label(findings, dataset)
        table.rows.append(([key, _metric_label(metric)], cells + [Cell(gap) for gap in gaps]))
    table.notes = _notes(findings, datasets, {metric for _, metric, _ in rows}, measured)
    if quoted:
        table.notes.append("A quoted cell is n/a where the paper has no such row. The inputs are not ranked.")
    return table


def _ablation(findings: Findings) -> Table:
    metrics = ("psnr", "ssim", "ssim_volume", "niqe")
    present = {name: manifest for name, manifest in findings.sets.items() if manifest.files}
    columns = [
        (name, metric)
        for name, manifest in present.items()
        for metric in metrics
        if manifest.paired or metric == "niqe"
    ]
    table = Table(
        "ablation", "Ablations", ["Method", "Variant"], [(present[d].title, _metric_label(m)) for d, m in columns]
    )
    variants: dict[str, list[str]] = {}
    for method in findings.methods:
        if own := [name for name in findings.ablations if name.startswith(f"{method}_") and _variant(name, method)]:
            variants |= {name: [method_label(method), _variant(name, method)] for name in own}
            variants[method] = [
                method_label(method),
                "whole" if method == "plus" else "as configured (learned edges by default)",
            ]
    if variants and "gamma" in findings.methods:
        variants["gamma"] = ["gamma", "stretch and gamma, no solver"]
    cells = [_ranked({name: _value(findings, d, name, m, None) for name in variants}, m) for d, m in columns]
    table.rows = [(keys, [column[row] for column in cells]) for row, keys in enumerate(variants.values())]
    table.notes = _notes(findings, list(present), set(metrics), list(variants))
    table.notes.append("Rows that read the reference are not ranked. Most variants are not run on sets that have none.")
    if "plus" in variants:
        table.notes.append("The parts of plus are switched off in the one trained model, which is not trained again.")
    return table


def _variant(name: str, method: str) -> str:
    return {
        "edge_none": "no edge prior",
        "edge_classical": "classical edges of the input",
        "edge_net": "learned edges",
        "edge_oracle": "oracle edges (reads the reference)",
        "exposure_only": "exposure network alone",
        "no_denoiser": "no denoiser",
        "no_solver": "no solver",
        "on_references": "given the reference as its input",
    }.get(name.removeprefix(f"{method}_"), "")


def _value(findings: Findings, dataset: str, method: str, metric: str, image: str | None) -> float:
    values = findings.values(dataset, method, metric)
    return float(values.get(image, math.nan) if image else values.mean())


def _format(value: float, metric: str, sign: str = "") -> str:
    scale = 100 if METRICS[metric].percent else 1
    return "n/a" if math.isnan(value) else f"{scale * value:{sign}.{METRICS[metric].digits}f}"


def _ranked(values: dict[str, float], metric: str) -> list[Cell]:
    """Figures that print alike share a rank."""
    texts = {name: _format(value, metric) for name, value in values.items()}
    rivals = {
        name: float(text)
        for name, text in texts.items()
        if text != "n/a" and name.lower() != "input" and not name.endswith(("_oracle", "_on_references"))
    }
    best = sorted(set(rivals.values()), reverse=METRICS[metric].higher_is_better)[:2]
    return [Cell(text, best.index(rivals[name]) + 1 if rivals.get(name) in best else 0) for name, text in texts.items()]


def _metric_label(metric: str) -> str:
    return f"{METRICS[metric].label} {'↑' if METRICS[metric].higher_is_better else '↓'}"


def _set_label(findings: Findings, dataset: str) -> str:
    return f"{findings.sets[dataset].title} ({findings.sets[dataset].coverage})"


def _notes(findings: Findings, datasets: list[str], metrics: set[str], methods: list[str]) -> list[str]:
    notes = ["These are demo photos, and cannot be compared with the paper's figures."] * findings.demo
    notes += [remark for dataset in datasets for remark in findings.remarks(dataset)]
    scores = findings.scores
    shown = scores[scores.dataset.isin(datasets) & scores.metric.isin(metrics) & scores.method.isin(methods)]
    for (dataset, method, metric), rows in shown.groupby(["dataset", "method", "metric"], sort=False):
        reasons = "; ".join(rows.note[rows.value.isna()].unique()).rstrip(".")
        if rows.value.isna().all():
            notes.append(f"n/a: {reasons}.")
        elif reasons:
            covered = f"{rows.value.count()} of {len(rows)} images"
            notes.append(
                f"The mean {metric} of {method} on {findings.sets[dataset].title} covers {covered}: {reasons}."
            )
    if len(shown) and (left_out := metrics - set(scores.metric)):
        notes.append(f"n/a: {', '.join(sorted(left_out))} is not in evaluate.metrics.")
    if findings.departures and findings.methods[0] in methods:
        changes = ", ".join(f"{key} = {value}" for key, value in findings.departures.items())
        notes.append(f"{findings.methods[0]} was run with {changes}.")
    notes += [VOLUME] * ("ssim_volume" in metrics) + [CONVENTIONS] * any(METRICS[metric].unit for metric in metrics)
    notes += [SWAPPED] * ("swapped" in methods)
    return list(dict.fromkeys(notes))
