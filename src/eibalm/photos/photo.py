from dataclasses import dataclass

import numpy as np

from eibalm.errors import UserError

MAX_PIXELS = 200_000_000

# Each format's extensions. The first is the one that a new name gets.
EXTENSIONS = {
    "jpeg": (".jpg", ".jpeg", ".jpe", ".jfif"),
    "png": (".png",),
    "tiff": (".tif", ".tiff"),
    "bmp": (".bmp",),
    "webp": (".webp",),
    "heic": (".heic", ".heif", ".hif"),
}


@dataclass(frozen=True)
class Photo:
    pixels: np.ndarray  # upright; H×W or H×W×3; uint8 or uint16, or float32 from a TIFF
    format: str
    alpha: np.ndarray | None = None  # H×W, of the pixels' type
    exif: bytes | None = None
    icc: bytes | None = None


def check_size(width: int, height: int) -> None:
    if width * height > MAX_PIXELS:
        raise UserError(f"{width}×{height} is over the limit of {MAX_PIXELS // 10**6} million pixels. Scale it down.")
