"""The tables behind the verdicts: the authors' images, the control, the paired comparisons and the ablations."""

import math
from collections.abc import Sequence

from eibalm.comparison.table import MEASURED, QUOTED, Cell, Row, Table, figure, metric_label
from eibalm.methods.table import NO_SOLVER
from eibalm.metrics.table import look_up
from eibalm.report.notes import notes
from eibalm.report.tables import Line, ranked, value_of
from eibalm.verdicts import control
from eibalm.verdicts.contests import Contest, against_no_prior, against_rivals
from eibalm.verdicts.findings import Findings


def evidence_tables(findings: Findings) -> list[Table]:
    tables = [
        _against_published(findings),
        _control(findings),
        _contests(findings, "rivals", "Against the rivals, under one scorer", against_rivals(findings)),
        _contests(findings, "edge_prior", "With the edge prior against without", against_no_prior(findings)),
    ]
    return [table for table in tables if table.rows]


def _against_published(findings: Findings) -> Table:
    scores = findings.to_published
    columns = [column for column in findings.compared if column.name in set(scores.method)]
    title, keys = "Against the authors' own published results", ("Image", "Index")
    table = Table("authors_results", title, keys, [(MEASURED, column.title) for column in columns], turned=True)
    for image, rows in scores.groupby("image", sort=False):
        values = {column.name: math.nan for column in columns} | dict(zip(rows.method, rows.value, strict=True))
        table.rows.append(Row((image, metric_label("psnr")), ranked(columns, values, "psnr")))
    table.notes = notes(findings, [], set(), columns)
    return table


def _control(findings: Findings) -> Table:
    name = control.ENTRY.title
    columns = [(name, MEASURED), (name, QUOTED), (name, "gap")]
    table = Table("control", f"The control: {name} measured and as printed", ("Set", "Index"), columns, turned=True)
    for check in control.checks(findings):
        cells = [
            Cell(figure(check.measured, check.metric)),
            Cell(figure(check.quoted, check.metric), quoted=True),
            Cell(figure(check.gap, check.metric, "+")),
        ]
        table.rows.append(Row((check.image or findings.sets[check.dataset].title, metric_label(check.metric)), cells))
    why = f"{name}'s weights are public, so a gap here is the scorer's or the images', and not our solver's."
    table.notes = [why, *control.conclusions(findings)]
    return table


def _contests(findings: Findings, name: str, title: str, contests: Sequence[Contest]) -> Table:
    titles = {column.name: column.title for column in findings.columns}
    pairs = list(dict.fromkeys((contest.method, contest.against) for contest in contests))
    columns = [
        (titles[method], "less no prior" if name == "edge_prior" else f"less {titles[other]}")
        for method, other in pairs
    ]
    table = Table(name, title, ("Set", "Index"), columns)
    cells = {(c.dataset, c.metric, c.method, c.against): _contest_cell(c) for c in contests}
    for dataset, metric in dict.fromkeys((contest.dataset, contest.metric) for contest in contests):
        keys = f"{findings.sets[dataset].title} ({findings.sets[dataset].coverage})", metric_label(metric)
        table.rows.append(Row(keys, [cells.get((dataset, metric, *pair), Cell()) for pair in pairs]))
    table.notes = [
        "Each figure is the mean difference by image, with its 95% interval. Under eight images it is called unclear.",
        "(not counted) marks a set that the paper does not test, too few images, or a loss that it concedes.",
        *notes(
            findings, [], set(), [column for column in findings.methods if any(column.name in pair for pair in pairs)]
        ),
    ]
    return table


def _contest_cell(contest: Contest) -> Cell:
    about = look_up(contest.metric)
    text = f"{contest.difference.shown(f'+.{about.digits}f', 100 if about.percent else 1)} {contest.outcome}"
    return Cell(text, outcome=contest.outcome) if contest.counts else Cell(f"{text} (not counted)")


def ablation_table(findings: Findings) -> Table:
    lines = [
        Line(dataset, metric)
        for dataset, manifest in findings.present.items()
        for metric in (("psnr", "ssim", "ssim_volume", "niqe") if manifest.paired else ("niqe",))
    ]
    variants = {}
    for method in findings.methods:
        if own := [column for column in findings.columns if column.varies == method.name]:
            variants[method.name] = method, (method.title, "as configured")
            variants |= {column.name: (column, (method.title, column.title)) for column in own}
        elif method.name == NO_SOLVER and any(column.ablation for column in findings.columns):
            variants[method.name] = method, (method.title, "stretch and gamma, no solver")
    columns = [column for column, _ in variants.values()]
    headings = [(findings.sets[line.dataset].title, metric_label(line.metric)) for line in lines]
    table = Table("ablation", "Ablations", ("Method", "Variant"), headings)
    cells = [
        ranked(columns, {name: value_of(findings, name, line) for name in variants}, line.metric) for line in lines
    ]
    table.rows = [Row(keys, [column[n] for column in cells]) for n, (_, keys) in enumerate(variants.values()) if lines]
    table.notes = notes(findings, list(findings.present), {line.metric for line in lines}, columns)
    table.notes.append("Rows that read the reference are not ranked. Most variants are not run on sets that have none.")
    if any(column.method and column.method.solver.entry.network for column in columns):
        table.notes.append("The parts of a trained method are switched in the one model, which is not trained again.")
    return table
