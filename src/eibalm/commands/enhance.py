"""`eibalm enhance`"""

import errno
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from eibalm.commands.destinations import Job, plan
from eibalm.errors import UserError, describe, note
from eibalm.methods.enhancer import Enhancer
from eibalm.methods.settings import method_from
from eibalm.parallel import progress
from eibalm.photos.levels import to_type
from eibalm.photos.reading import read_photo
from eibalm.photos.writing import write_photo, write_png

LAYERS = ("illumination", "reflectance", "edge")


def run(
    paths: list[Path],
    out: Path,
    method: str,
    settings: list[str],
    edge_map: Path | None,
    format: str | None,
    side_by_side: bool,
    layers: bool,
    overwrite: bool,
) -> None:
    chosen = method_from(method, dict(map(_setting, settings)))
    if edge_map and not chosen.but(edge="net").uses_edges:
        raise UserError(f"the method {method} uses no edge map. Leave out --edge-map.")
    if chosen.edge == "oracle":
        raise UserError("edge=oracle reads a reference, so it is for `eibalm run` only. Use net, classical or none.")
    jobs = plan(paths, out, format)
    edges = read_photo(edge_map).pixels if edge_map else None
    enhancer = Enhancer(chosen.but(edge="none") if edge_map else chosen)
    extras = ["side-by-side"] * side_by_side + list(LAYERS) * layers
    inputs = {_identity(path) for path in [*(job.source for job in jobs), edge_map] if path and path.exists()}

    failures = 0
    # One photo at a time, on all cores: several large ones at once would not fit in memory.
    for job in progress(iter(jobs), len(jobs), "enhance"):
        try:
            for target in filter(Path.exists, [job.target, *map(job.extra, extras)]):
                if _identity(target) in inputs:
                    raise UserError(f"{target} is an input, and is never overwritten. Choose another --out.")
                if not overwrite:
                    raise UserError(f"{target} exists. Add --overwrite to replace it.")
            _enhance(job, enhancer, edges, extras)
        except (UserError, OSError) as error:
            if isinstance(error, OSError) and error.errno == errno.ENOSPC:
                raise
            note(f"error: {describe(error)}")
            failures += 1
    print(f"{len(jobs) - failures} of {len(jobs)} written to {out}")
    if failures:
        raise SystemExit(1)


def _enhance(job: Job, enhancer: Enhancer, edges: np.ndarray | None, extras: list[str]) -> None:
    photo = read_photo(job.source)
    try:
        result = enhancer(photo.pixels, edge_map=edges)
    except UserError as error:
        raise UserError(f"{job.source}: {error}") from None
    except MemoryError:
        raise UserError(f"{job.source}: there is not enough memory for it. Scale it down.") from None
    pixels = to_type(result.image, photo.pixels.dtype)
    write_photo(job.target, replace(photo, pixels=pixels, format=job.format))
    if "side-by-side" in extras:
        write_png(job.extra("side-by-side"), np.hstack([photo.pixels, pixels]))
    if "edge" in extras:
        for name, layer in result.layers().items():
            write_png(job.extra(name), layer)


def _setting(text: str) -> tuple[str, Any]:
    key, equals, value = text.partition("=")
    try:
        if equals:
            return key.strip(), yaml.safe_load(value)
    except yaml.YAMLError:
        pass
    raise UserError(f"--set cannot read '{text}'. Write KEY=VALUE, as in solver.alpha=30.")


def _identity(path: Path) -> tuple[int, int]:
    """The same for every link to a file, and every spelling of its name."""
    stat = path.stat()
    return stat.st_dev, stat.st_ino
