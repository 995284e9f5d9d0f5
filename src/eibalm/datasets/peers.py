"""Other methods' outputs on a set, in peers/<method>/<set>/."""

from collections.abc import Sequence
from pathlib import Path

from eibalm.base.errors import UserError
from eibalm.datasets.layout import Sample, plain
from eibalm.photos.folders import by_stem, is_clutter, list_images
from eibalm.photos.pairing import pair_up
from eibalm.photos.reading import read_rgb


def _folders_in(folder: Path) -> list[Path]:
    return sorted(e for e in folder.iterdir() if e.is_dir() and not is_clutter(e.name)) if folder.is_dir() else []


def peer_folders(places: Sequence[Path]) -> list[Path]:
    """Every peers/<method>/<set>, whatever the letter case."""
    shelves = [folder for place in places for folder in _folders_in(place) if plain(folder.name) == "peers"]
    return [folder for shelf in shelves for method in _folders_in(shelf) for folder in _folders_in(method)]


def peers_of(dataset: str, places: Sequence[Path]) -> dict[str, Path]:
    """By method. The first place that has one wins."""
    found: dict[str, Path] = {}
    for folder in peer_folders(places):
        if plain(folder.name) == plain(dataset):
            found.setdefault(folder.parent.name, folder)
    return found


def peer_outputs(folder: Path, samples: Sequence[Sample]) -> dict[str, Path]:
    """By the sample's name. Each must be there, with its input's size."""
    outputs = by_stem(list_images(folder), folder)
    pairs = pair_up({sample.name: sample.low for sample in samples}, outputs)
    for sample in samples:
        if sample.name not in pairs:
            spare = [path for name, path in outputs.items() if name not in pairs.values()]
            hint = f" If it is {spare[0]}, give that file this stem." if spare else ""
            raise UserError(f"{folder / sample.name}.* is missing. Add that output, or move {folder} away.{hint}")
        output = outputs[pairs[sample.name]]
        theirs, ours = ("{1}×{0}".format(*read_rgb(path).shape) for path in (output, sample.low))
        if theirs != ours:
            raise UserError(f"{output} is {theirs}, but the input is {ours}. Save that output again at this size.")
    return {name: outputs[partner] for name, partner in pairs.items()}
