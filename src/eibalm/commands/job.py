"""The function that Hydra calls for each point, perhaps in another process or on another machine."""

import math
import traceback
from dataclasses import replace
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from eibalm.base.errors import UserError, describe, note
from eibalm.commands.composing import job_settings
from eibalm.runs.column import column_of
from eibalm.runs.job import execute, prepare
from eibalm.runs.points import UNFINISHED, Point


def is_grid(settings: Any) -> bool:
    """Whether Hydra's settings name its plain sweeper, which runs every combination and reads no result."""
    return bool(settings.sweeper._target_.endswith("BasicSweeper"))


def job(config: DictConfig) -> float | list[float]:
    """The mean of the objective, or of each in a list. A point that fails leaves its cause in job.json."""
    state = HydraConfig.get()
    folder, chosen = Path(state.runtime.output_dir), state.runtime.choices.get("solver")
    settings = job_settings(config)
    name, sweep = str(settings["solver"].get("name")), settings["parent_run"]
    # The table has columns for the set and the method, but two presets may give one name.
    told = ("parent_run=", "dataset=", "choose_on=", *(["solver="] if name == chosen else []))
    changes = [text for text in state.overrides.task if not text.startswith(told)]
    whole = " ".join(text for text in changes if not text.startswith(("shard=", "shards=")))
    dataset = settings["dataset"] or settings["datasets"][0]
    point = Point(whole, settings["shard"], settings["shards"], dataset, name, sweep, error=UNFINISHED)
    point = replace(point, choose_on=settings["choose_on"])
    try:
        prepared = prepare(settings)
        point = replace(point, method=column_of(prepared.method).name, objectives=prepared.objectives)
        point.write(folder)  # what stays if the job is killed
        means = execute(prepared, folder, point, changes)
    except Exception as error:
        cause = describe(error)
        if not isinstance(error, UserError | OSError):
            cause = f"{type(error).__name__}: {cause}"
        replace(point, error=cause).write(folder)
        if not (sweep and is_grid(state)):  # an optimiser takes no NaN, and has its own way with a failed job
            raise
        note(f"failed: {cause}" if isinstance(error, UserError | OSError) else traceback.format_exc())
        return math.nan
    return means if len(means) > 1 else means[0]
