"""A file's content as its decoder gives it, and how that becomes an upright photo."""

import io
import math
from dataclasses import dataclass, field, replace

import numpy as np
from PIL import Image, ImageCms

from eibalm.photos.exif import (
    QUARTER_TURNS,
    TAG,
    loaded,
    resolution,
    set_resolution,
    set_size,
    turned_back,
    upright,
    without_geometry,
)
from eibalm.photos.levels import to_float, to_type
from eibalm.photos.photo import Photo

DAMAGED = "its EXIF data are damaged, and were not kept"
# XMP that points at a gain map or a video behind the picture, which are not kept.
ATTACHMENTS = (b"hdrgm:", b"Container:Directory", b"MicroVideo")


@dataclass
class Decoded:
    samples: np.ndarray  # grey or RGB, then any alpha
    exif: Image.Exif
    icc: bytes | None = None
    xmp: bytes | None = None
    dpi: tuple[float, float] | None = None
    premultiplied: bool = False
    notes: list[str] = field(default_factory=list)


def pillow_samples(image: Image.Image, icc: bytes | None) -> tuple[np.ndarray, bytes | None]:
    """Grey or RGB, with alpha if there is any, and the profile that still describes them."""
    if image.mode == "CMYK" and icc:
        try:
            srgb = ImageCms.createProfile("sRGB")
            return np.asarray(ImageCms.profileToProfile(image, io.BytesIO(icc), srgb, outputMode="RGB")), None
        except ImageCms.PyCMSError:  # a damaged profile costs only the exact colours
            pass
    if image.mode in ("CMYK", "LAB"):
        return np.asarray(image.convert("RGB")), None
    mode = "L" if image.mode in ("1", "L", "LA") else "RGB"
    return np.asarray(image.convert(f"{mode}A" if image.has_transparency_data else mode)), icc


def as_photo(decoded: Decoded, format: str) -> Photo:
    exif, notes, xmp = decoded.exif, decoded.notes, decoded.xmp
    orientation = exif.pop(TAG.Orientation, 1)
    samples = upright(np.atleast_3d(decoded.samples), orientation)
    colours = 3 if samples.shape[2] >= 3 else 1
    pixels = samples[..., :colours]
    alpha = samples[..., colours].copy() if samples.shape[2] > colours else None
    if alpha is not None and decoded.premultiplied:
        opacity = np.maximum(to_float(alpha), 1e-9)[..., None]
        pixels = to_type(np.minimum(to_float(pixels) / opacity, 1), pixels.dtype)
    dpi = decoded.dpi or resolution(exif)
    if dpi and not all(math.isfinite(value) and 1 < value < 65_536 for value in dpi):
        dpi = None
    if dpi and orientation in QUARTER_TURNS:
        dpi = dpi[::-1]
    if xmp and any(mark in xmp for mark in ATTACHMENTS):
        notes, xmp = [*notes, "its gain map or video, and the XMP that describes it, were not kept"], None
    pixels = np.ascontiguousarray(pixels if colours == 3 else pixels[..., 0])
    photo = Photo(pixels, format, alpha, None, decoded.icc or None, xmp and without_geometry(xmp), dpi=dpi, notes=notes)
    photo = replace(photo, orientation=orientation if orientation in range(2, 9) else 1)
    try:
        set_size(exif, pixels.shape[1], pixels.shape[0])
        if dpi and TAG.XResolution in exif:
            set_resolution(exif, dpi)
        return replace(photo, exif=exif.tobytes() if exif else None)
    except Exception:  # damaged metadata must not cost the user a good picture
        return replace(photo, notes=[*notes, DAMAGED])


def as_stored(photo: Photo) -> Photo:
    """With each pixel where its file had it, and the tag that makes a viewer show it upright."""
    if photo.orientation == 1:
        return photo
    pixels = np.ascontiguousarray(turned_back(photo.pixels, photo.orientation))
    alpha = None if photo.alpha is None else turned_back(photo.alpha, photo.orientation)
    dpi = photo.dpi[::-1] if photo.dpi and photo.orientation in QUARTER_TURNS else photo.dpi
    exif = loaded(photo.exif)
    exif[TAG.Orientation] = photo.orientation
    set_size(exif, pixels.shape[1], pixels.shape[0])
    if dpi and TAG.XResolution in exif:
        set_resolution(exif, dpi)
    return replace(photo, pixels=pixels, alpha=alpha, dpi=dpi, exif=exif.tobytes(), orientation=1)
