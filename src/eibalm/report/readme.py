"""The README's table of scores, which `make publish` writes so that it equals the report's."""

from eibalm.comparison.protocol import protocol
from eibalm.comparison.scores import Scores
from eibalm.comparison.table import figure, markdown_text
from eibalm.report.brackets_table import METRICS
from eibalm.report.cells import Line, value_of
from eibalm.verdicts.findings import Findings


def headline(findings: Findings, brackets: Scores) -> str:
    """Each method's means on the first set, and on the test brackets."""
    dataset = next(iter(findings.present))
    title = markdown_text(findings.sets[dataset].title)
    lines = [f"| Method | {title}: PSNR | SSIM (%) | Test brackets: PSNR | SSIM (%) |", "| --- |" + " --: |" * 4]
    for column in (findings.compared[0], *findings.methods):
        if len(findings.values(dataset, column.name, METRICS[0])):
            cells = [figure(value_of(findings, column.name, Line(dataset, metric)), metric) for metric in METRICS]
            frame = brackets.get(column.name)
            cells += ["not run" if frame is None else figure(frame[metric].mean(), metric) for metric in METRICS]
            lines.append(f"| {markdown_text(column.title)} | {' | '.join(cells)} |")
    return "\n".join([*lines, "", *map(markdown_text, [protocol(METRICS), *findings.remarks(dataset)])])
