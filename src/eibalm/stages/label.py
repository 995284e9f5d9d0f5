"""Edge labels of the training references, and the split of their scenes into training and validation."""

import numpy as np

from eibalm.datasets.layout import Sample
from eibalm.datasets.scenes import held_out, scene_numbers
from eibalm.datasets.stored import read_manifest, read_pair, read_samples, read_scenes
from eibalm.edgenet.labels import edge_levels
from eibalm.errors import UserError, note
from eibalm.files import atomic, read_json, write_json
from eibalm.parallel import map_parallel
from eibalm.project import Project


def run(project: Project) -> None:
    data = project.data("training")
    manifest, samples = read_manifest(data), read_samples(data)
    validation: list[str] = []
    if samples:
        scenes = scene_numbers(read_scenes(data))
        chosen = held_out(scenes, project.label.validation_fraction, project.label.seed)
        validation = [sample.name for sample, held in zip(samples, chosen, strict=True) if held]
        note(f"{manifest.title}: {len(samples)} pairs of {scenes.max() + 1} scenes; {len(validation)} held out")

    with atomic(project.work / "labels") as folder:
        write_json(folder / "validation.json", validation)

        def label(numbered: tuple[int, Sample]) -> None:
            np.save(folder / f"{numbered[0]}.npy", edge_levels(read_pair(numbered[1])[1]))

        map_parallel(label, list(enumerate(samples)), "label")


def split(project: Project) -> tuple[dict[int, Sample], dict[int, Sample]]:
    """The training and the validation pairs, under the numbers of their labels."""
    if absent := read_manifest(project.data("training")).absent:
        raise UserError(f"{absent} Or set train.weights to shipped in params.yaml, to skip training.")
    held = set(read_json(project.work / "labels" / "validation.json"))
    samples = dict(enumerate(read_samples(project.data("training"))))
    return (
        {number: sample for number, sample in samples.items() if sample.name not in held},
        {number: sample for number, sample in samples.items() if sample.name in held},
    )
