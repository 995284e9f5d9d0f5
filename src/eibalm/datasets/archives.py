"""Unpacking the images of a zip or tar archive, and nothing else."""

import lzma
import shutil
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import IO

from filelock import FileLock

from eibalm.base.errors import UserError
from eibalm.base.files import atomic, digest
from eibalm.base.locations import cache
from eibalm.photos.folders import is_clutter, is_image

SUFFIXES = (".zip", ".tar", ".tar.gz", ".tgz", ".tar.bz2", ".tar.xz", ".rar", ".7z")
CLOSED = {b"Rar!\x1a\x07": "RAR", b"7z\xbc\xaf\x27\x1c": "7z"}
DAMAGE = (zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError, EOFError, RuntimeError)


class Unopenable(UserError):
    """A sound archive of a kind that Python's library cannot open."""


def closed_kind(archive: Path) -> str | None:
    with archive.open("rb") as file:
        return CLOSED.get(file.read(6))


def archive_stem(path: Path) -> str | None:
    """The name less its archive suffix, or None for any other file."""
    return next((path.name[: -len(end)] for end in SUFFIXES if path.name.lower().endswith(end)), None)


def unpack(archive: Path) -> Path:
    """A folder in the user's cache with the archive's images."""
    if kind := closed_kind(archive):
        raise Unopenable(f"{archive} is a {kind} archive, which eibalm does not open.")
    stat = archive.stat()
    folder = cache() / "unpacked" / digest([archive.resolve(), stat.st_size, stat.st_ctime_ns])[:16]
    with FileLock(folder.with_suffix(".lock")):
        if not folder.is_dir():
            try:
                _extract(archive, folder)
            except DAMAGE:
                raise UserError(
                    f"{archive} is cut off, encrypted, or not a zip or tar archive. Delete it and get it again."
                ) from None
    return folder


def _extract(archive: Path, folder: Path) -> None:
    with atomic(folder) as partial:
        partial.mkdir()
        for name, content in _files(archive):
            member = PurePosixPath(name.replace("\\", "/"))
            if member.is_absolute() or ".." in member.parts or ":" in member.parts[0]:
                raise UserError(f"{archive} would write '{name}' outside its folder. Get the set from its origin.")
            target = partial.joinpath(*member.parts)
            if is_image(target) and not any(map(is_clutter, member.parts)):
                target.parent.mkdir(parents=True, exist_ok=True)
                with target.open("wb") as file:
                    shutil.copyfileobj(content, file)


def _files(archive: Path) -> Iterator[tuple[str, IO[bytes]]]:
    """Plain files only: a link could lead outside."""
    if zipfile.is_zipfile(archive):
        with zipfile.ZipFile(archive) as zipped:
            for entry in zipped.infolist():
                if not entry.is_dir():
                    with zipped.open(entry) as content:
                        yield entry.filename, content
    else:
        with tarfile.open(archive) as tar:
            for member in tar:
                if member.isfile() and (stream := tar.extractfile(member)):
                    yield member.name, stream
            # tarfile takes an archive that is cut off between two files for a whole one.
            if tar.fileobj and tar.fileobj.tell() < tar.offset + tarfile.BLOCKSIZE:
                raise EOFError
