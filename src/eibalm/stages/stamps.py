"""Small files in work/stamps that change when a stage's settings, code, libraries, outside files or hardware do."""

import os
from collections.abc import Iterable, Sequence
from operator import attrgetter
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python

from eibalm.base.files import atomic, digest, sha256, write_json
from eibalm.base.locations import WORK, data_places, offline, template
from eibalm.datasets.peers import peers_of
from eibalm.datasets.sources import local_copies
from eibalm.learning.settings import Training
from eibalm.methods.own_files import own_stamp
from eibalm.methods.registry import RELEASED
from eibalm.methods.settings import RUN, weights_path
from eibalm.metrics.registry import PYIQA
from eibalm.photos.folders import walk
from eibalm.project import CONF, Project
from eibalm.runs.cost import machine
from eibalm.runtime.imports import code_versions, reached
from eibalm.stages.fetch_models import wanted_models
from eibalm.stages.fetch_rivals import wanted_weights
from eibalm.stages.provenance import last_failure, run_again
from eibalm.storage.model_files import Model

STAMPS = WORK / "stamps"
COLUMNS = ("solver", "edge", "precision", "enhance")
COLUMN_NAMES = ("solver.name", "enhance.presets")
SOLVER_STUDIES = ("studies.enabled", "studies.images", "studies.crop", "studies.iterations", "studies.trials")
BLOCK_STUDY = ("studies.blocks", "studies.block_epochs", "studies.block_batches", "studies.block_seeds")
GRID_STUDY = ("studies.grid_images", "studies.grid_sets", "studies.grid_crop", "studies.coarse", "studies.grid")
# The settings that each stage reads. Their values, from params.yaml or else the profile, go into its stamp.
READS: dict[str, tuple[str, ...]] = {
    "fetch": ("fetch",),
    "fetch_well_lit": ("fetch", "well_lit_sets"),
    "fetch_models": (),
    "fetch_rivals": (),
    "label": ("label",),
    "train": ("label", "train"),
    "train_plus": ("label", "train_plus"),
    "enhance": COLUMNS,
    "evaluate": (*COLUMNS, "evaluate", "fetch"),
    "cost": COLUMNS,
    "study_edges": ("datasets", "precision", "label", "train", "studies.enabled"),
    "study_blocks": ("label", "train", "studies.enabled", *BLOCK_STUDY),
    "study_solvers": ("datasets", "precision", *COLUMN_NAMES, *SOLVER_STUDIES),
    "study_parameters": ("datasets", "precision", *COLUMN_NAMES, "studies.enabled", *GRID_STUDY),
    "study_program": ("datasets", "precision", *COLUMN_NAMES, "studies.enabled"),
    "report": ("datasets", *COLUMNS),
}


def stage_modules(stage: str) -> set[str]:
    return reached("eibalm.stages.__main__", f"{__package__}.{stage}")


def stage_stamp(project: Project, stage: str) -> dict[str, Any]:
    return {
        "code": code_versions(stage_modules(stage)),
        "settings": {key: to_jsonable_python(attrgetter(key)(project)) for key in READS[stage]},
        "outside": _outside(project, stage),
    }


def _outside(project: Project, stage: str) -> object:
    match stage:
        case "fetch_well_lit":
            return [_dataset(project, name) for name in project.well_lit_sets]
        case "fetch_models":
            return _models(wanted_models(project), project.metric_models)
        case "fetch_rivals":
            return _models(wanted_weights(project), project.rival_models)
        case "train":
            return _given_weights("edgenet", project.train)
        case "train_plus":
            return _given_weights("plus", project.train_plus)
        case "enhance":
            return [_own_methods(project), *_hardware()]
        case "cost":
            return [_own_methods(project), machine(), *_hardware()]
        case "study_edges":
            return _hardware()
        case "study_solvers" | "study_parameters" | "study_program":
            # They take the package's own preset, which in a clone is also the one that the user edits.
            return [sha256(template() / CONF / "solver" / f"{RELEASED}.yaml"), *_hardware()]
        case "evaluate":
            return _pyiqa_models(project)
    return None


def write_stamps(project: Project) -> None:
    with atomic(STAMPS) as folder:
        for stage in READS:
            write_json(folder / f"{stage}.json", stage_stamp(project, stage))
        write_json(folder / "training-set.json", _dataset(project, project.label.dataset))
        for name in project.datasets:
            peers = {method: _listing([path]) for method, path in peers_of(name, data_places()).items()}
            write_json(folder / "sets" / f"{name}.json", {**_dataset(project, name), "peers": peers})


def _dataset(project: Project, name: str) -> dict[str, Any]:
    dataset = project.catalogue[name]
    copies = [] if dataset.generated else local_copies(dataset, data_places())
    downloads = [offline(), last_failure(name)] if dataset.source else None
    return {"entry": digest([dataset]), "files": _listing(copies), "downloads": downloads}


def _models(models: Sequence[Model], output: Path) -> dict[str, Any]:
    """The user's copies, by content. What the stage itself puts in the cache must not make it run again."""
    stamp = {}
    for model in models:
        *places, cached = model.shelves
        name = f"{model.shelf}-{model.name}"
        if output.is_dir() and not (output / model.name).is_dir() and model.is_in([cached]):
            run_again(name)
        stamp[model.name] = "found" if model.is_in(places) else [offline(), last_failure(name)]
    return stamp


def _own_methods(project: Project) -> list[dict[str, str]]:
    """The code and files behind each of the user's own methods."""
    return [own_stamp(solver) for solver in project.solvers if solver.is_own]


def _given_weights(network: str, settings: Training) -> str | None:
    choice = settings.start if settings.weights == "trained" else settings.weights
    if choice is None or choice.startswith(RUN):
        return choice
    path = weights_path(network, choice)
    return sha256(path) if path.is_file() else "missing"


def _pyiqa_models(project: Project) -> list[object] | None:
    if not any(name.startswith(PYIQA) for name in project.evaluate.metrics):
        return None
    caches = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    folders = [Path(os.environ.get("TORCH_HOME") or caches / "torch"), caches / "huggingface" / "hub"]
    return [_listing(folder for folder in folders if folder.is_dir()), offline(), last_failure("pyiqa")]


def _hardware() -> list[object]:
    """What decides the networks' device and precision. Asking torch would take seconds."""
    processor = Path("/proc/cpuinfo")
    flags = processor.read_text().split() if processor.is_file() else []
    gpu = Path("/dev/nvidiactl").exists() and os.environ.get("CUDA_VISIBLE_DEVICES") not in ("", "-1")
    return [*(flag for flag in ("avx2", "avx512f", "avx512_bf16") if flag in flags), gpu]


def _listing(paths: Iterable[Path]) -> str:
    """Through links too. No edit can keep a file's time of change, so the files need not be read."""
    entries = []
    for path in paths:
        for file in walk(path) if path.is_dir() else [path]:
            stat = file.stat() if file.is_file() else None
            entries.append((file, stat and (stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns)))
    return digest(entries)
