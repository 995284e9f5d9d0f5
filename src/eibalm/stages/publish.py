"""`make publish`: the present report, less every dataset picture, as reports/published; and the README's figures."""

from pathlib import Path

from eibalm.errors import UserError, note
from eibalm.files import atomic, fill_section
from eibalm.project import Project
from eibalm.report import readme
from eibalm.report.write import write_report
from eibalm.stages.report import gather

PUBLISHED = Path("reports/published")
README = Path("README.md")


def run(project: Project) -> None:
    if not (project.report / "index.html").is_file():
        raise UserError(f"there is no report in {project.report}. Run `make repro PROFILE=cpu` first.")
    findings = gather(project)
    if findings.demo or not findings.present:
        raise UserError("only a run on the real sets is for publishing. Run `make repro PROFILE=cpu` first.")
    with atomic(PUBLISHED) as folder:
        claims = write_report(findings, folder, pictures=False)
    note(f"wrote {PUBLISHED}")
    if README.is_file() and "<!-- found: start -->" in README.read_text("utf-8"):
        fill_section(README, "found", readme.found(findings, claims))
        fill_section(README, "verdicts", readme.verdicts(claims))
        fill_section(README, "headline", readme.headline(findings))
        note(f"renewed the figures in {README}")
