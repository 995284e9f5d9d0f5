"""The one reader. Pillow reads the headers and 8-bit pixels; it would cut deeper ones to 8 bits."""

import io
import logging
import warnings
from pathlib import Path

import imagecodecs
import numpy as np
import pillow_heif
import tifffile
from PIL import ExifTags, Image, ImageCms

from eibalm.errors import UserError, describe
from eibalm.photos.exif import exif_bytes, tiff_exif, upright
from eibalm.photos.levels import to_rgb, to_type
from eibalm.photos.photo import Photo, check_size

pillow_heif.register_heif_opener()
# check_size is the limit. Pillow's own is lower, and tifffile would log what the error line already says.
Image.MAX_IMAGE_PIXELS = None
logging.getLogger("tifffile").setLevel(logging.CRITICAL)
warnings.filterwarnings("ignore", module="PIL.TiffImagePlugin")

FORMATS = {"JPEG": "jpeg", "MPO": "jpeg", "PNG": "png", "TIFF": "tiff", "BMP": "bmp", "WEBP": "webp", "HEIF": "heic"}
TIFF_MAGIC = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def read_photo(path: Path) -> Photo:
    """The format comes from the content, whatever the extension says."""
    try:
        with path.open("rb") as file:
            magic = file.read(4)
    except OSError as error:
        raise UserError(describe(error)) from None
    if not magic:
        raise UserError(f"{path}: the file is empty. Copy it again.")
    try:
        return _read_tiff(path) if magic in TIFF_MAGIC else _read_other(path)
    except UserError as error:
        raise UserError(f"{path}: {error}") from None
    except MemoryError:
        raise UserError(f"{path}: there is not enough memory to read it. Scale it down.") from None
    except Exception:  # the decoders raise a dozen unrelated types for damaged data
        raise UserError(
            f"{path}: cut off, corrupt, or not a JPEG, PNG, TIFF, BMP, WebP or HEIC image. Copy or export it again."
        ) from None


def format_of(path: Path) -> str | None:
    """From the header alone. None for a file that `read_photo` will refuse."""
    try:
        with path.open("rb") as file:
            if file.read(4) in TIFF_MAGIC:
                return "tiff"
        with _open(path) as image:
            return FORMATS[str(image.format)]
    except Exception:
        return None


def read_rgb(path: Path) -> np.ndarray:
    """H×W×3, 8-bit: what datasets hold and metrics score."""
    return to_rgb(to_type(read_photo(path).pixels, np.uint8))


def _open(path: Path) -> Image.Image:
    return Image.open(path, formats=[name for name in FORMATS if name != "MPO"])  # MPO opens as JPEG


def _read_other(path: Path) -> Photo:
    with _open(path) as image:
        check_size(*image.size)
        format = FORMATS[str(image.format)]
        icc = image.info.get("icc_profile")
        if format == "heic" and image.info.get("bit_depth", 8) > 8:
            samples = np.array(pillow_heif.open_heif(path, convert_hdr_to_8bit=False))
        elif format == "png" and _png_depth(path) == 16:
            samples = imagecodecs.png_decode(path.read_bytes())
        else:
            samples, icc = _samples(image)
        return _assemble(samples, format, image.getexif(), icc)


def _png_depth(path: Path) -> int:
    with path.open("rb") as file:
        return file.read(25)[24]


def _read_tiff(path: Path) -> Photo:
    with tifffile.TiffFile(path) as tiff:
        page = tiff.pages.first
        check_size(page.imagewidth, page.imagelength)
        exif, icc = tiff_exif(path), page.iccprofile
        if page.bitspersample <= 8:
            with Image.open(path) as image:
                exif[ExifTags.Base.Orientation] = 1  # Pillow turns a TIFF upright as it loads it
                samples, icc = _samples(image)
                return _assemble(samples, "tiff", exif, icc)
        samples = np.moveaxis(page.asarray(), 0, -1) if page.axes == "SYX" else page.asarray()
        if samples.dtype.kind == "f":
            if not (samples.min() >= 0 and samples.max() <= 1):
                raise UserError("its float samples are not all in [0, 1]. Export it as 16-bit.")
            samples = samples.astype(np.float32)
        elif samples.dtype != np.uint16 or page.photometric not in (0, 1, 2):
            raise UserError("a deep TIFF must be unsigned 16-bit or float, and grey or RGB. Export it so.")
        elif page.bitspersample < 16:
            samples = to_type(samples / np.float32(2**page.bitspersample - 1), np.uint16)
        if page.photometric == tifffile.PHOTOMETRIC.MINISWHITE:
            samples = 1 - samples if samples.dtype.kind == "f" else ~samples
        return _assemble(samples, "tiff", exif, icc)


def _samples(image: Image.Image) -> tuple[np.ndarray, bytes | None]:
    """Grey or RGB, with alpha if there is any, and the profile that still describes them."""
    icc = image.info.get("icc_profile")
    if image.mode == "CMYK":
        if icc:
            converted = ImageCms.profileToProfile(
                image, io.BytesIO(icc), ImageCms.createProfile("sRGB"), outputMode="RGB"
            )
            return np.asarray(converted), None
        return np.asarray(image.convert("RGB")), None
    colour = "L" if image.mode in ("1", "L", "LA") else "RGB"
    return np.asarray(image.convert(colour + "A" * image.has_transparency_data)), icc


def _assemble(samples: np.ndarray, format: str, exif: Image.Exif, icc: bytes | None) -> Photo:
    samples = upright(np.atleast_3d(samples), exif.pop(ExifTags.Base.Orientation, 1))
    colours = 3 if samples.shape[2] >= 3 else 1
    pixels = np.ascontiguousarray(samples[..., :3] if colours == 3 else samples[..., 0])
    alpha = samples[..., colours].copy() if samples.shape[2] > colours else None
    return Photo(pixels, format, alpha, exif_bytes(exif), icc or None)
