"""Any metric of pyiqa, as `pyiqa:NAME`."""

import logging
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout
from types import ModuleType
from typing import Any
from unittest import mock

import numpy as np
import torch

from eibalm.base.files import array_digest, digest
from eibalm.base.locations import offline
from eibalm.learning.devices import arithmetic, device
from eibalm.metrics.registry import Failed, Undefined
from eibalm.runtime.parallel import torch_threads
from eibalm.storage.model_files import MissingModel


class Offline(Exception):
    """Not an OSError, which the download clients would retry."""


def import_pyiqa() -> ModuleType:
    """pyiqa imports OpenCV for its training data, and OpenCV needs libGL, which servers lack."""
    try:
        import cv2  # noqa: F401
    except ImportError:
        sys.modules["cv2"] = ModuleType("cv2")
    import pyiqa

    logging.getLogger("pyiqa").disabled = True
    return pyiqa


def as_tensor(image: np.ndarray) -> torch.Tensor:
    """1×3×H×W in [0, 1]."""
    return torch.from_numpy(np.divide(image, 255, dtype=np.float32)).permute(2, 0, 1)[None].contiguous()


class Borrowed:
    def __init__(self, name: str, needs_reference: bool) -> None:
        """Some metrics fetch their models at the first call, so one is made here."""
        self.name, self.turn = name, threading.Lock()
        probes = np.random.default_rng(0).integers(0, 256, (2 if needs_reference else 1, 256, 256, 3), np.uint8)
        try:
            with _downloads_only_if_allowed(), redirect_stdout(sys.stderr), _float32():
                self.metric = import_pyiqa().create_metric(name, device=device())
                probed = self._run(*probes)
        except Exception as error:  # each architecture fails in its own way
            cause = " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__
            cure = "Run it once online, or copy its model files to ~/.cache/torch/hub/pyiqa."
            raise MissingModel(f"pyiqa:{name} could not be loaded ({cause}). {cure}") from None
        # Not every model is in the state dict, and then the probe's score stands for it.
        tensors = [array_digest(tensor.float().cpu().numpy()) for tensor in self.metric.state_dict().values()]
        self.fingerprint = digest([*tensors, f"{probed:.5g}", arithmetic("float32")])

    def __call__(self, *pictures: np.ndarray) -> float:
        try:
            value = self._run(*pictures)
        except (AssertionError, ValueError, IndexError, RuntimeError) as error:
            if "memory" in str(error):
                raise MemoryError(str(error)) from None
            cause = " ".join(str(error).split())[:120]
            if isinstance(error, RuntimeError):  # torch raises it for a small image, and for a GPU's fault too
                raise Failed(f"pyiqa's {self.name} failed: {cause}") from None
            raise Undefined(f"pyiqa's {self.name} refused the image: {cause}") from None
        if not np.isfinite(value):
            raise Undefined(f"pyiqa's {self.name} has no finite value for the image")
        return value

    def _run(self, *pictures: np.ndarray) -> float:
        # One image at a time: some metrics keep state, and some draw random crops.
        with self.turn, _float32(), torch_threads(), torch.random.fork_rng(devices=[]):
            torch.manual_seed(0)
            return float(self.metric(*map(as_tensor, pictures)))


@contextmanager
def _float32() -> Iterator[None]:
    """pyiqa makes its filters and networks in torch's default type, which a notebook may have changed."""
    previous = torch.get_default_dtype()
    torch.set_default_dtype(torch.float32)
    try:
        yield
    finally:
        torch.set_default_dtype(previous)


@contextmanager
def _downloads_only_if_allowed() -> Iterator[None]:
    """pyiqa downloads through torch, timm and Hugging Face's client. All of them first look up a host."""

    def refuse(*_: Any, **__: Any) -> None:
        raise Offline("EIBALM_OFFLINE forbids the download of its model")

    with ExitStack() as stack:
        if offline():
            stack.enter_context(mock.patch.object(socket, "getaddrinfo", refuse))
            stack.enter_context(mock.patch("huggingface_hub.constants.HF_HUB_OFFLINE", True))
        yield
