"""A picture's place in the store."""

from pathlib import Path

import numpy as np

from eibalm.base.files import array_digest, digest, sha256
from eibalm.photos.reading import read_rgb
from eibalm.runtime.imports import code_digest
from eibalm.storage.store import Ledger


class Picture:
    """A file that is decoded only if something must be computed from it."""

    def __init__(self, path: Path) -> None:
        self.path, self.sha256 = path, sha256(path)
        self._pixels: np.ndarray | None = None

    @property
    def pixels(self) -> np.ndarray:
        # Not a cached_property: on Python 3.11 its one lock would let only one thread decode at a time.
        if self._pixels is None:
            self._pixels = read_rgb(self.path)
        return self._pixels

    def content(self, ledger: Ledger) -> str:
        """The digest of its pixels. Results are kept under it, so a new reader redoes only what it reads otherwise."""
        key = digest([self.sha256, code_digest(read_rgb.__module__)])
        if not (found := ledger.get(key)):
            ledger.put(key, found := array_digest(self.pixels)[:32])
        return str(found)
