"""The study of α and β. It shows how the scores vary; no default is taken from it."""

from eibalm.datasets.layout import Sample
from eibalm.datasets.stored import read_samples
from eibalm.project import Project
from eibalm.stages.studying import first_set, paper_method, skipped, spread, study_run


def run(project: Project) -> None:
    if skipped(project, "parameters", first_set(project)):
        return
    from eibalm.metrics.scorer import Scorer
    from eibalm.studies.parameters import sweep_parameters
    from eibalm.studies.plots import plot_parameters

    scorer = Scorer(["psnr", "niqe"], project.metric_models)
    with study_run(project, "parameters") as (folder, _):
        scores = sweep_parameters(paper_method(project), scorer, _images(project), project.studies)
        scores.to_csv(folder / "parameters.csv", index=False)
        plot_parameters(scores, folder / "parameters.png")


def _images(project: Project) -> dict[str, Sample]:
    count, first = project.studies.grid_images, project.datasets[0]
    others = [name for name in project.studies.grid_sets if name in project.datasets[1:]]
    pairs = [(name, sample) for name in others for sample in read_samples(project.data(name)) if sample.high][:count]
    if len(pairs) < count:
        pairs += [(first, sample) for sample in spread(project, count - len(pairs))]
    return {f"{name}/{sample.name}": sample for name, sample in pairs}
