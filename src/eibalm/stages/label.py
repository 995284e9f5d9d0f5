"""Write each training pair's edge label, and split the scenes into training and validation."""

from collections.abc import Sequence
from itertools import compress
from pathlib import Path

import numpy as np

from eibalm.base.errors import UserError, note
from eibalm.base.files import atomic, read_json, write_json
from eibalm.datasets.layout import Sample
from eibalm.datasets.scenes import held_out, scene_numbers
from eibalm.datasets.stored import read_manifest, read_samples, read_scenes
from eibalm.edgenet.labels import edge_levels, label_file, write_levels
from eibalm.photos.reading import read_rgb
from eibalm.project import Project
from eibalm.runtime.parallel import map_parallel

Split = tuple[list[Sample], list[Sample]]


def depends_on(project: Project) -> list[object]:
    return [project.label]


def run(project: Project) -> None:
    manifest, samples = read_manifest(project.data("training")), read_samples(project.data("training"))
    validation: list[Sample] = []
    # One scene cannot be split, which matters only to a stage that trains.
    if samples and (count := _scenes(project, samples).max() + 1) > 1:
        validation = split_by_scene(project, samples)[1]
        note(f"{manifest.title}: {len(samples)} pairs of {count} scenes; {len(validation)} held out")
    with atomic(project.labels) as folder:
        map_parallel(lambda sample: _write_label(folder, sample), samples, "label")
        write_json(folder / "validation.json", [sample.name for sample in validation])


def _write_label(folder: Path, sample: Sample) -> None:
    if sample.high:
        write_levels(label_file(folder, sample.name), edge_levels(read_rgb(sample.high)))


def _scenes(project: Project, samples: Sequence[Sample]) -> np.ndarray:
    data = project.data("training")
    signatures = dict(zip(read_manifest(data).files, read_scenes(data), strict=True))
    return scene_numbers([signatures[sample.name] for sample in samples])


def split_by_scene(project: Project, samples: Sequence[Sample]) -> Split:
    chosen = held_out(_scenes(project, samples), project.label.validation_fraction, project.label.seed)
    return list(compress(samples, ~chosen)), list(compress(samples, chosen))


def split(project: Project) -> Split:
    """The training and the validation pairs."""
    manifest = read_manifest(project.data("training"))
    if manifest.absent:
        raise UserError(f"{manifest.absent} Or set train.weights to shipped in params.yaml, to skip training.")
    if not manifest.paired:
        raise UserError(f"{manifest.title} has no references to train on. Give it `paired: true` in datasets.yaml.")
    held = set(read_json(project.labels / "validation.json"))
    if not held:
        raise UserError("the training set shows one scene, so none is left for validation. Add more pairs.")
    samples = read_samples(project.data("training"))
    return [s for s in samples if s.name not in held], [s for s in samples if s.name in held]
