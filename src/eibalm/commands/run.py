"""`eibalm run`: Hydra runs and sweeps. Every value is checked before the first job starts."""

import argparse
import os
import shlex
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, cast
from unittest import mock

import hydra
from hydra.core.config_store import ConfigStore
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException
from submitit.core.utils import FailedSubmissionError, UncompletedJobError
from yaml import YAMLError

from eibalm.commands import merge
from eibalm.datasets.stored import mismatch_warning, mismatched
from eibalm.errors import UserError, note, unknown
from eibalm.methods.enhancer import Enhancer
from eibalm.methods.settings import Solver, preset
from eibalm.project import CONF, read_params, read_profile
from eibalm.runs.job import Job, execute, prepare
from eibalm.runs.log import described
from eibalm.runs.sweep import Summary, log_summary
from eibalm.tracking.connection import check_store
from eibalm.tracking.runs import flatten, tracked

MULTIRUN = ("+multirun", "--multirun", "-m", "hydra.mode=MULTIRUN")
PIPELINE_ONLY = ("datasets", "label", "train", "train_plus", "enhance", "studies")


def run(arguments: list[str]) -> None:
    params = read_params()
    read_profile(params.get("profile"))
    # An older project's files lack the newer keys, which can be set all the same.
    if isinstance(params.get("solver"), dict):
        params["solver"] = Solver.parse({}).model_dump() | params["solver"]
    params = {"on_references": False, "fetch": {"limit": None}, **params}
    # On Hydra's search path, a project folder named dataset/ or weights/ would pass for a config group.
    ConfigStore.instance().store("params", params)
    texts = [argument for argument in arguments if argument not in MULTIRUN]
    with _plain_errors():
        if any(text.startswith("-") for text in texts):  # --help, --cfg and --info run no job
            _launch(texts)
            return
        overrides = OverridesParser.create().parse_overrides(texts)
        hydra_config = _check(overrides)
        if hydra_config.launcher._target_.endswith("SlurmLauncher") and not shutil.which("srun"):
            raise UserError("Slurm's srun is not on PATH. Run this on a login node, or use hydra/launcher=joblib.")
        check_store()
        if texts != arguments or any(override.is_sweep_override() for override in overrides):
            folder = Path(hydra_config.sweep.dir)
            command, tags = shlex.join(["eibalm", "run", *arguments]), {"kind": "sweep", "folder": str(folder)}
            with tracked(f"sweep: {' '.join(texts)}", {}, tags, described(command)) as parent:
                _launch(["--multirun", *texts, f"hydra.sweep.dir='{folder}'", f"parent_run='{parent.id}'"])
                if summary := _merge(folder):
                    log_summary(parent, summary, folder, command)
        else:
            folder = Path(hydra_config.run.dir)
            _launch([*texts, f"hydra.run.dir='{folder}'"])
            _merge(folder)


def job(config: DictConfig) -> None:
    state = HydraConfig.get()
    changes = [text for text in state.overrides.task if not text.startswith(("parent_run=", "dataset=", "solver="))]
    execute(prepare(_plain(config)), Path(state.runtime.output_dir), changes)


def _launch(arguments: list[str]) -> None:
    os.environ["HYDRA_FULL_ERROR"] = "1"  # or Hydra prints a traceback and exits
    original, sys.argv = sys.argv, [sys.argv[0], *arguments]
    try:
        with _lazy_help_allowed():
            hydra.main(str(CONF.resolve()), "config", version_base="1.3")(job)()
    finally:
        sys.argv = original


@contextmanager
def _lazy_help_allowed() -> Iterator[None]:
    """Python 3.14's argparse checks each help text as it is added, and one of Hydra's is not a string yet."""
    with mock.patch.object(argparse.ArgumentParser, "_check_help", lambda parser, action: None, create=True):
        yield


def _merge(folder: Path) -> Summary | None:
    try:
        return merge.run(folder)
    except UserError as error:  # the other shards may be running elsewhere
        note(f"note: {error}")
        return None


def _check(overrides: list[Override]) -> DictConfig:
    """Try each swept value, with the other keys at their first. Returns Hydra's own settings."""
    options = [_values(override) for override in overrides]
    first = [values[0] for values in options]
    points = [first] + [
        [*first[:i], value, *first[i + 1 :]] for i, values in enumerate(options) for value in values[1:]
    ]
    with hydra.initialize_config_dir(str(CONF.resolve()), version_base="1.3"):
        _check_keys(overrides, list(flatten(_plain(hydra.compose("config")))))
        jobs = [prepare(_plain(hydra.compose("config", point))) for point in points]
        for each in jobs:
            Enhancer(each.method)
        jobs[-1].method.warn_of_idle_settings()
        for each in {each.dataset: each for each in jobs}.values():
            _warn_of_the_set(each)
        return hydra.compose("config", first, return_hydra_config=True).hydra


def _warn_of_the_set(job: Job) -> None:
    dataset = job.project.catalogue[job.dataset]
    for warning in (dataset.caution, mismatch_warning(dataset.title, mismatched(job.samples))):
        if warning:
            note(f"warning: {warning}")


def _values(override: Override) -> list[str]:
    if not override.is_sweep_override():
        return [str(override.input_line)]
    return [f"{override.get_key_element()}={value}" for value in override.sweep_string_iterator()]


def _check_keys(overrides: list[Override], known: list[str]) -> None:
    for override in overrides:
        key = override.key_or_group
        if key.split(".")[0] in PIPELINE_ONLY:
            cure = "Did you mean dataset=NAME?" if key == "datasets" else f"Use `dvc exp run -S {key}=...`."
            raise UserError(f"{key} belongs to the DVC pipeline, and would do nothing here. {cure}")
        if key == "solver":
            for text in _values(override):
                preset(text.partition("=")[2], CONF)
        elif key not in known and not key.startswith("hydra") and not override.is_add() and not override.is_force_add():
            raise unknown("setting", key, [name for name in known if name.split(".")[0] not in PIPELINE_ONLY])


def _plain(config: DictConfig) -> dict[str, Any]:
    return cast(dict[str, Any], OmegaConf.to_container(config, resolve=True))


@contextmanager
def _plain_errors() -> Iterator[None]:
    try:
        yield
    except (HydraException, OmegaConfBaseException, YAMLError) as error:
        cause = " ".join(str(error).split("See https")[0].split("Config search path")[0].split())
        raise UserError(f"Hydra cannot use that: {cause.rstrip('.')}. Write overrides as KEY=VALUE.") from None
    except (FailedSubmissionError, UncompletedJobError) as error:
        cause = " ".join(str(error).strip().splitlines()[:2])
        cure = "Check hydra.launcher's settings, and the logs in the sweep's .submitit folder."
        raise UserError(f"a job was refused or did not finish: {cause.rstrip('.')}. {cure}") from None
