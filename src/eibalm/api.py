"""The public functions: `eibalm.enhance` and `eibalm.score`."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from eibalm.errors import UserError
from eibalm.locations import data_places
from eibalm.methods.enhancer import Enhancer
from eibalm.methods.result import Inputs
from eibalm.methods.settings import method_from
from eibalm.metrics.scorer import Scorer
from eibalm.metrics.table import choose
from eibalm.photos.levels import to_rgb, to_type
from eibalm.photos.photo import check_size


def enhance(image: np.ndarray, method: str = "paper", **settings: Any) -> np.ndarray:
    """The enhanced image, of the same shape and dtype.

    `image` is H×W, or H×W×C for grey, grey and alpha, RGB or RGBA; uint8, uint16, or float in [0, 1].
    `settings` are the keys of params.yaml's solver section, and edge, weights, plus_weights and precision.
    """
    pixels, chosen = _colour_part(image, "image"), method_from(method, settings)
    chosen.warn_of_idle_settings()
    alpha = image[..., -1] if np.atleast_3d(image).shape[2] in (2, 4) else None
    enhanced = to_type(Enhancer(chosen)(Inputs(pixels), alpha).image, pixels.dtype)
    result = np.array(image)
    np.atleast_3d(result)[..., : 3 if pixels.ndim == 3 else 1] = np.atleast_3d(enhanced)
    return result


def score(
    image: np.ndarray,
    reference: np.ndarray | None = None,
    metrics: Sequence[str] | None = None,
    input: np.ndarray | None = None,
) -> dict[str, float | None]:
    """Metrics of the image as saved in 8 bits: by default all that apply. None stands for n/a."""
    names = choose(
        metrics.split(",") if isinstance(metrics, str) else metrics, reference is not None, input is not None
    )
    picture = _eight_bit(image, "image")
    others = []
    for what, other in (("reference", reference), ("input", input)):
        others.append(None if other is None else _eight_bit(other, what))
        if other is not None and other.shape[:2] != image.shape[:2]:
            raise UserError(f"expected the {what} to have the image's size, {image.shape[:2]}, not {other.shape[:2]}.")
    scorer = _scorer(tuple(names), tuple(data_places()))
    if scorer.missing:
        _scorer.cache_clear()  # look again next time
    return {name: result.value for name, result in scorer(picture, *others).items()}


@lru_cache(maxsize=4)
def _scorer(names: tuple[str, ...], places: tuple[object, ...]) -> Scorer:
    return Scorer(names)


def _eight_bit(image: np.ndarray, what: str) -> np.ndarray:
    return to_rgb(to_type(_colour_part(image, what), np.uint8))


def _colour_part(image: np.ndarray, what: str) -> np.ndarray:
    """The checked image as H×W or H×W×3, without alpha."""
    if not isinstance(image, np.ndarray):
        raise UserError(f"expected the {what} as a numpy array, not {type(image).__name__}.")
    if image.ndim not in (2, 3) or image.size == 0 or np.atleast_3d(image).shape[2] > 4:
        raise UserError(f"expected the {what} to have the shape H×W or H×W×C with C from 1 to 4, not {image.shape}.")
    check_size(image.shape[1], image.shape[0])
    image = image.astype(image.dtype.newbyteorder("="), copy=False)
    if image.dtype.kind == "f":
        if not (image.min() >= 0 and image.max() <= 1):
            found = "NaN" if np.isnan(image).any() else f"values from {image.min():g} to {image.max():g}"
            raise UserError(f"expected a float {what} to lie in [0, 1], but it has {found}.")
    elif image.dtype not in (np.uint8, np.uint16):
        raise UserError(f"expected the {what}'s dtype to be uint8, uint16 or float, not {image.dtype}.")
    channels = np.atleast_3d(image)
    return channels[..., :3] if channels.shape[2] >= 3 else channels[..., 0]
