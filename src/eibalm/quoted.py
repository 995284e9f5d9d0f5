"""The paper's own figures, from conf/paper.yaml."""

from pathlib import Path

from eibalm.files import read_yaml
from eibalm.metrics.table import METRICS
from eibalm.settings import Settings

# How near a set's inputs must score to the paper's input row to be the same edition.
PSNR_TOLERANCE = 0.05
SSIM_TOLERANCE = 0.005


class QuotedTable(Settings):
    columns: list[str]
    rows: dict[str, dict[str, list[float]]]  # by dataset or image, then by metric


class Quoted(Settings):
    tables: dict[str, QuotedTable]

    def row(self, table: str, row: str, metric: str) -> dict[str, float]:
        """Each column's figure, with SSIM in [0, 1] as ours is. Empty where the paper has none."""
        figures = self.tables[table].rows.get(row, {}).get(metric, [])
        scale = 100 if METRICS[metric].percent else 1
        return {column: figure / scale for column, figure in zip(self.tables[table].columns, figures, strict=False)}

    def inputs(self, table: str) -> dict[str, dict[str, float]]:
        rows = self.tables[table].rows
        return {row: {metric: self.row(table, row, metric)["Input"] for metric in rows[row]} for row in rows}


def read_quoted(conf: Path) -> Quoted:
    return Quoted.parse({"tables": read_yaml(conf / "paper.yaml")}, "conf/paper.yaml")
