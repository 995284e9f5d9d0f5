"""Weight files: safetensors, which cannot hold code, with the settings and a format version inside."""

import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import torch
from safetensors import SafetensorError, safe_open
from safetensors.torch import save
from torch import nn

from eibalm.errors import UserError
from eibalm.files import write_bytes

FORMAT = 1
Network = TypeVar("Network", bound=nn.Module)


def save_weights(
    path: Path, kind: str, network: nn.Module, architecture: Mapping[str, Any], training: Mapping[str, Any]
) -> None:
    header = {"format": FORMAT, "kind": kind, "architecture": dict(architecture), "training": dict(training)}
    tensors = {name: value.cpu().half().contiguous() for name, value in network.state_dict().items()}
    # One key, because safetensors writes several in any order, and the file's hash would vary.
    write_bytes(path, save(tensors, {"eibalm": json.dumps(header, sort_keys=True)}))


def load_weights(path: Path, kind: str, build: Callable[[dict[str, Any]], Network]) -> Network:
    cure = f"Give a file that eibalm's training wrote for {kind}, or 'shipped'."
    if not path.is_file():
        raise UserError(f"there is no weights file at {path}. {cure}")
    try:
        with safe_open(path, "pt") as file:
            header = json.loads(file.metadata()["eibalm"])
            version, found = int(header["format"]), header.get("kind")
            tensors = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118
    except (SafetensorError, KeyError, TypeError, ValueError):
        raise UserError(f"{path} is not a safetensors file of eibalm's, or is damaged. {cure}") from None
    if version > FORMAT:
        raise UserError(f"{path} has weights format {version}, and this eibalm reads {FORMAT}. Upgrade eibalm.")
    if found != kind:
        raise UserError(f"{path} holds weights for {found}, not {kind}. {cure}")
    try:
        # On the meta device nothing is allocated or drawn at random before the shapes are checked.
        with torch.device("meta"):
            network = build(header["architecture"])
        network.load_state_dict({name: value.float() for name, value in tensors.items()}, assign=True)
    except (RuntimeError, KeyError, UserError):
        raise UserError(f"the tensors in {path} do not have the shape that it states. {cure}") from None
    if not all(value.isfinite().all() for value in tensors.values()):
        raise UserError(f"{path} holds weights that are not finite. Train again at a lower learning rate.")
    return network.eval().requires_grad_(False)
