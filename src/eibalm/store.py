"""Results under keys made from all that decides them, for `dvc repro` and sweeps to share.

It is plain files and takes no lock, so jobs can share it on a network disk, where SQLite and the stores built on
it are not safe. Everything in it carries a checksum: what is cut off or overwritten is missed, and computed again.

    ledgers/ab/<subject>    one line for each value that belongs to a subject, such as one input image
    files/ab/<sha256>.png   pictures and other files, read-only, named by their content
"""

import hashlib
import json
import os
import shutil
import time
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

from eibalm.files import atomic, sha256
from eibalm.locations import recompute, store_folder

KEY_LENGTH = 24
READ_ONLY = 0o444


class Ledger:
    """One file for all of a subject's values, as a file for each would waste most of its disk block."""

    def __init__(self, path: Path, trusted: bool) -> None:
        self.path, self.lines = path, b""
        if trusted:
            with suppress(FileNotFoundError):
                self.lines = path.read_bytes()
                _mark_used(path)

    def get(self, key: str) -> Any:
        """The last value that was put under `key`, or None."""
        start = self.lines.rfind(f"\n{key[:KEY_LENGTH]} ".encode())
        if start < 0:
            return None
        entry, _, checksum = self.lines[start + 1 :].partition(b"\n")[0].rpartition(b" ")
        return json.loads(entry[KEY_LENGTH:]) if checksum == b"%08x" % zlib.crc32(entry) else None

    def put(self, key: str, value: Any) -> None:
        entry = f"{key[:KEY_LENGTH]} {json.dumps(value, separators=(',', ':'))}".encode()
        # The line break comes first, and so ends any line that a killed job left open.
        line = b"\n%s %08x" % (entry, zlib.crc32(entry))
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with self.path.open("ab", buffering=0) as file:
            file.write(line)
        self.lines += line


class Store:
    def __init__(self, folder: Path | None = None) -> None:
        self.folder = folder or store_folder()

    def ledger(self, subject: str) -> Ledger:
        return Ledger(self.folder / "ledgers" / subject[:2] / subject, trusted=not recompute())

    def file(self, name: str) -> Path | None:
        """The file, if it is there and whole."""
        path = self._path(name)
        try:
            if sha256(path) == path.stem:
                _mark_used(path)
                return path
            # DVC's cache may hold a link to it, and checks only those of its files that can be written.
            path.chmod(0o644)
        except (FileNotFoundError, PermissionError):
            pass
        return None

    def add_file(self, content: bytes, suffix: str) -> Path:
        name = hashlib.sha256(content).hexdigest() + suffix
        if not self.file(name):
            with atomic(self._path(name)) as partial:
                partial.write_bytes(content)
                partial.chmod(READ_ONLY)
        return self._path(name)

    def prune(self, days: float) -> tuple[int, int]:
        """Delete what has not been used for so long. Returns the number of files, and the bytes that were freed."""
        limit, count, freed = time.time() - days * 86_400, 0, 0
        for path in [*self.folder.glob("ledgers/*/*"), *self.folder.glob("files/*/*")]:
            with suppress(FileNotFoundError):
                stat = path.stat()
                if max(stat.st_atime, stat.st_mtime) <= limit:
                    path.unlink()
                    count += 1
                    freed += stat.st_size if stat.st_nlink == 1 else 0
        return count, freed

    def _path(self, name: str) -> Path:
        return self.folder / "files" / name[:2] / name


def link_or_copy(stored: Path, target: Path) -> None:
    """Only for files that nobody edits: a hard link shares its content with the store.

    DVC's cache links to it in turn, but only while `hardlink` is the first cache type in .dvc/config.
    """
    try:
        target.hardlink_to(stored)
    except OSError:
        shutil.copyfile(stored, target)


def _mark_used(path: Path) -> None:
    with suppress(OSError):  # it may be another user's
        os.utime(path, ns=(time.time_ns(), path.stat().st_mtime_ns))
