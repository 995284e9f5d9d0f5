"""Train Edge-Net."""

from pathlib import Path

import numpy as np

from eibalm.datasets.layout import Sample
from eibalm.edgenet.settings import EdgeTraining
from eibalm.parallel import map_parallel
from eibalm.photos.reading import read_rgb
from eibalm.project import Project
from eibalm.stages.label import split
from eibalm.stages.training import adopt_weights, train


def run(project: Project) -> None:
    if project.train.weights == "trained":
        train_edgenets(project, {project.work / "edgenet": project.train})
    else:
        adopt_weights(project, "edgenet", project.train.weights)


def train_edgenets(project: Project, jobs: dict[Path, EdgeTraining]) -> None:
    """One network for each output folder, on data that are read once."""
    parts = split(project)
    from eibalm.edgenet.data import EdgeData, Example
    from eibalm.edgenet.module import EdgeLearner

    def read(numbered: tuple[int, Sample]) -> Example:
        return Example(read_rgb(numbered[1].low), np.load(project.work / "labels" / f"{numbered[0]}.npy"))

    training, validation = (map_parallel(read, list(part.items()), "read") for part in parts)
    for out, settings in jobs.items():
        name = f"Edge-Net (width {settings.width}, {settings.blocks} blocks)"
        train(project, "edgenet", name, EdgeLearner(settings), EdgeData(settings, training, validation), out, {})
