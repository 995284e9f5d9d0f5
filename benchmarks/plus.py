"""`python -m benchmarks.plus`: plus on its tests, for docs/plus.md. With weights files named, it prints theirs."""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import skimage
from scipy.optimize import brentq

import eibalm
from benchmarks.pages import fill, table
from eibalm.base.errors import one_line_errors
from eibalm.base.locations import data_places
from eibalm.datasets.brackets import CATALOGUE_NAME, clipped_share, pairs_to_test
from eibalm.datasets.catalogue import read_catalogue
from eibalm.datasets.layout import Sample
from eibalm.datasets.scenes import held_out, scene_numbers, signature
from eibalm.datasets.sources import obtain
from eibalm.datasets.stored import read_pair
from eibalm.photos.reading import read_rgb
from eibalm.runtime.parallel import map_parallel

Enhance = Callable[[np.ndarray], np.ndarray]
GAINS = (0.02, 0.04, 0.08, 0.15, 0.25, 0.4, 0.6, 0.8, 1.0)
FRAMES = 8
MID_GREY = 0.43


def plain_gain(photo: np.ndarray) -> np.ndarray:
    """The baseline: one gain in linear light, which brings the mean to mid-grey."""
    levels, shares = np.linspace(0, 1, 256), np.bincount(photo.ravel(), minlength=256) / photo.size
    linear = np.where(levels < 0.04045, levels / 12.92, ((levels + 0.055) / 1.055) ** 2.4)

    def curve(stops: float) -> np.ndarray:
        lit = np.minimum(linear * 2**stops, 1)
        return np.where(lit < 0.0031308, lit * 12.92, 1.055 * lit ** (1 / 2.4) - 0.055)

    reachable = curve(12) @ shares > MID_GREY  # not if most of the photo is pure black
    stops = brentq(lambda stops: curve(stops) @ shares - MID_GREY, -12, 12) if reachable else 12
    return np.rint(255 * curve(stops)).astype(np.uint8)[photo]


def black_level(image: np.ndarray) -> float:
    return float(np.percentile(image.mean(axis=2), 1))


def largest_jump(enhance: Enhance, photo: np.ndarray) -> float:
    """Of the mean, as a window of two thirds of the width pans through the middle by 4 pixels a frame."""
    width = photo.shape[1] * 2 // 3
    first = max(width // 4 - 2 * FRAMES, 0)
    means = [enhance(photo[:, left : left + width]).mean() for left in range(first, first + 4 * FRAMES, 4)]
    return float(np.abs(np.diff(means)).max())


def largest_fall(enhance: Enhance, photo: np.ndarray) -> float:
    """Of the mean, from one exposure to the next brighter."""
    means = [enhance(np.rint(photo * gain).astype(np.uint8)).mean() for gain in GAINS]
    return float(max(-np.diff(means).min(), 0))


def _set(name: str) -> list[Sample]:
    return obtain(read_catalogue(Path("conf"))[name], data_places())


def _held_out() -> list[Sample]:
    samples = _set("lol_train")
    scenes = scene_numbers([signature(read_rgb(sample.high)) for sample in samples if sample.high])
    return [sample for sample, held in zip(samples, held_out(scenes, 0.08, 0), strict=True) if held]


def _means(enhance: Enhance, samples: list[Sample]) -> dict[str, float]:
    def score(sample: Sample) -> list[float | None]:
        low, high = read_pair(sample)
        result = enhance(low)
        scores = eibalm.score(result, high, ["psnr", "ssim"]).values()
        return [*scores, black_level(result) - black_level(high), clipped_share(result), clipped_share(high)]

    means = np.array(map_parallel(score, samples, "score"), float).mean(axis=0)
    return dict(zip(("psnr", "ssim", "black", "clipped", "references clipped"), means, strict=True))


def _figures(enhance: Enhance, test_pairs: list[Sample], unseen: list[Sample]) -> dict[str, str]:
    brackets, held, lol, authors = (_means(enhance, s) for s in (test_pairs, unseen, _set("lol"), _set("authors")))
    jumps = map_parallel(lambda sample: largest_jump(enhance, read_rgb(sample.low)), _set("mef") + _set("lime"), "pan")
    photos = [getattr(skimage.data, name)() for name in ("astronaut", "coffee", "chelsea", "rocket")]
    falls = map_parallel(partial(largest_fall, enhance), photos, "ramp")
    both = "{psnr:.2f} / {ssim:.3f}".format_map
    return {
        f"The test brackets' {len(test_pairs)} pairs, PSNR / SSIM": both(brackets),
        "There, the black level less the references'": f"{brackets['black']:+.1f}",
        f"There, clipped pixels (references: {brackets['references clipped']:.1%})": f"{brackets['clipped']:.1%}",
        f"The {len(unseen)} held-out LOL pairs, PSNR / SSIM": both(held),
        "LOL eval15, PSNR / SSIM": both(lol),
        "The authors' two FiveK samples, PSNR / SSIM": both(authors),
        "Largest jump of the mean in a pan": f"{max(jumps):.1f}",
        "Largest fall of the mean at a brighter exposure": f"{max(falls):.1f}",
    }


def _plus(weights: str) -> Enhance:
    return lambda image: eibalm.enhance(image, "plus", precision="float32", plus_weights=weights)


def main(choices: list[str]) -> None:
    methods = {"a plain gain": plain_gain} | ({name: _plus(name) for name in choices} or {"`plus`": _plus("shipped")})
    test_pairs, unseen = pairs_to_test(_set(CATALOGUE_NAME)), _held_out()
    columns = [_figures(enhance, test_pairs, unseen) for enhance in methods.values()]
    text = table(["", *methods], [[key, *(column[key] for column in columns)] for key in columns[0]])
    if choices:
        print(text)
    else:
        fill(Path("docs/plus.md"), text)


if __name__ == "__main__":
    with one_line_errors():
        main(sys.argv[1:])
