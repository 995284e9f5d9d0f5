"""A run's or a sweep's jobs as one table, with its best points and its plot."""

import re
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from eibalm.errors import UserError
from eibalm.files import read_json, write_text
from eibalm.metrics.table import look_up
from eibalm.runs.frames import read_scores, to_csv
from eibalm.tracking.runs import Run
from eibalm.tracking.view import MAIN_METRICS

POINT = ["dataset", "method", "changes"]


@dataclass(frozen=True)
class Summary:
    means: pd.DataFrame  # a row for each point
    swept: pd.DataFrame  # the same rows, with a column for each setting that differs among them
    metrics: list[str]  # the main ones that have values

    @property
    def best(self) -> list[pd.Series]:
        """On each set, by the first of the main metrics that it has."""
        found = []
        for _, points in self.means.groupby("dataset", sort=False):
            if metric := next((name for name in self.metrics if points[name].notna().any()), None):
                found.append(points.sort_values(metric, ascending=not look_up(metric).higher_is_better).iloc[0])
        return found

    def best_lines(self) -> list[str]:
        lines = []
        for point in self.best:
            metric = next(name for name in self.metrics if pd.notna(point[name]))
            setting = " ".join(f"{key}={value}" for key, value in self.swept.loc[point.name].items())
            lines.append(f"Best {metric} on {point.dataset}: {point[metric]:.4f}, at {setting}")
        return lines

    def text(self) -> str:
        shown = self.means.drop(columns="changes") if (self.means.changes == "").all() else self.means
        shown = shown.map(_figure)
        # A single run reads better down the screen.
        return shown.T.to_string(header=False) if len(shown) == 1 else shown.to_string(index=False)


def _figure(value: object) -> object:
    if not isinstance(value, float):
        return value
    return "n/a" if pd.isna(value) else f"{value:.4f}"


def merge(folder: Path) -> Summary:
    """Writes merged.csv, summary.csv and, for a sweep, summary.png. The shards of each point are joined."""
    scores = _gather(folder)
    means = _means(scores)
    measured = list(scores.dropna(subset="value").metric.unique())
    summary = Summary(means, _swept(means), [name for name in MAIN_METRICS if name in measured] or measured[:3])
    write_text(folder / "merged.csv", to_csv(scores))
    write_text(folder / "summary.csv", to_csv(means))
    if len(summary.swept.columns) and summary.metrics:
        from eibalm.runs.sweep_plot import plot_sweep

        plot_sweep(summary.swept, means[summary.metrics], folder / "summary.png")
    return summary


def log_summary(parent: Run, summary: Summary, folder: Path, command: str) -> None:
    for path in folder.glob("summary.*"):
        parent.log_file(path)
    table = summary.swept.join(summary.means[summary.metrics].map(_figure)).to_string(index=False)
    # Indented, so that Markdown leaves the user's values as text.
    blocks = ["\n".join(summary.best_lines()), table, command]
    best, table, command = ("\n".join(f"    {line}" for line in block.splitlines()) for block in blocks)
    shortened = table if len(table) < 3000 else "    See summary.csv under Artifacts."
    parent.describe(f"{best}\n\nAll points:\n\n{shortened}\n\nTo repeat this sweep:\n\n{command}\n")
    if len(summary.best) == 1:
        (point,) = summary.best
        parent.log_params({"best": summary.swept.loc[point.name].to_dict()})
        parent.log_metrics({f"best_{name}": point[name] for name in summary.metrics if pd.notna(point[name])})


def _gather(folder: Path) -> pd.DataFrame:
    paths = sorted(folder.rglob("job.json"), key=lambda path: (len(str(path)), path))
    if not paths:
        raise UserError(f"{folder} holds no finished job. Give the folder that the sweep printed.")
    jobs = [read_scores(path.with_name("results.csv")).assign(**read_json(path)) for path in paths]
    points = []
    for (*_, changes, shards), point in pd.concat(jobs).groupby([*POINT, "shards"], sort=False):
        if missing := sorted(set(range(shards)) - set(point.shard)):
            which = f" for {changes}" if changes else ""
            raise UserError(
                f"{folder} lacks shard {missing} of {shards}{which}. "
                "Run those too, put their folders in this one, and run `eibalm merge` on it."
            )
        points.append(point.drop_duplicates(["image", "metric"]).sort_values("image", kind="stable"))
    return pd.concat(points).drop(columns=["shard", "shards"])


def _means(scores: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for key, point in scores.groupby(POINT, sort=False):
        values, images = point.groupby("metric", sort=False).value, point.image.nunique()
        partial = {f"{metric}_images": str(count) for metric, count in values.count().items() if 0 < count < images}
        rows.append({**dict(zip(POINT, key, strict=True)), "images": images, **values.mean(), **partial})
    return pd.DataFrame(rows)


def _swept(means: pd.DataFrame) -> pd.DataFrame:
    overrides = [dict(re.findall(r"\+*([\w.]+)=(.*?)(?= \+*[\w.]+=|$)", changes)) for changes in means.changes]
    settings = pd.DataFrame(overrides, means.index).assign(solver=means.method, dataset=means.dataset).fillna("")
    if "edge" in settings and means.method.str.removesuffix("_oracle").nunique() == 1:
        settings = settings.drop(columns="solver")  # the oracle's column has a name of its own
    return settings.loc[:, settings.nunique() > 1]
