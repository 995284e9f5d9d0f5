"""Batches for plus: real pairs and darkened well-lit photos, decomposed as they are at inference."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from eibalm.learning.batches import SeededBatches, random_patches
from eibalm.learning.inference import to_batch, to_image
from eibalm.parallel import map_parallel
from eibalm.photos.levels import to_float, to_type
from eibalm.plus.darken import Darkening, capture, in_coloured_light, well_lit
from eibalm.plus.light import decomposition, halve, log_illumination
from eibalm.plus.settings import PlusTraining
from eibalm.plus.tone import OFFSET
from eibalm.plus.view import SIDE, View, view_of_photo, view_of_samples
from eibalm.retinex.settings import Retinex

REAL_PATCHES = 0.7
REAL_VIEWS = 0.45
# Some batches skip the solver, so that the ablation without it is one that the networks have met.
NO_SOLVER_SHARE = 0.15
COLOURED_EVERY = 6  # of the well-lit photos also comes in a coloured light
SAMPLES = 26  # along each side of a view


class Photos(NamedTuple):
    """8-bit RGB."""

    pairs: Sequence[tuple[np.ndarray, np.ndarray]]  # dark, and well lit
    well_lit: Sequence[np.ndarray]


class Scene(NamedTuple):
    low: np.ndarray | None
    high: np.ndarray  # with its illumination as a fourth channel
    small: np.ndarray  # SIDE×SIDE×8: the dark photo and the well-lit one, each with its illumination


class Batch(NamedTuple):
    """The first views belong to the patches."""

    image: Tensor
    l: Tensor
    target: Tensor
    view: View
    view_l: Tensor
    view_target: Tensor
    shifted: View  # the same photos, after a small pan
    dimmed: View  # and at a shorter exposure


class Whole(NamedTuple):
    image: Tensor
    l: Tensor
    target: Tensor
    view: View
    real: bool


class PlusData(SeededBatches):
    settings: PlusTraining

    def __init__(self, settings: PlusTraining, solver: Retinex, training: Photos, validation: Photos) -> None:
        self.solver, self.no_solver = solver, solver.but(iterations=0)
        wholes = [self._whole(to_float(low), high, real=True) for low, high in validation.pairs]
        wholes += map_parallel(self._darkened_whole, list(enumerate(validation.well_lit)), "prepare")
        super().__init__(settings, [*(low for low, _ in training.pairs), *training.well_lit], wholes)
        self.real_count = len(training.pairs)
        random = np.random.default_rng(settings.seed)
        coloured = [in_coloured_light(photo, random) for photo in training.well_lit[::COLOURED_EVERY]]
        sources = [*training.pairs, *((None, well_lit(photo)) for photo in [*training.well_lit, *coloured])]
        self.scenes = map_parallel(self._scene, sources, "prepare")

    def _light(self, image: np.ndarray) -> np.ndarray:
        return log_illumination(decomposition(halve(image), None, self.solver), image.shape)

    def _with_light(self, photo: np.ndarray) -> np.ndarray:
        image = to_float(photo)
        return np.dstack([image, np.clip(np.exp(self._light(image)) - OFFSET, 0, 1)])

    def _whole(self, low: np.ndarray, high: np.ndarray, real: bool) -> Whole:
        view = view_of_photo(low)
        low = low * float(view.lift())
        return Whole(to_batch(low), to_batch(self._light(low)), to_batch(to_float(high)), view.times(view.lift()), real)

    def _darkened_whole(self, numbered: tuple[int, np.ndarray]) -> Whole:
        random, high = np.random.default_rng(numbered[0]), well_lit(numbered[1])
        dark = Darkening.draw(random, 1).apply(self._with_light(high)[None])
        return self._whole(capture(dark[0, ..., :3], random), high, real=False)

    def _scene(self, pair: tuple[np.ndarray | None, np.ndarray]) -> Scene:
        low, high = pair[0], self._with_light(pair[1])
        both = np.dstack([high if low is None else self._with_light(low), high])
        return Scene(low, to_type(high, np.uint8), to_image(functional.adaptive_avg_pool2d(to_batch(both), SIDE)))

    def draw(self, random: np.random.Generator) -> Batch:
        size = self.settings.batch_size
        count = size + self.settings.thumbnails
        real = random.random(count) < np.where(np.arange(count) < size, REAL_PATCHES, REAL_VIEWS)
        numbers = random.integers(np.where(real, self.real_count, len(self.scenes)))
        scenes = [self.scenes[number] for number in numbers]
        darkening = Darkening.draw(random, count)
        jitter = np.exp(random.normal(0, 0.25, count) * (random.random(count) < 0.5)).astype(np.float32)

        def darkened(low: np.ndarray, high: np.ndarray) -> np.ndarray:
            column = np.s_[: len(low), None, None, None]
            made = darkening.apply(high)[..., : low.shape[-1]]
            return np.where(real[column], np.minimum(jitter[column] * low, 1), made)

        first, second = np.stack([_two_crops(random, scene.small) for scene in scenes], 1)
        dark, shifted = (to_batch(darkened(crops[..., :4], crops[..., 4:])) for crops in (first, second))
        view = view_of_samples(dark[:, :3])
        lift = view.lift()
        dimming = torch.from_numpy(random.uniform(0.5, 0.85, (count, 1, 1, 1)).astype(np.float32))

        low, high = (to_float(np.stack(layer)) for layer in zip(*self._patches(random, scenes[:size]), strict=True))
        patches = darkened(low, high)
        for index in np.flatnonzero(~real[:size]):
            patches[index] = capture(patches[index], random)
        patches *= lift[:size].numpy()
        return Batch(
            image=to_batch(patches),
            l=to_batch(self._light_of_patches(patches, random)),
            target=to_batch(high[..., :3]),
            view=view.times(lift),
            view_l=torch.log(dark[:, 3:] * lift + OFFSET),
            view_target=to_batch(first[..., 4:7]),
            shifted=_lifted(shifted[:, :3]),
            dimmed=_lifted(dark[:, :3] * dimming),
        )

    def _patches(self, random: np.random.Generator, scenes: list[Scene]) -> list[list[np.ndarray]]:
        pairs = ((scene.high[..., :3] if scene.low is None else scene.low, scene.high) for scene in scenes)
        return [random_patches(random, self.settings.patch_size, *pair) for pair in pairs]

    def _light_of_patches(self, patches: np.ndarray, random: np.random.Generator) -> np.ndarray:
        """Side by side, the patches take one call of the solver."""
        solver = self.no_solver if random.random() < NO_SOLVER_SHARE else self.solver
        strip = np.hstack(list(patches))
        l = log_illumination(decomposition(halve(strip), None, solver), strip.shape)
        return np.stack(np.hsplit(l, len(patches)))


def _two_crops(random: np.random.Generator, small: np.ndarray) -> np.ndarray:
    """Grids of pixels over one random crop, and over the same crop a little to one side."""
    span = (SIDE - 3) * min(random.uniform(0.55, 1.3), 1)
    corner = random.uniform(0, SIDE - 3 - span, 2) + random.integers(0, 4, (2, 2))
    lines = (corner[..., None] + np.arange(SAMPLES) * (span / SAMPLES)).astype(int)
    return small[lines[:, 0, :, None], lines[:, 1, None, :]]


def _lifted(pixels: Tensor) -> View:
    view = view_of_samples(pixels)
    return view.times(view.lift())
