"""torch's safe reader, for files that hold more than tensors."""

import threading
from pathlib import Path
from typing import Any

import torch

# torch keeps one list of allowed classes for the whole process, so readers take turns.
_turn = threading.Lock()


def load_allowing(classes: list[Any], path: Path, device: torch.device | str) -> Any:
    """What the host has allowed for its own files stays allowed."""
    with _turn:
        added = [each for each in classes if each not in torch.serialization.get_safe_globals()]
        with torch.serialization.safe_globals(added):
            return torch.load(path, map_location=device, weights_only=True)
