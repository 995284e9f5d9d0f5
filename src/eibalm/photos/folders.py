"""Finding the images in a folder, and pairing two folders by name."""

import os
import unicodedata
from collections.abc import Iterable, Mapping
from pathlib import Path

from eibalm.errors import UserError
from eibalm.photos.photo import EXTENSIONS

SUFFIXES = {suffix for suffixes in EXTENSIONS.values() for suffix in suffixes}
EXTRAS = "_extras"  # where `eibalm enhance` saves layers and comparisons


def is_clutter(name: str) -> bool:
    return name.startswith(".") or name in ("__MACOSX", "@eaDir", EXTRAS)


def is_image(path: Path) -> bool:
    return path.suffix.lower() in SUFFIXES and not is_clutter(path.name)


def list_images(folder: Path) -> list[Path]:
    """The images in a folder and below it, in a fixed order."""
    found: list[Path] = []
    visited: set[Path] = set()
    for parent, folders, names in os.walk(folder, followlinks=True):
        visited.add(Path(parent).resolve())
        folders[:] = [name for name in folders if not is_clutter(name) and Path(parent, name).resolve() not in visited]
        found += [Path(parent, name) for name in names if is_image(Path(name))]
    return sorted(found)


def comparable(name: str) -> str:
    """A name as macOS and Windows compare it."""
    return unicodedata.normalize("NFC", name).casefold()


def by_stem(images: Iterable[Path], root: Path) -> dict[str, Path]:
    """Each image under its path from `root`, less the extension."""
    named: dict[str, Path] = {}
    for image in images:
        name = unicodedata.normalize("NFC", image.relative_to(root).with_suffix("").as_posix())
        if name in named:
            raise UserError(f"{named[name]} and {image} have one stem, so they cannot be told apart. Rename one.")
        named[name] = image
    return named


def partners(images: Mapping[str, Path], others: Mapping[str, Path], where: Path) -> dict[str, Path]:
    """For each of `images`, the one of `others` with its name, in any letter case."""
    folded = {comparable(name): path for name, path in others.items()}
    found = {}
    for name, image in images.items():
        partner = others.get(name) or folded.get(comparable(name))
        if partner is None:
            raise UserError(f"{image} has no partner named '{name}' in {where}. Add it, or remove this file.")
        found[name] = partner
    return found
