"""How near Edge-Net comes to the label on the first test set, beside zeros and the classical edges."""

import numpy as np
import pandas as pd

from eibalm.datasets.layout import Sample
from eibalm.datasets.scenes import seen_before
from eibalm.datasets.stored import read_pair, read_samples, read_scenes
from eibalm.edgenet.labels import edge_label, label_scores
from eibalm.parallel import map_parallel
from eibalm.photos.levels import to_float
from eibalm.project import Project
from eibalm.stages.studying import first_set, skipped, spread, study_run


def run(project: Project) -> None:
    if skipped(project, "edges", first_set(project)):
        return
    from eibalm.edgenet.predict import Predictor
    from eibalm.studies.plots import edge_pictures

    predict, samples = Predictor(project.weights("edgenet"), project.precision), read_samples(first_set(project))
    training = read_scenes(project.data("training"))
    seen = seen_before(read_scenes(first_set(project)), training) if training else np.zeros(len(samples), bool)

    def maps(sample: Sample) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        low, high = map(to_float, read_pair(sample))
        return low, {"classical": edge_label(low), "learned": predict(low), "label": edge_label(high)}

    def score(sample: Sample) -> list[dict]:
        _, found = maps(sample)
        label = found.pop("label")
        found["zeros"] = np.zeros_like(label)
        return [{"image": sample.name, "edges": name, **label_scores(edges, label)} for name, edges in found.items()]

    with study_run(project, "edges") as (folder, tracking):
        scores = pd.DataFrame([row for rows in map_parallel(score, samples, "edges") for row in rows])
        scores["seen_in_training"] = scores.image.map(dict(zip((s.name for s in samples), seen, strict=True)))
        scores.to_csv(folder / "edges.csv", index=False)
        tracking.log_metrics(
            scores[scores.edges == "learned"][["l1", "psnr", "correlation"]].mean().add_prefix("edge_").to_dict()
        )
        edge_pictures([maps(sample) for sample in spread(project, 3)], folder / "edges.jpg")
