"""Finding the images in a folder."""

import os
import unicodedata
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from eibalm.base.errors import UserError, note
from eibalm.photos.photo import READABLE
from eibalm.photos.sniffing import ARRAYS, NUMPY, OTHER, RAW, READ_SUFFIXES, REFUSALS, VIDEO, sniff

EXTRAS = "_extras"  # where `eibalm enhance` saves layers and comparisons
SYSTEM_FILES = (".DS_Store", "Thumbs.db", "desktop.ini", "__MACOSX", "@eaDir", ".git", EXTRAS)
NAMED = 5  # files in one line


class Survey(NamedTuple):
    images: list[Path]
    unreadable: list[Path]  # RAW files, and images in other formats
    hidden: list[Path]  # images, or whole folders, whose names start with a dot
    videos: list[Path]
    arrays: list[Path]
    others: list[Path]


def is_clutter(name: str) -> bool:
    return name.startswith(".") or name in SYSTEM_FILES


def is_image(path: Path) -> bool:
    return path.suffix.lower() in READ_SUFFIXES and not is_clutter(path.name)


def walk(folder: Path) -> list[Path]:
    """The files in a folder and below it, through links, in a fixed order. A hidden folder is given unopened."""

    def refuse(error: OSError) -> None:
        raise error

    found: list[Path] = []
    for parent, folders, names in os.walk(folder, onerror=refuse, followlinks=True):
        here = Path(parent)
        above = {path.resolve() for path in (here, *here.parents[: len(here.parts) - len(folder.parts)])}
        for name in [*names, *filter(is_clutter, folders)]:
            if name not in SYSTEM_FILES and not name.startswith(("._", ".partial-")):
                found.append(here / name)
        folders[:] = [name for name in folders if not is_clutter(name) and (here / name).resolve() not in above]
    return sorted(found)


def survey(folder: Path) -> Survey:
    found = Survey([], [], [], [], [], [])
    for path in walk(folder):
        if is_image(path):
            found.images.append(path)
        elif path.is_dir():
            found.hidden.append(path)
        elif not (kind := _kind(path)):
            found.others.append(path)
        elif kind in (VIDEO, NUMPY, ARRAYS):
            (found.videos if kind == VIDEO else found.arrays).append(path)
        elif is_clutter(path.name):
            found.hidden.append(path)
        else:
            (found.unreadable if kind in (RAW, OTHER) else found.images).append(path)
    return found


def _kind(path: Path) -> str | None:
    try:
        return sniff(path) if path.is_file() else None
    except PermissionError:
        return None


def list_images(folder: Path) -> list[Path]:
    """Those that can be read. The other images are named."""
    found = survey(folder)
    if found.unreadable:
        note(f"note: left out, as RAW or in a format that is not read: {some_of(found.unreadable)}")
    if hidden := [path for path in found.hidden if path.is_file()]:
        note(f"note: left out, as hidden: {some_of(hidden)}")
    return found.images


def no_images(folder: Path) -> UserError:
    """It says what the folder holds in their place."""
    found = survey(folder)
    for path in [*found.unreadable, *found.arrays, *found.videos]:
        return UserError(f"{folder} holds no image that can be read. {path}: {REFUSALS[str(sniff(path))]}")
    return UserError(f"{folder} holds no {READABLE} image. Check the path.")


def some_of(paths: Sequence[Path | str]) -> str:
    more = f" and {len(paths) - NAMED} more" if len(paths) > NAMED else ""
    return ", ".join(map(str, paths[:NAMED])) + more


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
