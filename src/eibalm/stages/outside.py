"""What several stages depend on outside the project, in a form that is quick to find and fit for a stamp."""

import os
from collections.abc import Iterable
from pathlib import Path

from eibalm.base.files import digest
from eibalm.photos.folders import walk


def hardware() -> list[object]:
    """What decides the networks' device and precision. Asking torch would take seconds."""
    processor = Path("/proc/cpuinfo")
    flags = processor.read_text().split() if processor.is_file() else []
    gpu = Path("/dev/nvidiactl").exists() and os.environ.get("CUDA_VISIBLE_DEVICES") not in ("", "-1")
    return [*(flag for flag in ("avx2", "avx512f", "avx512_bf16") if flag in flags), gpu]


def listing(paths: Iterable[Path]) -> str:
    """Through links too. No edit can keep a file's time of change, so the files need not be read."""
    entries = []
    for path in paths:
        for file in walk(path) if path.is_dir() else [path]:
            stat = file.stat() if file.is_file() else None
            entries.append((file, stat and (stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns)))
    return digest(entries)
