"""Train the networks of plus."""

from typing import TYPE_CHECKING

from eibalm.datasets.layout import Sample
from eibalm.datasets.stored import content_hash, read_manifest, read_pair, read_samples
from eibalm.errors import UserError
from eibalm.methods.settings import preset
from eibalm.parallel import map_parallel
from eibalm.photos.reading import read_rgb
from eibalm.project import CONF, Project
from eibalm.stages.label import split, split_by_scene
from eibalm.stages.training import Job, adopt_weights, in_starting_shape, train, write_output

if TYPE_CHECKING:
    from eibalm.plus.data import PlusData
    from eibalm.plus.module import PlusLearner


def run(project: Project) -> None:
    settings = project.train_plus
    if settings.weights != "trained":
        adopt_weights(project, "plus", settings.weights)
        return
    settings = in_starting_shape("plus", settings)
    pairs = split_by_scene(project, split(project)[0]) if settings.keep_test else split(project)
    well_lit, solver = _well_lit(project), preset("plus", CONF).solver

    def build() -> tuple["PlusLearner", "PlusData"]:
        from eibalm.plus.data import Photos, PlusData
        from eibalm.plus.module import PlusLearner

        training, validation = (
            Photos(map_parallel(read_pair, paired, "read"), map_parallel(read_rgb, [s.low for s in single], "read"))
            for paired, single in zip(pairs, well_lit, strict=True)
        )
        return PlusLearner(settings), PlusData(settings, solver, training, validation)

    inputs = {
        "solver": solver.model_dump(),
        "edge": "none",
        "validation": " ".join(sample.name for sample in pairs[1]),
        "well_lit_sha256": content_hash([*well_lit[0], *well_lit[1]]),
    }
    job = Job("plus", "plus", settings, [sample for part in (*pairs, *well_lit) for sample in part], inputs, build)
    write_output(project.work / "plus", *train(project, job))


def _well_lit(project: Project) -> tuple[list[Sample], list[Sample]]:
    """For training and for validation. Each photo is a scene of its own, and every set gives some of both."""
    training, validation = [], []
    stride = max(round(1 / project.label.validation_fraction), 2)
    for name in project.well_lit_sets:
        folder = project.work / "well-lit" / name
        if not folder.is_dir():
            raise UserError("train_plus.well_lit needs the stage fetch_well_lit. Run `eibalm init . --upgrade`.")
        if absent := read_manifest(folder).absent:
            raise UserError(f"{absent} Or set train_plus.well_lit to [] in params.yaml, to train without it.")
        samples = read_samples(folder)
        validation += samples[::stride]
        training += [sample for number, sample in enumerate(samples) if number % stride]
    return training, validation
