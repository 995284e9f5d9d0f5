"""Every table of the report, in its order, and their files."""

from pathlib import Path
from typing import NamedTuple

from eibalm.base.files import write_text
from eibalm.comparison.latex import PREAMBLE, latex
from eibalm.comparison.table import Table
from eibalm.report.ablation_table import ablation_table
from eibalm.report.cells import in_bands, without_gaps
from eibalm.report.cost_table import cost_table
from eibalm.report.interval_tables import interval_tables
from eibalm.report.own_rivals_table import own_rivals_table
from eibalm.report.paper_tables import paper_tables
from eibalm.report.score_tables import score_tables
from eibalm.report.verdict_tables import verdict_tables
from eibalm.runs.cost import Costs
from eibalm.verdicts.findings import Findings


class Tables(NamedTuple):
    """The page shows `scores` and `cost` open, and the others behind a click."""

    scores: list[Table]
    wide: list[Table]
    cost: list[Table]
    details: list[Table]
    intervals: list[Table]
    behind_verdicts: list[Table]

    @property
    def every(self) -> list[Table]:
        return [table for group in self for table in group]

    @property
    def to_cite(self) -> list[Table]:
        """The means, and what they cost. The page has the rest."""
        control = [table for table in self.behind_verdicts if table.name == "control"]
        return [table for table in (*self.scores, *self.wide, *self.cost, *control) if table.shown]


def all_tables(findings: Findings, costs: Costs | None) -> Tables:
    scores = score_tables(findings)
    main = [table for table in scores if _is_main(table)]
    tables = Tables(
        scores=[*paper_tables(findings), *(table for table in main if not table.label), own_rivals_table(findings)],
        wide=[table for table in main if table.label],
        cost=[cost_table(findings, costs)] if costs else [],
        details=[ablation_table(findings), *(table for table in scores if not _is_main(table))],
        intervals=interval_tables(findings),
        behind_verdicts=verdict_tables(findings),
    )
    return Tables(*([table for table in group if table.rows] for group in tables))


def _is_main(table: Table) -> bool:
    """The paper's own tables, and the means of the sets that those lack."""
    return bool(table.label) or table.name == "no_reference" or table.name.endswith("_all_metrics")


def write_tables(tables: list[Table], folder: Path) -> None:
    """A CSV is for programs, so it keeps its rows and columns whatever was measured."""
    every = sorted(tables, key=lambda table: not table.shown)
    for table in every:
        write_text(folder / f"{table.name}.csv", table.csv())
        write_text(folder / f"{table.name}.md", "\n".join(map(Table.markdown, in_bands(without_gaps(table)))))
        printed = without_gaps(table, keep_absent_sets=bool(table.label))  # it can then replace the paper's
        write_text(folder / f"{table.name}.tex", "".join(map(latex, in_bands(printed))))
    inputs = "".join(f"\\input{{{table.name}.tex}}\\clearpage\n" for table in every)
    write_text(folder / "all.tex", f"{PREAMBLE}\\begin{{document}}\n{inputs}\\end{{document}}\n")
