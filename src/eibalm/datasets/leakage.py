"""Which test images show a scene that our networks learned from."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from eibalm.datasets.scenes import seen_before
from eibalm.datasets.stored import read_manifest, read_scenes

LOL = "LOL our485"
WHOLE_LOL = f"{LOL}, 485 images"  # as a weights file names the data of the shipped weights
# What `seen_before` finds with all of those pairs at hand, which a user of the shipped weights need not have.
SEEN_IN_LOL = {"1", "22", "23", "55", "79", "111", "146", "493", "547", "665", "669", "748", "778", "780"}


def leakage(name: str, folder: Path, training_folder: Path, trainings: Sequence[Mapping[str, Any]]) -> list[str]:
    """A sentence for each set that was learned from. `trainings` are what the weights files say of themselves."""
    test, on_disk = read_manifest(folder), read_manifest(training_folder)
    learned = {training.get("data") for training in trainings}
    if any(training.get("start") == "shipped" for training in trainings):
        learned.add(WHOLE_LOL)
    seen_on_disk = int(seen_before(read_scenes(folder), read_scenes(training_folder)).sum()) if on_disk.files else 0
    found = {}  # by the training set's title: the count, and whether it is the whole count
    if f"{on_disk.title}, {on_disk.coverage}" in learned:
        found[on_disk.title] = seen_on_disk, True
    if WHOLE_LOL in learned and on_disk.title == LOL:
        found[LOL] = seen_on_disk, on_disk.complete
    if WHOLE_LOL in learned and name == "lol":
        found[LOL] = len(SEEN_IN_LOL & set(test.files)), True
    return [
        f"{'' if is_whole else 'At least '}{count} of {test.title}'s {len(test.files)} test images show a scene that "
        f"is also in {title}, which flatters the methods that learned from it."
        for title, (count, is_whole) in found.items()
        if count
    ]
