"""`python -m benchmarks.plus [WEIGHTS...]`: plus on its tests, beside the earlier release's, for docs/plus.md."""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import skimage
from safetensors.numpy import load_file

import eibalm
from benchmarks.pages import fill, table
from benchmarks.release import RELEASE, release_folder
from eibalm.datasets.catalogue import read_catalogue
from eibalm.datasets.layout import Sample
from eibalm.datasets.scenes import held_out, scene_numbers, signature
from eibalm.datasets.sources import obtain
from eibalm.datasets.stored import read_pair
from eibalm.errors import one_line_errors
from eibalm.locations import data_places
from eibalm.methods.settings import weights_path
from eibalm.parallel import map_parallel
from eibalm.photos.reading import read_rgb

Enhance = Callable[[np.ndarray], np.ndarray]
GAINS = (0.02, 0.04, 0.08, 0.15, 0.25, 0.4, 0.6, 0.8, 1.0)
FRAMES = 8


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


def _figures(settings: dict[str, str], unseen: list[Sample]) -> dict[str, str]:
    def enhance(image: np.ndarray) -> np.ndarray:
        return eibalm.enhance(image, "plus", precision="float32", **settings)

    def means(samples: list[Sample], side: int = 0) -> np.ndarray:
        def score(sample: Sample) -> list[float | None]:
            pair = read_pair(sample)
            return list(eibalm.score(enhance(pair[side]), pair[1], ["psnr", "ssim", "psnr_gt_mean"]).values())

        return np.array(map_parallel(score, samples, "score"), float).mean(axis=0)

    authors, held, lol = means(_set("authors")), means(unseen), means(_set("lol"))
    jumps = map_parallel(lambda sample: largest_jump(enhance, read_rgb(sample.low)), _set("mef") + _set("lime"), "pan")
    photos = [getattr(skimage.data, name)() for name in ("astronaut", "coffee", "chelsea", "rocket")]
    falls = map_parallel(partial(largest_fall, enhance), photos, "ramp")
    weights = load_file(weights_path("plus", settings["plus_weights"]))
    return {
        "The authors' two FiveK samples, PSNR": f"{authors[0]:.2f}",
        f"The {len(unseen)} held-out LOL pairs, PSNR / SSIM": f"{held[0]:.2f} / {held[1]:.3f}",
        "LOL eval15, PSNR / SSIM": f"{lol[0]:.2f} / {lol[1]:.3f}",
        "LOL eval15, `psnr_gt_mean`": f"{lol[2]:.2f}",
        "LOL eval15's references as inputs, PSNR": f"{means(_set('lol'), side=1)[0]:.1f}",
        "Largest jump of the mean in a pan of 4 pixels, on MEF and LIME": f"{max(jumps):.1f}",
        "Largest fall of the mean at a brighter exposure": f"{max(falls):.1f}",
        "Parameters": f"{sum(tensor.size for tensor in weights.values()) / 1e6:.2f} M",
    }


TARGETS = ["19.5", "21.5", "22.5 / 0.845", "26.6", "", "at most 2", "at most 8", "at most 0.62 M"]


def main(choices: list[str]) -> None:
    earlier = release_folder() / "src/eibalm/weights"
    candidates = {RELEASE: {"weights": f"{earlier}/edgenet.safetensors", "plus_weights": f"{earlier}/plus.safetensors"}}
    candidates |= {choice: {"plus_weights": choice} for choice in choices or ["shipped"]}
    unseen = _held_out()
    columns = [_figures(settings, unseen) for settings in candidates.values()]
    rows = [
        [key, *(column[key] for column in columns), target] for key, target in zip(columns[0], TARGETS, strict=True)
    ]
    text = table(["", *candidates, "Target"], rows)
    if choices:
        print(text)
    else:
        fill(Path("docs/plus.md"), text)


if __name__ == "__main__":
    with one_line_errors():
        main(sys.argv[1:])
