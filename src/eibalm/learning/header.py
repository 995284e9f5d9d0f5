"""The settings and format version inside a weights file. Reading them needs no torch."""

import json
from pathlib import Path
from typing import Any

from safetensors import SafetensorError, safe_open

from eibalm.base.errors import UserError

FORMAT = 1
CURE = "Give a file that eibalm's training wrote for {}, or 'shipped'."


def read_header(path: Path, kind: str) -> dict[str, Any]:
    cure = CURE.format(kind)
    if not path.is_file():
        raise UserError(f"there is no weights file at {path}. {cure}")
    try:
        with safe_open(path, "numpy") as file:
            header = json.loads(file.metadata()["eibalm"])
        version = int(header["format"])
    except (SafetensorError, KeyError, TypeError, ValueError):
        raise UserError(f"{path} is not a safetensors file of eibalm's, or is damaged. {cure}") from None
    if version > FORMAT:
        raise UserError(f"{path} has weights format {version}, and this eibalm reads {FORMAT}. Upgrade eibalm.")
    if header.get("kind") != kind:
        raise UserError(f"{path} holds weights for {header.get('kind')}, not {kind}. {cure}")
    return header
