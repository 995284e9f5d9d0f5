"""`eibalm enhance`, and where it puts each result, so that no two collide."""

import errno
import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import redirect_stdout, suppress
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from eibalm.base.errors import UserError, describe, note, unknown
from eibalm.base.files import parse_yaml
from eibalm.methods.enhancer import Enhancer
from eibalm.methods.presets import method_from
from eibalm.methods.runner import Inputs
from eibalm.photos import metadata
from eibalm.photos.colour import encoded, linear
from eibalm.photos.folders import EXTRAS, HIDDEN, IMAGE, by_stem, comparable, list_images, no_images, some_of, survey
from eibalm.photos.levels import to_float, to_type
from eibalm.photos.pairing import pair_up
from eibalm.photos.photo import ARRAYS, EXTENSIONS, OTHER, RAW, VIDEO, Photo, opened, sniff
from eibalm.photos.reading import read_photo
from eibalm.photos.writing import write_photo, write_png
from eibalm.runtime.parallel import map_parallel, progress, threads
from eibalm.tracking.models import with_local_weights

LeftOut = dict[str, list[Path]]  # by the reason
SIDE_BY_SIDE = "side-by-side"
LAYERS = ("illumination", "reflectance", "edge")
PIXELS_AT_ONCE = 12_000_000  # in all the photos that are in work together


class Destination(NamedTuple):
    source: Path
    out: Path
    name: Path  # of the result, from `out`
    format: str
    wanted: Path  # its name, unless that was taken

    @property
    def target(self) -> Path:
        return self.out / self.name

    def extra(self, kind: str) -> Path:
        return self.out / EXTRAS / self.name.with_name(f"{self.name.name}.{kind}.png")


def run(
    paths: list[Path],
    out: Path,
    method: str,
    keep_location: bool,
    settings: list[str],
    edge_map: Path | None,
    format: str | None,
    as_stored: bool,
    side_by_side: bool,
    layers: bool,
    overwrite: bool,
    skip_existing: bool,
) -> None:
    changes = dict(map(_setting, settings))
    chosen = with_local_weights(method_from(method, changes))
    if chosen.edge == "oracle":
        raise UserError("edge=oracle reads a reference, so it is for `eibalm run` only. Use net, classical or none.")
    chosen.note_surprises()
    jobs, left_out = _plan(paths, out, format, as_stored)
    if not overwrite:
        _check_whose_results_exist(jobs)
    with redirect_stdout(sys.stderr):  # what a user's code prints is no part of our output
        enhancer = Enhancer(chosen.for_given_edges() if edge_map else chosen)
    maps = _edge_maps(jobs, edge_map) if edge_map else {}
    batch = Batch(
        enhancer=enhancer,
        edge_maps=maps,
        extras=[*([SIDE_BY_SIDE] if side_by_side else []), *(LAYERS if layers else [])],
        inputs={_identity(path) for path in [*(job.source for job in jobs), *maps.values()] if path.exists()},
        replacing=overwrite,
        skipping=skip_existing,
        keeping_places=as_stored,
        keeping_location=keep_location,
    )
    with redirect_stdout(sys.stderr), enhancer.batch(batch.photos(jobs)):
        if _can_go_together(enhancer, jobs):
            map_parallel(batch.attempt, jobs, "enhance")
        else:
            for job in progress(iter(jobs), len(jobs), "enhance"):
                batch.attempt(job)
    skipped = len(jobs) - len(batch.failed) - len(batch.written)
    print(f"{len(batch.written)} of {len(jobs)} written to {out}")
    if skipped:
        print(f"Left out, as their results exist: {skipped}")
    for reason, files in {"for the errors above": sorted(batch.failed), **left_out}.items():
        if files:
            print(f"Left out, {reason}: {some_of(files)}")
    if batch.failed:
        raise SystemExit(1)


@dataclass(frozen=True)
class Batch:
    enhancer: Enhancer
    edge_maps: dict[Path, Path]  # by photo
    extras: list[str]
    inputs: set[tuple[int, int]]
    replacing: bool
    skipping: bool
    keeping_places: bool
    keeping_location: bool
    written: list[Destination] = field(default_factory=list)
    failed: list[Path] = field(default_factory=list)

    def photos(self, jobs: list[Destination]) -> Iterator[tuple[Inputs, np.ndarray | None]]:
        """Those that will be enhanced, for a method that takes them all at once."""
        for job in jobs:
            try:
                photo = read_photo(job.source) if self.is_due(job) else None
            except (UserError, OSError):  # reported in its turn
                continue
            if photo:
                yield Inputs(_shown(photo)), photo.alpha

    def is_due(self, job: Destination) -> bool:
        """False for a job that is skipped."""
        for target in filter(Path.exists, [job.target, *map(job.extra, self.extras)]):
            if _identity(target) in self.inputs:
                raise UserError(f"{target} is an input, and is never overwritten. Choose another --out.")
            if not (self.replacing or self.skipping):
                raise UserError(f"{target} exists. Add --overwrite to replace it, or --skip-existing to keep it.")
        return not (self.skipping and job.target.exists())

    def attempt(self, job: Destination) -> None:
        try:
            if self.is_due(job):
                self.enhance(job)
        except Exception as error:  # no error in one file ends a batch, unless the next must meet it too
            if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
                raise
            note(f"error: {_explained(error, job.source)}")
            self.failed.append(job.source)

    def enhance(self, job: Destination) -> None:
        photo, edge_map = read_photo(job.source), self.edge_maps.get(job.source)
        before = _shown(photo)
        try:
            result = self.enhancer(Inputs(before, read_photo(edge_map).pixels if edge_map else None), photo.alpha)
        except UserError as error:
            raise UserError(f"{job.source}: {error}") from None
        # The result is written last, so that where it exists its extras do too.
        for name, layer in result.layers().items() if LAYERS[0] in self.extras else []:
            write_png(job.extra(name), layer)
        image, notes = result.image, [result.advice, *photo.notes]
        del result  # its layers take as much memory as the image
        if SIDE_BY_SIDE in self.extras:
            write_png(job.extra(SIDE_BY_SIDE), np.hstack([to_type(before, np.uint8), to_type(image, np.uint8)]))
        if photo.format == "gif" and job.format == "png":
            notes.append("it is written as PNG, as GIF's 256 colours cannot hold the result")
        if photo.has_linear_gamma and job.format == "png":  # only a PNG can say so again
            image = linear(np.clip(image, 0, 1))
        photo = replace(photo, pixels=to_type(image, photo.pixels.dtype), format=job.format)
        photo = photo if self.keeping_location else metadata.without_location(photo)
        notes += write_photo(job.target, metadata.as_stored(photo) if self.keeping_places else photo)
        self.written.append(job)
        if job.name != job.wanted:
            notes.append(f"it is written as {job.name}, as its name was taken")
        for text in filter(None, notes):
            note(f"note: {job.source}: {text.rstrip('.')}.")


def _plan(paths: Sequence[Path], out: Path, wanted: str | None, as_stored: bool) -> tuple[list[Destination], LeftOut]:
    """A folder's layout is kept, and so is each stem, unless an earlier result has that whole name."""
    if out.exists() and not out.is_dir():
        raise UserError(f"--out {out} is a file. Give a folder.")
    chosen = _format_named(wanted) if wanted else None
    jobs, (inputs, left_out) = [], _inputs(paths, out)
    if as_stored:
        return _under_their_own_names(inputs, out), left_out
    for source, name in inputs.items():
        format = chosen or _own_format(source)
        suffix = name.suffix if name.suffix.lower() in EXTENSIONS[format] else EXTENSIONS[format][0]
        # In `IMG_1.2024` the ending is part of the name.
        stem = name.with_suffix("") if name.suffix[1:].isalnum() and not name.suffix[1:].isdigit() else name
        name = stem.with_name(stem.name + suffix)
        jobs.append(Destination(source, out, name, format, name))
    reserved = {comparable(str(job.name)) for job in jobs}
    taken: set[str] = set()
    for index, job in enumerate(jobs):
        if comparable(str(job.name)) in taken:
            others = (job.name.with_stem(f"{job.name.stem}-{number}") for number in count(2))
            job = job._replace(name=next(n for n in others if comparable(str(n)) not in reserved | taken))
        taken.add(comparable(str(job.name)))
        jobs[index] = job
    return jobs, left_out


def _check_whose_results_exist(jobs: list[Destination]) -> None:
    """Photos that want one name are numbered in turn, so an earlier run with fewer of them numbered them otherwise."""
    groups = defaultdict(list)
    for job in jobs:
        groups[comparable(str(job.wanted))].append(job)
    for group in groups.values():
        if 0 < len(existing := [job.target for job in group if job.target.exists()]) < len(group):
            raise UserError(
                f"{some_of([job.source for job in group])} have one name in {group[0].out}, so it is not known whose "
                f"result is there. Delete {some_of(existing)}, or use --overwrite."
            )


def _under_their_own_names(inputs: dict[Path, Path], out: Path) -> list[Destination]:
    sources: dict[Path, Path] = {}
    for source, name in inputs.items():
        if sources.setdefault(name, source) != source:
            raise UserError(f"--as-stored would write both {sources[name]} and {source} to {out / name}. Give one.")
    return [Destination(source, out, name, _own_format(source), name) for name, source in sources.items()]


def _own_format(source: Path) -> str:
    return found if (found := sniff(source)) in EXTENSIONS else "png"


def _inputs(paths: Sequence[Path], out: Path) -> tuple[dict[Path, Path], LeftOut]:
    """Each input once, with its name from the folder that was given. What cannot be read is refused later, by name."""
    found: dict[Path, tuple[Path, Path]] = {}
    left_out: LeftOut = defaultdict(list)
    for path in paths:
        if not path.exists():
            raise UserError(f"{path} does not exist. Check the path.")
        images = [path]
        if path.is_dir():
            inside = survey(path)
            images = sorted(inside[IMAGE] + inside[RAW] + inside[OTHER])
            left_out["as hidden (name them to have them done)"] += inside[HIDDEN]
            left_out["as videos (save their frames as images to have them done)"] += inside[VIDEO]
            left_out["as not images"] += inside[ARRAYS] + inside[""]
        if path.resolve() in out.resolve().parents:  # earlier results are not inputs
            images = [image for image in images if out.resolve() not in image.resolve().parents]
        if not images:
            raise no_images(path)
        for image in images:
            name = image.relative_to(path) if path.is_dir() else Path(image.name)
            found.setdefault(image.parent.resolve() / image.name, (image, name))
    return dict(found.values()), left_out


def _format_named(name: str) -> str:
    for format, suffixes in EXTENSIONS.items():
        if f".{name.lower().lstrip('.')}" in suffixes:
            return format
    raise unknown("format", name, EXTENSIONS)


def _shown(photo: Photo) -> np.ndarray:
    return encoded(to_float(photo.pixels)) if photo.has_linear_gamma else photo.pixels


def _edge_maps(jobs: list[Destination], given: Path) -> dict[Path, Path]:
    if not given.is_dir():
        read_photo(given)  # so that a bad one is reported once
        if len(jobs) > 1:
            note(f"warning: the one map {given} serves {len(jobs)} photos. A folder of maps is probably meant.")
        return {job.source: given for job in jobs}
    photos: dict[str, Path] = {}
    for job in jobs:
        if (other := photos.setdefault(job.wanted.with_suffix("").as_posix(), job.source)) != job.source:
            raise UserError(f"{other} and {job.source} have one stem, so their edge maps cannot differ. Rename one.")
    maps = by_stem(list_images(given), given)
    pairs = {photos[name]: maps[partner] for name, partner in pair_up(photos, maps).items()}
    if lacking := [job.source for job in jobs if job.source not in pairs]:
        raise UserError(f"{given} has no edge map for {some_of(lacking)}. Give each map the name of its photo.")
    return pairs


def _can_go_together(enhancer: Enhancer, jobs: list[Destination]) -> bool:
    if enhancer.runner.users_code or enhancer.method.solver.entry.rival_weights:
        return False  # a user's code need not bear threads, and a rival's network takes far more memory
    if any(job.format in ("heic", "avif") for job in jobs):
        return False  # each of their encoders takes all cores
    if len({comparable(str(job.name)) for job in jobs}) < len(jobs):
        return False  # where the disk ignores case, the second must find the first one's result
    return min(threads(), len(jobs)) > 1 and all(map(_is_small, jobs))


def _is_small(job: Destination) -> bool:
    with suppress(Exception), job.source.open("rb") as file:  # reading it will say what is wrong
        width, height = opened(file)[1].size
        return width * height * threads() <= PIXELS_AT_ONCE
    return False


def _explained(error: Exception, source: Path) -> str:
    if isinstance(error, UserError) or (isinstance(error, OSError) and error.filename):
        return describe(error)
    if isinstance(error, MemoryError) or "memory" in str(error):
        return f"{source}: there is not enough memory for it. Scale it down."
    return f"{source}: {type(error).__name__}: {describe(error)}. Try it alone with --format png."


def _setting(text: str) -> tuple[str, Any]:
    key, equals, value = text.partition("=")
    if not equals:
        raise UserError(f"--set cannot read '{text}'. Write KEY=VALUE, as in solver.alpha=30.")
    return key.strip(), parse_yaml(value, f"--set {text}")


def _identity(path: Path) -> tuple[int, int]:
    """The same for every link to a file, and every spelling of its name."""
    stat = path.stat()
    return stat.st_dev, stat.st_ino
