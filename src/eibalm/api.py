"""The public functions: `eibalm.enhance` and `eibalm.score`."""

from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from eibalm.base.errors import UserError
from eibalm.base.locations import data_places
from eibalm.methods.enhancer import Enhancer
from eibalm.methods.presets import method_from
from eibalm.methods.result import Inputs
from eibalm.metrics.registry import choose
from eibalm.metrics.scorer import Scorer
from eibalm.photos.given import Given, take
from eibalm.photos.levels import to_rgb, to_type
from eibalm.runtime.parallel import in_any_worker


@in_any_worker()
def enhance(image: Any, method: str | Path = "paper", **settings: Any) -> Any:
    """The enhanced image, of the same kind, shape and dtype. For a path it is an array.

    `image` is a numpy array (H×W or H×W×C), a PIL image, a path, or a torch tensor (C×H×W or N×C×H×W). It is grey,
    grey and alpha, RGB or RGBA, and never OpenCV's BGR; uint8, uint16, or float in [0, 1].
    `method` is a method's name, or a preset's file, which runs the code that it names.
    `settings` are the keys of params.yaml's solver section, and edge, weights, plus_weights and precision.
    """
    given, chosen = take(image, "image"), method_from(method, settings)
    chosen.warn_of_idle_settings(given=settings)
    enhancer = Enhancer(chosen)
    with enhancer.batch((Inputs(_colour_part(each)), _alpha(each)) for each in given.images):
        return given.restore([_enhanced(enhancer, each) for each in given.images])


@in_any_worker()
def score(image: Any, reference: Any = None, metrics: Any = None, input: Any = None) -> Any:
    """A dict of the metrics of the image as saved in 8 bits: by default all that apply. None stands for n/a.

    The images are of any kind that `enhance` takes. A batch gives a list, with a dict for each of its images.
    A metric is a name, a metric's file, or a function of the image and perhaps the reference, as H×W×3 float32.
    """
    if isinstance(metrics, str | Path) or callable(metrics):
        metrics = metrics.split(",") if isinstance(metrics, str) else [metrics]
    chosen, given = choose(metrics, reference is not None, input is not None), take(image, "image")
    references, inputs = _partners(given, reference, "reference"), _partners(given, input, "input")
    # The user's own are loaded anew, as their code may have been edited.
    own = Scorer({name: metric for name, metric in chosen.items() if metric.is_own}, kept=False)
    others = _scorer(tuple(name for name in chosen if name not in own.metrics), tuple(data_places()))
    if others.missing:
        _scorer.cache_clear()  # look again next time
    scores = [
        {name: (own if name in own.metrics else others).score(name, *pictures).value for name in chosen}
        for pictures in zip(map(_eight_bit, given.images), references, inputs, strict=True)
    ]
    return scores if given.batch else scores[0]


def _enhanced(enhancer: Enhancer, image: np.ndarray) -> np.ndarray:
    pixels = _colour_part(image)
    enhanced = to_type(enhancer(Inputs(pixels), _alpha(image)).image, pixels.dtype)
    result = np.array(image)
    np.atleast_3d(result)[..., : 3 if pixels.ndim == 3 else 1] = np.atleast_3d(enhanced)
    return result


def _partners(given: Given, other: Any, what: str) -> Sequence[np.ndarray | None]:
    """One for each image. A single one serves a whole batch."""
    count, size = len(given.images), given.images[0].shape[:2]
    if other is None:
        return [None] * count
    others = take(other, what).images
    if len(others) not in (1, count):
        raise UserError(f"expected one {what} for each image, but there are {len(others)} for {count}.")
    if others[0].shape[:2] != size:
        raise UserError(f"expected the {what} to have the image's size, {size}, not {others[0].shape[:2]}.")
    return [_eight_bit(each) for each in others] * (count // len(others))


@lru_cache(maxsize=4)
def _scorer(names: tuple[str, ...], places: tuple[object, ...]) -> Scorer:
    return Scorer(names)


def _eight_bit(image: np.ndarray) -> np.ndarray:
    return to_rgb(to_type(_colour_part(image), np.uint8))


def _alpha(image: np.ndarray) -> np.ndarray | None:
    return image[..., -1] if np.atleast_3d(image).shape[2] in (2, 4) else None


def _colour_part(image: np.ndarray) -> np.ndarray:
    """H×W or H×W×3, without alpha."""
    channels = np.atleast_3d(image)
    return channels[..., :3] if channels.shape[2] >= 3 else channels[..., 0]
