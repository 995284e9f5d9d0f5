"""What the training stages share: given weights, checkpoints, and the MLflow run."""

import os
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from eibalm.datasets.stored import read_manifest
from eibalm.errors import note
from eibalm.files import atomic, digest, sha256, write_json
from eibalm.learning.header import read_header
from eibalm.locations import PACKAGE
from eibalm.methods.settings import weights_path
from eibalm.project import Project
from eibalm.tracking import tracked

if TYPE_CHECKING:
    from eibalm.learning.batches import SeededBatches
    from eibalm.learning.fit import Learner


def adopt_weights(project: Project, kind: str, choice: str) -> None:
    """Use the shipped weights, or the user's, in place of training."""
    source = weights_path(kind, choice)
    read_header(source, kind)
    with atomic(project.work / kind) as folder:
        write_json(folder / "history.json", [])
        shutil.copyfile(source, folder / "weights.safetensors")
    note(f"{kind}: using the weights '{choice}'; nothing is trained")


def resume_folder(project: Project, kind: str, recipe: Mapping[str, Any]) -> Path:
    """Outside DVC's outputs, which it deletes before a stage; named so that only the same training resumes."""
    code = [sha256(path) for part in ("learning", kind) for path in sorted((PACKAGE / part).glob("*.py"))]
    data = read_manifest(project.data("training")).sha256
    return project.work / "checkpoints" / f"{kind}-{digest([recipe, data, *code])[:12]}"


def train(
    project: Project,
    kind: str,
    name: str,
    learner: "Learner",
    data: "SeededBatches",
    out: Path,
    inputs: Mapping[str, Any],
) -> None:
    """Write weights.safetensors and history.json to `out`. `inputs` is what else the result depends on."""
    from eibalm.learning.fit import fit
    from eibalm.learning.weights import save_weights

    manifest = read_manifest(project.data("training"))
    recipe = {**learner.settings.model_dump(), "label": project.label.model_dump(), **inputs}
    checkpoints = resume_folder(project, kind, recipe)
    if any(int(os.environ.get(rank, "0")) for rank in ("LOCAL_RANK", "NODE_RANK")):
        fit(learner, data, checkpoints, lambda scores: None)  # DDP's other processes write nothing
        return

    note(f"training {name} on {manifest.title} ({manifest.coverage})")
    tags = {"kind": "training", "profile": project.profile, "data_sha256": manifest.sha256, "data": manifest.coverage}
    with tracked(f"train {name}", recipe, tags) as run, atomic(out) as folder:
        fit(learner, data, checkpoints, lambda scores: run.log_metrics(scores, int(scores["epoch"])))
        weights = folder / "weights.safetensors"
        summary = {**recipe, "data": f"{manifest.title}, {manifest.coverage}", "best": learner.best}
        save_weights(weights, kind, learner.network, learner.network.architecture.model_dump(), summary)  # type: ignore[union-attr,operator]
        write_json(folder / "history.json", learner.history)
        run.log_metrics({f"best_{key}": value for key, value in learner.best.items()})
        run.tag("weights_sha256", sha256(weights))
        run.log_file(weights)
    shutil.rmtree(checkpoints)
