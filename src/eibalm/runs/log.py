"""What a solver's MLflow run holds."""

import tempfile
from pathlib import Path
from typing import Any

import pandas as pd

from eibalm.files import write_text
from eibalm.runs.scores import by_image, to_csv
from eibalm.tracking import Run


def log_outputs(run: Run, record: dict[str, Any], folder: Path) -> None:
    for name, value in record["hashes"].items():
        run.tag(name, value)
    energy = [("energy", iteration, value) for iteration, value in record["energy"]]
    run.log_points([*energy, ("seconds_per_image", 0, record["seconds_per_image"])])
    run.client.log_artifacts(run.id, str(folder / "pictures"), "before_edge_after")


def log_scores(run: Run, scores: pd.DataFrame) -> None:
    table = by_image(scores)
    partial = {f"{metric}_images": count for metric, count in table.count().items() if count < len(table)}
    run.log_metrics({**table.mean().dropna().to_dict(), "images": len(table), **partial})
    with tempfile.TemporaryDirectory() as scratch:
        write_text(path := Path(scratch, "per_image.csv"), to_csv(table.rename_axis("image").reset_index()))
        run.log_file(path)
