"""`dvc repro` from nothing on 100 pairs and on 1,000, which are small crops of LOL's."""

import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import yaml

from benchmarks.programs import peak_memory, run
from benchmarks.release import EIBALM
from benchmarks.timing import Row, share
from eibalm.base.files import read_yaml
from eibalm.base.locations import data_places
from eibalm.datasets.catalogue import read_catalogue
from eibalm.datasets.sources import Absent, obtain
from eibalm.datasets.stored import read_pair
from eibalm.photos.writing import write_png

SMALL, LARGE, SIDE = 100, 1000, 96


class Cost(NamedTuple):
    """Seconds and kilobytes for each pair, and gigabytes of memory."""

    seconds: float
    disk: float
    memory: float


def large_sets() -> list[Row]:
    try:
        pairs = [read_pair(sample) for sample in obtain(read_catalogue(Path("conf"))["lol"], data_places())]
    except Absent as error:
        return [("`dvc repro` on large sets", "n/a", str(error))]
    small, large = _cost(pairs, SMALL), _cost(pairs, LARGE)
    sizes = f"on {LARGE:,} pairs of {SIDE}×{SIDE} pixels, against {SMALL}"
    return [
        share(f"`dvc repro`'s time per pair {sizes}", small.seconds, large.seconds),
        share("Its peak memory", small.memory, large.memory, "GB"),
        ("Its disk per pair", f"{large.disk:.0f} kB", "with the store and DVC's cache"),
    ]


def _cost(pairs: list[tuple[np.ndarray, np.ndarray]], count: int) -> Cost:
    with tempfile.TemporaryDirectory() as scratch:
        folder, random = Path(scratch), np.random.default_rng(0)
        run([*EIBALM, "init", scratch])
        for number in range(count):
            pair = pairs[number % len(pairs)]
            top, left = (random.integers(side - SIDE) for side in pair[0].shape[:2])
            for side, image in zip(("low", "high"), pair, strict=True):
                write_png(folder / "data/crops" / side / f"{number}.png", image[top : top + SIDE, left : left + SIDE])
        _configure(folder)
        before, started = _disk(folder), time.perf_counter()
        memory = peak_memory(["dvc", "repro"], folder)
        return Cost((time.perf_counter() - started) / count, (_disk(folder) - before) / count / 1e3, memory / 1e9)


def _configure(folder: Path) -> None:
    with (folder / "conf/datasets.yaml").open("a") as catalogue:
        catalogue.write("\ncrops: {paired: true}\n")
    params = read_yaml(folder / "params.yaml")
    params |= {"profile": "demo", "datasets": ["crops"], "evaluate": {"metrics": ["psnr", "ssim"]}}
    params["enhance"] = {"methods": ["released", "gamma"], "ablation": False}
    params["train"]["weights"], params["studies"]["enabled"] = "shipped", False
    (folder / "params.yaml").write_text(yaml.safe_dump(params))


def _disk(folder: Path) -> int:
    """In whole blocks, and each file once however many links it has."""
    stats = (path.lstat() for path in folder.rglob("*"))
    if sys.platform == "win32":  # which does not tell the blocks
        return sum({stat.st_ino: stat.st_size for stat in stats}.values())
    return sum({stat.st_ino: 512 * stat.st_blocks for stat in stats}.values())
