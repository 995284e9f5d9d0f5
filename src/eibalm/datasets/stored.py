"""A set as the fetch stage leaves it: checked copies in low/ and high/, and a manifest."""

import shutil
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from pydantic import Field

from eibalm.datasets.layout import Sample
from eibalm.datasets.scenes import signature
from eibalm.errors import UserError
from eibalm.files import digest, read_json, sha256, write_json
from eibalm.parallel import map_parallel
from eibalm.photos.reading import read_rgb
from eibalm.settings import Settings


class Manifest(Settings):
    title: str
    paired: bool
    generated: bool = False
    expected: int | None = None
    absent: str = ""  # why, and what to do about it
    sha256: str = ""
    files: dict[str, list[str]] = Field(default_factory=dict)  # by name: the input, then any reference

    @property
    def coverage(self) -> str:
        count = len(self.files)
        if self.absent:
            return "absent"
        if self.expected and count < self.expected:
            return f"partial: {count} of {self.expected} images"
        if self.expected and count > self.expected:
            return f"another edition: {count} images, not {self.expected}"
        return f"{count} images"

    @property
    def complete(self) -> bool:
        return not self.absent and self.expected in (None, len(self.files))


def read_pair(sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    assert sample.high is not None
    low, high = read_rgb(sample.low), read_rgb(sample.high)
    if low.shape != high.shape:
        sizes = ["{1}×{0}".format(*image.shape) for image in (low, high)]
        raise UserError(f"{sample.low} is {sizes[0]}, but its reference {sample.high} is {sizes[1]}. Replace one.")
    return low, high


def content_hash(samples: Sequence[Sample]) -> str:
    return digest(f"{s.name} {sha256(s.low)} {sha256(s.high) if s.high else ''}" for s in samples)


def store(folder: Path, manifest: Manifest, samples: Sequence[Sample]) -> Manifest:
    """Each image is read once, so that a bad one is named now and not an hour into the work."""

    def copy(sample: Sample) -> tuple[list[str], np.ndarray]:
        scene = signature(read_pair(sample)[1] if sample.high else read_rgb(sample.low))
        sides = {"low": sample.low, "high": sample.high}
        names = {f"{side}/{sample.name}{path.suffix.lower()}": path for side, path in sides.items() if path}
        for name, path in names.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, folder / name)
        return list(names), scene

    folder.mkdir(parents=True, exist_ok=True)
    copies = map_parallel(copy, samples, manifest.title)
    np.save(folder / "scenes.npy", np.array([scene for _, scene in copies], np.float32))
    files = {sample.name: names for sample, (names, _) in zip(samples, copies, strict=True)}
    manifest = manifest.but(files=files, sha256=content_hash(samples))
    write_json(folder / "manifest.json", manifest.model_dump())
    return manifest


def read_manifest(folder: Path) -> Manifest:
    return Manifest.parse(read_json(folder / "manifest.json"))


def read_samples(folder: Path) -> list[Sample]:
    return [Sample(name, *(folder / file for file in files)) for name, files in read_manifest(folder).files.items()]


def read_scenes(folder: Path) -> list[np.ndarray]:
    return list(np.load(folder / "scenes.npy"))
