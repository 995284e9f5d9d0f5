"""Whether other settings that the paper advises bring the released program to the ARISM of its Table IV."""

from eibalm.datasets.stored import read_samples
from eibalm.methods.presets import preset
from eibalm.methods.registry import RELEASED
from eibalm.project import CONF, Project
from eibalm.quoted import read_quoted
from eibalm.stages.studying import has_released, skip, study_run, study_settings


def depends_on(project: Project) -> list[object]:
    return [*study_settings(project), CONF / "paper.yaml"]


def run(project: Project) -> None:
    names = [name for name in read_quoted(CONF).tables["no_reference"].rows if name in project.datasets]
    sets = {name: samples for name in names if (samples := read_samples(project.data(name)))}
    if not project.studies.enabled:
        return skip(project, "advice", "studies.enabled is false")
    if not has_released(project):
        return skip(project, "advice", "released is not in enhance.methods")
    if not sets:
        return skip(project, "advice", "none of the sets of the paper's Table IV is in this run")
    import pandas as pd

    from eibalm.stages.advised_settings import try_settings

    released = project.with_weights(preset(RELEASED))
    with study_run(project, "advice") as (folder, _):
        scores = pd.concat(try_settings(released, name, samples) for name, samples in sets.items())
        scores.to_csv(folder / "advice.csv", index=False)
