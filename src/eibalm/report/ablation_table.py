"""Each method beside itself with one part switched."""

from eibalm.comparison.table import Row, Table, metric_label
from eibalm.methods.registry import NO_SOLVER
from eibalm.report.cells import Line, ranked, value_of
from eibalm.report.table_notes import notes
from eibalm.verdicts.findings import Findings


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
    table.notes = notes(findings, list(findings.present), [line.metric for line in lines], columns)
    table.notes.append("Rows that read the reference are not ranked. Most variants are not run on sets that have none.")
    if any(column.method and column.method.solver.entry.network for column in columns):
        table.notes.append("The parts of a trained method are switched in the one model, which is not trained again.")
    return table
