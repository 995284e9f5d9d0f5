"""The report without the study of depth, where that study takes longer than the main training and so holds it up."""

from eibalm.base.errors import note
from eibalm.base.files import atomic
from eibalm.project import Project
from eibalm.runs.cost import read_costs
from eibalm.stages import report


def depends_on(project: Project) -> list[object]:
    return report.depends_on(project) if _is_wanted(project) else []


def run(project: Project) -> None:
    output = project.work / "early-report"
    with atomic(output) as folder:
        folder.mkdir()
        if _is_wanted(project):
            from eibalm.report.run_photos import run_gallery
            from eibalm.report.write import write_report
            from eibalm.stages.gathering import gather

            findings = gather(project, pending="blocks")
            write_report(findings, folder, run_gallery(project, findings), read_costs(project.work / "cost"))
            note(f"The tables are ready in {output / 'index.html'}. The study of depth comes next.")


def _is_wanted(project: Project) -> bool:
    sizes = project.studies
    steps = len(sizes.blocks) * sizes.block_seeds * sizes.block_epochs * sizes.block_batches
    return sizes.enabled and steps > project.train.epochs * project.train.batches
