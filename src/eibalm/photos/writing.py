"""Photos to files, atomically, with all of their depth, alpha and metadata that the format can hold."""

import io
import struct
import zlib
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
from PIL import Image

from eibalm.base.errors import UserError
from eibalm.base.files import write_bytes
from eibalm.photos.exif import loaded, set_resolution
from eibalm.photos.heif import encode_avif, encode_heic
from eibalm.photos.levels import to_rgb, to_type
from eibalm.photos.photo import SRGB, Photo
from eibalm.photos.png import encode_png, plain_png
from eibalm.photos.ppm import encode_ppm
from eibalm.photos.tiff import encode_tiff

LONGEST_SIDE = {"jpeg": 65_500, "webp": 16_383, "heic": 16_384, "avif": 32_768}
JPEG_SEGMENT = 65_500  # bytes
INCH = 0.0254
NAMES = {
    "exif": "EXIF data",
    "icc": "colour profile",
    "xmp": "XMP data",
    "cicp": "colour tag",
    "png_colour": "gamma and primaries",
    "dpi": "resolution",
}
USUAL = {"exif", "icc", "xmp", "dpi"}
HOLDS = {
    "jpeg": USUAL,
    "tiff": USUAL,
    "webp": USUAL,
    "png": set(NAMES),
    "heic": {*USUAL, "cicp"},
    "avif": {*USUAL, "cicp"},
    "bmp": {"dpi"},
    "ppm": set(),
}


def write_photo(path: Path, photo: Photo) -> list[str]:
    """Returns notes on what could not be kept."""
    format, notes = photo.format, []
    if max(photo.pixels.shape[:2]) > LONGEST_SIDE.get(format, 2**31):
        raise UserError(f"{path}: the picture is too large for {format}. Use --format png.")
    if photo.alpha is not None and format in ("jpeg", "ppm"):
        if to_type(photo.alpha, np.uint8).min() < 255:
            raise UserError(f"{path}: {format} would lose the transparency. Use --format png.")
        photo = replace(photo, alpha=None)
    if photo.pixels.dtype != np.uint8 and format in ("jpeg", "bmp", "webp"):
        notes.append(f"{format} holds only 8 bits")
    if lost := _does_not_fit(photo):
        notes.append(f"its {' and '.join(NAMES[name] for name in lost)} did not fit in this {format} file")
        photo = _without(photo, lost)
    try:
        content = ENCODERS[format](photo)
    except (ValueError, TypeError, OSError, RuntimeError, struct.error):
        content = ENCODERS[format](_without(photo, ["exif", "xmp"]))
        notes.append(f"its EXIF and XMP data were refused by the {format} encoder, and were not kept")
    write_bytes(path, content)
    return notes


def write_png(path: Path, image: np.ndarray) -> None:
    """In 8 bits, with no metadata."""
    write_bytes(path, plain_png(image))


def _does_not_fit(photo: Photo) -> list[str]:
    deep_avif = photo.format == "avif" and photo.pixels.dtype != np.uint8
    holds = {"cicp"} if deep_avif else set(HOLDS[photo.format])
    if photo.format == "jpeg":
        holds -= {name for name in ("exif", "xmp") if len(getattr(photo, name) or b"") > JPEG_SEGMENT}
    if photo.format == "webp" and photo.pixels.ndim == 2:  # it has no grey, so a grey profile would be wrong
        holds.discard("icc")
    # sRGB is what a file without tags is taken for, and a profile says it all.
    if photo.cicp == SRGB or (photo.icc and "icc" in holds):
        holds.add("cicp")
    if photo.icc or any(chunk.startswith(b"sRGB") for chunk in photo.png_colour):
        holds.add("png_colour")
    return [name for name in NAMES if getattr(photo, name) and name not in holds]


def _without(photo: Photo, names: list[str]) -> Photo:
    changes: dict[str, Any] = {name: () if name == "png_colour" else None for name in names}
    return replace(photo, **changes)


def _dpi_in_exif(encode: Callable[[Photo], bytes], photo: Photo) -> bytes:
    """For the formats that have no other place for it."""
    if photo.dpi:
        exif = loaded(photo.exif)
        set_resolution(exif, photo.dpi)
        photo = replace(photo, exif=exif.tobytes())
    return encode(photo)


def _by_pillow(photo: Photo, **options: Any) -> bytes:
    buffer = io.BytesIO()
    metadata = {"exif": photo.exif, "icc_profile": photo.icc, "xmp": photo.xmp, "dpi": photo.dpi}
    options |= {key: value for key, value in metadata.items() if value}
    Image.fromarray(to_type(photo.samples, np.uint8)).save(buffer, photo.format, **options)
    return buffer.getvalue()


def _bmp(photo: Photo) -> bytes:
    if photo.alpha is None:
        return _by_pillow(photo)
    samples = to_type(np.dstack([to_rgb(photo.pixels), photo.alpha]), np.uint8)  # Pillow would not mark the alpha
    return bytes(imagecodecs.bmp_encode(samples, ppm=round(photo.dpi[0] / INCH) if photo.dpi else None))


def _png(photo: Photo) -> bytes:
    chunks = list(photo.png_colour)
    if photo.cicp:
        chunks.append(b"cICP" + bytes([*photo.cicp, 0, 1]))  # RGB, over the full range
    if photo.icc:
        chunks.append(b"iCCP" + b"ICC\0\0" + zlib.compress(photo.icc))
    if photo.dpi:
        chunks.append(b"pHYs" + struct.pack(">IIB", *(round(value / INCH) for value in photo.dpi), 1))
    if photo.exif:
        chunks.append(b"eXIf" + photo.exif.removeprefix(b"Exif\0\0"))
    if photo.xmp:
        chunks.append(b"iTXt" + b"XML:com.adobe.xmp\0\0\0\0\0" + photo.xmp)
    return encode_png(to_type(photo.samples, np.uint16) if photo.pixels.dtype.kind == "f" else photo.samples, chunks)


ENCODERS: dict[str, Callable[[Photo], bytes]] = {
    "jpeg": partial(_by_pillow, quality=95, subsampling=0),
    "png": _png,
    "tiff": encode_tiff,
    "bmp": _bmp,
    "webp": partial(_dpi_in_exif, partial(_by_pillow, lossless=True, exact=True, method=1)),
    "heic": partial(_dpi_in_exif, encode_heic),
    "avif": partial(_dpi_in_exif, encode_avif),
    "ppm": lambda photo: encode_ppm(photo.pixels),
}
