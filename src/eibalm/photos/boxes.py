"""The boxes of a HEIC or AVIF file. Its thumbnail, alpha and gain map have properties too, in one list with its own."""

import struct
from collections.abc import Iterator


def primary_property(content: bytes, start: bytes) -> int | None:
    """Where the primary image's property goes on after `start`, its type and first bytes. A grid has its tiles'."""
    meta = _children(content, slice(0, len(content))).get(b"meta")
    if meta is None:
        return None
    parts = _children(content, slice(meta.start + 4, meta.stop))
    primary = int.from_bytes(content[parts[b"pitm"]][4:])
    groups = _children(content, parts[b"iprp"])
    properties = dict(enumerate((body.start - 4 for _, body in _boxes(content, groups[b"ipco"])), 1))
    numbers = dict(_associations(content[groups[b"ipma"]]))
    for item in (primary, *_first_tile(content[parts.get(b"iref", slice(0))], primary)):
        for at in (properties[number] for number in numbers.get(item, []) if number in properties):
            if content.startswith(start, at):
                return at + len(start)
    return None


def _boxes(content: bytes, within: slice) -> Iterator[tuple[bytes, slice]]:
    """Each one's type and body."""
    at = within.start
    while at + 8 <= within.stop:
        (size, kind), header = struct.unpack_from(">I4s", content, at), 8
        if size == 1:
            size, header = int.from_bytes(content[at + 8 : at + 16]), 16
        end = at + size if size else within.stop
        yield kind, slice(at + header, end)
        at = end


def _children(content: bytes, within: slice) -> dict[bytes, slice]:
    return dict(_boxes(content, within))


def _associations(body: bytes) -> Iterator[tuple[int, list[int]]]:
    """Each item, with the numbers of its properties. A number's top bit is a flag."""
    item_size, size, at = 4 if body[0] else 2, 2 if body[3] & 1 else 1, 8
    while at + item_size < len(body):
        item, first = int.from_bytes(body[at : at + item_size]), at + item_size + 1
        at = first + size * body[first - 1]
        yield item, [int.from_bytes(body[n : n + size]) % 2 ** (8 * size - 1) for n in range(first, at, size)]


def _first_tile(references: bytes, item: int) -> Iterator[int]:
    for kind, body in _boxes(references, slice(4, len(references))):
        whole, _, tile = struct.unpack_from(">IHI" if references[0] else ">HHH", references, body.start)
        if kind == b"dimg" and whole == item:
            yield tile
