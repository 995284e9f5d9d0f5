"""Edge-Net's map of one image against the label, beside what needs no network, and against the authors' own map."""

from collections.abc import Callable

import numpy as np

from eibalm.datasets.layout import Sample
from eibalm.datasets.stored import read_pair
from eibalm.edgenet.labels import edge_label, label_scores
from eibalm.photos.levels import to_float
from eibalm.photos.reading import read_rgb
from eibalm.retinex import colour
from eibalm.studies.names import BRIGHTENED, CLASSICAL, LEARNED, ZEROS

Predict = Callable[[np.ndarray], np.ndarray]
GAMMA = 2.2


def edge_maps(predict: Predict, sample: Sample) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The input and its maps. It is brightened as the method `gamma` does it, without the reference."""
    low, high = map(to_float, read_pair(sample))
    bright = colour.with_value(low, colour.stretch(colour.value(low)) ** (1 / GAMMA))
    maps = {CLASSICAL: edge_label(low), BRIGHTENED: edge_label(bright), LEARNED: predict(low)}
    return low, {**maps, "label": edge_label(high)}


def against_label(predict: Predict, sample: Sample) -> list[dict]:
    _, maps = edge_maps(predict, sample)
    label = maps.pop("label")
    maps[ZEROS] = np.zeros_like(label)
    return [{"edges": name, **label_scores(edges, label)} for name, edges in maps.items()]


def against_authors(predict: Predict, sample: Sample) -> dict:
    """Correlations. The authors' files hold no negative value, so every map is clipped as theirs are."""
    assert sample.edge is not None
    theirs, (_, maps) = to_float(read_rgb(sample.edge)), edge_maps(predict, sample)
    learned, label = (np.clip(maps[name], 0, 1) for name in (LEARNED, "label"))
    pairs = {"ours_theirs": (learned, theirs), "ours_label": (learned, label), "theirs_label": (theirs, label)}
    return {"image": sample.name, **{name: label_scores(*pair)["correlation"] for name, pair in pairs.items()}}
