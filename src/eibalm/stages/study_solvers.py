"""The three studies of the algorithm: against AMA and ADMM, its inertia, and its convergence."""

import pandas as pd

from eibalm.datasets.layout import Sample
from eibalm.datasets.sources import obtain
from eibalm.datasets.stored import read_samples
from eibalm.methods.enhancer import Enhancer
from eibalm.parallel import map_parallel, progress
from eibalm.project import EDGE_CACHE, Project
from eibalm.stages.label import split
from eibalm.stages.studying import first_set, paper_method, skipped, spread, study_run
from eibalm.studies import plots
from eibalm.studies.convergence import check_convergence
from eibalm.studies.crops import INNER_STEPS, arrivals, central_crop, thinned
from eibalm.studies.inertia import sweep_inertia
from eibalm.studies.solvers import compare, tune_penalty


def run(project: Project) -> None:
    if skipped(project, "solvers", first_set(project)):
        return
    sizes = project.studies
    method = paper_method(project, iterations=sizes.iterations, inner_steps=INNER_STEPS, tau1=None, tau2=None)
    enhancer = Enhancer(method, EDGE_CACHE)
    crops = [central_crop(enhancer, sample, sizes.crop) for sample in spread(project, sizes.images)]
    with study_run(project, "solvers") as (folder, tracking):
        penalty = tune_penalty(central_crop(enhancer, _validation_image(project), sizes.crop))
        tracking.log_params({"admm_penalty": penalty})
        curves = pd.concat(compare(crop, penalty) for crop in progress(iter(crops), len(crops), "solvers"))
        arrivals(curves, ["image", "solver"]).assign(admm_penalty=penalty).to_csv(folder / "solvers.csv", index=False)
        thinned(curves).to_csv(folder / "solvers_curves.csv", index=False)
        plots.plot_solvers(thinned(curves), folder / "solvers.png")

        curves = pd.concat(map_parallel(sweep_inertia, crops, "inertia"))
        arrivals(curves, ["image", "weight", "value"]).to_csv(folder / "inertia.csv", index=False)
        plots.plot_inertia(curves, folder / "inertia.png")

        traces = check_convergence(crops[0].problem, sizes.trials)
        traces.to_csv(folder / "convergence.csv", index=False)
        plots.plot_convergence(traces, folder / "convergence.png")


def _validation_image(project: Project) -> Sample:
    """Never a test image. With no training set at hand, one of the demo's training photos."""
    if read_samples(project.data("training")):
        return next(iter(split(project)[1].values()))
    return obtain(project.catalogue["demo_train"], [])[0]
