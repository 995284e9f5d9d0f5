"""The one reader. Pillow reads the headers and 8-bit pixels; it would cut deeper ones to 8 bits."""

import io
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import imagecodecs
import numpy as np
import pillow_heif
from PIL import (
    AvifImagePlugin,
    BmpImagePlugin,
    GifImagePlugin,
    Image,
    JpegImagePlugin,
    PngImagePlugin,
    PpmImagePlugin,
    WebPImagePlugin,
)

from eibalm.base.errors import UserError, describe
from eibalm.photos.boxes import primary_property
from eibalm.photos.decoded import DAMAGED, Decoded, as_photo, pillow_samples
from eibalm.photos.heif import read_nclx
from eibalm.photos.levels import to_rgb, to_type
from eibalm.photos.photo import READABLE, Photo, check_size
from eibalm.photos.png import chunks_before_pixels, inflated
from eibalm.photos.ppm import deep_samples
from eibalm.photos.sniffing import REFUSALS, sniff
from eibalm.photos.tiff import read_tiff

# Image.open would apply Pillow's limit on pixels and its list of formats, which are the host program's to set.
OPENERS: dict[str, Callable[[io.BytesIO], Image.Image]] = {
    "avif": AvifImagePlugin.AvifImageFile,
    "bmp": BmpImagePlugin.BmpImageFile,
    "gif": GifImagePlugin.GifImageFile,
    "heic": pillow_heif.HeifImageFile,
    "jpeg": JpegImagePlugin.jpeg_factory,
    "png": PngImagePlugin.PngImageFile,
    "ppm": PpmImagePlugin.PpmImageFile,
    "webp": WebPImagePlugin.WebPImageFile,
}


def read_photo(path: Path) -> Photo:
    """The format comes from the content, whatever the extension says."""
    try:
        format, empty = sniff(path), path.stat().st_size == 0
    except OSError as error:
        raise UserError(describe(error)) from None
    try:
        if empty:
            raise UserError("the file is empty. Copy it again.")
        if format in REFUSALS:
            raise UserError(REFUSALS[format])
        return as_photo(read_tiff(path), format) if format == "tiff" else _read_other(path.read_bytes(), str(format))
    except UserError as error:
        raise UserError(f"{path}: {error}") from None
    except Image.DecompressionBombError:  # its readers of WebP and GIF check for themselves
        raise UserError(f"{path}: it is over Pillow's limit on pixels for its format. Export it as PNG.") from None
    except MemoryError:
        raise UserError(f"{path}: there is not enough memory to read it. Scale it down.") from None
    except Exception:  # the decoders raise a dozen unrelated types for damaged data
        raise UserError(f"{path}: cut off, corrupt, or not a {READABLE} image. Copy or export it again.") from None


def read_rgb(path: Path) -> np.ndarray:
    """H×W×3, 8-bit: what datasets hold and metrics score."""
    return to_rgb(to_type(read_photo(path).pixels, np.uint8))


def _read_other(content: bytes, format: str) -> Photo:
    opened, icc = inflated(content) if format == "png" else (content, None)
    with OPENERS[format](io.BytesIO(opened)) as image:
        check_size(*image.size)
        icc, bits = icc or image.info.get("icc_profile"), _bits(content, format, image)
        samples = _deep_samples(content, format, bits) if bits > 8 or format == "ppm" else None
        if samples is None:
            samples, icc = pillow_samples(image, icc)
        decoded = Decoded(samples, Image.Exif(), icc, dpi=_own_dpi(image))
        try:
            decoded.exif = image.getexif()
        except Exception:  # damaged metadata must not cost the user a good picture
            decoded.notes.append(DAMAGED)
        decoded.xmp = image.info.get("xmp")
        decoded.premultiplied = format == "heic" and bits > 8 and image.mode.endswith("a")
        if getattr(image, "n_frames", 1) > 1:
            decoded.notes.append("only its first picture was read")
        photo = as_photo(decoded, format)
    if format == "png":
        chunks = list(chunks_before_pixels(content))
        cicp = next(((chunk[4], chunk[5]) for chunk in chunks if chunk.startswith(b"cICP")), None)
        return replace(photo, cicp=cicp, png_colour=tuple(c for c in chunks if c[:4] in (b"gAMA", b"cHRM", b"sRGB")))
    if format in ("heic", "avif"):
        size = len(content) if format == "heic" else None
        return replace(photo, cicp=read_nclx(content), bits=12 if bits > 10 else 10, file_size=size)
    return photo


def _bits(content: bytes, format: str, image: Image.Image) -> int:
    if format == "png":
        return content[24]
    if format == "avif":
        flags = content[(primary_property(content, b"av1C") or content.index(b"av1C") + 4) + 2]
        return {0x00: 8, 0x40: 10, 0x60: 12}[flags & 0x60]
    return int(image.info.get("bit_depth", 8))


def _deep_samples(content: bytes, format: str, bits: int) -> np.ndarray | None:
    if format == "png":
        return imagecodecs.png_decode(content)
    if format == "heic":
        return np.array(pillow_heif.open_heif(io.BytesIO(content), convert_hdr_to_8bit=False))
    if format == "avif":
        return to_type(imagecodecs.avif_decode(content, 0) / np.float32(2**bits - 1), np.uint16)
    return deep_samples(content)


def _own_dpi(image: Image.Image) -> tuple[float, float] | None:
    """For a JPEG that states none in its header, Pillow takes EXIF's or makes one up."""
    if image.format in ("JPEG", "MPO") and image.info.get("jfif_unit") not in (1, 2):
        return None
    return image.info.get("dpi")
