"""`make publish`: the present report, less every dataset picture, as reports/published."""

from pathlib import Path

from eibalm.errors import UserError, note
from eibalm.files import atomic
from eibalm.project import Project
from eibalm.report.write import write_report
from eibalm.stages.report import gather

PUBLISHED = Path("reports/published")


def run(project: Project) -> None:
    if not (project.report / "index.html").is_file():
        raise UserError(f"there is no report in {project.report}. Run `make repro PROFILE=cpu` first.")
    findings = gather(project)
    if findings.demo:
        raise UserError("the demo is not for publishing. Run `make repro PROFILE=cpu` first.")
    with atomic(PUBLISHED) as folder:
        write_report(findings, folder, pictures=False)
    note(f"wrote {PUBLISHED}")
