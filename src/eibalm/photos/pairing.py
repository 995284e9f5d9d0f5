"""Which image of one folder belongs to which of another. Both are given by name: the path less the extension."""

import os
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from itertools import product
from pathlib import Path

from eibalm.errors import UserError
from eibalm.photos.folders import comparable

Pairs = dict[str, str]


def pair_up(images: Mapping[str, Path], others: Mapping[str, Path], scene_folders: bool = False) -> Pairs:
    """For each of `images` that has one, its partner's name among `others`.

    By stem, in any letter case; then without a prefix or suffix that a whole folder shares; then, with
    `scene_folders`, by the folder that the image lies in. Stems of `others` in another folder come last.
    """
    folded = {comparable(name): name for name in others}
    by_stem = {name: name if name in others else folded.get(comparable(name), "") for name in images}
    if all(by_stem.values()):
        return by_stem
    readings = [_by_affixes(images, others), _by_bare_stem(images, others)]
    if scene_folders:
        scenes = {name: comparable(name.rpartition("/")[0]) for name in images}
        readings.insert(1, {name: folded[scene] for name, scene in scenes.items() if scene in folded})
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


def pair_completely(
    images: Mapping[str, Path], references: Mapping[str, Path], where: object, spare: bool = False
) -> dict[str, Path]:
    """Each image's reference. One that is left over is an error too, unless `spare` allows it."""
    pairs = pair_up(images, references, scene_folders=True)
    lonely = [path for name, path in images.items() if name not in pairs]
    if not spare:
        used = set(pairs.values())
        lonely += [path for name, path in references.items() if name not in used]
    if lonely:
        raise UserError(f"{lonely[0]} has no partner in {where}. Add one with its stem, or remove this file.")
    return {name: references[partner] for name, partner in pairs.items()}
