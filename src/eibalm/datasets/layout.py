"""From a folder, as such sets really come, to named images and their references."""

import re
from dataclasses import dataclass
from pathlib import Path

from eibalm.datasets.catalogue import Dataset
from eibalm.errors import UserError
from eibalm.photos.folders import by_stem, list_images, partners

LOW = ("low", "input", "inputs", "dark", "lowlight", "trainlowlight", "testlowlight")
HIGH = ("high", "gt", "groundtruth", "normal", "target", "reference", "label", "expertc", "traingt", "testgt")


@dataclass(frozen=True)
class Sample:
    name: str
    low: Path
    high: Path | None = None


def plain(name: str) -> str:
    """A folder's name without its letter case and punctuation."""
    return re.sub(r"[\W_]", "", name.casefold())


def find_samples(root: Path, dataset: Dataset) -> list[Sample]:
    images = list_images(root)
    if dataset.part:
        images = [image for image in images if _around(image.relative_to(root), dataset.part)]
    if dataset.without:
        images = [image for image in images if not _around(image.relative_to(root), dataset.without)]
    if not images:
        return []
    if not dataset.paired:
        return _shorten([Sample(name, image) for name, image in by_stem(images, root).items()])
    sides = [(dataset.low,) if dataset.low else LOW, (dataset.high,) if dataset.high else HIGH]
    low, high = (_side(images, root, names) for names in sides)
    if not low or not high:
        raise UserError(
            f"{root} has no pair of folders such as '{sides[0][0]}' and '{sides[1][0]}'. "
            "Name its two folders with the keys low and high in conf/datasets.yaml."
        )
    if dataset.select == "input_rows":  # a pool to search, whose two sides need not be complete
        low, high = ({name: side[name] for name in low if name in high} for side in (low, high))
    references = partners(low, high, root)
    partners(high, low, root)
    return _shorten([Sample(name, image, references[name]) for name, image in low.items()])


def _around(path: Path, folder: str) -> Path | None:
    """`path` without the last folder whose name is `folder`, or starts so if that ends in *."""
    wanted = plain(folder)
    for index in reversed(range(len(path.parts) - 1)):
        name = plain(path.parts[index])
        if name == wanted or (folder.endswith("*") and name.startswith(wanted)):
            return Path(*path.parts[:index], *path.parts[index + 1 :])
    return None


def _side(images: list[Path], root: Path, folders: tuple[str, ...]) -> dict[str, Path]:
    """The images in one of those folders, each named by the rest of its path: `Nikon/low/1.jpg` is `Nikon/1`."""
    real: dict[Path, Path] = {}
    for image in images:
        for folder in folders:
            if rest := _around(image.relative_to(root), folder):
                virtual = root / rest
                if virtual in real:
                    raise UserError(
                        f"{real[virtual]} and {image} have one name. Set low and high in conf/datasets.yaml."
                    )
                real[virtual] = image
                break
    return {name: real[virtual] for name, virtual in by_stem(real, root).items()}


def _shorten(samples: list[Sample]) -> list[Sample]:
    """Drop the leading folders that all names share, so that a name does not depend on the packaging."""
    while all("/" in sample.name for sample in samples) and len({s.name.split("/")[0] for s in samples}) == 1:
        samples = [Sample(s.name.split("/", 1)[1], s.low, s.high) for s in samples]
    return sorted(samples, key=lambda sample: sample.name)
