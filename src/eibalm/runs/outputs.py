"""A method's outputs on a set, as a folder: images/, a few pictures/ to look at, and record.json."""

import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eibalm.datasets.layout import Sample
from eibalm.datasets.stored import read_pair
from eibalm.files import sha256, write_json
from eibalm.methods.enhancer import Enhancer
from eibalm.methods.settings import Method
from eibalm.parallel import map_parallel
from eibalm.photos.levels import to_rgb, to_type
from eibalm.photos.reading import read_rgb
from eibalm.photos.writing import write_png
from eibalm.project import EDGE_CACHE

PICTURES = 2


def enhance_samples(method: Method, samples: Sequence[Sample], folder: Path, label: str) -> dict[str, Any]:
    enhancer = Enhancer(method, EDGE_CACHE)

    def enhance(sample: Sample) -> dict[int, float]:
        low, oracle = read_pair(sample) if method.edge == "oracle" else (read_rgb(sample.low), None)
        result = enhancer(low, oracle=oracle, trace=True)
        image = to_type(result.image, np.uint8)
        write_png(folder / "images" / f"{sample.name}.png", image)
        if sample in samples[:PICTURES]:
            edge = [to_rgb(to_type(1 - result.g, np.uint8))] if result.g is not None else []
            write_png(folder / "pictures" / f"{sample.name}.png", np.hstack([low, *edge, image]))
        return result.energy

    started = time.perf_counter()
    curves = map_parallel(enhance, samples, label)
    record = {
        "method": method.model_dump(),
        "hashes": {f"{kind}_sha256": sha256(path) for kind, path in method.weight_files.items()},
        "seconds_per_image": (time.perf_counter() - started) / len(samples),
        # With a tolerance the images stop at different iterations, and each then keeps its last energy.
        "energy": [[int(k), value] for k, value in pd.DataFrame(curves).T.sort_index().ffill().mean(axis=1).items()],
    }
    write_json(folder / "record.json", record)
    return record


def outputs_of(samples: Sequence[Sample], folder: Path) -> list[Sample]:
    """The same samples with the outputs in place of the inputs."""
    return [Sample(sample.name, folder / "images" / f"{sample.name}.png", sample.high) for sample in samples]
