"""A user's checkpoint, in the layouts that training code writes. Reading it runs no code."""

import argparse
import pickle
import re
from collections.abc import Collection, Mapping
from pathlib import Path, PosixPath
from typing import Any

import numpy as np
import torch
from safetensors.torch import load_file
from torch import Tensor, nn

from eibalm.base.errors import UserError, note
from eibalm.photos.folders import some_of

SECTIONS = ("state_dict", "params", "model", "params_ema", "model_state_dict")  # the first that is there is read
RESAVE = "Where it was trained, save the weights alone: torch.save(network.state_dict(), 'weights.pth')."


def load_checkpoint(network: nn.Module, path: Path) -> None:
    content = _read(path)
    tensors, wanted = _state_dict(content, path), network.state_dict()
    # DataParallel puts `module.` before each key, torch.compile `_orig_mod.`, and Lightning an attribute's name.
    prefixes = _fitting_prefixes(tensors, wanted)
    if len(prefixes) > 1:
        raise UserError(f"{path} holds the network under each of {some_of(prefixes)}, so one must be chosen. {RESAVE}")
    prefix = prefixes[0] if prefixes else ""
    others = [key for key in tensors if not key.startswith(prefix)]
    if others and "pytorch-lightning_version" in content:  # such as the network of a perceptual loss
        note(f"note: {path}: the network is read from {prefix.rstrip('.')}. Left out: {some_of(others)}.")
        tensors = {key: tensor for key, tensor in tensors.items() if key.startswith(prefix)}
    tensors = {key.removeprefix(prefix): tensor for key, tensor in tensors.items()}
    reshaped = [
        f"{key} is {list(tensor.shape)}, not {list(wanted[key].shape)}"
        for key, tensor in tensors.items()
        if key in wanted and not nn.parameter.is_lazy(wanted[key]) and tensor.shape != wanted[key].shape
    ]
    if reshaped:
        raise UserError(f"{path} does not fit the network: {some_of(reshaped)}. Check the arguments in `call`.")
    missing, unexpected = network.load_state_dict(tensors, strict=False)
    problems = {"it lacks": missing, "the network has no": unexpected}
    if found := [f"{problem} {some_of(keys)}" for problem, keys in problems.items() if keys]:
        raise UserError(f"{path} does not fit the network: {'; '.join(found)}. Check `call` and `checkpoint`.")


def _read(path: Path) -> Any:
    with path.open("rb") as file:
        start = file.read(64)
    if start.startswith(b"version https://git-lfs"):
        raise UserError(f"{path} is a Git LFS pointer, not the weights. Run `git lfs pull`.")
    try:
        if start[8:9] == b"{":
            return load_file(path)
        with torch.serialization.safe_globals(_plain_data()):
            return torch.load(path, map_location="cpu", weights_only=True)
    except Exception as error:  # the readers raise a dozen unrelated types for damaged data
        if isinstance(error, pickle.UnpicklingError) and (found := re.search(r"GLOBAL (\S+)", str(error))):
            cause = f"holds a pickled object ({found[1]}), and reading that could run code"
        else:
            cause = "is cut off, or is not a checkpoint of plain tensors"
        raise UserError(f"{path} {cause}. {RESAVE}") from None


def _plain_data() -> list[Any]:
    """What training code saves beside the weights, such as its arguments and its best PSNR. None of it runs code."""
    scalar, array = np.float64(0).__reduce__()[0], np.zeros(0).__reduce__()[0]
    numbers = {type(np.dtype(code)) for code in "?bBhHiIlLqQefd"}
    in_numpy_1 = [(scalar, "numpy.core.multiarray.scalar"), (array, "numpy.core.multiarray._reconstruct")]
    return [argparse.Namespace, PosixPath, np.ndarray, np.dtype, scalar, array, *numbers, *in_numpy_1]


def _state_dict(content: Any, path: Path) -> Mapping[str, Tensor]:
    while isinstance(content, Mapping):
        if content and all(isinstance(key, str) and isinstance(value, Tensor) for key, value in content.items()):
            return content
        section = next((name for name in SECTIONS if isinstance(content.get(name), Mapping)), None)
        if section is None:
            raise UserError(f"{path} has no weights under {', '.join(SECTIONS)}, only {some_of([*content])}. {RESAVE}")
        content = content[section]
    raise UserError(f"{path} holds a {type(content).__name__}, not a state dict. {RESAVE}")


def _fitting_prefixes(keys: Collection[str], wanted: Collection[str]) -> list[str]:
    """The prefixes behind which most of the network's keys are found. None is needed if they are found as they are."""
    prefixes = {key[: dot.end()] for key in keys for dot in re.finditer(r"\.", key) if key[dot.end() :] in wanted}
    counts = {prefix: sum(prefix + key in keys for key in wanted) for prefix in sorted(prefixes)}
    most = max(counts.values(), default=0)
    if sum(key in keys for key in wanted) >= most:
        return []
    return [prefix for prefix, count in counts.items() if count == most]
