"""Figures that show dataset pictures. They never go into the published report."""

import math
from pathlib import Path

import numpy as np
from PIL import Image
from scipy.ndimage import uniform_filter

from eibalm.drawing import panels, picture_size, show_picture
from eibalm.photos.reading import read_rgb
from eibalm.retinex.operators import laplacian
from eibalm.runs.column import INPUT
from eibalm.verdicts.findings import Findings

Picture = tuple[str, str]  # its caption, and its path from the page


def lead_pictures(findings: Findings, folder: Path) -> tuple[str, list[Picture]]:
    """A set's title and its first image: the input, the judged methods, and the authors' result or the reference."""
    samples = {name: shown.sample for name, shown in findings.pictures.items()}
    dataset = max(samples, key=lambda name: (bool(samples[name].published), bool(samples[name].high)))
    titles, shown = {column.name: column.title for column in findings.compared}, findings.pictures[dataset]
    names = [INPUT.name, *(findings.judged or [findings.methods[0].name])]
    files = {titles[name]: shown.results[name] for name in names if name in shown.results}
    if shown.sample.published:
        files["the authors' own result"] = shown.sample.published
    if shown.sample.high:
        files["reference"] = shown.sample.high
    return findings.sets[dataset].title, _saved(
        {t: read_rgb(path) for t, path in files.items()}, folder, "figures/lead"
    )


def set_pictures(findings: Findings, dataset: str, folder: Path) -> list[Picture]:
    """Draws the first image by every method, and saves each alone for the slider, the input first."""
    shown = findings.pictures[dataset]
    pictures = {c.title: read_rgb(shown.results[c.name]) for c in findings.compared if c.name in shown.results}
    slider = _saved(pictures, folder, f"figures/slider/{dataset}")
    if shown.sample.high:
        pictures["reference"] = read_rgb(shown.sample.high)
    _zoomed(pictures, folder / "figures" / f"zoom_{dataset}.jpg")
    return slider


def _saved(pictures: dict[str, np.ndarray], folder: Path, inside: str) -> list[Picture]:
    (folder / inside).mkdir(parents=True, exist_ok=True)
    for number, picture in enumerate(pictures.values()):
        small = Image.fromarray(picture)
        small.thumbnail((900, 900))
        small.save(folder / inside / f"{number}.jpg", quality=90)
    return [(title, f"{inside}/{number}.jpg") for number, title in enumerate(pictures)]


def _zoomed(pictures: dict[str, np.ndarray], path: Path) -> None:
    height, width = pictures["input"].shape[:2]
    side = max(min(height, width) // 5, 1)
    top, left = _busiest(list(pictures.values())[-1], side)
    columns = 4 if len(pictures) > 6 else 3
    with panels(path, math.ceil(len(pictures) / columns), columns, picture_size(height, width)) as grid:
        for axes in grid:
            axes.axis("off")
        for axes, (name, picture) in zip(grid, pictures.items(), strict=False):
            show_picture(axes, picture, name)
            axes.plot(left + side * np.array([0, 1, 1, 0, 0]), top + side * np.array([0, 0, 1, 1, 0]), "r", lw=1)
            inset = axes.inset_axes((0.5 * (left < width / 2), 0, 0.5, 0.5), anchor="SE" if left < width / 2 else "SW")
            inset.imshow(picture[top : top + side, left : left + side], interpolation="nearest")
            inset.set(xticks=[], yticks=[])
            inset.spines[:].set(visible=True, color="red")


def _busiest(picture: np.ndarray, side: int) -> tuple[int, int]:
    """The corner of the square with the most detail."""
    detail = uniform_filter(np.abs(laplacian(uniform_filter(picture.mean(axis=2), 3))), side, mode="constant")
    centre = np.unravel_index(detail.argmax(), detail.shape)
    top, left = (int(np.clip(at - side // 2, 0, size - side)) for at, size in zip(centre, detail.shape, strict=True))
    return top, left
