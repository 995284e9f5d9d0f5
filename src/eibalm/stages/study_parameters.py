"""The study of α and β. It shows how the scores vary; no default is taken from it."""

from eibalm.project import EDGE_CACHE, Project
from eibalm.stages.studying import first_set, paper_method, skipped, spread, study_run


def run(project: Project) -> None:
    if skipped(project, "parameters", first_set(project)):
        return
    from eibalm.methods.enhancer import Enhancer
    from eibalm.metrics.scorer import Scorer
    from eibalm.studies.parameters import sweep_parameters
    from eibalm.studies.plots import plot_parameters

    enhancer = Enhancer(paper_method(project), EDGE_CACHE)
    scorer = Scorer(["psnr", "niqe"], [project.work / "metric-models"], fetch=False)
    with study_run(project, "parameters") as (folder, _):
        scores = sweep_parameters(enhancer, scorer, spread(project, project.studies.grid_images), project.studies)
        scores.to_csv(folder / "parameters.csv", index=False)
        plot_parameters(scores, folder / "parameters.png")
