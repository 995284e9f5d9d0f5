"""Everything that the stages measured, as the report takes it."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from eibalm.datasets.stored import Manifest
from eibalm.quoted import PSNR_TOLERANCE, SSIM_TOLERANCE, Quoted

# Which of the paper's tables holds each set.
PAPER_TABLE = {
    **dict.fromkeys(["fivek", "lsrw", "syd"], "paired"),
    "realblur15": "realblur",
    "authors": "samples",
    **dict.fromkeys(["dicm", "lime", "mef", "fusion", "npe"], "no_reference"),
}


@dataclass(frozen=True)
class Findings:
    profile: str
    sets: dict[str, Manifest]
    training: Manifest
    scores: pd.DataFrame  # dataset, image, method, metric, value, note
    methods: list[str]  # our columns; the first is the method under study
    ablations: list[str]
    departures: dict[str, Any]  # where the method under study differs from the preset of its name
    seen_in_training: dict[str, int]  # test images whose scene is in the training set
    networks: dict[str, dict[str, Any]]  # the header of each weights file
    studies: dict[str, pd.DataFrame]
    skipped: dict[str, str]  # why a study did not run
    figures: dict[str, Path]
    pictures: dict[str, Path]  # each set's folder of zoom and slider pictures
    quoted: Quoted

    @property
    def demo(self) -> bool:
        return any(manifest.generated for manifest in (self.training, *self.sets.values()))

    @cached_property
    def peers(self) -> list[str]:
        return [name for name in self.scores.method.unique() if name not in ("input", *self.methods, *self.ablations)]

    @cached_property
    def _series(self) -> dict[Any, pd.Series]:
        return {
            key: rows.set_index("image").value for key, rows in self.scores.groupby(["dataset", "method", "metric"])
        }

    def values(self, dataset: str, method: str, metric: str) -> pd.Series:
        """By image, without those that are n/a."""
        return self._series.get((dataset, method, metric), pd.Series(dtype=float)).dropna()

    def paper_row(self, dataset: str, metric: str, image: str | None = None) -> dict[str, float]:
        """The paper's columns for a set's mean, or for one image."""
        if self.demo or dataset not in PAPER_TABLE:
            return {}
        row = image.removeprefix("fivek_") if image else "mean" if dataset == "realblur15" else dataset
        return self.quoted.row(PAPER_TABLE[dataset], row, metric)

    def other_edition(self, dataset: str) -> str:
        """A warning if the set's inputs do not score as the paper's input row, or else empty."""
        for metric, tolerance in (("psnr", PSNR_TOLERANCE), ("ssim_volume", SSIM_TOLERANCE)):
            ours, theirs = self.values(dataset, "input", metric), self.paper_row(dataset, metric).get("Input")
            if theirs is not None and len(ours) and abs(ours.mean() - theirs) > tolerance:
                return (
                    f"{self.sets[dataset].title} is another edition than the paper's, or a part of it: its inputs have "
                    f"{metric} {ours.mean():.4g}, and the paper's input row has {theirs:.4g}."
                )
        return ""

    def remarks(self, dataset: str) -> list[str]:
        """What a reader must know beside this set's scores."""
        manifest, seen = self.sets[dataset], self.seen_in_training.get(dataset)
        found = [manifest.absent, self.other_edition(dataset)]
        if not manifest.absent and not manifest.complete:
            found.append(f"{manifest.title} is {manifest.coverage}.")
        if seen:
            found.append(
                f"{seen} of {manifest.title}'s {len(manifest.files)} test images show a scene that is also in "
                f"{self.training.title}, which flatters the trained methods."
            )
        return [remark for remark in found if remark]
