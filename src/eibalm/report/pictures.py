"""The figures that show photos. They are drawn alike from a run's own sets and from the freely licensed photos."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

from eibalm.comparison.figure import Panel, draw_comparison
from eibalm.runs.column import INPUT, Column
from eibalm.verdicts.findings import Findings

# The first two of these that were scored stand under each picture.
WITH_REFERENCE = ("psnr", "ssim", "ssim_volume")
WITHOUT_REFERENCE = ("niqe", "arism", "fade", "arism_unit", "fade_unit")
STRIP_SIDE, SLIDER_SIDE = 600, 900  # pixels


@dataclass(frozen=True)
class Scene:
    """One photo, and every method's result on it."""

    name: str
    source: str  # what the photo is, as a caption says it
    results: Mapping[str, np.ndarray]  # by column, the input's too
    scores: Mapping[str, Mapping[str, float]]  # by column, then by metric
    reference: np.ndarray | None = None
    published: np.ndarray | None = None  # the authors' own result


class Label(NamedTuple):
    source: str
    photo: np.ndarray
    edges: np.ndarray


@dataclass(frozen=True)
class Gallery:
    scenes: list[Scene] = field(default_factory=list)  # the first opens the page
    edge_map: np.ndarray | None = None  # Edge-Net's, of the first scene's input
    label: Label | None = None
    freely_licensed: bool = False  # then nothing in the report may show a dataset's picture


class Picture(NamedTuple):
    path: str  # from the page
    title: str
    about: str = ""


class Figure(NamedTuple):
    source: str
    pictures: list[Picture]


class Drawn(NamedTuple):
    """What the page shows."""

    lead: Figure | None = None
    edge_map: Figure | None = None
    label: Figure | None = None
    comparisons: tuple[tuple[Figure, Figure | None], ...] = ()  # each with the pictures of its slider


def shown_metrics(scored: Collection[str], paired: bool) -> list[str]:
    usual = [*(WITH_REFERENCE if paired else ()), *WITHOUT_REFERENCE]
    return [metric for metric in dict.fromkeys([*usual, *scored]) if metric in scored][:2]


def guided_by_edge_net(findings: Findings, results: Collection[str]) -> Column | None:
    """The first method with a result that Edge-Net's map went into."""
    return next((c for c in findings.methods if c.method and c.method.prior == "net" and c.name in results), None)


def draw_gallery(findings: Findings, gallery: Gallery, folder: Path) -> Drawn:
    if not gallery.scenes:
        return Drawn()
    comparisons = tuple(
        (_comparison(findings, scene, folder), None if gallery.freely_licensed else _slider(findings, scene, folder))
        for scene in gallery.scenes
    )
    label = _label(gallery.label, folder) if gallery.label else None
    return Drawn(_lead(findings, gallery.scenes[0], folder), _edge_map(findings, gallery, folder), label, comparisons)


def _lead(findings: Findings, scene: Scene, folder: Path) -> Figure:
    """The input, the method under study, the judged methods, our extension, and what they aim at."""
    ours = [name for name, entry in findings.entries.items() if entry.network]
    names = dict.fromkeys([findings.methods[0].name, *findings.judged, *ours[:1]])
    titles = {column.name: column.title for column in findings.methods}
    pictures = [(scene.results[INPUT.name], INPUT.title, "The dark photo.")]
    pictures += [(scene.results[n], titles[n], findings.entries[n].about) for n in names if n in scene.results]
    if scene.published is not None:
        pictures.append((scene.published, "the authors' own result", "As they published it."))
    if scene.reference is not None:
        pictures.append((scene.reference, "reference", "The well-lit photo, which no method sees."))
    return Figure(scene.source, _saved(pictures, folder, "figures/lead"))


def _edge_map(findings: Findings, gallery: Gallery, folder: Path) -> Figure | None:
    scene = gallery.scenes[0]
    column = guided_by_edge_net(findings, scene.results)
    if gallery.edge_map is None or column is None:
        return None
    pictures = [
        (scene.results[INPUT.name], INPUT.title, ""),
        (_as_drawing(gallery.edge_map), "Edge-Net's map", ""),
        (scene.results[column.name], column.title, ""),
    ]
    return Figure(scene.source, _saved(pictures, folder, "figures/edge_map"))


def _label(label: Label, folder: Path) -> Figure:
    pictures = [(label.photo, "well-lit photo", ""), (_as_drawing(label.edges), "its edge label", "")]
    return Figure(label.source, _saved(pictures, folder, "figures/label"))


def _comparison(findings: Findings, scene: Scene, folder: Path) -> Figure:
    columns = [column for column in findings.compared if column.name in scene.results]
    panels = [Panel(c.title, scene.results[c.name], scene.scores.get(c.name, {})) for c in columns]
    if scene.reference is not None:
        panels.append(Panel("reference", scene.reference))
    path = f"figures/zoom_{scene.name}.jpg"
    draw_comparison(panels, [folder / path], dpi=160)
    return Figure(scene.source, [Picture(path, "Each method's result, with one region enlarged")])


def _slider(findings: Findings, scene: Scene, folder: Path) -> Figure:
    pictures = [(scene.results[c.name], c.title, "") for c in findings.compared if c.name in scene.results]
    return Figure(scene.source, _saved(pictures, folder, f"figures/slider/{scene.name}", SLIDER_SIDE))


def _as_drawing(edges: np.ndarray) -> np.ndarray:
    """A signed map's positive part, dark on white as in the paper. Its strongest hundredth is black."""
    strength = np.maximum(edges.max(axis=2), 0)
    darkness = np.minimum(strength / max(np.percentile(strength, 99), 1e-6), 1)
    return np.round(255 * (1 - darkness)).astype(np.uint8)


def _saved(
    pictures: list[tuple[np.ndarray, str, str]], folder: Path, inside: str, side: int = STRIP_SIDE
) -> list[Picture]:
    (folder / inside).mkdir(parents=True, exist_ok=True)
    saved = []
    for number, (pixels, title, about) in enumerate(pictures):
        small = Image.fromarray(pixels)
        small.thumbnail((side, side))
        small.save(folder / inside / f"{number}.jpg", quality=85)
        saved.append(Picture(f"{inside}/{number}.jpg", title, about))
    return saved
