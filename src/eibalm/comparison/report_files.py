"""What `eibalm score --report` writes: the table in three formats, and the figure in two."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from eibalm.base.errors import UserError
from eibalm.base.files import write_text
from eibalm.comparison.figure import Panel, Region, common_area, draw_comparison
from eibalm.comparison.folders import Folder, shared_names
from eibalm.comparison.latex import PREAMBLE, latex
from eibalm.comparison.scores import Scores
from eibalm.comparison.table import Table
from eibalm.photos.reading import read_rgb
from eibalm.runs.frames import to_csv

PREVIEW = r"""\pagestyle{empty}
\begin{document}
\input{scores}
\begin{figure*}[t]
\centering\includegraphics[width=\linewidth,height=0.8\textheight,keepaspectratio]{figure.pdf}
\end{figure*}
\end{document}
"""


def write_tables(out: Path, table: Table, scores: Scores) -> None:
    write_text(out / "scores.md", table.markdown())
    write_text(out / "scores.csv", table.csv())
    write_text(out / "scores.tex", latex(table))
    write_text(out / "preview.tex", PREAMBLE + PREVIEW)
    write_text(out / "images.csv", to_csv(pd.concat(scores, names=["method", "image"]).reset_index()))


def typical_image(scores: Scores, metric: str) -> str:
    """Of the images that every method has, the one with the first method's median score. It flatters no one."""
    first = next(iter(scores.values()))[metric]
    shared = first[[all(name in frame.index for frame in scores.values()) for name in first.index]]
    if shared.empty:
        raise UserError("no image is in every folder, so there is none for the figure. Leave out a folder.")
    ordered = shared.dropna().sort_values(kind="stable") if shared.count() else shared
    return str(ordered.index[(len(ordered) - 1) // 2])


def panels_of(folders: Sequence[Folder], scores: Scores, image: str, common_size: bool) -> list[Panel]:
    """The input if there is one, each method, and the reference if there is one. `image` is the first folder's."""
    first, files = folders[0], []
    for folder, names in zip(folders, shared_names(folders), strict=True):
        own = next(name for name, shared in names.items() if shared == image)
        files.append((folder.name, folder.images[own], scores[folder.name].loc[image].to_dict()))
    if first.inputs:
        files.insert(0, ("Input", first.inputs[image], {}))
    if first.references:
        files.append(("Reference", first.references[image], {}))
    panels = [Panel(title, read_rgb(path), values) for title, path, values in files]
    if len({panel.picture.shape for panel in panels}) > 1 and not common_size:
        sizes = ", ".join("{0} is {2}×{1}".format(panel.title, *panel.picture.shape) for panel in panels)
        raise UserError(f"the figure needs one size, but for {image}, {sizes}. Add --common-size to crop them.")
    return panels


def write_figure(out: Path, panels: Sequence[Panel], region: Region) -> None:
    whole = common_area(panels)
    if region.left + region.width > whole.width or region.top + region.height > whole.height:
        raise UserError(f"--region reaches outside the image, which is {whole.width}×{whole.height}. Choose another.")
    draw_comparison(panels, [out / "figure.png", out / "figure.pdf"], region, percent=False)
