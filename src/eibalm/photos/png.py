"""PNG's pixels and chunks. libpng writes 16-bit colour, which Pillow cannot."""

import re
import struct
import zlib
from collections.abc import Iterable, Iterator

import imagecodecs
import numpy as np

from eibalm.base.errors import UserError
from eibalm.photos.levels import to_type

HEADER = 33  # the signature and the first chunk
MAX_METADATA = 64 * 2**20
# What stands before a chunk's compressed data: a keyword, the flags, and in iTXt a language and a translation.
KEYWORD = re.compile(rb"([^\0]*\0)\0")
COMPRESSED = {b"iCCP": KEYWORD, b"zTXt": KEYWORD, b"iTXt": re.compile(rb"([^\0]*\0)\x01\0([^\0]*\0[^\0]*\0)")}


def encode_png(samples: np.ndarray, chunks: Iterable[bytes] = ()) -> bytes:
    """Each of `chunks` is its four-letter type, then its data."""
    fast = {"level": 1, "strategy": imagecodecs.PNG.STRATEGY.RLE, "filter": imagecodecs.PNG.FILTER.PAETH}
    encoded = bytes(imagecodecs.png_encode(np.ascontiguousarray(samples), **fast))
    return b"".join([encoded[:HEADER], *map(_framed, chunks), encoded[HEADER:]])


def plain_png(image: np.ndarray) -> bytes:
    """In 8 bits, with no metadata."""
    return encode_png(to_type(image, np.uint8))


def inflated(content: bytes) -> tuple[bytes, bytes | None]:
    """The file with its text uncompressed and without its colour profile, and that profile.

    Pillow refuses to inflate over a megabyte, and an editor's history in XMP can take more.
    """
    parts, icc, at, room = [content[:HEADER]], None, HEADER, MAX_METADATA
    while at + 12 <= len(content):
        (length,) = struct.unpack_from(">I", content, at)
        kind, whole = content[at + 4 : at + 8], content[at : at + 12 + length]
        at += 12 + length
        if kind in (b"iCCP", b"zTXt", b"iTXt") and (match := COMPRESSED[kind].match(whole, 8)):
            try:
                data = zlib.decompressobj().decompress(whole[match.end() : -4], max(room, 1))
            except zlib.error:  # damaged metadata must not cost the user a good picture
                continue
            room -= len(data)
            if room <= 0:
                raise UserError("its metadata are too large. Export it without them.")
            if kind == b"iCCP":
                icc = data
                continue
            start = b"tEXt" + match[1] if kind == b"zTXt" else b"iTXt" + match[1] + b"\0\0" + match[2]
            whole = _framed(start + data)
        parts.append(whole)
    return b"".join([*parts, content[at:]]), icc


def _framed(chunk: bytes) -> bytes:
    return struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))


def chunks_before_pixels(content: bytes) -> Iterator[bytes]:
    at = HEADER
    while at < len(content) and content[at + 4 : at + 8] != b"IDAT":
        (length,) = struct.unpack_from(">I", content, at)
        yield content[at + 4 : at + 8 + length]
        at += 12 + length
