"""EXIF: orientation, and the tags of a TIFF, which keeps its pixel layout among them."""

from pathlib import Path
from typing import Any

import numpy as np
from PIL import ExifTags, Image

TAG, IFD = ExifTags.Base, ExifTags.IFD
DESCRIPTIVE = (
    *(TAG.DocumentName, TAG.ImageDescription, TAG.Make, TAG.Model, TAG.Orientation, TAG.XResolution),
    *(TAG.YResolution, TAG.ResolutionUnit, TAG.Software, TAG.DateTime, TAG.Artist, TAG.Copyright),
)


def descriptive_tags(exif: Image.Exif) -> dict[int, Any]:
    tags: dict[int, Any] = {tag: exif[tag] for tag in DESCRIPTIVE if tag in exif}
    # Scientific programs describe the layout here, which a new file need not share.
    if str(tags.get(TAG.ImageDescription)).startswith(("{", "<", "ImageJ=")):
        del tags[TAG.ImageDescription]
    for directory in (IFD.Exif, IFD.GPSInfo):
        if directory in exif:
            tags[directory] = {tag: value for tag, value in exif.get_ifd(directory).items() if tag != IFD.Interop}
    return tags


def tiff_exif(path: Path) -> Image.Exif:
    stored, kept = Image.Exif(), Image.Exif()
    with path.open("rb") as file:
        stored.load_from_fp(file)
        kept.update(descriptive_tags(stored))
    return kept


def exif_bytes(exif: Image.Exif) -> bytes | None:
    try:
        return exif.tobytes() if exif else None
    except Exception:  # damaged metadata must not cost the user a good picture
        return None


def upright(samples: np.ndarray, orientation: int) -> np.ndarray:
    if orientation in (5, 6, 7, 8):
        samples = samples.swapaxes(0, 1)
    if orientation in (2, 3, 6, 7):
        samples = samples[:, ::-1]
    return samples[::-1] if orientation in (3, 4, 7, 8) else samples
