"""Finding a set: in the user's folders first, and then by download. Archives are unpacked into the user's cache."""

import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from urllib.parse import quote

from filelock import FileLock

from eibalm.base.errors import UserError, note
from eibalm.base.files import atomic, digest
from eibalm.base.locations import cache
from eibalm.datasets.catalogue import Dataset, Source, checksums
from eibalm.datasets.demo import demo_folder
from eibalm.datasets.layout import Sample, find_samples, plain
from eibalm.download import Busy, download
from eibalm.photos.folders import is_clutter

SUFFIXES = (".zip", ".tar", ".tar.gz", ".tgz", ".tar.bz2", ".tar.xz", ".rar", ".7z")
CLOSED = {b"Rar!\x1a\x07": "RAR", b"7z\xbc\xaf\x27\x1c": "7z"}
DAMAGE = (zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError, EOFError, RuntimeError)
Doubt = Callable[[list[Sample]], str]  # why these are not the paper's pairs, or empty


class Absent(UserError):
    """The set is not here and could not be downloaded. The pipeline goes on without it."""


class Unopenable(UserError):
    """A sound archive of a kind that Python's library cannot open."""


def obtain(dataset: Dataset, places: Sequence[Path], doubt: Doubt = lambda samples: "") -> list[Sample]:
    if dataset.generated:
        return find_samples(demo_folder(dataset.generated), dataset)
    candidates = local_copies(dataset, places)
    try:
        for candidate in candidates:
            if samples := _samples_in(candidate, dataset):
                return samples
        samples, cause = _downloaded(dataset, doubt)
    except Unopenable as error:
        cure = f"Unpack it into data/{dataset.folders[0]}, with 7-Zip or unrar, and delete the archive."
        raise Absent(f"{dataset.title} is absent: {error} {cure}") from None
    except Busy as error:
        raise Absent(f"{dataset.title} is absent for now: {error}.") from None
    if samples:
        return samples
    if candidates:
        below = f" below a folder {dataset.part}" if dataset.part else ""
        cause = f"{candidates[0]} has none of its images{below}, and {cause}"
    raise get_by_hand(dataset, cause)


def _downloaded(dataset: Dataset, doubt: Doubt) -> tuple[list[Sample], str]:
    """Its pieces, or else the whole, or else the pieces that can be had. With no samples, the text says why."""
    in_pieces, lacking = _download_pieces(dataset, doubt)
    cause = next(iter(lacking.values()), "it has no download address")
    if dataset.source and (lacking or not in_pieces):
        try:
            if samples := _samples_in(_download(dataset.source, dataset.folders[0]), dataset):
                return samples, ""
            cause = "the download holds none of its images"
        except UserError as error:
            if isinstance(error, Busy | Unopenable) and not in_pieces:
                raise
            cause = str(error).rstrip(".")
    for piece, why in lacking.items() if in_pieces else []:
        note(f"note: {dataset.title} lacks {piece}: {why}. Nor could the whole set be had: {cause}")
    return in_pieces, cause


def _download_pieces(dataset: Dataset, doubt: Doubt) -> tuple[list[Sample], dict[str, str]]:
    """The samples that can be had, and why each other piece is lacking."""
    samples, lacking = [], {}
    for piece, source in dataset.pieces.items():
        try:
            found = _samples_in(_download(source, piece), dataset)
            samples += [replace(sample, name=f"{piece}/{sample.name}") for sample in found]
        except Busy:  # no reason to turn to a far larger download
            raise
        except UserError as error:
            lacking[piece] = str(error).rstrip(".")
    untried = [piece for piece, source in dataset.pieces.items() if source.untried]
    if lacking:
        lacking |= {piece: "it cannot be checked without the others" for piece in untried if piece not in lacking}
    elif untried and (why := doubt(samples)):
        lacking = dict.fromkeys(untried, f"its download is not the paper's, as {why}")
    return [sample for sample in samples if sample.name.partition("/")[0] not in lacking], lacking


def get_by_hand(dataset: Dataset, cause: str) -> Absent:
    own, origin = dataset.folders[0], dataset.origin or (dataset.source.url if dataset.source else "its owner")
    return Absent(
        f"{dataset.title} is absent: {cause}. Get it by hand from {origin}, and put the folder or the archive "
        f"at data/{own} or data/{own}.zip, or in EIBALM_DATA."
    )


def local_copies(dataset: Dataset, places: Sequence[Path]) -> list[Path]:
    """The folders and archives that may hold the set, in the order in which they are tried."""
    return [candidate for place in places for candidate in _named(place, dataset, depth=2)]


def _named(place: Path, dataset: Dataset, depth: int) -> Iterator[Path]:
    """The folders and archives in `place`, or a level down, that have one of the set's names."""
    names = [plain(name) for name in dataset.folders]
    entries = sorted(e for e in place.iterdir() if not is_clutter(e.name)) if place.is_dir() else []
    stems = {entry: plain(entry.name if entry.is_dir() else _archive_stem(entry) or "") for entry in entries}
    for entry in entries:
        if plain(entry.name) in names and not entry.exists():
            raise UserError(f"{entry} is a link to {entry.readlink()}, which is not there. Mend or remove the link.")
    yield from sorted((e for e in entries if stems[e] in names), key=lambda e: names.index(stems[e]))
    yield from _halves(place, dataset)
    if depth > 1:
        for entry in entries:
            if entry.is_dir() and stems[entry] not in [*names, "peers"]:
                yield from _named(entry, dataset, depth - 1)


def _halves(place: Path, dataset: Dataset) -> list[Path]:
    """The folders `low` and `high`, if both are here and begin with the set's name. RealBlur unpacks so."""
    sides = [side for side in (dataset.low, dataset.high) if side and side.startswith(dataset.folders[0])]
    found = [next((path for path in sorted(place.glob(side)) if path.is_dir()), None) for side in sides]
    return [path for path in found if path] if len(found) == 2 and all(found) else []


def _samples_in(candidate: Path, dataset: Dataset) -> list[Sample]:
    if candidate in (halves := _halves(candidate.parent, dataset)):
        return find_samples(candidate.parent, dataset, halves)
    root = candidate if candidate.is_dir() else _unpack(candidate)
    # A bundle holds several sets, each in a folder of its name.
    own = dataset.folders[0]
    if dataset.bundle and plain(_archive_stem(candidate) or candidate.name) != plain(own):
        return find_samples(root, dataset.but(part=own))
    return find_samples(root, dataset)


def downloads() -> Path:
    return cache() / "downloads"


def _download(source: Source, own_name: str) -> Path:
    folder = downloads() / digest([source.url])[:16]
    with FileLock(folder.with_suffix(".lock")):
        known = checksums()
        for name, path in source.paths.items():
            download(f"{source.url}/{quote(path)}", folder / own_name / name, known.get(f"{source.url}/{path}"))
        if source.files:
            return folder / own_name
        archive = download(source.url, folder / "download.zip", source.sha256)
        try:
            _unpack(archive)
        except Unopenable:
            raise
        except UserError:
            archive.unlink()  # or it would be taken for a finished download
            raise UserError(f"{source.url} did not give a sound zip or tar archive") from None
        return archive


def _archive_stem(path: Path) -> str | None:
    """The name less its archive suffix, or None for any other file."""
    return next((path.name[: -len(end)] for end in SUFFIXES if path.name.lower().endswith(end)), None)


def _unpack(archive: Path) -> Path:
    with archive.open("rb") as file:
        if kind := CLOSED.get(file.read(6)):
            raise Unopenable(f"{archive} is a {kind} archive, which eibalm does not open.")
    stat = archive.stat()
    folder = cache() / "unpacked" / digest([archive.resolve(), stat.st_size, stat.st_ctime_ns])[:16]
    with FileLock(folder.with_suffix(".lock")):
        if not folder.is_dir():
            try:
                with atomic(folder) as partial:
                    _extract(archive, partial)
            except DAMAGE:
                raise UserError(
                    f"{archive} is cut off, encrypted, or no sound zip or tar archive. Delete it and get it again."
                ) from None
    return folder


def _extract(archive: Path, folder: Path) -> None:
    """Neither library writes outside the folder."""
    folder.mkdir()
    if zipfile.is_zipfile(archive):
        with zipfile.ZipFile(archive) as zipped:
            for entry in zipped.infolist():
                entry.filename = entry.filename.replace("\\", "/")  # as PowerShell writes them
                zipped.extract(entry, folder)
    else:
        with tarfile.open(archive) as tar:
            if not hasattr(tarfile, "data_filter"):  # as in Debian 12
                raise UserError(f"{archive} needs Python 3.11.4 to be unpacked safely. Replace it with its folder.")
            tar.extractall(folder, filter="data")
            # tarfile takes an archive that is cut off between two files for a whole one.
            if tar.fileobj and tar.fileobj.tell() < tar.offset + tarfile.BLOCKSIZE:
                raise EOFError
