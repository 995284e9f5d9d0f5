"""`eibalm score`"""

import json
from pathlib import Path

import pandas as pd

from eibalm.datasets.layout import Sample
from eibalm.errors import UserError, note
from eibalm.metrics.scorer import Scorer
from eibalm.metrics.table import METRICS, choose
from eibalm.photos.folders import by_stem, list_images, partners
from eibalm.project import model_places
from eibalm.runs.scores import by_image, score_samples, to_csv


def run(path: Path, reference: Path | None, metrics: str | None, **output: bool) -> None:
    names = choose(metrics.split(",") if metrics is not None else None, reference is not None)
    samples = _samples(path, reference)
    scorer = Scorer(names, model_places())
    scores = score_samples(scorer, samples, "score")
    gaps = scores[scores.value.isna()]
    for gap in gaps[~gaps.note.isin(scorer.missing.values())].itertuples():
        note(f"n/a: {gap.metric} of {gap.image}: {gap.note}.")
    table = by_image(scores).rename_axis("name")
    if output["json"]:
        print(_json(table, gaps))
    elif output["csv"]:
        print(to_csv(table.reset_index()), end="")
    else:
        print(_text(table))


def _samples(path: Path, reference: Path | None) -> list[Sample]:
    images = _named(path)
    if reference is None:
        return [Sample(name, image) for name, image in images.items()]
    if path.is_file() and reference.is_file():
        return [Sample(path.stem, path, reference)]
    others = _named(reference)
    references = partners(images, others, reference)
    if path.is_dir():
        partners(others, images, path)
    return [Sample(name, image, references[name]) for name, image in images.items()]


def _named(path: Path) -> dict[str, Path]:
    if not path.exists():
        raise UserError(f"{path} does not exist. Check the path.")
    if named := by_stem(list_images(path), path) if path.is_dir() else {path.stem: path}:
        return named
    raise UserError(f"{path} holds no JPEG, PNG, TIFF, BMP, WebP or HEIC image. Check the path.")


def _json(table: pd.DataFrame, gaps: pd.DataFrame) -> str:
    def values(row: pd.Series) -> dict[str, float | None]:
        return {str(metric): None if pd.isna(value) else float(value) for metric, value in row.items()}

    content = {
        "images": [{"name": name, **values(row)} for name, row in table.iterrows()],
        "mean": values(table.mean()),
        "count": {metric: int(count) for metric, count in table.count().items()},
        "notes": [{"name": gap.image, "metric": gap.metric, "reason": gap.note} for gap in gaps.itertuples()],
    }
    return json.dumps(content, indent=2)


def _text(table: pd.DataFrame) -> str:
    shown = pd.concat([table, table.mean().to_frame("mean").T]).map(lambda v: "n/a" if pd.isna(v) else f"{v:.4f}")
    text = pd.concat([shown, table.count().to_frame("images in mean").T]).rename_axis(columns=None).to_string()
    return text + (f"\npsnr_gt_mean is {METRICS['psnr_gt_mean'].label}." if "psnr_gt_mean" in table else "")
