"""PNG's pixels and chunks. libpng writes 16-bit colour, which Pillow cannot."""

import struct
import zlib
from collections.abc import Iterable, Iterator

import imagecodecs
import numpy as np

from eibalm.photos.levels import to_type

HEADER = 33  # the signature and the first chunk


def encode_png(samples: np.ndarray, chunks: Iterable[bytes] = ()) -> bytes:
    """Each of `chunks` is its four-letter type, then its data."""
    fast = {"level": 1, "strategy": imagecodecs.PNG.STRATEGY.RLE, "filter": imagecodecs.PNG.FILTER.PAETH}
    encoded = bytes(imagecodecs.png_encode(np.ascontiguousarray(samples), **fast))
    framed = [struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk)) for chunk in chunks]
    return b"".join([encoded[:HEADER], *framed, encoded[HEADER:]])


def plain_png(image: np.ndarray) -> bytes:
    """In 8 bits, with no metadata."""
    return encode_png(to_type(image, np.uint8))


def chunks_before_pixels(content: bytes) -> Iterator[bytes]:
    at = HEADER
    while at < len(content) and content[at + 4 : at + 8] != b"IDAT":
        (length,) = struct.unpack_from(">I", content, at)
        yield content[at + 4 : at + 8 + length]
        at += 12 + length
