"""Whether the released program gives the authors' published images, and what each of its departures does to them."""

from eibalm.project import Project
from eibalm.stages.studying import authors_samples, has_released, paper_method, skip, study_run, study_settings


def depends_on(project: Project) -> list[object]:
    return study_settings(project)


def run(project: Project) -> None:
    samples = [sample for sample in authors_samples(project) if sample.published and sample.edge]
    if not project.studies.enabled:
        return skip(project, "program", "studies.enabled is false")
    if not has_released(project):
        return skip(project, "program", "released is not in enhance.methods")
    if not samples:
        return skip(project, "program", "the set authors, with its results and edge maps, is not in this run")
    from eibalm.studies.program import switch_departures

    with study_run(project, "program") as (folder, _):
        switch_departures(samples, paper_method(project)).to_csv(folder / "program.csv", index=False)
