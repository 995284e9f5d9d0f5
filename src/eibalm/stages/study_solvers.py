"""Run the studies of the algorithm."""

from eibalm.project import Project
from eibalm.stages.studying import no_pairs, skipped, study_settings


def depends_on(project: Project) -> list[object]:
    sizes = project.studies
    return [*study_settings(project), sizes.images, sizes.crop, sizes.iterations, sizes.trials]


def run(project: Project) -> None:
    if not skipped(project, "solvers", no_pairs(project)):
        from eibalm.stages.solver_studies import study_solvers

        study_solvers(project)
