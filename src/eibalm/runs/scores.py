"""Scores as a long table: image, method, metric, value, and a note on why a value is n/a."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from eibalm.datasets.layout import Sample
from eibalm.datasets.stored import read_pair
from eibalm.metrics.scorer import Scorer
from eibalm.parallel import map_parallel
from eibalm.photos.reading import read_rgb

RESULT_COLUMNS = ["dataset", "image", "method", "metric", "value"]
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def score_samples(scorer: Scorer, samples: Sequence[Sample], label: str) -> pd.DataFrame:
    """Each sample's first file, as saved, against its reference if it has one."""

    def score(sample: Sample) -> list[tuple]:
        scores = scorer(*read_pair(sample)) if sample.high else scorer(read_rgb(sample.low))
        return [(sample.name, metric, *result) for metric, result in scores.items()]

    rows = [row for rows in map_parallel(score, samples, label) for row in rows]
    # Eight decimals drop the last bits, which vary with the number of threads.
    return pd.DataFrame(rows, columns=["image", "metric", "value", "note"]).astype({"value": float}).round(8)


def by_image(scores: pd.DataFrame) -> pd.DataFrame:
    """One method's scores, with a row for each image and a column for each metric, in their own order."""
    table = scores.pivot(index="image", columns="metric", values="value")
    return table.reindex(index=scores.image.unique(), columns=scores.metric.unique())


def plain_text(text: object) -> object:
    """A spreadsheet would run a name such as =A1 as a formula."""
    return f"'{text}" if isinstance(text, str) and text.startswith(FORMULA_STARTS) else text


def to_csv(table: pd.DataFrame) -> str:
    return table.map(plain_text).rename(columns=plain_text).to_csv(index=False, na_rep="n/a", lineterminator="\n")


def read_scores(path: Path) -> pd.DataFrame:
    """The inverse of `to_csv`. Names stay text, even 007 and NA."""
    table = pd.read_csv(path, dtype=str, keep_default_na=False, encoding_errors="surrogateescape")
    for name in ("image", "method"):
        table[name] = table[name].str.replace(r"^'(?=[=+\-@\t\r])", "", regex=True)
    return table.assign(value=table.value.replace("n/a", "nan").astype(float))
