"""The README's verdicts and headline figures, which `make publish` writes so that they equal the report's."""

from eibalm.comparison.table import figure, markdown_text
from eibalm.report.tables import Line, value_of
from eibalm.verdicts.answer import answer
from eibalm.verdicts.findings import Findings
from eibalm.verdicts.verdicts import VERDICTS, Claim


def found(findings: Findings, claims: list[Claim]) -> str:
    return "\n".join(f"- {markdown_text(sentence)}" for sentence in answer(findings, claims))


def verdicts(claims: list[Claim]) -> str:
    lines = ["| Verdict | Claims |", "| --- | --- |"]
    for verdict in VERDICTS:
        if ids := [f"`{claim.id}`" for claim in claims if claim.verdict == verdict]:
            lines.append(f"| {verdict} | {', '.join(ids)} |")
    return "\n".join(lines)


def headline(findings: Findings) -> str:
    """The first set's scores. Of the guesses at the authors' program, only the nearest is given."""
    dataset = next(iter(findings.present))
    lines = [f"| {markdown_text(findings.sets[dataset].title)} | PSNR | SSIM (RGB, %) |", "| --- | --: | --: |"]
    for column in (findings.compared[0], *findings.methods):
        if column.name not in findings.inferred[1:]:
            scores = (figure(value_of(findings, column.name, Line(dataset, m)), m) for m in ("psnr", "ssim"))
            lines.append(f"| {markdown_text(column.title)} | {' | '.join(scores)} |")
    return "\n".join([*lines, "", *map(markdown_text, findings.remarks(dataset))]).strip()
