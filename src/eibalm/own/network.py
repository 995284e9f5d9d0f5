"""The user's network or function, on one photo at a time."""

import random
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import torch

from eibalm.base.errors import UserError
from eibalm.learning.devices import arithmetic, device, true_float32
from eibalm.learning.inference import inference, to_batch
from eibalm.own.checkpoint import load_checkpoint
from eibalm.own.loading import UsersCode
from eibalm.own.pictures import as_floats, padded, wrong_shape
from eibalm.own.settings import Network
from eibalm.runtime.parallel import torch_threads


class UsersNetwork(UsersCode):
    def __init__(self, settings: Network, precision: str, kept: bool) -> None:
        super().__init__(settings, kept)
        # As for a rival, bfloat16 must be asked for by name.
        self.settings, self.precision = settings, "float32" if precision == "auto" else precision
        self.arithmetic = arithmetic(self.precision)
        with self.entered("to load"), seeded():
            self.network = self._load()

    def _load(self) -> Any:
        network, name = self.build(self.settings.call), self.name
        if not callable(network):
            kind = type(network).__name__
            raise UserError(f"{name}: `call` gives a {kind}, which cannot be called. Name a network or a function.")
        if checkpoint := self.places.find(self.settings.checkpoint or ""):
            if not isinstance(network, torch.nn.Module):
                raise UserError(f"{name}: `checkpoint` needs a torch.nn.Module. Give the path in `call` instead.")
            load_checkpoint(network, checkpoint)
        return network.to(device()).eval() if isinstance(network, torch.nn.Module) else network

    def __call__(self, image: np.ndarray) -> np.ndarray:
        """H×W×3 floats, in and out."""
        run = self._through_module if isinstance(self.network, torch.nn.Module) else self._through_function
        with self.entered("to run"), seeded():
            output = run(padded(image, self.settings))
        return as_floats(self.name, output[: len(image), : image.shape[1]])

    def _through_module(self, image: np.ndarray) -> np.ndarray:
        floats = (value.dtype for value in self.network.parameters() if value.is_floating_point())
        # In torch's usual layout, which code that calls .view() counts on.
        batch = to_batch(image).contiguous().to(device(), next(floats, torch.float32))
        # Under no_grad, unlike inference mode, a network that optimises on each image can turn gradients on.
        with inference(self.precision), torch.inference_mode(False), torch.no_grad():
            output = self._picture(self.network(batch), batch.shape)
        return output[0].transpose(1, 2, 0)

    def _through_function(self, image: np.ndarray) -> np.ndarray:
        with torch_threads(), true_float32():
            return self._picture(self.network(image), image.shape)

    def _picture(self, output: Any, shape: tuple[int, ...]) -> np.ndarray:
        name, choice = self.name, self.settings.output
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
            self.warn(f"`output` has no effect on {name}, which gives one result.")
        if isinstance(output, torch.Tensor):
            output = (output.float() if output.is_floating_point() else output).numpy(force=True)
        if not isinstance(output, np.ndarray):
            raise UserError(f"{name} gave a {type(output).__name__}. Return the picture as a tensor or an array.")
        if output.shape != tuple(shape):
            raise wrong_shape(name, output.shape, tuple(shape))
        return output


@contextmanager
def seeded() -> Iterator[None]:
    """So that a result does not depend on what ran before it. The caller's generators are put back."""
    of_python, of_numpy = random.getstate(), np.random.get_state()
    with torch.random.fork_rng([device()] if device().type == "cuda" else []), torch.enable_grad():
        for seed in (random.seed, np.random.seed, torch.manual_seed):
            seed(0)
        try:
            yield
        finally:
            random.setstate(of_python)
            np.random.set_state(of_numpy)
