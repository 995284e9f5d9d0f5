"""The studies' curves as figures."""

from collections.abc import Mapping, Sequence
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from eibalm.drawing import panels, picture_size, show_picture
from eibalm.studies.crops import GAP
from eibalm.studies.labels import HELD, THEOREM

SYMBOLS = {"alpha1": "α₁", "alpha2": "α₂", "beta1": "β₁", "beta2": "β₂", "alpha": "α", "beta": "β"}
GAP_LABEL = "energy gap (1 at the start)"


def plot_blocks(history: pd.DataFrame, path: Path) -> None:
    with panels(path, 1, 3) as (training, loss, psnr):
        for blocks, epochs in history.groupby("blocks"):
            training.plot(epochs.groupby("epoch").train_loss.mean(), marker="o", label=blocks)
        training.set(
            xlabel="epoch", ylabel="training L1", xticks=np.unique(np.linspace(1, history.epoch.max(), 5).round())
        )
        training.legend(title="blocks")
        best = history.sort_values("val_loss").drop_duplicates(["blocks", "seed"])
        for axes, column, label in ((loss, "val_loss", "validation L1"), (psnr, "val_psnr", "validation PSNR (dB)")):
            axes.plot(best.groupby("blocks")[column].mean(), color="black")
            axes.plot(best.blocks, best[column], "o", color="grey", markersize=4)
            axes.set(xlabel="blocks (a dot for each seed)", ylabel=label, xticks=best.blocks.unique())


def plot_solvers(curves: pd.DataFrame, path: Path) -> None:
    means = (
        curves[curves.iteration > 0].groupby(["solver", "iteration"], sort=False).mean(numeric_only=True).reset_index()
    )
    rows = {"energy": "energy per pixel", "gap": GAP_LABEL, "psnr": "PSNR (dB)"}
    with panels(path, 2, 3) as grid:
        for axes, (x, y) in zip(grid, [(x, y) for x in ("iteration", "seconds") for y in rows], strict=True):
            for solver, curve in means.groupby("solver", sort=False):
                axes.plot(curve[x], curve[y], label=solver)
            axes.set(xlabel=x, ylabel=rows[y], xscale="log")
            if y == "gap":
                axes.set(yscale="log", ylim=(1e-4, 2))
                axes.axhline(GAP, color="grey", linestyle=":")
        grid[0].legend(fontsize="small")


def plot_inertia(curves: pd.DataFrame, path: Path) -> None:
    from matplotlib import colormaps

    means = curves.groupby(["steps", "weight", "value", "iteration"]).gap.mean().reset_index()
    plain = means[means.weight == "none"]
    with panels(path, 2, 4, (3.2, 3.0)) as grid:
        cells = product((THEOREM, HELD), ("alpha1", "alpha2", "beta1", "beta2"))
        for axes, (steps, weight) in zip(grid, cells, strict=True):
            sweep = means[(means.steps == steps) & (means.weight == weight)]
            for value, curve in sweep.groupby("value"):
                colour = colormaps["viridis"](0.9 * value / sweep.value.max())
                axes.plot(curve.iteration, curve.gap, color=colour, label=f"{value:g}")
            axes.plot(plain.iteration, plain.gap, "r--", label="none")
            axes.set(
                title=f"{SYMBOLS[weight]}, {steps}", xlabel="iteration", ylabel=GAP_LABEL, yscale="log", ylim=(1e-4, 2)
            )
            axes.legend(ncols=3, fontsize="x-small")


def plot_convergence(traces: pd.DataFrame, path: Path) -> None:
    with panels(path, 1, 2) as (theta, step):
        for trial, trace in traces.groupby("trial"):
            style = {"color": "C0", "label": "the method's settings", "zorder": 3} if trial == 0 else {"color": "0.7"}
            theta.plot(trace.iteration + 1, trace.theta / trace.theta.iloc[0], **style)
            step.plot(trace.iteration, trace.step.clip(lower=1e-12), **style)
        theta.set(xlabel="iteration + 1", ylabel="Θ (1 at the start)", xscale="log")
        step.set(xlabel="iteration", ylabel="length of the step", xscale="log", yscale="log")
        theta.legend(title="grey: random settings")


def plot_parameters(scores: pd.DataFrame, path: Path) -> None:
    means = scores.groupby(["sweep", "alpha", "beta"])[["psnr", "niqe"]].mean().reset_index()
    with panels(path, 2, 3) as grid:
        for row, (metric, label) in enumerate({"psnr": "PSNR (dB)", "niqe": "NIQE (lower is better)"}.items()):
            along_alpha, along_beta, surface = grid[3 * row : 3 * row + 3]
            for axes, name in ((along_alpha, "alpha"), (along_beta, "beta")):
                line = means[means.sweep == name]
                axes.plot(line[name], line[metric], marker=".")
                axes.set(xlabel=SYMBOLS[name], ylabel=f"{label}: n/a" if line[metric].isna().all() else label)
            table = means[means.sweep == "surface"].pivot(index="beta", columns="alpha", values=metric)
            mesh = surface.pcolormesh(table.columns, table.index, table.to_numpy(), shading="nearest")
            surface.plot([10, 40, 40, 10, 10], [0.1, 0.1, 5, 5, 0.1], color="red")
            surface.set(xlabel="α (red: the paper's advice)", ylabel="β")
            surface.grid(False)
            surface.figure.colorbar(mesh, label=label)


def edge_pictures(rows: Sequence[tuple[np.ndarray, Mapping[str, np.ndarray]]], path: Path) -> None:
    """Each photo beside its signed edge maps, which are shown as 1 − G."""
    with panels(path, len(rows), 1 + len(rows[0][1]), picture_size(*rows[0][0].shape[:2])) as grid:
        cells = iter(grid)
        for photo, maps in rows:
            show_picture(next(cells), photo, "input")
            for name, edges in maps.items():
                show_picture(next(cells), np.clip(1 - edges.astype(np.float32), 0, 1), name)
