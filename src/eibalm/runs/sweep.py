"""A run's or a sweep's jobs as one table, with its best points and its plot."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from eibalm.base.files import write_text
from eibalm.metrics.registry import look_up
from eibalm.runs.frames import RESULT_COLUMNS, to_csv
from eibalm.runs.points import POINT, Point, gather
from eibalm.tracking.runs import DESCRIPTION, Run
from eibalm.tracking.view import MAIN_METRICS

OVERRIDE = re.compile(r"""\+*([\w./@-]+)=((?:'[^']*'|"[^"]*"|.)*?)(?= [+~]*[\w./@-]+=|$)""")
SD = "_sd"


class Best(NamedTuple):
    dataset: str
    metric: str
    means: pd.Series
    settings: list[dict[str, str]]  # several for a tie, and none if no swept setting has any effect
    chosen_on: str | None = None  # another set, whose best point this is

    @property
    def line(self) -> str:
        if not self.settings:
            return f"No best on {self.dataset}: its points differ only in settings with no effect on {self.metric}."
        places = " or ".join(" ".join(f"{key}={value}" for key, value in each.items()) for each in self.settings)
        value = _with_spread(self.means, self.metric)
        if self.chosen_on:
            return f"{self.metric} on {self.dataset}: {value}, at {places}, which was chosen on {self.chosen_on}"
        return f"Best {self.metric} on {self.dataset}: {value}, at {places}"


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
    def choose_on(self) -> str | None:
        return next((point.choose_on for point in self.points if point.choose_on), None)

    @cached_property
    def over_seeds(self) -> "Summary | None":
        """With one row, of means and standard deviations, for the finished points that differ only in a seed."""
        if not any(map(_is_seed, self.swept)):
            return None
        groups: dict[tuple[str, str, str], list[int]] = {}
        for row, point in enumerate(self.points):
            if not point.error:
                changes = (found[0] for found in OVERRIDE.finditer(point.changes) if not _is_seed(found[1]))
                groups.setdefault((point.dataset, point.method, " ".join(changes)), []).append(row)
        points, rows = [], []
        for key, members in groups.items():
            values = self.means.loc[members, self.measured]
            figures = {**values.mean(), **values.std().add_suffix(SD)}
            rows.append({**dict(zip(POINT, key, strict=True)), "seeds": len(members), **figures})
            points.append(replace(self.points[members[0]], changes=key[2]))
        return Summary(points, means := pd.DataFrame(rows), _swept(means), self.measured) if rows else None

    @property
    def best(self) -> list[Best]:
        """On each set with several points, or as `choose_on` decides. The luckiest seed is no finding."""
        if self.over_seeds:
            return self.over_seeds.best
        sets = {str(dataset): rows for dataset, rows in self.means.groupby("dataset", sort=False)}
        found = {name: best for name, rows in sets.items() if (best := self._best_of(name, rows))}
        if not self.choose_on:
            return list(found.values())
        if not (chosen := found.get(self.choose_on)):
            return []
        others = [self._as_chosen(name, rows, chosen) for name, rows in sets.items() if name != self.choose_on]
        return [chosen, *filter(None, others)]

    def _main_metric(self, rows: pd.DataFrame) -> str | None:
        return next((name for name in self.metrics if rows[name].notna().any()), None)

    def _best_of(self, dataset: str, rows: pd.DataFrame) -> Best | None:
        if not (metric := self._main_metric(rows)) or len(rows) == 1:
            return None
        values = rows[metric]
        top = values.idxmax() if look_up(metric).higher_is_better else values.idxmin()
        tied = [row for row in rows.index if values[row] == values[top] or self._are_twins(row, top)]
        return Best(dataset, metric, rows.loc[top], self._what_sets_apart(tied, rows.index))

    def _as_chosen(self, dataset: str, rows: pd.DataFrame, chosen: Best) -> Best | None:
        """Of tied points, the first."""
        same = rows[(rows.method == chosen.means.method) & (rows.changes == chosen.means.changes)]
        metric = self._main_metric(same)
        if not (metric and chosen.settings):
            return None
        return Best(dataset, metric, same.iloc[0], chosen.settings[:1], chosen.dataset)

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
        lines = [f"Failed: {point.title}: {point.error}" for point in self.failed]
        if grouped := self.over_seeds:
            table = grouped.means[[*POINT, "seeds"]].loc[:, lambda columns: (columns != "").any()]
            spreads = {name: grouped.means.apply(_with_spread, axis=1, metric=name) for name in self.metrics}
            lines += ["Mean ± SD over the seeds:", table.assign(**spreads).to_string(index=False)]
        return [*lines, *(best.line for best in self.best)]


def _is_seed(key: str) -> bool:
    return key.rpartition(".")[2] == "seed"


def _with_spread(means: pd.Series, metric: str) -> str:
    spread = means.get(metric + SD)
    return str(_figure(means[metric])) + (f" ± {spread:.4f}" if pd.notna(spread) else "")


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
    for name in ("summary.png", "summary_seeds.csv"):
        (folder / name).unlink(missing_ok=True)
    if summary.over_seeds:
        write_text(folder / "summary_seeds.csv", to_csv(summary.over_seeds.means))
    if len(summary.swept.columns) and summary.metrics:
        from eibalm.runs.sweep_plot import plot_sweep

        plot_sweep(summary.swept, means[summary.metrics], folder / "summary.png")
    return summary


def log_summary(parent: Run, summary: Summary, folder: Path, command: str) -> None:
    for path in folder.glob("summary*.*"):
        parent.log_file(path)
    table = summary.swept.join(summary.figures()[summary.metrics or ["images"]]).to_string(index=False)
    # Indented, so that Markdown leaves the user's values as text.
    blocks = ["\n".join(summary.findings())[:2000], table, command]
    findings, table, command = ("\n".join(f"    {line}" for line in block.splitlines()) for block in blocks)
    shortened = table if len(table) < 3000 else "    See summary.csv under Artifacts."
    parent.tag(DESCRIPTION, f"{findings}\n\nAll points:\n\n{shortened}\n\nTo repeat this sweep:\n\n{command}\n")
    found = summary.best
    for best in (each for each in found if each.settings):
        # What was best on one of several sets goes by that set's name.
        is_the_one = len(found) == 1 or best.dataset == summary.choose_on
        name = "best" if is_the_one else f"best_{best.dataset}"
        if not best.chosen_on:
            parent.log_params({name: best.settings[0]})
        figures = best.means.reindex([*summary.metrics, *(metric + SD for metric in summary.metrics)]).dropna()
        parent.log_metrics(figures.add_prefix(f"{name}_").to_dict())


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
