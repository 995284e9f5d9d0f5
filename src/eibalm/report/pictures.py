"""Figures that show dataset pictures. They never go into the published report."""

import math
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image
from scipy.ndimage import uniform_filter

from eibalm.datasets.layout import Sample
from eibalm.files import write_json
from eibalm.photos.reading import read_rgb
from eibalm.report.drawing import panels
from eibalm.report.names import method_label
from eibalm.retinex.operators import laplacian

warnings.filterwarnings("ignore", "Glyph .* missing from font")  # a peer's name may be in any script


def comparison_pictures(outputs: Mapping[str, Sample], folder: Path) -> None:
    """zoom.jpg, with one image by every method, and each of them alone for the slider."""
    pictures = {name: read_rgb(sample.low) for name, sample in outputs.items()}
    for number, picture in enumerate(pictures.values()):
        small = Image.fromarray(picture)
        small.thumbnail((900, 900))
        (folder / "slider").mkdir(parents=True, exist_ok=True)
        small.save(folder / "slider" / f"{number}.jpg", quality=90)
    write_json(folder / "slider.json", list(pictures))
    if reference := outputs["input"].high:
        pictures["reference"] = read_rgb(reference)

    height, width = pictures["input"].shape[:2]
    side = max(min(height, width) // 5, 1)
    top, left = _busiest(list(pictures.values())[-1], side)
    columns = 4 if len(pictures) > 6 else 3
    with panels(folder / "zoom.jpg", math.ceil(len(pictures) / columns), columns, _cell(height, width)) as grid:
        for axes in grid:
            axes.axis("off")
        for axes, (name, picture) in zip(grid, pictures.items(), strict=False):
            _show(axes, picture, method_label(name))
            axes.plot(left + side * np.array([0, 1, 1, 0, 0]), top + side * np.array([0, 0, 1, 1, 0]), "r", lw=1)
            inset = axes.inset_axes((0.5 * (left < width / 2), 0, 0.5, 0.5), anchor="SE" if left < width / 2 else "SW")
            inset.imshow(picture[top : top + side, left : left + side], interpolation="nearest")
            inset.set(xticks=[], yticks=[])
            inset.spines[:].set(visible=True, color="red")


def edge_pictures(rows: Sequence[tuple[np.ndarray, Mapping[str, np.ndarray]]], path: Path) -> None:
    """Each photo beside its signed edge maps, which are shown as 1 − G."""
    with panels(path, len(rows), 1 + len(rows[0][1]), _cell(*rows[0][0].shape[:2])) as grid:
        cells = iter(grid)
        for photo, maps in rows:
            _show(next(cells), photo, "input")
            for name, edges in maps.items():
                _show(next(cells), np.clip(1 - edges.astype(np.float32), 0, 1), name)


def _cell(height: int, width: int) -> tuple[float, float]:
    return 3.4, 3.4 * min(height / width, 2) + 0.3


def _show(axes: Any, picture: np.ndarray, title: str) -> None:
    axes.imshow(picture)
    axes.set_title(title, fontsize="medium", parse_math=False)
    axes.axis("off")


def _busiest(picture: np.ndarray, side: int) -> tuple[int, int]:
    """The corner of the square with the most detail."""
    detail = uniform_filter(np.abs(laplacian(uniform_filter(picture.mean(axis=2), 3))), side, mode="constant")
    centre = np.unravel_index(detail.argmax(), detail.shape)
    top, left = (int(np.clip(at - side // 2, 0, size - side)) for at, size in zip(centre, detail.shape, strict=True))
    return top, left
