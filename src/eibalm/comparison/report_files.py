"""What `eibalm score --report` writes: the table in three formats, and the figure in two."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path

import pandas as pd

from eibalm.base.errors import UserError
from eibalm.base.files import atomic, write_text
from eibalm.comparison.figure import Panel, Region, common_area, draw_comparison
from eibalm.comparison.folders import Folder, shared_names
from eibalm.comparison.latex import PREAMBLE, latex
from eibalm.comparison.scores import Scores
from eibalm.comparison.table import Table
from eibalm.photos.reading import read_rgb
from eibalm.runs.frames import to_csv

FIGURES = ("figure.png", "figure.pdf")
PREVIEW = r"""\pagestyle{empty}
\begin{document}
\input{scores}
\begin{figure*}[t]
\centering\includegraphics[width=\linewidth,height=0.8\textheight,keepaspectratio]{figure.pdf}
\end{figure*}
\end{document}
"""


def write_report(
    out: Path, table: Table, scores: Scores, warnings: Mapping[str, list[str]], panels: Sequence[Panel], region: Region
) -> None:
    """All of its files, or none. `warnings` are by method."""
    whole = common_area(panels)
    if region.left + region.width > whole.width or region.top + region.height > whole.height:
        raise UserError(f"--region reaches outside the image, which is {whole.width}×{whole.height}. Choose another.")
    assert table.numbers is not None
    frames = {"scores.csv": table.numbers, "images.csv": pd.concat(scores, names=["method", "image"]).reset_index()}
    if any(warnings.values()):
        joined = {method: " ".join(texts) for method, texts in warnings.items()}
        frames = {name: frame.assign(warnings=frame.method.map(joined)) for name, frame in frames.items()}
    texts = {name: to_csv(frame) for name, frame in frames.items()}
    texts |= {"scores.md": table.markdown(), "scores.tex": latex(table), "preview.tex": PREAMBLE + PREVIEW}
    for path in (out / name for name in (*texts, *FIGURES)):
        if path.is_dir():
            raise UserError(f"{path} is a folder, and the report has a file of that name. Move it away.")
    with ExitStack() as stack:
        partial = {name: stack.enter_context(atomic(out / name)) for name in (*texts, *FIGURES)}
        for name, text in texts.items():
            write_text(partial[name], text)
        draw_comparison(panels, [partial[name] for name in FIGURES], region, percent=False)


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
