"""The tables with a row for each method: the summary, the ablations, the paired differences and the cost."""

from collections.abc import Sequence

from eibalm.comparison.ranking import not_ranked
from eibalm.comparison.scores import scores_table
from eibalm.comparison.table import NOT_AVAILABLE, Cell, Table, TableRow, metric_label, protocol
from eibalm.methods.registry import NO_SOLVER
from eibalm.metrics.registry import look_up
from eibalm.report.cells import NOT_APPLICABLE, Line, barred, column_warnings, full_titles, notes, ranked
from eibalm.report.pictures import shown_metrics
from eibalm.runs.columns import INPUT, Column
from eibalm.runs.cost import Costs
from eibalm.runs.frames import by_image
from eibalm.studies.names import AUTHORS
from eibalm.verdicts.findings import Findings


def summary_table(findings: Findings, brief: bool = False) -> Table:
    """The table that every paper has. The README's is `brief`: it has no peers, and only the sets with references."""
    lines: list[Line] = []
    sets = {name: each for name, each in findings.present.items() if name != AUTHORS} or findings.present
    sets = {name: each for name, each in sets.items() if each.paired or not brief} or sets
    for dataset in sorted(sets, key=lambda name: not sets[name].paired):
        scored = findings.scores[findings.scores.dataset == dataset].dropna(subset="value").metric.unique()
        main = shown_metrics(list(scored), sets[dataset].paired)
        lines += [Line(dataset, metric) for metric in (main if sets[dataset].paired else main[:1])]
    titles, compared = full_titles(findings), [INPUT, *findings.methods] if brief else findings.compared
    table = Table("summary", "Mean scores", ("Method",), [_short_heading(findings, line) for line in lines])
    table.rows, unranked = _rows(findings, {(titles[column.name],): column for column in compared}, lines)
    leaks = [remark for dataset in sets for remark in findings.leakage.get(dataset, [])]
    table.notes = list(filter(None, [protocol(line.metric for line in lines), " ".join(unranked + leaks)]))
    table.warnings = [warning for manifest in sets.values() for warning in manifest.warnings]
    table.warnings += column_warnings(findings, [column.name for column in findings.methods])
    return table


def _short_heading(findings: Findings, line: Line) -> tuple[str, str]:
    manifest = findings.sets[line.dataset]
    title = manifest.title + ("" if manifest.complete else f" ({len(manifest.files)} of {manifest.expected})")
    label = metric_label(line.metric).replace(" (RGB)", "")  # the protocol says it
    return title, label + (" (%)" if look_up(line.metric).percent else "")


def _rows(
    findings: Findings, columns: dict[tuple[str, ...], Column], lines: Sequence[Line]
) -> tuple[list[TableRow], list[str]]:
    """A row for each column, under its keys; and the note on those that are not ranked."""
    rows, rankings = [TableRow(keys, []) for keys in columns], []
    for line in lines:
        cells, ranking = ranked(findings, list(columns.values()), line)
        ran = set(findings.scores.method[findings.scores.dataset == line.dataset])
        for row, column, cell in zip(rows, columns.values(), cells, strict=True):
            row.cells.append(cell if column.name in ran else NOT_APPLICABLE)
        rankings.append(ranking)
    return rows if lines else [], not_ranked(rankings)


def ablation_table(findings: Findings) -> Table:
    """Each method beside itself with one part switched."""
    lines = [
        Line(dataset, metric)
        for dataset, manifest in findings.present.items()
        for metric in (("psnr", "ssim", "ssim_volume", "niqe") if manifest.paired else ("niqe",))
    ]
    titles, variants = full_titles(findings), dict[tuple[str, ...], Column]()
    for method in findings.methods:
        if own := [column for column in findings.columns if column.varies == method.name]:
            variants[titles[method.name], "as configured"] = method
            variants |= {(titles[method.name], column.title): column for column in own}
        elif method.name == NO_SOLVER and any(column.ablation for column in findings.columns):
            variants[titles[method.name], "stretch and gamma, no solver"] = method
    columns = list(variants.values())
    headings = [(findings.sets[line.dataset].title, metric_label(line.metric)) for line in lines]
    table = Table("ablation", "Ablations", ("Method", "Variant"), headings, across=9)
    table.rows, unranked = _rows(findings, variants, lines)
    table.notes = notes(findings, list(findings.present), [line.metric for line in lines], columns, unranked)
    table.notes.append("Most variants are not run on sets that have no references.")
    if any(column.method and column.method.solver.entry.network for column in columns):
        table.notes.append("The parts of a trained method are switched in the one model, which is not trained again.")
    return table


def interval_tables(findings: Findings) -> dict[str, Table]:
    """By set, every other column's paired difference from the method under study."""
    studied, titles, tables = findings.methods[0].name, full_titles(findings), {}
    for dataset, manifest in findings.present.items():
        rows = findings.scores[findings.scores.dataset == dataset]
        frames = {str(name): by_image(own) for name, own in rows.groupby("method") if own.value.count()}
        if studied not in frames:  # it reads the reference, and this set has none; or it lacks its weights
            continue
        metrics = list(frames[studied])
        scores = {titles[name]: frames[name].reindex(columns=metrics) for name in (studied, *titles) if name in frames}
        title = f"{manifest.title}: every column against {titles[studied]}"
        under, never_best = notes(findings, [dataset], metrics, findings.compared), barred(findings.columns, titles)
        tables[dataset] = scores_table(f"{dataset}_intervals", title, scores, under, barred=never_best)
    return tables


def cost_table(findings: Findings, costs: Costs) -> Table:
    titles = full_titles(findings)
    columns = [("Time", "seconds"), ("Networks", "parameters"), ("Networks", "multiply-adds (millions)")]
    table = Table("cost", "Cost of one 600×400 photo", ("Method",), columns)
    table.notes = [
        f"Protocol: one 600×400 photo, the fastest of up to three runs, without loading. Machine: {costs.machine}.",
        "Parameters and multiply-adds are those of the torch modules that a method runs, as torch counts them. "
        "A solver's own arithmetic is not counted, and a method with no such module has none.",
    ]
    for name, cost in costs.methods.items():
        seconds = NOT_AVAILABLE if cost.seconds is None else f"{cost.seconds:.3f}"
        parameters = "" if cost.parameters is None else str(cost.parameters)
        millions = "" if cost.multiply_adds is None else f"{cost.multiply_adds / 1e6:.1f}"
        table.rows.append(TableRow((titles.get(name, name),), [Cell(seconds), Cell(parameters), Cell(millions)]))
        if cost.note:
            table.notes.append(f"{titles.get(name, name)}: {cost.note.rstrip('.')}.")
    return table
