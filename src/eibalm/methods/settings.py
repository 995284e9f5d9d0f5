"""A method in full: a solver, an edge prior and weights."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, field_validator

from eibalm.errors import UserError, note, unknown
from eibalm.files import read_yaml
from eibalm.learning.header import read_header
from eibalm.locations import home, shipped_weights, template
from eibalm.methods.table import METHODS, Entry, first_of_kind
from eibalm.retinex.settings import Retinex
from eibalm.settings import Settings

Edge = Literal["auto", "net", "none", "classical", "oracle"]
Precision = Literal["auto", "float32", "bfloat16"]
RUN = "runs:/"
NAME = r"^[A-Za-z0-9][A-Za-z0-9_.-]*$"


class Solver(Retinex):
    name: str = Field("paper", pattern=NAME)
    kind: str = "retinex"
    brightness: float = Field(0.0, ge=-8, le=8)  # stops
    denoise: bool = True

    @field_validator("kind")
    @classmethod
    def _is_in_the_table(cls, kind: str) -> str:
        kinds = dict.fromkeys(entry.kind for entry in METHODS.values())
        if kind not in kinds:
            raise ValueError(f"it must be one of {', '.join(kinds)}")
        return kind

    @property
    def entry(self) -> Entry:
        """A preset of the user's own is a method of its kind, under its own name."""
        if self.name in METHODS and METHODS[self.name].kind == self.kind:
            return METHODS[self.name]
        return replace(first_of_kind(self.kind), title=self.name, ablations=(), caveat="", quoted_as=None)

    def read_values(self) -> dict[str, Any]:
        """The settings that decide this method's pictures."""
        return {key: getattr(self, key) for key in ("kind", "brightness", *self.entry.reads)}

    def without_effect(self) -> list[str]:
        """The keys that are off their defaults though this kind of method does not read them."""
        unread = (key for key in Solver.model_fields if key != "name" and key not in self.read_values())
        return [key for key in unread if getattr(self, key) != Solver.model_fields[key].default]


class Method(Settings):
    solver: Solver
    edge: Edge = "net"
    precision: Precision = "auto"
    weights: str = "shipped"
    plus_weights: str = "shipped"

    @property
    def takes_edges(self) -> bool:
        return "edge_scale" in self.solver.entry.reads and self.solver.iterations > 0

    @property
    def prior(self) -> str:
        """The edge prior that is really used. `auto` is the one that the method's own network was trained with."""
        network = self.solver.entry.network
        if not self.takes_edges:
            return "none"
        if self.edge != "auto":
            return self.edge
        return read_header(self.weights_of(network), network)["training"].get("edge", "net") if network else "net"

    def weights_of(self, network: str) -> Path:
        return weights_path(network, self.weights if network == "edgenet" else self.plus_weights)

    def warn_of_idle_settings(self) -> None:
        for key in self.solver.without_effect():
            note(f"note: solver.{key} has no effect on the method {self.solver.name}.")
        if network := self.solver.entry.network:
            self._warn_of_untrained_settings(network)

    def _warn_of_untrained_settings(self, network: str) -> None:
        if not self.weights_of(network).is_file():  # not trained yet, or reported when it is loaded
            return
        training = read_header(self.weights_of(network), network)["training"]
        trained = {**training.get("solver", {}), "edge": training.get("edge", "net")}
        used = {key: getattr(self.solver, key) for key in self.solver.entry.reads if key != "denoise"}
        if self.takes_edges:
            used["edge"] = self.prior
        for key, value in used.items():
            if trained.get(key, value) != value:
                note(f"note: {self.solver.name} runs with {key}={value}, but was trained with {key}={trained[key]}.")


def weights_path(network: str, choice: str) -> Path:
    if choice.startswith(RUN):
        raise UserError(f"{choice} works in `eibalm enhance`, sweeps and params.yaml. Here, give the file's path.")
    return shipped_weights(network) if choice == "shipped" else home() / Path(choice).expanduser()


def preset(name: str, conf: Path | None = None) -> Method:
    """A preset's file holds the solver's keys; or, to set `edge` too, that key and the section `solver`."""
    folder = (conf or template() / "conf") / "solver"
    known = [path.stem for path in folder.glob("[!.]*.yaml")]
    if name not in known:
        upgrade = " This project has no such preset yet: `eibalm init . --upgrade` adds it." if name in METHODS else ""
        raise UserError(f"{unknown('method', name, known)}{upgrade}")
    content = read_yaml(folder / f"{name}.yaml")
    whole = content if isinstance(content.get("solver"), dict) else {"solver": content}
    try:
        return Method.parse({**whole, "solver": {"name": name, **whole["solver"]}})
    except UserError as error:
        raise UserError(f"conf/solver/{name}.yaml: {error}") from None


def method_from(name: str, settings: Mapping[str, Any]) -> Method:
    """A preset with changes. A solver's key may come with its `solver.` or without."""
    values = preset(name).model_dump()
    for key, value in settings.items():
        if key == "solver":
            raise UserError("choose the solver as the method, and set its keys singly, as in solver.alpha=30.")
        if key in Method.model_fields:
            values[key] = str(value) if isinstance(value, Path) else value
        else:
            values["solver"][key.removeprefix("solver.")] = value
    return Method.parse(values)
