"""The command that repeats a run, whatever params.yaml says by then."""

import shlex
from pathlib import Path
from typing import Any

from eibalm.methods.settings import Method
from eibalm.project import Project
from eibalm.tracking.models import lasting_name


def run_command(project: Project, method: Method, dataset: str, **choices: Any) -> str:
    values = {"dataset": dataset, "edge": method.edge, "precision": method.precision, **choices}
    if method.prior == "net":
        values["weights"] = lasting_name("edgenet", method.weights_of("edgenet"))
    if network := method.solver.entry.network:
        values["plus_weights"] = lasting_name(network, method.weights_of(network))
    values |= {"evaluate.metrics": project.evaluate.metrics, "fetch.limit": project.fetch.limit}
    solver = {"name": method.solver.name, **method.solver.read_values()}
    values |= {f"solver.{key}": value for key, value in solver.items()}
    return shlex.join(["eibalm", "run", *(f"{key}={_for_hydra(value)}" for key, value in values.items())])


def score_command(project: Project, dataset: str, pictures: Path, paired: bool, metrics: list[str]) -> str:
    data = project.data(dataset)
    reference = ["--reference", str(data / "high")] if paired else []
    return shlex.join(
        ["eibalm", "score", str(pictures), *reference, "--input", str(data / "low"), "--metrics", ",".join(metrics)]
    )


def _for_hydra(value: Any) -> str:
    if isinstance(value, list):
        return f"[{','.join(map(_for_hydra, value))}]"
    if value is None:
        return "null"
    if isinstance(value, str) and not (value[:1].isalpha() and value.replace("_", "").isalnum()):
        return '"' + value.replace('"', '\\"') + '"'
    return str(value)
