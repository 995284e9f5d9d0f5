"""A method in full: a solver, an edge prior and weights."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from eibalm.base.errors import UserError, note, unknown
from eibalm.base.files import read_yaml
from eibalm.base.locations import home, shipped_weights, template
from eibalm.base.settings import Settings
from eibalm.learning.header import read_header
from eibalm.methods.own_settings import OWN_KINDS, Own
from eibalm.methods.registry import METHODS, Entry, first_of_kind
from eibalm.retinex.settings import Retinex

BOOKKEEPING = True
Edge = Literal["auto", "net", "none", "classical", "oracle"]
Precision = Literal["auto", "float32", "bfloat16"]
RUN = "runs:/"
NAME = r"^[A-Za-z0-9][A-Za-z0-9_.-]*$"
OF_THE_PRIOR = ("clip_edges", "edge_channels", "edge_scale", "edge_term")
OF_THE_ITERATIONS = (
    *("tv", "borders", "alpha", "beta", "tolerance", "alpha1", "beta1", "alpha2", "beta2", "tau1", "tau2", "epsilon"),
    *("prox", "inner_steps", "admm_penalty"),
)


class Solver(Own, Retinex):
    name: str = Field("paper", pattern=NAME)
    kind: str = "retinex"
    brightness: float = Field(0.0, ge=-8, le=8)  # stops
    denoise: bool = True
    exact: bool = False  # released only: its plain path, in float64
    edge_term: Literal["released", "working"] = "released"  # released only; `working` is our variant

    @field_validator("kind")
    @classmethod
    def _is_in_the_table(cls, kind: str) -> str:
        kinds = dict.fromkeys([*(entry.kind for entry in METHODS.values()), *OWN_KINDS])
        if kind not in kinds:
            raise ValueError(f"it must be one of {', '.join(kinds)}")
        return kind

    @model_validator(mode="after")
    def _names_its_code(self) -> Self:
        self.check_keys_for(self.kind)
        return self

    @property
    def is_own(self) -> bool:
        """Whether it runs the user's code."""
        return self.kind in OWN_KINDS

    @property
    def entry(self) -> Entry:
        """A preset of the user's own is a method of its kind, under its own name."""
        if self.is_own:
            whose = f"the user's {self.rival}" if self.rival else "the user's"
            return replace(OWN_KINDS[self.kind], title=f"{self.name} ({whose})", quoted_as=self.rival)
        if self.name in METHODS and METHODS[self.name].kind == self.kind:
            return METHODS[self.name]
        about = f"The user's own settings for a method of the kind {self.kind}."
        return replace(first_of_kind(self.kind), title=self.name, about=about, ablations=(), caveat="", quoted_as=None)

    def read_values(self) -> dict[str, Any]:
        """The settings that this kind of method reads."""
        return {key: getattr(self, key) for key in ("kind", "brightness", *self.entry.reads)}

    def switched_off(self) -> set[str]:
        """The keys that are read, but that the value of another key leaves without a say in the picture."""
        reads, off = self.entry.reads, set[str]()
        if "prox" in reads and self.iterations == 0:
            off.update(OF_THE_ITERATIONS)
        if "prox" in reads and self.prox != "admm":
            off.add("admm_penalty")
        if "stretch" in reads and not self.stretch:
            off.add("stretch_clip")
        return off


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

    def effective_settings(self, edge_map: bool = False) -> dict[str, Any]:
        """The settings that decide its pictures, by their full keys. A given `edge_map` stands in for the prior."""
        entry, off = self.solver.entry, self.solver.switched_off()
        if not self.takes_edges or (self.edge == "none" and not edge_map):
            off.update(OF_THE_PRIOR)
        edge_net = not edge_map and self.takes_edges and self.edge in ("net", "auto") and self._runs_edge_net()
        used = {
            "edge": self.takes_edges and not edge_map,
            "precision": edge_net or entry.network or entry.rival_weights or entry.kind == "python",
            "weights": edge_net,
            "plus_weights": entry.network,
        }
        values = {f"solver.{key}": value for key, value in self.solver.read_values().items() if key not in off}
        return values | {key: getattr(self, key) for key in used if used[key]}

    def _runs_edge_net(self) -> bool:
        network = self.solver.entry.network
        not_trained_yet = network and not self.weights_of(network).is_file()
        return bool(not_trained_yet) or self.prior == "net"

    def idle_settings(self, edge_map: bool = False) -> list[str]:
        """The full keys of all the settings that have no effect on it."""
        labels = ("name", "rival") if self.solver.is_own else ("name",)
        keys = [f"solver.{key}" for key in Solver.model_fields if key not in labels]
        effective = self.effective_settings(edge_map)
        return [key for key in (*keys, *Method.model_fields) if key != "solver" and key not in effective]

    def warn_of_idle_settings(
        self, given: Collection[str] = (), inherited: Collection[str] = (), edge_map: bool = False
    ) -> None:
        """A note for each idle key that the user has `given`, or that is off its default and was not `inherited`."""
        given = {".".join(_full_key(key).split(".")[:2]) for key in given}
        for key in self.idle_settings(edge_map):
            owner, name = (self.solver if "." in key else self), key.removeprefix("solver.")
            changed = getattr(owner, name) != type(owner).model_fields[name].get_default(call_default_factory=True)
            if key in given or (changed and key not in inherited and getattr(owner, name) != "auto"):
                note(f"note: {key} has no effect on the method {self.solver.name}.")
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
    folder = (conf or template() / "conf") / "solver"
    known = [path.stem for path in folder.glob("[!.]*.yaml")]
    if name in known:
        return _read_preset(folder / f"{name}.yaml", name, f"conf/solver/{name}.yaml")
    if name in METHODS:
        cure = " This project has no such preset yet: `eibalm init . --upgrade` adds it."
    else:
        cure = "" if conf else f" For a preset of your own, give its file, as in conf/solver/{name}.yaml."
    raise UserError(f"{unknown('method', name, known)}{cure}")


def preset_file(path: Path) -> Method:
    """Its paths count from its project if it lies in a conf/solver/, and else from its own folder."""
    if not path.is_file():
        raise UserError(f"there is no preset file {path}. Check the path.")
    name = re.sub(r"[^A-Za-z0-9_.-]+", "_", path.stem).strip("_.-") or "preset"
    method, folder = _read_preset(path, name, str(path)), path.absolute().parent
    if not method.solver.is_own:
        return method
    root = folder.parents[1] if folder.parts[-2:] == ("conf", "solver") else folder
    return method.but(solver=method.solver.but(folder=str(root / Path(method.solver.folder).expanduser())))


def _read_preset(path: Path, name: str, shown: str) -> Method:
    """The file holds the solver's keys; or, to set `edge` too, that key and the section `solver`."""
    content = read_yaml(path)
    whole = content if isinstance(content.get("solver"), dict) else {"solver": content}
    try:
        return Method.parse({**whole, "solver": {"name": name, **whole["solver"]}})
    except UserError as error:
        raise UserError(f"{shown}: {error}") from None


def method_from(name: str | Path, settings: Mapping[str, Any]) -> Method:
    """A shipped preset or a preset's file, with changes. A solver's key may come with its `solver.` or without."""
    is_file = isinstance(name, Path) or Path(name).suffix.lower() in (".yaml", ".yml")
    values = (preset_file(Path(name).expanduser()) if is_file else preset(str(name))).model_dump()
    for key, value in settings.items():
        if key == "solver":
            raise UserError("choose the solver as the method, and set its keys singly, as in solver.alpha=30.")
        *sections, last = _full_key(key).split(".")
        owner: Any = values
        for section in sections:
            owner = owner.get(section)
            if not isinstance(owner, dict):
                raise UserError(f"unknown setting '{key}': {name} has no section '{section}'. Check its spelling.")
        owner[last] = str(value) if isinstance(value, Path) else value
    return Method.parse(values)


def _full_key(key: str) -> str:
    return key if key.partition(".")[0] in Method.model_fields else f"solver.{key}"
