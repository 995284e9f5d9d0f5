"""job.json, in which each job says what it is and how it ended, and the reading of a folder of such jobs."""

from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

import pandas as pd

from eibalm.base.errors import UserError, note
from eibalm.base.files import read_json, write_json
from eibalm.runs.frames import read_scores

POINT = ["dataset", "method", "changes"]
UNFINISHED = "it did not finish. See its log, or run it again."


@dataclass(frozen=True)
class Point:
    """An earlier release wrote only the first three."""

    changes: str  # the overrides that the set, the method and the shard do not tell
    shard: int
    shards: int
    dataset: str = ""
    method: str = ""
    sweep: str | None = None  # its parent run
    objectives: list[str] = field(default_factory=list)
    idle: list[str] = field(default_factory=list)  # the keys that have no effect on it
    settings: str | None = None  # a digest of those that have, wherever they were set
    error: str | None = None
    choose_on: str | None = None  # the set that decides the best point on all the others

    @property
    def key(self) -> tuple[str, str, str]:
        return self.dataset, self.method, self.changes

    @property
    def title(self) -> str:
        return f"{self.method} on {self.dataset}" + (f" with {self.changes}" if self.changes else "")

    def write(self, folder: Path) -> None:
        write_json(folder / "job.json", asdict(self))


Finished = tuple[Point, pd.DataFrame | None]  # with its scores, unless it failed


class Incomplete(UserError):
    """Jobs are missing, and may be running elsewhere."""


def gather(folder: Path, sweep: str | None = None) -> list[Finished]:
    """Each point once, with its shards joined. Given `sweep`, only that sweep's."""
    paths = sorted(folder.rglob("job.json"), key=lambda path: (len(str(path)), path))
    jobs = [job for job in map(_read, paths) if sweep in (None, job[0].sweep)]
    if not jobs:
        raise Incomplete(f"{folder} holds no finished job. Give the folder that the sweep printed.")
    if len(jobs) < len(paths):
        note(f"note: {folder} also holds jobs of other runs, which are left out. `eibalm merge` on it joins them all.")
    by_point: dict[tuple[str, ...], list[Finished]] = {}
    for job in jobs:
        by_point.setdefault(job[0].key, []).append(job)
    try:
        return [_joined(parts, folder) for parts in by_point.values()]
    except Incomplete as incomplete:  # which is no failure of a sweep, and must not hide one
        if sweep and (failed := next((point for point, _ in jobs if point.error), None)):
            raise UserError(f"{failed.title} failed: {failed.error} Also, {incomplete}") from None
        raise


def _read(path: Path) -> Finished:
    point = Point(**read_json(path))
    if point.error:
        return point, None
    scores = read_scores(path.with_name("results.csv"))
    return replace(point, dataset=scores.dataset[0], method=scores.method[0]), scores


def _joined(parts: list[Finished], folder: Path) -> Finished:
    done = [(point, scores) for point, scores in parts if scores is not None]
    if len({point.settings for point, _ in done} - {None}) > 1:
        raise UserError(
            f"{folder} holds {done[0][0].title} under two different settings, as params.yaml, a preset or the weights "
            "changed between the jobs. Take the older jobs out, and run `eibalm merge` on it."
        )
    have = {(point.shards, point.shard) for point, _ in done}
    for point, _ in parts:  # a job that failed counts only if no other has made up for it
        if point.error and (point.shards, point.shard) not in have:
            return point, None
    for point, _ in done:
        if missing := [shard for shard in range(point.shards) if (point.shards, shard) not in have]:
            which = f" for {point.changes}" if point.changes else ""
            raise Incomplete(
                f"{folder} lacks shard {missing} of {point.shards}{which}. "
                "Run those too, put their folders in this one, and run `eibalm merge` on it."
            )
    scores = pd.concat([scores for _, scores in done]).drop_duplicates(["image", "metric"])
    return done[0][0], scores.sort_values("image", kind="stable").assign(changes=done[0][0].changes)
