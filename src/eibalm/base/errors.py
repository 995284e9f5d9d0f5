"""Errors that the user can mend, and how they reach the terminal."""

import difflib
import errno
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class UserError(ValueError):
    """Bad input. The message is one line that names the cause and the cure."""


def unknown(kind: str, name: object, known: Iterable[str]) -> UserError:
    choices = sorted(known)
    close = difflib.get_close_matches(str(name), choices, n=1)
    hint = f"Did you mean '{close[0]}'? " if close else ""
    return UserError(f"unknown {kind} '{name}'. {hint}Choose from: {', '.join(choices)}.")


def describe(error: Exception) -> str:
    """One line for a UserError or a refusal by the operating system."""
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        return "the disk is full. Free some space, then run the same command again."
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}. Check the path and its permissions."
    return " ".join(str(error).split())


def note(message: str) -> None:
    print(f"{message}\n", end="", file=sys.stderr, flush=True)  # one write, so that threads keep their lines apart


@contextmanager
def one_line_errors() -> Iterator[None]:
    try:
        yield
    except (UserError, OSError) as error:
        note(f"error: {describe(error)}")
        raise SystemExit(1) from None
    except KeyboardInterrupt:
        note("interrupted")
        raise SystemExit(130) from None
