"""How near Edge-Net comes to the label on the first test set, beside zeros and the classical edges."""

import numpy as np
import pandas as pd

from eibalm.datasets.layout import Sample
from eibalm.datasets.stored import read_pair, read_samples
from eibalm.edgenet.labels import edge_label, label_scores
from eibalm.methods.priors import EdgePrior
from eibalm.parallel import map_parallel
from eibalm.photos.levels import to_float
from eibalm.project import EDGE_CACHE, Project
from eibalm.report.pictures import edge_pictures
from eibalm.stages.studying import first_set, paper_method, skipped, spread, study_run


def run(project: Project) -> None:
    if skipped(project, "edges", first_set(project)):
        return
    prior = EdgePrior(paper_method(project), EDGE_CACHE)

    def maps(sample: Sample) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        low, high = map(to_float, read_pair(sample))
        learned = prior(low, None)
        learned = np.zeros_like(low) if learned is None else learned
        return low, {"classical": edge_label(low), "learned": learned, "label": edge_label(high)}

    def score(sample: Sample) -> list[dict]:
        _, found = maps(sample)
        label = found.pop("label")
        found["zeros"] = np.zeros_like(label)
        return [{"image": sample.name, "edges": name, **label_scores(edges, label)} for name, edges in found.items()]

    with study_run(project, "edges") as (folder, tracking):
        scores = pd.DataFrame(
            [row for rows in map_parallel(score, read_samples(first_set(project)), "edges") for row in rows]
        )
        scores.to_csv(folder / "edges.csv", index=False)
        tracking.log_metrics(scores[scores.edges == "learned"].mean(numeric_only=True).to_dict())
        edge_pictures([maps(sample) for sample in spread(project, 3)], folder / "edges.jpg")
