"""A run's or a sweep's jobs as one table, with its best points and its plot."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from eibalm.base.files import write_text
from eibalm.metrics.registry import look_up
from eibalm.runs.frames import RESULT_COLUMNS, to_csv
from eibalm.runs.points import POINT, Point, gather
from eibalm.tracking.runs import Run
from eibalm.tracking.view import MAIN_METRICS

OVERRIDE = re.compile(r"""\+*([\w./@-]+)=((?:'[^']*'|"[^"]*"|.)*?)(?= [+~]*[\w./@-]+=|$)""")


class Best(NamedTuple):
    dataset: str
    metric: str
    means: pd.Series
    settings: list[dict[str, str]]  # several for a tie, and none if no swept setting has any effect

    @property
    def line(self) -> str:
        if not self.settings:
            return f"No best on {self.dataset}: its points differ only in settings with no effect on {self.metric}."
        places = (" ".join(f"{key}={value}" for key, value in each.items()) for each in self.settings)
        return f"Best {self.metric} on {self.dataset}: {self.means[self.metric]:.4f}, at {' or '.join(places)}"


@dataclass(frozen=True)
class Summary:
    points: list[Point]
    means: pd.DataFrame  # a row for each point
    swept: pd.DataFrame  # the same rows, with a column for each setting that differs among them
    measured: list[str]  # the metrics that have values

    @property
    def metrics(self) -> list[str]:
        """The objectives, then the other main metrics."""
        wanted = dict.fromkeys([*(name for point in self.points for name in point.objectives), *MAIN_METRICS])
        return [name for name in wanted if name in self.measured] or self.measured[:3]

    @property
    def failed(self) -> list[Point]:
        return [point for point in self.points if point.error]

    @property
    def best(self) -> list[Best]:
        """On each set with several points, by the first of `metrics` that it has."""
        found = []
        for dataset, rows in self.means.groupby("dataset", sort=False):
            metric = next((name for name in self.metrics if rows[name].notna().any()), None)
            if metric and len(rows) > 1:
                values = rows[metric]
                top = values.idxmax() if look_up(metric).higher_is_better else values.idxmin()
                tied = [row for row in rows.index if values[row] == values[top] or self._are_twins(row, top)]
                found.append(Best(dataset, metric, rows.loc[top], self._what_sets_apart(tied, rows.index)))
        return found

    def _are_twins(self, row: int, other: int) -> bool:
        """A method that draws random numbers may score otherwise under the same effective settings."""
        return self.points[row].settings is not None and self.points[row].settings == self.points[other].settings

    def _what_sets_apart(self, tied: list[int], among: pd.Index) -> list[dict[str, str]]:
        """The settings of the best rows, less those that make no difference."""
        if len(tied) == len(among):
            return []
        rivals = self.swept.loc[among].loc[:, lambda table: table.nunique() > 1]
        shared = rivals.loc[tied[0], rivals.loc[tied].nunique() == 1]
        if (rivals[shared.index] == shared).all(axis=1).sum() == len(tied):
            rivals, tied = rivals[shared.index], tied[:1]
        settings = [rivals.loc[row].drop(self.points[row].idle, errors="ignore").to_dict() for row in tied]
        return [each for number, each in enumerate(settings) if each and each not in settings[:number]]

    def figures(self) -> pd.DataFrame:
        """`means` as text."""
        shown = self.means.drop(columns="error", errors="ignore").map(_figure).astype(object)
        shown.loc[[bool(point.error) for point in self.points], shown.columns.difference(POINT)] = "failed"
        return shown

    def text(self) -> str:
        shown = self.figures().drop(columns="changes" if (self.means.changes == "").all() else [])
        # A single run reads better down the screen.
        return shown.T.to_string(header=False) if len(shown) == 1 else shown.to_string(index=False)

    def findings(self) -> list[str]:
        return [*(f"Failed: {point.title}: {point.error}" for point in self.failed), *(best.line for best in self.best)]


def _figure(value: object) -> object:
    if not isinstance(value, float):
        return value
    return "n/a" if pd.isna(value) else f"{value:.4f}"


def merge(folder: Path, sweep: str | None = None) -> Summary:
    """Writes merged.csv, summary.csv and, for a sweep, summary.png. The shards of each point are joined."""
    jobs = gather(folder, sweep)
    finished = [scores for _, scores in jobs if scores is not None]
    scores = pd.concat(finished or [pd.DataFrame(columns=[*RESULT_COLUMNS, "changes"])])
    means = pd.DataFrame([_means(*job) for job in jobs])
    if "error" in means:
        means["error"] = means.pop("error").fillna("")
    measured = list(scores.dropna(subset="value").metric.unique())
    summary = Summary([point for point, _ in jobs], means, _swept(means), measured)
    write_text(folder / "merged.csv", to_csv(scores))
    write_text(folder / "summary.csv", to_csv(means))
    (folder / "summary.png").unlink(missing_ok=True)
    if len(summary.swept.columns) and summary.metrics:
        from eibalm.runs.sweep_plot import plot_sweep

        plot_sweep(summary.swept, means[summary.metrics], folder / "summary.png")
    return summary


def log_summary(parent: Run, summary: Summary, folder: Path, command: str) -> None:
    for path in folder.glob("summary.*"):
        parent.log_file(path)
    table = summary.swept.join(summary.figures()[summary.metrics or ["images"]]).to_string(index=False)
    # Indented, so that Markdown leaves the user's values as text.
    blocks = ["\n".join(summary.findings())[:2000], table, command]
    findings, table, command = ("\n".join(f"    {line}" for line in block.splitlines()) for block in blocks)
    shortened = table if len(table) < 3000 else "    See summary.csv under Artifacts."
    parent.describe(f"{findings}\n\nAll points:\n\n{shortened}\n\nTo repeat this sweep:\n\n{command}\n")
    if len(summary.best) == 1 and (best := summary.best[0]).settings:
        # MLflow takes no @ in a name.
        parent.log_params({"best": {key.replace("@", "."): value for key, value in best.settings[0].items()}})
        parent.log_metrics({f"best_{name}": best.means[name] for name in summary.metrics if pd.notna(best.means[name])})


def _means(point: Point, scores: pd.DataFrame | None) -> dict[str, Any]:
    row = dict(zip(POINT, point.key, strict=True))
    if scores is None:
        return {**row, "images": 0, "error": point.error}
    values, images = scores.groupby("metric", sort=False).value, scores.image.nunique()
    partial = {f"{metric}_images": str(count) for metric, count in values.count().items() if 0 < count < images}
    return {**row, "images": images, **values.mean(), **partial}


def _swept(means: pd.DataFrame) -> pd.DataFrame:
    overrides = [
        {**(typed := dict(OVERRIDE.findall(row.changes))), "solver": typed.get("solver", row.method)}
        for row in means[POINT].itertuples()
    ]
    settings = pd.DataFrame(overrides, means.index).assign(dataset=means.dataset).fillna("")
    if "edge" in settings:  # the oracle's column has a name of its own
        settings["solver"] = settings.solver.str.removesuffix("_oracle")
    return settings.loc[:, settings.nunique() > 1]
