"""PPM and PGM. Pillow cuts deep colour ones to 8 bits."""

import re

import numpy as np

from eibalm.photos.levels import to_type

GAP = rb"(?:\s|#[^\r\n]*)+"
HEADER = re.compile(rb"P([2356])%s(\d+)%s(\d+)%s(\d+)\s" % (GAP, GAP, GAP))


def deep_samples(content: bytes) -> np.ndarray | None:
    """None for a file of 8 bits or fewer."""
    header = HEADER.match(content)
    if not header or int(header[4]) < 256:
        return None
    kind, width, height, peak = map(int, header.groups())
    count, body = width * height * (3 if kind in (3, 6) else 1), content[header.end() :]
    values = np.frombuffer(body, ">u2", count) if kind > 4 else np.array(body.split()[:count], np.uint16)
    return to_type(values.reshape(height, width, count // (width * height)) / np.float32(peak), np.uint16)


def encode_ppm(pixels: np.ndarray) -> bytes:
    deep = pixels.dtype != np.uint8
    header = f"P{6 if pixels.ndim == 3 else 5}\n{pixels.shape[1]} {pixels.shape[0]}\n{65_535 if deep else 255}\n"
    return header.encode() + (to_type(pixels, np.uint16).astype(">u2") if deep else pixels).tobytes()
