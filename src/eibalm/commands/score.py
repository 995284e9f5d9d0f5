"""`eibalm score`. It imports pandas only for CSV: that would be a third of its time."""

import json
from pathlib import Path
from statistics import fmean

from eibalm.datasets.layout import Sample
from eibalm.datasets.stored import mismatch_warning, mismatched
from eibalm.errors import UserError, note
from eibalm.metrics.scorer import Scorer
from eibalm.metrics.table import METRICS, choose
from eibalm.photos.folders import by_stem, list_images
from eibalm.photos.pairing import pair_completely
from eibalm.photos.photo import READABLE
from eibalm.runs.scores import Row, score_samples

Table = dict[str, dict[str, float | None]]  # by image, then by metric


def run(path: Path, reference: Path | None, input: Path | None, metrics: str | None, **output: bool) -> None:
    names = choose(metrics.split(",") if metrics is not None else None, reference is not None, input is not None)
    images = _named(path)
    references = _partners(path, images, reference) if reference else {}
    inputs = _partners(path, images, input) if input else {}
    samples = [Sample(name, image, references.get(name)) for name, image in images.items()]
    scorer = Scorer(names)
    rows = score_samples(scorer, samples, [inputs[name] for name in images] if input else None, "score")
    if any(scorer.metrics[name].needs_reference for name in names) and (wrong := mismatched(samples)):
        note(f"warning: {mismatch_warning(str(path), wrong)}")
    table: Table = {name: {} for name in images}
    for row in rows:
        table[row.image][row.metric] = row.value
        if row.value is None and row.metric not in scorer.missing:
            note(f"n/a: {row.metric} of {row.image}: {row.note}.")
    if output["json"]:
        print(_json(table, rows))
    elif output["csv"]:
        from eibalm.runs.frames import as_frame, by_image, to_csv

        print(to_csv(by_image(as_frame(rows)).rename_axis("name").reset_index()), end="")
    else:
        print(_text(table))


def _partners(path: Path, images: dict[str, Path], others: Path) -> dict[str, Path]:
    if path.is_file() and others.is_file():
        return {path.stem: others}
    return pair_completely(images, _named(others), f"{path} and {others}", spare=path.is_file())


def _named(path: Path) -> dict[str, Path]:
    if not path.exists():
        raise UserError(f"{path} does not exist. Check the path.")
    if named := by_stem(list_images(path), path) if path.is_dir() else {path.stem: path}:
        return named
    raise UserError(f"{path} holds no {READABLE} image. Check the path.")


def _means_and_counts(table: Table) -> tuple[dict[str, float | None], dict[str, int]]:
    metrics = next(iter(table.values()))
    found = {metric: [value for row in table.values() if (value := row[metric]) is not None] for metric in metrics}
    means = {metric: fmean(values) if values else None for metric, values in found.items()}
    return means, {metric: len(values) for metric, values in found.items()}


def _json(table: Table, rows: list[Row]) -> str:
    means, counts = _means_and_counts(table)
    content = {
        "images": [{"name": name, **values} for name, values in table.items()],
        "mean": means,
        "count": counts,
        "notes": [{"name": row.image, "metric": row.metric, "reason": row.note} for row in rows if row.value is None],
    }
    return json.dumps(content, indent=2)


def _text(table: Table) -> str:
    means, counts = _means_and_counts(table)
    lines = [["", *means]]
    for name, values in [*table.items(), ("mean", means)]:
        lines.append([name, *("n/a" if value is None else f"{value:.4f}" for value in values.values())])
    lines.append(["images in mean", *map(str, counts.values())])
    first, *widths = (max(map(len, column)) for column in zip(*lines, strict=True))
    text = ["  ".join([name.ljust(first), *map(str.rjust, cells, widths)]) for name, *cells in lines]
    if "psnr_gt_mean" in means:
        text.append(f"psnr_gt_mean is {METRICS['psnr_gt_mean'].label}.")
    return "\n".join(text)
