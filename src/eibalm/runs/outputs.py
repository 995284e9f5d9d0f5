"""A method's outputs on a set, as a folder: images/ and record.json. Only what the store lacks is computed."""

import shutil
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from eibalm.datasets.layout import Sample
from eibalm.files import digest, read_json, write_json
from eibalm.imports import code_digest
from eibalm.methods.enhancer import Enhancer
from eibalm.methods.result import Inputs
from eibalm.methods.settings import Method
from eibalm.parallel import map_parallel
from eibalm.photos.png import plain_png
from eibalm.runs.kept import Picture
from eibalm.settings import Settings
from eibalm.store import Store


class Record(Settings):
    method: Method
    hashes: dict[str, str]  # of each weights file
    images: dict[str, str]  # the sha256 of each output
    energy: list[tuple[int, float]]  # the mean over the images, by iteration
    computed: int  # images that did not come from the store
    seconds_per_image: float | None  # of those


class Output(NamedTuple):
    file: Path
    energy: dict[int, float]
    computed: bool


def enhance_sample(enhancer: Enhancer, sample: Sample, store: Store) -> Output:
    low = Picture(sample.low)
    oracle = Picture(sample.high) if enhancer.method.prior == "oracle" and sample.high else None
    ledger = store.ledger(low.sha256)
    key = digest(
        [enhancer.key, code_digest(plain_png.__module__), low.content(ledger), oracle and oracle.content(ledger)]
    )
    if (kept := ledger.get(key)) and (file := store.file(kept["file"])):
        return Output(file, dict(kept["energy"]), computed=False)
    result = enhancer(Inputs(low.pixels, oracle=oracle.pixels if oracle else None, trace=True))
    file = store.add_file(plain_png(result.image), ".png")
    energy = {iteration: float(f"{value:.7g}") for iteration, value in result.energy.items()}
    ledger.put(key, {"file": file.name, "energy": list(energy.items())})
    return Output(file, energy, computed=True)


def enhance_samples(
    enhancer: Enhancer,
    samples: Sequence[Sample],
    store: Store,
    folder: Path,
    label: str,
    place: Callable[[Path, Path], object] = shutil.copyfile,
) -> Record:
    """`place(stored, target)` puts each picture in the folder."""
    started = time.perf_counter()
    outputs = map_parallel(lambda sample: enhance_sample(enhancer, sample, store), samples, label)
    seconds, computed = time.perf_counter() - started, sum(output.computed for output in outputs)
    for output, placed in zip(outputs, outputs_of(samples, folder), strict=True):
        placed.low.parent.mkdir(parents=True, exist_ok=True)
        placed.low.unlink(missing_ok=True)  # it may be a link, which must not be written through
        place(output.file, placed.low)
    record = Record(
        method=enhancer.method,
        hashes=enhancer.hashes,
        images={sample.name: output.file.stem for sample, output in zip(samples, outputs, strict=True)},
        energy=_mean_curve([output.energy for output in outputs]),
        computed=computed,
        seconds_per_image=seconds / computed if computed else None,
    )
    write_json(folder / "record.json", record.model_dump())
    return record


def _mean_curve(curves: list[dict[int, float]]) -> list[tuple[int, float]]:
    """With a tolerance the images stop at different iterations, and each then keeps its last energy."""
    last, means = [0.0] * len(curves), []
    for iteration in sorted(set().union(*curves)):
        last = [curve.get(iteration, before) for curve, before in zip(curves, last, strict=True)]
        means.append((iteration, sum(last) / len(last)))
    return means


def read_record(folder: Path) -> Record:
    return Record.parse(read_json(folder / "record.json"))


def outputs_of(samples: Sequence[Sample], folder: Path) -> list[Sample]:
    """The same samples with the outputs in place of the inputs."""
    return [replace(sample, low=folder / "images" / f"{sample.name}.png") for sample in samples]


def references_as_inputs(samples: Sequence[Sample]) -> list[Sample]:
    return [replace(sample, low=sample.high) for sample in samples if sample.high]
