"""What the training stages share: given weights, checkpoints, the store, and the MLflow run."""

import os
import shutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from eibalm.base.errors import note
from eibalm.base.files import atomic, digest, sha256, write_bytes, write_json
from eibalm.datasets.layout import Sample
from eibalm.datasets.stored import read_manifest
from eibalm.learning.header import read_header
from eibalm.learning.settings import Training
from eibalm.methods.settings import RUN, weights_path
from eibalm.project import Project
from eibalm.runs.kept import Picture
from eibalm.runtime.imports import code_digest
from eibalm.storage.store import Store
from eibalm.tracking.models import log_weights, weights_file
from eibalm.tracking.runs import tracked

if TYPE_CHECKING:
    from eibalm.learning.batches import SeededBatches
    from eibalm.learning.fit import Learner

AnyTraining = TypeVar("AnyTraining", bound=Training)
History = list[dict[str, float]]


@dataclass(frozen=True)
class TrainingTask:
    kind: str  # edgenet or plus: the package whose `module` and `data` train it
    name: str
    settings: Training
    samples: Sequence[Sample]  # all that it reads
    inputs: Mapping[str, Any]  # what else the result depends on
    build: Callable[[], tuple["Learner", "SeededBatches"]]  # called only if there is something to train


def given_weights(kind: str, settings: Training) -> Path | None:
    """The file that the stage adopts or goes on from. What an MLflow run has logged never changes."""
    choice = settings.start if settings.weights == "trained" else settings.weights
    return weights_path(kind, choice) if choice and not choice.startswith(RUN) else None


def adopt_weights(project: Project, kind: str, choice: str) -> None:
    """Use the shipped weights, or the user's, in place of training."""
    source = weights_file(kind, choice)
    read_header(source, kind)
    write_output(project.work / kind, source, [])
    note(f"{kind}: using the weights '{choice}'; nothing is trained")


def in_starting_shape(kind: str, settings: AnyTraining) -> AnyTraining:
    """A training that goes on from given weights has their width and depth."""
    if not settings.start:
        return settings
    shape = read_header(weights_file(kind, settings.start), kind)["architecture"]
    fields = type(settings).model_fields
    shape = {key: value for key, value in ({"scale": 1} | shape).items() if key in fields}
    note(f"{kind} goes on from the weights '{settings.start}', in their shape: {shape}")
    return settings.but(**shape)


def write_output(out: Path, weights: Path, history: History) -> None:
    with atomic(out) as folder:
        write_json(folder / "history.json", history)
        shutil.copyfile(weights, folder / "weights.safetensors")


def train(project: Project, job: TrainingTask) -> tuple[Path, History]:
    """The weights, in a file that the next training replaces. One is reused or resumed only with
    the same settings, data and code."""
    from eibalm.learning.devices import arithmetic

    manifest, store = read_manifest(project.data("training")), Store()
    recipe = {**job.settings.model_dump(), "label": project.label.model_dump(), **job.inputs}
    start = weights_file(job.kind, job.settings.start) if job.settings.start else None
    if start:
        recipe["start_sha256"] = sha256(start)
    code = code_digest(f"eibalm.{job.kind}.module", f"eibalm.{job.kind}.data", "eibalm.learning.weights")
    pictures = [Picture(path) for sample in job.samples for path in (sample.low, sample.high) if path]
    data = digest(picture.content(store.ledger(picture.sha256)) for picture in pictures)
    key = digest([recipe, data, code, arithmetic(job.settings.precision)])
    ledger = store.ledger(key)
    # Outside DVC's outputs, which it deletes before a stage.
    checkpoints = project.work / "checkpoints" / f"{job.kind}-{key[:12]}"
    weights = checkpoints.with_name(f"{job.kind}.safetensors")
    if (kept := ledger.get(key)) and (content := store.read(kept["weights"])):
        write_bytes(weights, content)
        note(f"{job.name} was trained just so before, and comes from the store")
        return weights, kept["history"]

    from eibalm.learning.fit import fit
    from eibalm.learning.weights import weights_bytes

    learner, batches = job.build()
    if start:
        learner.start_from(start)
    if any(int(os.environ.get(rank, "0")) for rank in ("LOCAL_RANK", "NODE_RANK")):
        fit(learner, batches, checkpoints, lambda scores: None)
        raise SystemExit(0)  # DDP's other processes write nothing

    note(f"training {job.name} on {manifest.title} ({manifest.coverage})")
    tags = {"kind": "training", "profile": project.profile, "data_sha256": manifest.sha256, "data": manifest.coverage}
    about = f"Trained by `dvc repro` in the profile {project.profile}, with the settings under Parameters."
    with tracked(f"train {job.name}", recipe, tags, about) as run:
        run.log_dataset(project.label.dataset, manifest.sha256, "training")
        fit(learner, batches, checkpoints, lambda scores: run.log_metrics(scores, int(scores["epoch"])))
        summary = {**recipe, "data": f"{manifest.title}, {manifest.coverage}", "best": learner.best}
        content = weights_bytes(job.kind, learner.network, summary)
        write_bytes(weights, content)
        ledger.put(key, {"weights": store.add(content, ".safetensors"), "history": learner.history})
        run.log_metrics({f"best_{name}": value for name, value in learner.best.items()})
        log_weights(run, job.kind, weights)
    shutil.rmtree(checkpoints)
    return weights, learner.history
