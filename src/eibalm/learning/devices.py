"""Where the networks run, and in which precision."""

import warnings
from functools import cache

import torch

from eibalm.base.errors import note


@cache
def device() -> torch.device:
    """The GPU if torch can really compute on it. A card too old for the build is listed, but has no kernels."""
    if not torch.cuda.is_available():
        return torch.device("cpu")
    try:
        with warnings.catch_warnings(action="ignore"):
            image = torch.ones(1, 1, 2, 2, device="cuda")
            torch.conv2d(image, image).item()
    except (RuntimeError, AssertionError) as error:
        cause = str(error).partition("\n")[0]
        note(f"note: this build of torch cannot use the GPU ({cause}), so the CPU is used. Install a build for it.")
        return torch.device("cpu")
    return torch.device("cuda")


def uses_bfloat16(precision: str) -> bool:
    """`auto` is bfloat16 on a processor that has instructions for it."""
    if precision == "auto":
        return device().type == "cpu" and torch.cpu._is_avx512_bf16_supported()
    return precision == "bfloat16"


def arithmetic(precision: str) -> str:
    """The device and the precision that are really used, which decide a result's last digits."""
    hardware = torch.cuda.get_device_name() if device().type == "cuda" else torch.backends.cpu.get_cpu_capability()
    return f"{hardware}, {'bfloat16' if uses_bfloat16(precision) else 'float32'}"
