"""Any set of metrics on 8-bit RGB images."""

import importlib
from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from eibalm.errors import UserError, note
from eibalm.metrics.models import model_files
from eibalm.metrics.table import METRICS, Undefined, check_names


class Score(NamedTuple):
    value: float | None
    reason: str = ""  # why there is no value


class Scorer:
    def __init__(self, names: Sequence[str], model_places: Sequence[Path], fetch: bool = True) -> None:
        """A metric whose model cannot be had gives n/a, and the others go on."""
        check_names(names)
        self.names = list(dict.fromkeys(names))
        self.functions: dict[str, Callable[..., float]] = {}
        self.missing: dict[str, str] = {}
        models: dict[str, Any] = {}
        for model in dict.fromkeys(METRICS[name].model or "" for name in self.names):
            try:
                if model:
                    models[model] = _module(model).load(model_files(model, model_places, fetch))
            except UserError as error:
                self.missing[model] = str(error)
                if fetch:
                    note(f"n/a: {error}")
        for name in self.names:
            metric = METRICS[name]
            module, function = metric.function.split(".")
            options = {"model": models.get(metric.model or ""), "unit": metric.unit}
            self.functions[name] = partial(
                getattr(_module(module), function),
                **{key: value for key, value in options.items() if value is not None},
            )

    def __call__(self, image: np.ndarray, reference: np.ndarray | None = None) -> dict[str, Score]:
        """With no reference, the metrics that need one are left out."""
        names = [name for name in self.names if reference is not None or not METRICS[name].needs_reference]
        return {name: self._score(name, image, reference) for name in names}

    def _score(self, name: str, image: np.ndarray, reference: np.ndarray | None) -> Score:
        metric = METRICS[name]
        if metric.model in self.missing:
            return Score(None, self.missing[str(metric.model)])
        try:
            return Score(self.functions[name](*((image, reference) if metric.needs_reference else (image,))))
        except Undefined as reason:
            return Score(None, str(reason))


@cache
def _module(name: str) -> Any:
    return importlib.import_module(f"eibalm.metrics.{name}")
