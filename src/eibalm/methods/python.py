"""`kind: python`: the user's network or function, built by Hydra's `instantiate`."""

import inspect
import random
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import torch
from hydra.utils import get_object, instantiate

from eibalm.base.errors import UserError
from eibalm.learning.devices import arithmetic, device
from eibalm.learning.inference import inference, to_batch
from eibalm.methods.checkpoint import load_checkpoint
from eibalm.methods.own_imports import imports_for
from eibalm.methods.own_runner import OwnRunner
from eibalm.methods.result import Inputs, Result, as_image
from eibalm.methods.settings import Method
from eibalm.runtime.parallel import torch_threads
from eibalm.storage.store import Store


class Runner(OwnRunner):
    def __init__(self, method: Method, weights: dict[str, Path], store: Store | None) -> None:
        super().__init__(method, weights, store)
        # As for a rival, bfloat16 must be asked for by name.
        self.precision = "float32" if method.precision == "auto" else method.precision
        self.imports, name = imports_for(self.files), self.solver.name
        with self._users_code("to load"):
            self.network = self._build()
            if not callable(self.network):
                kind = type(self.network).__name__
                raise UserError(f"{name}: `call` gives a {kind}, which cannot be called. Name a network or a function.")
            if checkpoint := self.files.find(self.solver.checkpoint or ""):
                if not self.is_module:
                    raise UserError(f"{name}: `checkpoint` needs a torch.nn.Module. Give the path in `call` instead.")
                load_checkpoint(self.network, checkpoint)
            if self.is_module:
                self.network.to(device()).eval()

    @property
    def is_module(self) -> bool:
        return isinstance(self.network, torch.nn.Module)

    def depends_on(self) -> list[str]:
        return [*super().depends_on(), arithmetic(self.precision)]

    def __call__(self, inputs: Inputs) -> Result:
        image = self.padded(as_image(inputs.pixels))
        with self._users_code("to run"):
            output = self._through_module(image) if self.is_module else self._through_function(image)
        return self.result(output, inputs.pixels.shape)

    @contextmanager
    def _users_code(self, doing: str) -> Iterator[None]:
        with self.imports.entered(self.solver.name, doing), _seeded(), torch.enable_grad():
            yield
        followed = {path.resolve() for path in self.files.files}
        for path in self.imports.files():
            if path.resolve() not in followed:
                self.say_once(f"an edit of {path} would not recompute {self.solver.name}. Add it to depends_on.")

    def _build(self) -> Any:
        call = self._with_reachable_paths(self.solver.call)
        target = get_object(call["_target_"])
        # A function of the image is what runs; a function that needs nothing more builds what runs.
        if inspect.isfunction(target) and _lacks_an_argument(target, call):
            call["_partial_"] = True
        return instantiate({"_convert_": "all", **call})

    def _with_reachable_paths(self, value: Any) -> Any:
        if isinstance(value, dict):
            return {key: self._with_reachable_paths(item) for key, item in value.items()}
        if isinstance(value, list):
            return [self._with_reachable_paths(item) for item in value]
        return self.files.reachable(value) if isinstance(value, str) else value

    def _through_module(self, image: np.ndarray) -> np.ndarray:
        # In torch's usual layout, which code that calls .view() counts on.
        batch = to_batch(image).contiguous().to(device(), self._dtype())
        # Under no_grad, unlike inference mode, a network that optimises on each image can turn gradients on.
        with inference(self.precision), torch.inference_mode(False), torch.no_grad():
            output = self._picture(self.network(batch), batch.shape)
        return output[0].transpose(1, 2, 0)

    def _dtype(self) -> torch.dtype:
        floats = (value.dtype for value in self.network.parameters() if value.is_floating_point())
        return next(floats, torch.float32)

    def _through_function(self, image: np.ndarray) -> np.ndarray:
        with torch_threads():
            return self._picture(self.network(image), image.shape)

    def _picture(self, output: Any, shape: tuple[int, ...]) -> np.ndarray:
        name, choice = self.solver.name, self.solver.output
        if isinstance(output, tuple | list | Mapping):
            keys = list(output) if isinstance(output, Mapping) else list(range(len(output)))
            try:
                output = output[choice]  # type: ignore[index]
            except (LookupError, TypeError):
                raise UserError(
                    f"{name} gives several results. Say which is the picture: set `output` in its preset to one of "
                    f"{', '.join(map(str, keys))}."
                ) from None
        elif choice is not None:
            self.say_once(f"solver.output has no effect on the method {name}, which gives one result.")
        if isinstance(output, torch.Tensor):
            output = (output.float() if output.is_floating_point() else output).numpy(force=True)
        if not isinstance(output, np.ndarray):
            raise UserError(f"{name} gave a {type(output).__name__}. Return the picture as a tensor or an array.")
        if output.shape != tuple(shape):
            raise self.wrong_shape(output.shape, tuple(shape))
        return output


@contextmanager
def _seeded() -> Iterator[None]:
    """So that a result does not depend on what ran before it. The caller's generators are put back."""
    of_python, of_numpy = random.getstate(), np.random.get_state()
    with torch.random.fork_rng([device()] if device().type == "cuda" else []):
        for seed in (random.seed, np.random.seed, torch.manual_seed):
            seed(0)
        try:
            yield
        finally:
            random.setstate(of_python)
            np.random.set_state(of_numpy)


def _lacks_an_argument(function: Any, call: dict[str, Any]) -> bool:
    named = {key: value for key, value in call.items() if not (key.startswith("_") and key.endswith("_"))}
    try:
        inspect.signature(function).bind(*call.get("_args_", []), **named)
    except TypeError:
        return True
    return False
