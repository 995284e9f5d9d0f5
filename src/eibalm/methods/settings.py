"""A method in full: a solver, an edge prior and weights."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from eibalm.errors import UserError, note, unknown
from eibalm.files import read_yaml
from eibalm.locations import shipped_weights, template
from eibalm.retinex.settings import Retinex
from eibalm.settings import Settings

Edge = Literal["net", "none", "classical", "oracle"]
Precision = Literal["auto", "float32", "bfloat16"]
NAME = r"^[A-Za-z0-9][A-Za-z0-9_.-]*$"


class Solver(Retinex):
    name: str = Field("paper", pattern=NAME)
    kind: Literal["retinex", "plus", "clahe"] = "retinex"
    brightness: float = Field(0.0, ge=-8, le=8)  # stops
    denoise: bool = True

    def without_effect(self) -> list[str]:
        """The keys that are off their defaults though this kind of method does not read them."""
        unread = {
            "retinex": ["denoise"],
            "plus": ["channel", "stretch", "gamma"],
            "clahe": [*Retinex.model_fields, "denoise"],
        }[self.kind]
        return [key for key in unread if getattr(self, key) != Solver.model_fields[key].default]


class Method(Settings):
    solver: Solver
    edge: Edge = "net"
    precision: Precision = "auto"
    weights: str = "shipped"
    plus_weights: str = "shipped"

    @property
    def uses_edges(self) -> bool:
        return self.solver.kind != "clahe" and self.solver.iterations > 0 and self.edge != "none"

    @property
    def weight_files(self) -> dict[str, Path]:
        """The file of each network that this method runs."""
        wanted = {"edgenet": self.weights} if self.uses_edges and self.edge == "net" else {}
        if self.solver.kind == "plus":
            wanted["plus"] = self.plus_weights
        return {kind: weights_path(kind, choice) for kind, choice in wanted.items()}

    def warn_of_idle_settings(self) -> None:
        for key in self.solver.without_effect():
            note(f"note: solver.{key} has no effect on the method {self.solver.name}.")


def weights_path(kind: str, choice: str) -> Path:
    return shipped_weights(kind) if choice == "shipped" else Path(choice).expanduser()


def preset(name: str, conf: Path | None = None) -> Solver:
    folder = (conf or template() / "conf") / "solver"
    known = [path.stem for path in folder.glob("[!.]*.yaml")]
    if name not in known:
        raise unknown("method", name, known)
    return Solver.parse({"name": name, **read_yaml(folder / f"{name}.yaml")}, f"conf/solver/{name}.yaml: solver")


def method_from(name: str, settings: Mapping[str, Any]) -> Method:
    """A preset with changes. A solver's key may come with its `solver.` or without."""
    solver, others = preset(name).model_dump(), {}
    for key, value in settings.items():
        if key == "solver":
            raise UserError("choose the solver as the method, and set its keys singly, as in solver.alpha=30.")
        if key in Method.model_fields:
            others[key] = str(value) if isinstance(value, Path) else value
        else:
            solver[key.removeprefix("solver.")] = value
    method = Method.parse({"solver": solver, **others})
    method.warn_of_idle_settings()
    return method
