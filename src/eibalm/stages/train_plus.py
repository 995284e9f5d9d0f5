"""Train the two networks of plus."""

from eibalm.datasets.stored import read_pair
from eibalm.files import sha256
from eibalm.methods.settings import preset
from eibalm.parallel import map_parallel
from eibalm.project import CONF, Project
from eibalm.stages.label import split
from eibalm.stages.training import adopt_weights, train


def run(project: Project) -> None:
    settings = project.train_plus
    if settings.weights != "trained":
        adopt_weights(project, "plus", settings.weights)
        return
    parts = split(project)
    from eibalm.edgenet.predict import load_edgenet
    from eibalm.plus.data import PlusData
    from eibalm.plus.module import PlusLearner

    training, validation = (map_parallel(read_pair, list(part.values()), "read") for part in parts)
    solver, edgenet = preset("plus", CONF), project.weights("edgenet")
    data = PlusData(settings, solver, load_edgenet(edgenet), training, validation)
    inputs = {"solver": solver.model_dump(), "edgenet_sha256": sha256(edgenet)}
    train(project, "plus", "plus", PlusLearner(settings), data, project.work / "plus", inputs)
