"""One start of the user's program. It shows what it is doing, and none of its children outlives it."""

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from eibalm.base.errors import note

GRACE = 3  # seconds between asking a program to end and killing it
LONGEST_PAUSE = 30  # seconds between two shown lines
SHOWN_LINES = 20


def run_program(name: str, words: list[str], folder: Path, log: Path, timeout: float | None) -> int | None:
    """Its exit status, or None if its time ran out."""
    # Bytecode is dated by the second, and would hide a quick edit. Unbuffered, the output keeps its order.
    environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": "1", "PYTHONUNBUFFERED": "1"}
    with log.open("wb") as output, _signals_unwind():
        process = psutil.Popen(
            words, cwd=folder, env=environment, stdin=subprocess.DEVNULL, stdout=output, stderr=output,
            start_new_session=True,
        )  # fmt: skip
        try:
            return _wait(name, process, log, time.monotonic() + (timeout or float("inf")))
        finally:
            _end_with_children(process)


def last_lines(log: Path) -> list[str]:
    with log.open("rb") as file:
        file.seek(max(0, log.stat().st_size - 8000))
        return [line for line in file.read().decode(errors="replace").splitlines() if line.strip()][-SHOWN_LINES:]


def _wait(name: str, process: psutil.Popen, log: Path, deadline: float) -> int | None:
    pause, shown = 1.0, list[str]()
    while (left := deadline - time.monotonic()) > 0:
        with suppress(psutil.TimeoutExpired):
            return int(process.wait(min(pause, left)))
        if (lines := last_lines(log)[-1:]) and lines != shown:
            note(f"{name}: {lines[0].strip()}")
            pause, shown = min(1.5 * pause, LONGEST_PAUSE), lines
    return None


def _end_with_children(process: psutil.Popen) -> None:
    """Its group holds the orphans, and its tree those that have left the group."""
    family = []
    with suppress(psutil.Error):
        family = [process, *process.children(recursive=True)]
    for member in family:
        with suppress(psutil.Error):
            member.terminate()
    try:
        psutil.wait_procs(family[:1], GRACE)
    finally:
        for member in family:
            with suppress(psutil.Error):
                member.kill()
        if sys.platform != "win32":
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL)


@contextmanager
def _signals_unwind() -> Iterator[None]:
    """By default these end Python on the spot, with no `finally`. A handler of the host's own is left in place."""

    def leave(number: int, frame: object) -> None:
        raise SystemExit(128 + number)

    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGQUIT") if hasattr(signal, name)]
    on_main_thread = threading.current_thread() is threading.main_thread()
    ours = [number for number in numbers if on_main_thread and signal.getsignal(number) == signal.SIG_DFL]
    for number in ours:
        signal.signal(number, leave)
    try:
        yield
    finally:
        for number in ours:
            signal.signal(number, signal.SIG_DFL)
