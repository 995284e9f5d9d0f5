"""Which image of one folder belongs to which of another. Both are given by name: the path less the extension."""

import os
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from itertools import product
from pathlib import Path

from eibalm.base.errors import UserError
from eibalm.photos.folders import comparable

Pairs = dict[str, str]
Words = tuple[str, ...]
WORD = re.compile(r"\d+\.\d+|\d+|[^\W\d_]+")  # a score such as 21.37 is one word
SHOT = re.compile(r"([^/]+)_\d+_[\d.]+s$")  # as SID names its files: the scene, the shot, and the exposure


def pair_up(images: Mapping[str, Path], others: Mapping[str, Path], scene_folders: bool = False) -> Pairs:
    """For each of `images` that has one, its partner's name among `others`.

    By stem, in any letter case; then without a prefix or suffix that a whole folder shares; then, with
    `scene_folders`, by the folder that the image lies in. Stems of `others` in another folder come next.
    If none of these pairs them all: by a stem that stands inside the other, and by scenes with one reference each.
    """
    folded = {comparable(name): name for name in others}
    by_stem = {name: name if name in others else folded.get(comparable(name), "") for name in images}
    if all(by_stem.values()):
        return by_stem
    readings = [_by_affixes(images, others), _by_bare_stem(images, others)]
    if scene_folders:
        scenes = {name: comparable(name.rpartition("/")[0]) for name in images}
        readings.insert(1, {name: folded[scene] for name, scene in scenes.items() if scene in folded})
    if all(len(reading) < len(images) for reading in readings):
        readings += _by_inner_stem(images, others)
    if scene_folders and all(len(reading) < len(images) for reading in readings):
        scenes_alone = (_by_scene(images, others, scene_of) for scene_of in (_scene_folder, _scene_in_name))
        readings += [reading for reading in scenes_alone if len(reading) == len(images)]
    whole = [reading for reading in readings if len(reading) == len(images)]
    for other in whole[1:]:
        _refuse_two_readings(whole[0], other, images, others)
    return max(readings, key=len)


def _refuse_two_readings(first: Pairs, second: Pairs, images: Mapping[str, Path], others: Mapping[str, Path]) -> None:
    for name in first:
        if first[name] != second[name]:
            raise UserError(
                f"{images[name]} could pair with {others[first[name]]} or with {others[second[name]]}. "
                "Rename the files so that partners have one stem."
            )


def _by_bare_stem(images: Collection[str], others: Collection[str]) -> Pairs:
    ours, theirs = ({comparable(name.rpartition("/")[2]): name for name in side} for side in (images, others))
    if len(ours) < len(images) or len(theirs) < len(others):
        return {}
    return {name: theirs[stem] for stem, name in ours.items() if stem in theirs}


def _by_scene(images: Collection[str], others: Collection[str], scene_of: Callable[[str], str]) -> Pairs:
    """Many shots to one reference, where every reference has a scene to itself."""
    scenes = {scene_of(name): name for name in others}
    if "" in scenes or len(scenes) < len(others):
        return {}
    return {name: scenes[scene_of(name)] for name in images if scene_of(name) in scenes}


def _scene_folder(name: str) -> str:
    return comparable(name.rpartition("/")[0])


def _scene_in_name(name: str) -> str:
    return found[1] if (found := SHOT.search(comparable(name))) else ""


def _by_inner_stem(images: Collection[str], others: Collection[str]) -> list[Pairs]:
    """`7_21.37_0.81` with `7`, whichever side has the longer names."""
    turned = [{image: other for other, image in reading.items()} for reading in _containing(others, images)]
    return [*_containing(images, others), *turned]


def _containing(longer: Collection[str], shorter: Collection[str]) -> Iterator[Pairs]:
    """A reading for each place, counted in words from either end, at which the shorter stems may stand."""
    stems = {comparable(name.rpartition("/")[2]): name for name in shorter}
    if len(stems) < len(shorter):  # only their folders tell them apart
        ours, theirs = _by_folder(longer), _by_folder(shorter)
        parts = (_containing(ours[folder].values(), theirs[folder].values()) for folder in ours if folder in theirs)
        yield {name: partner for part in parts for name, partner in max(part, key=len, default={}).items()}
        return
    words = {name: _words(name.rpartition("/")[2]) for name in longer}
    # What one name alone "shares" could be any part of it.
    for cores, step in product(_cores(stems) if len(stems) > 1 else [stems], (1, -1)):
        known = {_words(core)[::step]: name for core, name in cores.items()}
        for start in range(max(map(len, words.values()), default=0)):
            pairs = _by_leading_words({name: own[::step][start:] for name, own in words.items()}, known)
            # Otherwise the folder holds more than one kind of file.
            if len(known) == len(cores) and len(set(pairs.values())) == len(pairs):
                yield pairs


def _by_leading_words(words: Mapping[str, Words], known: Mapping[Words, str]) -> Pairs:
    """Where several are known, the longest wins."""
    return {name: known[own[:n]] for name, own in words.items() for n in range(1, len(own) + 1) if own[:n] in known}


def _words(stem: str) -> Words:
    return tuple(WORD.findall(comparable(stem)))


def _by_affixes(images: Mapping[str, Path], others: Mapping[str, Path]) -> Pairs:
    """Folder by folder, the reading that pairs most. Leaving the stems as they are is one of them."""
    pairs: Pairs = {}
    their_folders = _by_folder(others)
    for folder, ours in _by_folder(images).items():
        readings = [
            {name: theirs[core] for core, name in mine.items() if core in theirs}
            for mine, theirs in product(_cores(ours), list(_cores(their_folders.get(folder, {}))))
        ]
        best = max(readings, key=len)
        for reading in readings:
            if len(reading) == len(ours):
                _refuse_two_readings(best, reading, images, others)
        pairs |= best
    return pairs


def _by_folder(names: Collection[str]) -> dict[str, dict[str, str]]:
    folders: dict[str, dict[str, str]] = defaultdict(dict)
    for name in names:
        folder, _, stem = comparable(name).rpartition("/")
        folders[folder][stem] = name
    return folders


def _cores(stems: dict[str, str]) -> Iterator[dict[str, str]]:
    """The names under what is left of their stems, for each way to cut off what they all share."""
    backwards = [stem[::-1] for stem in stems]
    for head, tail in product(_cuts(list(stems)), _cuts(backwards)):
        if all(head + tail < len(stem) for stem in stems):
            yield {stem[head : len(stem) - tail]: name for stem, name in stems.items()}


def _cuts(stems: list[str]) -> list[int]:
    """A cut never splits a number, and splits a word only where the stems begin to differ."""
    shared = len(os.path.commonprefix(stems))  # noqa: RUF071

    def allowed(at: int) -> bool:
        around = [stem[at - 1 : at + 1] for stem in stems if at < len(stem)]
        if any(pair.isdigit() for pair in around):
            return False
        return at == shared or not any(pair.isalpha() for pair in around)

    return [0, *filter(allowed, range(1, shared + 1))]


def pair_completely(images: Mapping[str, Path], references: Mapping[str, Path], where: object) -> dict[str, Path]:
    """Each image's reference. One that is left over is an error too."""
    pairs = pair_up(images, references, scene_folders=True)
    lonely = [path for name, path in images.items() if name not in pairs]
    used = set(pairs.values())
    lonely += [path for name, path in references.items() if name not in used]
    if lonely:
        raise UserError(f"{lonely[0]} has no partner in {where}. Add one with its stem, or remove this file.")
    return {name: references[partner] for name, partner in pairs.items()}
