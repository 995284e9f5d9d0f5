"""Photos to files, atomically, with their depth, alpha, profile and EXIF."""

import io
import struct
import zlib
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
import pillow_heif
import tifffile
from PIL import Image, TiffImagePlugin

from eibalm.errors import UserError
from eibalm.files import write_bytes
from eibalm.photos.exif import descriptive_tags
from eibalm.photos.levels import to_type
from eibalm.photos.photo import Photo

LONGEST_SIDE = {"jpeg": 65_500, "webp": 16_383, "heic": 16_384}
OPTIONS: dict[str, dict[str, Any]] = {
    "jpeg": {"quality": 95, "subsampling": 0},
    "webp": {"lossless": True, "exact": True, "method": 1},
    "bmp": {},
}


def write_photo(path: Path, photo: Photo) -> None:
    samples = photo.pixels if photo.alpha is None else np.dstack([photo.pixels, photo.alpha])
    if max(samples.shape[:2]) > LONGEST_SIDE.get(photo.format, 2**31):
        raise UserError(f"{path}: the picture is too large for {photo.format}. Use --format png.")
    if photo.alpha is not None and photo.format in ("jpeg", "bmp"):
        if to_type(photo.alpha, np.uint8).min() < 255:
            raise UserError(f"{path}: {photo.format} would lose the transparency. Use --format png.")
        samples = photo.pixels
    encode = {"png": _png, "tiff": _tiff, "heic": _heic}.get(photo.format, _eight_bit)
    write_bytes(path, encode(np.ascontiguousarray(samples), photo))


def write_png(path: Path, image: np.ndarray) -> None:
    """An 8-bit PNG with no metadata."""
    write_photo(path, Photo(to_type(image, np.uint8), "png"))


def _integers(samples: np.ndarray) -> np.ndarray:
    return to_type(samples, np.uint16) if samples.dtype.kind == "f" else samples


def _eight_bit(samples: np.ndarray, photo: Photo) -> bytes:
    buffer = io.BytesIO()
    options = {"exif": photo.exif or b"", "icc_profile": photo.icc, **OPTIONS[photo.format]}
    Image.fromarray(to_type(samples, np.uint8)).save(buffer, photo.format, **options)
    return buffer.getvalue()


def _png(samples: np.ndarray, photo: Photo) -> bytes:
    """libpng writes 16-bit colour, which Pillow cannot. The metadata go in after its header chunk."""
    fast = {"level": 1, "strategy": imagecodecs.PNG.STRATEGY.RLE, "filter": imagecodecs.PNG.FILTER.SUB}
    encoded = bytes(imagecodecs.png_encode(_integers(samples), **fast))
    chunks = [b"iCCP" + b"ICC\0\0" + zlib.compress(photo.icc)] if photo.icc else []
    chunks += [b"eXIf" + photo.exif.removeprefix(b"Exif\0\0")] if photo.exif else []
    framed = [struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk)) for chunk in chunks]
    return b"".join([encoded[:33], *framed, encoded[33:]])


def _tiff(samples: np.ndarray, photo: Photo) -> bytes:
    buffer = io.BytesIO()
    tifffile.imwrite(
        buffer,
        samples,
        photometric="rgb" if photo.pixels.ndim == 3 else "minisblack",
        planarconfig="contig" if samples.ndim == 3 else None,
        extrasamples=None if photo.alpha is None else ["unassalpha"],
        iccprofile=photo.icc,
        rowsperstrip=len(samples),
        byteorder="<",
        metadata=None,
        software=False,
    )
    return _with_exif(buffer.getvalue(), photo.exif) if photo.exif else buffer.getvalue()


def _with_exif(tiff: bytes, exif_bytes: bytes) -> bytes:
    """tifffile cannot write EXIF directories, so Pillow writes a new first directory that has them."""
    exif = Image.Exif()
    exif.load(exif_bytes)
    stream = io.BytesIO(tiff)
    directory = TiffImagePlugin.ImageFileDirectory_v2(stream.read(8))
    stream.seek(directory.next)
    directory.load(stream)
    directory.update({**directory, **descriptive_tags(exif)})  # reading a loaded tag is what keeps it
    # Pillow counts the strip's offset from the end of the directory, so the pixels go there.
    pixels = tiff[directory[TiffImagePlugin.STRIPOFFSETS][0] :]
    directory[TiffImagePlugin.STRIPOFFSETS] = 0
    return b"II*\0" + struct.pack("<I", 8) + directory.tobytes(8) + pixels


def _heic(samples: np.ndarray, photo: Photo) -> bytes:
    samples = _integers(samples)
    mode = ("RGB" if photo.pixels.ndim == 3 else "L") + "A" * (photo.alpha is not None)
    mode += ";16" * (samples.dtype == np.uint16)
    buffer = io.BytesIO()
    metadata = {key: data for key, data in (("exif", photo.exif), ("icc_profile", photo.icc)) if data}
    # The quality applies to alpha too, and -1 is lossless.
    quality = 90 if photo.alpha is None else -1
    pillow_heif.encode(mode, samples.shape[1::-1], samples.tobytes(), buffer, quality=quality, **metadata)
    return buffer.getvalue()
