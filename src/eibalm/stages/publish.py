"""`make publish`: the present report as reports/published, with no dataset's picture; and the README's scores."""

from pathlib import Path

from eibalm.base.errors import UserError, note
from eibalm.base.files import atomic, fill_section
from eibalm.datasets.sources import Absent
from eibalm.project import Project
from eibalm.report.gathering import gather
from eibalm.report.method_tables import summary_table
from eibalm.report.published import brackets_table, free_gallery
from eibalm.report.write import write_report
from eibalm.runs.cost import read_costs

PUBLISHED = Path("reports/published")
README = Path("README.md")


def run(project: Project) -> None:
    if not (project.report / "index.html").is_file():
        raise UserError(f"there is no report in {project.report}. Run `make repro PROFILE=cpu` first.")
    findings = gather(project)
    if findings.demo or not findings.present:
        raise UserError("only a run on the real sets is for publishing. Run `make repro PROFILE=cpu` first.")
    try:
        brackets = [brackets_table(project, findings)]
    except Absent as absent:
        note(f"warning: the report has no scores on the test brackets. {absent}")
        brackets = []
    gallery, costs = free_gallery(project, findings), read_costs(project.work / "cost")
    with atomic(PUBLISHED) as folder:
        write_report(findings, folder, gallery, costs, brackets)
    note(f"wrote {PUBLISHED}")
    if README.is_file() and "<!-- headline: start -->" in README.read_text("utf-8"):
        table = summary_table(findings, brief=True).without_gaps()
        fill_section(README, "headline", table.markdown(titled=False).rstrip())
        note(f"renewed the scores in {README}")
