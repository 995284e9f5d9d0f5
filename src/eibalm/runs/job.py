"""One Hydra job: enhance a test set, or a shard of it, then score it and log it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import Field

from eibalm.datasets.catalogue import look_up
from eibalm.datasets.layout import Sample
from eibalm.datasets.stored import content_hash
from eibalm.errors import UserError
from eibalm.files import write_json, write_text
from eibalm.locations import data_places
from eibalm.methods.enhancer import Enhancer
from eibalm.methods.settings import Method
from eibalm.metrics import table as metric_table
from eibalm.metrics.scorer import Scorer
from eibalm.project import CONF, Project, parse_project
from eibalm.runs.collect import collect
from eibalm.runs.column import column_of
from eibalm.runs.frames import RESULT_COLUMNS, as_frame, to_csv
from eibalm.runs.log import Scored, described, log_scored, parameters
from eibalm.runs.outputs import enhance_samples, outputs_of, references_as_inputs
from eibalm.runs.repeat import run_command
from eibalm.runs.scores import score_samples
from eibalm.settings import Settings
from eibalm.store import Store
from eibalm.tracking.models import with_local_weights
from eibalm.tracking.runs import tracked


class Choices(Settings):
    """The keys that conf/config.yaml adds to params.yaml."""

    dataset: str | None
    weights: str
    plus_weights: str
    shard: int = Field(ge=0)
    shards: int = Field(ge=1)
    on_references: bool = False
    parent_run: str | None


@dataclass(frozen=True)
class Job:
    project: Project
    choices: Choices
    dataset: str
    method: Method
    samples: list[Sample]


def prepare(config: Mapping[str, Any]) -> Job:
    """Every check that needs no work."""
    choices = Choices.parse({key: value for key, value in config.items() if key in Choices.model_fields})
    project = parse_project({key: value for key, value in config.items() if key not in Choices.model_fields})
    name = choices.dataset or project.datasets[0]
    dataset = look_up(project.catalogue, name)
    weights = {}
    for key, kind in (("weights", "edgenet"), ("plus_weights", "plus")):
        weights[key] = getattr(choices, key)
        if weights[key] == "trained":
            weights[key] = str(project.weights(kind))
            if not project.weights(kind).is_file():
                raise UserError(f"{key}=trained needs {weights[key]}. Run `dvc repro` first, or use {key}=shipped.")
    method = with_local_weights(project.under_study.but(**weights))
    if not dataset.paired:
        if method.edge == "oracle":
            raise UserError(f"edge=oracle reads references, and {name} has none. Use net, classical or none.")
        if choices.on_references:
            raise UserError(f"on_references needs references, and {name} has none. Leave it out.")
        if all(metric_table.look_up(metric).needs_reference for metric in project.evaluate.metrics):
            raise UserError(f"{name} has no references, which all of evaluate.metrics need. Add one such as niqe.")
    samples = collect(dataset, data_places(), CONF)[: project.fetch.limit]
    if not choices.shard < choices.shards <= len(samples):
        raise UserError(f"shard={choices.shard} shards={choices.shards}: keep shard < shards ≤ {len(samples)} images.")
    return Job(project, choices, name, method, samples[choices.shard :: choices.shards])


def execute(job: Job, folder: Path, changes: list[str]) -> None:
    """`changes` are the overrides that set this job apart, as they were typed."""
    choices, column, store = job.choices, column_of(job.method), Store()
    name = f"{column.name} on {job.dataset}"
    if changes:
        name += f": {' '.join(changes)}"
    part = {"shard": choices.shard, "shards": choices.shards}
    command = run_command(job.project, job.method, job.dataset, **part, on_references=choices.on_references)
    params, tags = {**parameters(column, job.dataset), **part}, {"kind": "solver", "folder": str(folder)}
    inputs = references_as_inputs(job.samples) if choices.on_references else job.samples
    with tracked(name, params, tags, described(command), choices.parent_run) as run:
        record = enhance_samples(Enhancer(job.method, store), inputs, store, folder, name)
        scorer, outputs = _scorer(tuple(job.project.evaluate.metrics), tuple(data_places())), outputs_of(inputs, folder)
        rows = score_samples(scorer, outputs, [sample.low for sample in job.samples], "score", store)
        log_scored(run, Scored(column, job.dataset, content_hash(job.samples), inputs, outputs, rows, record))
        results = as_frame(rows).assign(dataset=job.dataset, method=column.name)[RESULT_COLUMNS]
        write_text(folder / "results.csv", to_csv(results))
        whole = " ".join(change for change in changes if not change.startswith(("shard=", "shards=")))
        write_json(folder / "job.json", {"changes": whole, **part})


@cache
def _scorer(names: tuple[str, ...], places: tuple[Path, ...]) -> Scorer:
    """A sweep's jobs in one process share the models."""
    return Scorer(names)
