"""The three studies of the algorithm: against AMA and ADMM, its inertia, and its convergence."""

import pandas as pd

from eibalm.datasets.layout import Sample
from eibalm.datasets.sources import obtain
from eibalm.datasets.stored import read_samples
from eibalm.methods.retinex import Runner
from eibalm.methods.weights import find_weights
from eibalm.parallel import map_parallel, progress
from eibalm.project import Project
from eibalm.stages.label import split
from eibalm.stages.studying import first_set, paper_method, skipped, spread, study_run
from eibalm.studies import plots
from eibalm.studies.convergence import check_convergence
from eibalm.studies.crops import INNER_STEPS, arrivals, central_crop, thinned
from eibalm.studies.inertia import sweep_inertia
from eibalm.studies.solvers import compare, time_fused, tune_penalty


def run(project: Project) -> None:
    if skipped(project, "solvers", first_set(project)):
        return
    sizes = project.studies
    method = paper_method(project, iterations=sizes.iterations, inner_steps=INNER_STEPS, tau1=None, tau2=None)
    runner = Runner(method, find_weights(method), None)
    crops = [central_crop(runner, sample, sizes.crop) for sample in spread(project, sizes.images)]
    with study_run(project, "solvers") as (folder, tracking):
        penalty = tune_penalty(central_crop(runner, _validation_image(project), sizes.crop))
        tracking.log_params({"admm_penalty": penalty})
        curves = pd.concat(compare(crop, penalty) for crop in progress(iter(crops), len(crops), "solvers"))
        arrived = arrivals(curves, ["image", "solver"])
        pd.concat([arrived, *(time_fused(crop, arrived) for crop in crops)]).assign(admm_penalty=penalty).to_csv(
            folder / "solvers.csv", index=False
        )
        thinned(curves).to_csv(folder / "solvers_curves.csv", index=False)
        plots.plot_solvers(thinned(curves), folder / "solvers.png")

        curves = pd.concat(map_parallel(sweep_inertia, crops, "inertia"))
        arrivals(curves, ["image", "steps", "weight", "value"]).to_csv(folder / "inertia.csv", index=False)
        plots.plot_inertia(curves, folder / "inertia.png")

        traces = check_convergence([crop.problem for crop in crops], sizes.trials)
        traces.to_csv(folder / "convergence.csv", index=False)
        plots.plot_convergence(traces, folder / "convergence.png")


def _validation_image(project: Project) -> Sample:
    """Never a test image. With no training set at hand, one of the demo's training photos."""
    if read_samples(project.data("training")):
        return split(project)[1][0]
    return obtain(project.catalogue["demo_train"], [])[0]
