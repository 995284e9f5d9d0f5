"""Writing HEIC and AVIF, and the colour tag that both keep in a box named nclx."""

import io
import struct
from bisect import bisect_left
from typing import Any

import imagecodecs
import numpy as np
import pillow_heif
from PIL import Image

from eibalm.photos.boxes import primary_property
from eibalm.photos.levels import to_float, to_type
from eibalm.photos.photo import SRGB, Photo

NCLX = b"colrnclx"
UNSPECIFIED = 2
BT601 = 6
QUALITIES = (90, 80, 70, 60, 55, 50, 45, 40, 35, 30)
LARGE = 2_000_000  # pixels
GROWTH = 1.7  # of the file, as a sample of the picture foretells it
PIECE = 256


def read_nclx(content: bytes) -> tuple[int, int] | None:
    at = primary_property(content, NCLX)
    codes = struct.unpack_from(">HH", content, at) if at else None
    return None if codes == (UNSPECIFIED, UNSPECIFIED) else codes


def encode_avif(photo: Photo) -> bytes:
    """Pillow writes metadata, but only 8 bits."""
    primaries, transfer = photo.cicp or SRGB
    if photo.pixels.dtype != np.uint8:
        levels = np.rint(to_float(photo.samples) * (2**photo.bits - 1)).astype(np.uint16)
        options: dict[str, Any] = {
            "bitspersample": photo.bits,
            "primaries": primaries,
            "transfer": transfer,
            "speed": 8,
        }
        return bytes(imagecodecs.avif_encode(levels, 90 if photo.alpha is None else 100, **options))
    buffer = io.BytesIO()
    metadata = {"exif": photo.exif or b"", "icc_profile": photo.icc, "xmp": photo.xmp}
    # The quality applies to alpha too.
    quality = 90 if photo.alpha is None else 100
    Image.fromarray(photo.samples).save(buffer, "AVIF", quality=quality, subsampling="4:4:4", speed=8, **metadata)
    content = bytearray(buffer.getvalue())
    if photo.cicp and (at := primary_property(bytes(content), NCLX)):  # Pillow has no option for it
        struct.pack_into(">HH", content, at, primaries, transfer)
    return bytes(content)


def encode_heic(photo: Photo) -> bytes:
    samples = to_type(photo.samples, np.uint16) if photo.pixels.dtype.kind == "f" else photo.samples
    options: dict[str, object] = {"exif": photo.exif, "icc_profile": photo.icc, "xmp": photo.xmp}
    if photo.cicp:
        codes = {"color_primaries": photo.cicp[0], "transfer_characteristics": photo.cicp[1]}
        options |= {"save_nclx_profile": True, "matrix_coefficients": BT601, "full_range_flag": 1, **codes}
    options = {key: value for key, value in options.items() if value}
    if photo.alpha is not None and to_float(photo.alpha).min() < 1:  # the quality applies to alpha too
        return _heic(samples, photo.bits, quality=-1, **options)
    return _heic(samples, photo.bits, quality=_quality(samples, photo), **options)


def _heic(samples: np.ndarray, bits: int, **options: object) -> bytes:
    mode = ("L", "LA", "RGB", "RGBA")[np.atleast_3d(samples).shape[2] - 1]
    if samples.dtype == np.uint16:
        mode += ";16"
        options["bit_depth"] = bits
    buffer = io.BytesIO()
    fast = {"preset": "ultrafast"}
    pillow_heif.encode(mode, samples.shape[1::-1], samples.tobytes(), buffer, enc_params=fast, **options)
    return buffer.getvalue()


def _quality(samples: np.ndarray, photo: Photo) -> int:
    """The best at which a phone's photo stays under twice its size. Brighter noise costs many bytes."""
    height, width = samples.shape[:2]
    if not photo.file_size or height * width < LARGE or min(height, width) < PIECE:
        return QUALITIES[0]
    tops, lefts = (np.linspace(0, side - PIECE, 7)[1::2].astype(int) // 64 * 64 for side in (height, width))
    pieces = np.vstack([np.hstack([samples[y : y + PIECE, x : x + PIECE] for x in lefts]) for y in tops])
    allowed = GROWTH * photo.file_size * pieces.size / samples.size

    def fits(quality: int) -> bool:
        return len(_heic(pieces, photo.bits, quality=quality)) <= allowed

    return QUALITIES[bisect_left(QUALITIES, True, hi=len(QUALITIES) - 1, key=fits)]
