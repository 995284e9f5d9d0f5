"""numba's compiler, with its cache on disk wherever there is a folder to keep one in."""

from collections.abc import Callable
from functools import cache
from typing import Any

from numba import njit

from eibalm.errors import note


def compiled(**options: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        try:
            return njit(cache=True, nogil=True, **options)(function)
        except RuntimeError:  # neither the package's folder nor the user's cache can be written
            _say_once()
            return njit(nogil=True, **options)(function)

    return decorate


@cache
def _say_once() -> None:
    note("note: compiled code cannot be kept, so each start is slow. Set NUMBA_CACHE_DIR to a folder you can write.")
