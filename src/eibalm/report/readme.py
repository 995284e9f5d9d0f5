"""The README's table of scores, which `make publish` writes so that it equals the report's."""

from eibalm.comparison.protocol import protocol
from eibalm.comparison.table import figure, markdown_text
from eibalm.report.cells import Line, value_of
from eibalm.verdicts.findings import Findings

METRICS = ("psnr", "ssim")


def headline(findings: Findings) -> str:
    """Each method's means on the first set."""
    dataset = next(iter(findings.present))
    lines = [f"| {markdown_text(findings.sets[dataset].title)} | PSNR | SSIM (RGB, %) |", "| --- | --: | --: |"]
    for column in (findings.compared[0], *findings.methods):
        if len(findings.values(dataset, column.name, METRICS[0])):
            scores = (figure(value_of(findings, column.name, Line(dataset, metric)), metric) for metric in METRICS)
            lines.append(f"| {markdown_text(column.title)} | {' | '.join(scores)} |")
    return "\n".join([*lines, "", *map(markdown_text, [protocol(METRICS), *findings.remarks(dataset)])])
