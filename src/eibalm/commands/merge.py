"""`eibalm merge`: a run's or a sweep's jobs as one table, with the shards of each point joined."""

from pathlib import Path

import pandas as pd

from eibalm.errors import UserError
from eibalm.files import read_json, write_text
from eibalm.runs.scores import read_scores, to_csv

POINT = ["dataset", "method", "changes"]


def run(folder: Path) -> None:
    scores = gather(folder)
    means = summarise(scores)
    write_text(folder / "merged.csv", to_csv(scores))
    write_text(folder / "summary.csv", to_csv(means))
    shown = means.drop(columns="changes") if (means.changes == "").all() else means
    # A single run reads better down the screen.
    shown = shown.map(
        lambda value: ("n/a" if pd.isna(value) else f"{value:.4f}") if isinstance(value, float) else value
    )
    print(shown.T.to_string(header=False) if len(shown) == 1 else shown.to_string(index=False))
    if "psnr_gt_mean" in means:
        print("psnr_gt_mean uses the reference's brightness.")
    print(f"Images and scores are in {folder}")


def gather(folder: Path) -> pd.DataFrame:
    paths = sorted(folder.rglob("job.json"), key=lambda path: (len(str(path)), path))
    if not paths:
        raise UserError(f"{folder} holds no finished job. Give the folder that the sweep printed.")
    jobs = [read_scores(path.with_name("results.csv")).assign(**read_json(path)) for path in paths]
    points = []
    for (*_, changes, shards), point in pd.concat(jobs).groupby([*POINT, "shards"], sort=False):
        if missing := sorted(set(range(shards)) - set(point.shard)):
            raise UserError(
                f"{folder} lacks shard {missing} of {shards}{f' for {changes}' * bool(changes)}. "
                "Run those too, put their folders in this one, and run `eibalm merge` on it."
            )
        points.append(point.drop_duplicates(["image", "metric"]).sort_values("image", kind="stable"))
    return pd.concat(points).drop(columns=["shard", "shards"])


def summarise(scores: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for key, point in scores.groupby(POINT, sort=False):
        values, images = point.groupby("metric", sort=False).value, point.image.nunique()
        partial = {f"{metric}_images": str(count) for metric, count in values.count().items() if 0 < count < images}
        rows.append({**dict(zip(POINT, key, strict=True)), "images": images, **values.mean(), **partial})
    return pd.DataFrame(rows)
