"""EXIF and XMP: orientation, sizes and resolution, which must stay true of the picture that they go with."""

import re
from typing import Any

import numpy as np
from PIL import ExifTags, Image

TAG, IFD = ExifTags.Base, ExifTags.IFD
DESCRIPTIVE = (
    *(TAG.DocumentName, TAG.ImageDescription, TAG.Make, TAG.Model, TAG.Orientation, TAG.XResolution),
    *(TAG.YResolution, TAG.ResolutionUnit, TAG.Software, TAG.DateTime, TAG.Artist, TAG.Copyright),
)
INCHES = {2: 1.0, 3: 2.54}  # by ResolutionUnit, how many of that unit make an inch
QUARTER_TURNS = (5, 6, 7, 8)
XMP_GEOMETRY = rb"(?:tiff:(?:Orientation|ImageWidth|ImageLength)|exif:Pixel[XY]Dimension)"


def descriptive_tags(exif: Image.Exif) -> dict[int, Any]:
    """A TIFF keeps its pixel layout among its tags, which a new file need not share."""
    tags: dict[int, Any] = {tag: exif[tag] for tag in DESCRIPTIVE if tag in exif}
    # Scientific programs describe the layout here.
    if str(tags.get(TAG.ImageDescription)).startswith(("{", "<", "ImageJ=")):
        del tags[TAG.ImageDescription]
    for directory in (IFD.Exif, IFD.GPSInfo):
        if directory in exif:
            tags[directory] = {tag: value for tag, value in exif.get_ifd(directory).items() if tag != IFD.Interop}
    return tags


def loaded(exif: bytes | None) -> Image.Exif:
    tags = Image.Exif()
    if exif:
        tags.load(exif)
    return tags


def resolution(exif: Image.Exif) -> tuple[float, float] | None:
    try:
        unit = INCHES[exif.get(TAG.ResolutionUnit, 2)]
        return float(exif[TAG.XResolution]) * unit, float(exif[TAG.YResolution]) * unit
    except (KeyError, TypeError, ValueError, ZeroDivisionError):
        return None


def set_resolution(exif: Image.Exif, dpi: tuple[float, float]) -> None:
    exif[TAG.XResolution], exif[TAG.YResolution], exif[TAG.ResolutionUnit] = *dpi, 2


def set_size(exif: Image.Exif, width: int, height: int) -> None:
    """Only the tags that it has."""
    camera = exif.get(IFD.Exif, {})
    if not isinstance(camera, dict):  # an offset into the file
        camera = exif.get_ifd(IFD.Exif)
    sizes = {TAG.ImageWidth: width, TAG.ImageLength: height, TAG.ExifImageWidth: width, TAG.ExifImageHeight: height}
    for tags in (exif, camera):
        tags.update({tag: size for tag, size in sizes.items() if tag in tags})


def without_geometry(xmp: bytes) -> bytes:
    return re.sub(rb"\s%s=([\"']).*?\1|<(%s)>.*?</\2>" % (XMP_GEOMETRY, XMP_GEOMETRY), b"", xmp)


def upright(samples: np.ndarray, orientation: int) -> np.ndarray:
    if orientation in QUARTER_TURNS:
        samples = samples.swapaxes(0, 1)
    if orientation in (2, 3, 6, 7):
        samples = samples[:, ::-1]
    return samples[::-1] if orientation in (3, 4, 7, 8) else samples


def turned_back(samples: np.ndarray, orientation: int) -> np.ndarray:
    """The inverse of `upright`. Each orientation undoes itself, but for the two plain quarter turns."""
    return upright(samples, {6: 8, 8: 6}.get(orientation, orientation))
