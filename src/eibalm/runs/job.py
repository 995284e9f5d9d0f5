"""One Hydra job: enhance a test set, or a shard of it, then score it and log it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import Field

from eibalm.datasets.catalogue import look_up
from eibalm.datasets.collect import collect
from eibalm.datasets.layout import Sample
from eibalm.datasets.stored import content_hash
from eibalm.errors import UserError
from eibalm.files import write_json, write_text
from eibalm.methods.settings import Method
from eibalm.metrics.scorer import Scorer
from eibalm.metrics.table import METRICS
from eibalm.project import CONF, Project, data_places, model_places, parse_project
from eibalm.runs.log import log_outputs, log_scores
from eibalm.runs.outputs import enhance_samples, outputs_of
from eibalm.runs.scores import RESULT_COLUMNS, score_samples, to_csv
from eibalm.settings import Settings
from eibalm.tracking import tracked


class Choices(Settings):
    """The keys that conf/config.yaml adds to params.yaml."""

    dataset: str | None
    weights: str
    plus_weights: str
    shard: int = Field(ge=0)
    shards: int = Field(ge=1)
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
    method = project.method(project.solver).but(**weights)
    if method.edge == "oracle" and not dataset.paired:
        raise UserError(f"edge=oracle reads references, and {name} has none. Use net, classical or none.")
    if not dataset.paired and all(METRICS[metric].needs_reference for metric in project.evaluate.metrics):
        raise UserError(f"{name} has no references, which all of evaluate.metrics need. Add one such as niqe.")
    samples = collect(dataset, data_places(), CONF)[: project.fetch.limit]
    if not choices.shard < choices.shards <= len(samples):
        raise UserError(f"shard={choices.shard} shards={choices.shards}: keep shard < shards ≤ {len(samples)} images.")
    return Job(project, choices, name, method, samples[choices.shard :: choices.shards])


def execute(job: Job, folder: Path, changes: str) -> None:
    """`changes` is the overrides that set this job apart, as they were typed."""
    method, choices = job.method, job.choices
    column = method.solver.name + "_oracle" * (method.edge == "oracle")
    name = f"{column} on {job.dataset}" + f": {changes}" * bool(changes)
    params = {**method.model_dump(), "dataset": job.dataset, "shard": choices.shard, "shards": choices.shards}
    tags = {"kind": "solver", "data_sha256": content_hash(job.samples), "folder": str(folder)}
    with tracked(name, params, tags, choices.parent_run) as run:
        log_outputs(run, enhance_samples(method, job.samples, folder, name), folder)
        scorer = _scorer(tuple(job.project.evaluate.metrics), tuple(model_places()))
        scores = score_samples(scorer, outputs_of(job.samples, folder), "score")
        log_scores(run, scores)
        write_text(folder / "results.csv", to_csv(scores.assign(dataset=job.dataset, method=column)[RESULT_COLUMNS]))
        whole = " ".join(part for part in changes.split() if not part.startswith(("shard=", "shards=")))
        write_json(folder / "job.json", {"changes": whole, "shard": choices.shard, "shards": choices.shards})


_scorer = cache(Scorer)  # a sweep's jobs in one process share the models
