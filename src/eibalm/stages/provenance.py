"""What this copy of the project remembers of its own fetches. DVC does not share it."""

import time
from pathlib import Path

from eibalm.files import digest, write_text
from eibalm.locations import LINKS, home, offline


def _marker(output: Path) -> Path:
    return home() / LINKS / "made-here" / digest([output])[:16]


def mark_made_here(output: Path, content: str) -> None:
    write_text(_marker(output), content)


def was_pulled(output: Path, content: str | None) -> bool:
    """For an output whose source is not on this machine. If it was made here, the user has taken the source away."""
    if content is None:
        _marker(output).unlink(missing_ok=True)  # whatever is there next was pulled
        return False
    if _marker(output).is_file() and _marker(output).read_text() == content:
        _marker(output).unlink()
        return False
    return True


def ask_for_retry(name: str) -> None:
    """After a failed download. Offline, another try would fail alike."""
    if not offline():
        run_again(name)


def run_again(name: str) -> None:
    """The time goes into the stage's stamp."""
    write_text(LINKS / "failed" / name, str(time.time_ns()))


def last_failure(name: str) -> str:
    path = LINKS / "failed" / name
    return path.read_text() if path.is_file() else ""
