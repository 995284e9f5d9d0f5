"""A method, ready to run on photos."""

import importlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

import numpy as np

from eibalm.base.errors import UserError
from eibalm.base.files import digest, sha256
from eibalm.methods.result import Inputs, Result
from eibalm.methods.settings import Method
from eibalm.methods.transparency import on_visible_pixels
from eibalm.methods.weights import find_weights
from eibalm.retinex.colour import value
from eibalm.runtime.imports import code_digest
from eibalm.storage.store import Store


class Enhancer:
    def __init__(self, method: Method, store: Store | None = None, rival_models: Path | None = None) -> None:
        """Loads the weights, so that a bad file is reported before any work. `store` keeps the edge maps."""
        self.method, self.weights = method, find_weights(method, rival_models)
        self.runner = importlib.import_module(method.solver.entry.module).Runner(method, self.weights, store)

    @cached_property
    def hashes(self) -> dict[str, str]:
        if self.method.solver.is_own:
            return self.runner.hashes
        return {name: sha256(path) for name, path in self.weights.items()}

    def is_current(self) -> bool:
        """Whether `key` still holds. The user's files can be edited while their method runs."""
        return not self.method.solver.is_own or self.runner.is_current()

    @cached_property
    def key(self) -> str:
        """All that decides a result, but for the input."""
        method = self.method
        code = code_digest(__name__, method.solver.entry.module)
        return digest([method.solver.read_values(), method.prior, self.hashes, code, self.runner.depends_on()])

    @contextmanager
    def batch(self, photos: Iterable[tuple[Inputs, np.ndarray | None]]) -> Iterator[None]:
        """Around the calls for these photos, each with its alpha. Another program is started once for them all.

        No other kind of method reads `photos`, so let it be a generator.
        """
        if self.method.solver.kind != "command":
            yield
            return
        with self.runner.batch(_as_the_runner_sees(inputs, alpha) for inputs, alpha in photos):
            yield

    def __call__(self, inputs: Inputs, alpha: np.ndarray | None = None) -> Result:
        if inputs.edge_map is not None and inputs.edge_map.shape[:2] != inputs.pixels.shape[:2]:
            sizes = ["{1}×{0}".format(*array.shape) for array in (inputs.edge_map, inputs.pixels)]
            raise UserError(f"the edge map is {sizes[0]} and the image is {sizes[1]}. Give a map of its size.")
        result = self.runner(inputs) if alpha is None or alpha.all() else on_visible_pixels(self.runner, inputs, alpha)
        if not np.isfinite(result.image.sum()):
            raise UserError("the solver diverged. Raise solver.tau1 and solver.tau2, or set them to null.")
        if self.method.solver.brightness:
            result.image = _brighten(result.image, self.method.solver.brightness)
        if inputs.pixels.ndim == 2:
            result.image = result.image.mean(axis=2)
        return result


def _as_the_runner_sees(inputs: Inputs, alpha: np.ndarray | None) -> Inputs:
    seen = [inputs]

    def watch(visible: Inputs) -> Result:
        seen.append(visible)
        return Result(visible.pixels)

    if alpha is not None and not alpha.all():
        on_visible_pixels(watch, inputs, alpha)
    return seen[-1]


def _brighten(image: np.ndarray, stops: float) -> np.ndarray:
    """Shadows move by `stops` of linear light, and white stays white."""
    gain = 2 ** (stops / 2.2)
    return image * (gain / (1 + (gain - 1) * value(image)))[..., None]
