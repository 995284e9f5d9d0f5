"""Keeping DVC's cache right. DVC never checks a file there again, so an edit through a hard link stays for good."""

import hashlib
import os
import re
import shutil
import stat
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from eibalm.base.errors import note
from eibalm.base.files import atomic, remove, write_text
from eibalm.base.locations import LINKS, WORK

ENTRY = re.compile(r"[0-9a-f]{30}(\.dir)?")


def mend_cache(project: Path) -> None:
    """Give each output bytes of its own, and delete from the cache what is not what its name says."""
    for path in _outputs(project):
        about = path.lstat()
        if stat.S_ISREG(about.st_mode) and (about.st_nlink > 1 or not about.st_mode & stat.S_IWUSR):
            _separate(path)
    if not (project / ".dvc").is_dir():
        return
    # Every write, link or download moves a file's time of change, so the others need not be read again.
    checked, started = (project / LINKS / name for name in ("cache-checked", "cache-check-started"))
    since = checked.stat().st_mtime_ns if checked.is_file() else 0
    write_text(started, "")
    wrong = 0
    for path in _entries(project):
        with suppress(FileNotFoundError):
            if (about := path.stat()).st_ctime_ns < since:
                continue
            if _md5(path) != path.parent.name + path.stem:
                remove(path)
                wrong += 1
            elif about.st_nlink > 1:
                _separate(path)
    if wrong:
        # DVC takes a file that it checked out for right, until the file's time changes.
        for path in _outputs(project):
            os.utime(path)
        note(
            f"warning: deleted {wrong} of the files in DVC's cache, which an edit had changed. `dvc repro` makes them "
            "again. If you have pushed since that edit, the remote is wrong too: empty it, then `dvc push`."
        )
    started.replace(checked)


def _outputs(project: Path) -> Iterator[Path]:
    for profile in (project / "conf" / "profile").glob("*.yaml"):
        for top in (WORK, "reports"):
            for folder, _, names in os.walk(project / top / profile.stem):
                yield from (Path(folder, name) for name in names)


def _entries(project: Path) -> Iterator[Path]:
    from dvc.config import Config, ConfigError

    own = project / ".dvc" / "cache"
    cache = own
    with suppress(ConfigError):  # DVC reports that itself
        cache = Path(Config(str(project / ".dvc"))["cache"].get("dir") or own)
    files = cache / "files" / "md5"
    if cache.resolve() == own.resolve():
        yield from (path for path in files.glob("??/*") if ENTRY.fullmatch(path.name))
    elif (project / "dvc.lock").is_file():
        # A cache elsewhere may hold a whole lab's data. Only this project's part is read.
        hashes = re.findall(r"md5: ([0-9a-f]{32}\.dir)", (project / "dvc.lock").read_text("utf-8"))
        for listing in (files / name[:2] / name[2:] for name in set(hashes)):
            if listing.is_file():
                listed = re.findall(r'"md5": "([0-9a-f]{32})"', listing.read_text("utf-8", "replace"))
                yield from (listing, *(files / name[:2] / name[2:] for name in listed))


def _md5(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, lambda: hashlib.md5(usedforsecurity=False)).hexdigest()


def _separate(path: Path) -> None:
    """The copy can be written, so in the cache DVC checks it once more and then protects it."""
    with atomic(path) as partial:
        shutil.copyfile(path, partial)
