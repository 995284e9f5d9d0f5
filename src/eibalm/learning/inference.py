"""Running a convolutional network on a photo of any size, in bounded memory."""

import ctypes
import math
import platform
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from itertools import pairwise, product

import numpy as np
import torch
from torch import Tensor

from eibalm.learning.devices import device, true_float32, uses_bfloat16
from eibalm.photos.levels import to_float
from eibalm.runtime.parallel import torch_threads

TILE = 640
ALIGNMENT = 8  # tiles start on the coarsest grid of any network here

# Images run side by side, and one GPU cannot hold the activations of them all.
_gpu = threading.RLock()


@contextmanager
def inference(precision: str) -> Iterator[None]:
    autocast = torch.autocast(device().type, torch.bfloat16, enabled=uses_bfloat16(precision))
    turn = _gpu if device().type == "cuda" else nullcontext()
    with turn, torch.inference_mode(), torch_threads(), true_float32(), autocast:
        yield


def to_batch(image: np.ndarray) -> Tensor:
    """H×W×C or N×H×W×C as N×C×H×W, with the channels still last in memory."""
    tensor = torch.from_numpy(np.require(image, np.float32, ["C", "W"]))
    return (tensor[None] if image.ndim == 3 else tensor).permute(0, 3, 1, 2)


def to_image(batch: Tensor) -> np.ndarray:
    return batch[0].permute(1, 2, 0).float().cpu().numpy()


def tiles(
    run: Callable[..., Tensor], layers: list[np.ndarray], reach: int, tile: int = TILE
) -> Iterator[tuple[tuple[slice, slice], Tensor]]:
    """Each window, with `run(*layers)` there. Tiles overlap by the network's whole reach, so there is no seam."""
    margin = _aligned(reach)
    for (top, bottom), (left, right) in product(*(_spans(size, tile) for size in layers[0].shape[:2])):
        y, x = max(top - margin, 0), max(left - margin, 0)
        parts = (to_batch(to_float(layer[y : bottom + margin, x : right + margin])).to(device()) for layer in layers)
        yield np.s_[top:bottom, left:right], run(*parts)[..., top - y : bottom - y, left - x : right - x]


def in_tiles(
    run: Callable[..., Tensor], layers: list[np.ndarray], reach: int, out: np.ndarray, tile: int = TILE
) -> np.ndarray:
    """Fill `out` with `run(*layers)`."""
    for window, part in tiles(run, layers, reach, tile):
        torch.from_numpy(out[window]).copy_(part[0].permute(1, 2, 0))
    if max(out.shape[:2]) > 2 * TILE:
        _release_freed_memory()
    return out


def _release_freed_memory() -> None:
    """glibc keeps the tiles' freed buffers, hundreds of megabytes that a large photo's arrays cannot reuse."""
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).malloc_trim(0)


def _spans(size: int, tile: int) -> list[tuple[int, int]]:
    step = _aligned(math.ceil(size / math.ceil(size / tile)))
    return list(pairwise([*range(0, size, step), size]))


def _aligned(size: int) -> int:
    return math.ceil(size / ALIGNMENT) * ALIGNMENT
