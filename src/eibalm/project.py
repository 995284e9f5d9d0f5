"""A project's settings and folders: params.yaml over its profile, checked as a whole before any work."""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from pydantic import Field

from eibalm.datasets.catalogue import Dataset, look_up, read_catalogue
from eibalm.edgenet.settings import EdgeTraining
from eibalm.errors import UserError, unknown
from eibalm.files import read_yaml
from eibalm.locations import cache, local_data
from eibalm.methods.settings import Edge, Method, Precision, Solver, preset
from eibalm.metrics.table import METRICS, check_names
from eibalm.plus.settings import PlusTraining
from eibalm.settings import Settings
from eibalm.studies.settings import Studies

CONF = Path("conf")
PARAMS = Path("params.yaml")
WORK = Path("work")
EDGE_CACHE = WORK / "edges"
DATA_LINK = WORK / "links" / "data"


class Fetch(Settings):
    limit: int | None = Field(None, ge=1)


class Label(Settings):
    dataset: str
    validation_fraction: float = Field(0.08, gt=0, lt=1)
    seed: int = Field(0, ge=0)


class Enhance(Settings):
    methods: list[str]
    ablation: bool = True


class Evaluate(Settings):
    metrics: list[str] = Field(default_factory=lambda: list(METRICS), min_length=1)


class Project(Settings):
    profile: str
    datasets: list[str] = Field(min_length=1)
    fetch: Fetch = Fetch(limit=None)
    label: Label
    train: EdgeTraining
    train_plus: PlusTraining
    solver: Solver
    edge: Edge = "net"
    precision: Precision = "auto"
    enhance: Enhance
    evaluate: Evaluate = Evaluate()
    studies: Studies

    @cached_property
    def catalogue(self) -> dict[str, Dataset]:
        return read_catalogue(CONF)

    @property
    def work(self) -> Path:
        return WORK / self.profile

    @property
    def report(self) -> Path:
        return Path("reports") / self.profile

    def data(self, dataset: str) -> Path:
        return self.work / "data" / dataset

    def weights(self, kind: str) -> Path:
        return self.work / kind / "weights.safetensors"

    def method(self, solver: Solver, edge: str | None = None) -> Method:
        """A solver with the weights that the pipeline made."""
        weights = {"weights": str(self.weights("edgenet")), "plus_weights": str(self.weights("plus"))}
        return Method.parse({"solver": solver, "edge": edge or self.edge, "precision": self.precision, **weights})


def read_profile(name: object) -> dict[str, Any]:
    if not (CONF / "profile").is_dir():
        raise UserError("there is no conf/ here. Go to the project's folder, or make one with `eibalm init DIR`.")
    known = [path.stem for path in (CONF / "profile").glob("[!.]*.yaml")]
    if name not in known:
        raise unknown("profile", name, known)
    return read_yaml(CONF / "profile" / f"{name}.yaml")


def parse_project(params: Mapping[str, Any]) -> Project:
    """A key that is null or absent in `params` takes the profile's value, where the profile has one."""
    merged = {**(profile := read_profile(params.get("profile"))), **params}
    for name, defaults in profile.items():
        section = params.get(name) or {}
        if isinstance(defaults, dict) and isinstance(section, dict):
            known = getattr(Project.model_fields[name].annotation, "model_fields", {})
            merged[name] = defaults | {k: v for k, v in section.items() if v is not None or k not in known}
    project = Project.parse(merged)
    check_names(project.evaluate.metrics)
    for name in (*project.datasets, project.label.dataset):
        look_up(project.catalogue, name)
    for name in project.enhance.methods:
        preset(name, CONF)
    return project


def read_params() -> dict[str, Any]:
    if not PARAMS.is_file():
        raise UserError("there is no params.yaml here. Go to the project's folder, or make one with `eibalm init DIR`.")
    return read_yaml(PARAMS)


def load_project() -> Project:
    """For the DVC stages."""
    project = parse_project(read_params())
    if foreign_datasets(project.profile) & set(project.datasets):
        raise UserError(
            f"`datasets` in params.yaml does not suit the profile {project.profile}. "
            f"Run `eibalm profile {project.profile}`, which sets both."
        )
    return project


def foreign_datasets(profile: str) -> set[str]:
    """The sets that belong to other profiles only: the demo's are never set beside the real ones."""
    every = (read_profile(path.stem)["datasets"] for path in (CONF / "profile").glob("[!.]*.yaml"))
    return set[str]().union(*every) - set(read_profile(profile)["datasets"])


def data_places() -> list[Path]:
    """Where the user's copies are looked for. The link remembers the last EIBALM_DATA."""
    return [local_data() or DATA_LINK.resolve(), Path("data")]


def model_places() -> list[Path]:
    return [place / "metric-models" for place in (*data_places(), cache())]
