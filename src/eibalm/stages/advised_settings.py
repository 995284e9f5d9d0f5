"""The authors' program at other settings than the released ones, which the paper's Table IV may have used."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from eibalm.datasets.layout import Sample
from eibalm.methods.enhancer import Enhancer
from eibalm.methods.settings import Method
from eibalm.metrics.scorer import Scorer
from eibalm.photos.reading import read_rgb
from eibalm.runs.outputs import enhance_samples, outputs_of
from eibalm.runs.scores import score_samples
from eibalm.storage.store import Store
from eibalm.studies.names import BRIGHTER, CORNERS, RELEASED_SETTINGS

SETTINGS: dict[str, dict] = {RELEASED_SETTINGS: {}, **CORNERS, BRIGHTER: {"gamma": 3.5, "iterations": 50}}


def try_settings(released: Method, dataset: str, samples: Sequence[Sample]) -> pd.DataFrame:
    """Each image's ARISM, in the paper's variant, and its mean level from 0 to 255."""
    scorer, store, rows = Scorer(["arism_unit"]), Store(), []
    for name, changes in SETTINGS.items():
        enhancer, label = Enhancer(released.with_solver(**changes), store), f"{dataset}: {name}"
        with tempfile.TemporaryDirectory() as folder:
            enhance_samples(enhancer, samples, store, Path(folder), label)
            outputs = outputs_of(samples, Path(folder))
            for output, score in zip(outputs, score_samples(scorer, outputs, None, label, store), strict=True):
                rows.append((dataset, name, output.name, score.value, round(read_rgb(output.low).mean(), 4)))
    return pd.DataFrame(rows, columns=["dataset", "settings", "image", "arism_unit", "brightness"])
