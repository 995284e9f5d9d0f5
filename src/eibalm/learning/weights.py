"""Weight files: safetensors, which cannot hold code, with the settings and a format version inside."""

import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import torch
from safetensors.torch import load_file, save
from torch import nn

from eibalm.errors import UserError
from eibalm.files import write_bytes
from eibalm.learning.header import CURE, FORMAT, read_header

Network = TypeVar("Network", bound=nn.Module)


def save_weights(
    path: Path, kind: str, network: nn.Module, architecture: Mapping[str, Any], training: Mapping[str, Any]
) -> None:
    header = {"format": FORMAT, "kind": kind, "architecture": dict(architecture), "training": dict(training)}
    tensors = {name: value.cpu().half().contiguous() for name, value in network.state_dict().items()}
    # One key, because safetensors writes several in any order, and the file's hash would vary.
    write_bytes(path, save(tensors, {"eibalm": json.dumps(header, sort_keys=True)}))


def load_weights(path: Path, kind: str, build: Callable[[dict[str, Any]], Network]) -> Network:
    header, tensors = read_header(path, kind), load_file(path)
    try:
        # On the meta device nothing is allocated or drawn at random before the shapes are checked.
        with torch.device("meta"):
            network = build(header["architecture"])
        network.load_state_dict({name: value.float() for name, value in tensors.items()}, assign=True)
    except (RuntimeError, KeyError, UserError):
        raise UserError(f"the tensors in {path} do not have the shape that it states. {CURE.format(kind)}") from None
    if not all(value.isfinite().all() for value in tensors.values()):
        raise UserError(f"{path} holds weights that are not finite. Train again at a lower learning rate.")
    return network.eval().requires_grad_(False)
