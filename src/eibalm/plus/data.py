"""Batches for plus: views of whole photos for the exposure, and patches of the first of them for the denoiser."""

from itertools import chain
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from eibalm.learning.batches import SeededBatches, random_patches
from eibalm.learning.inference import to_batch
from eibalm.photos.levels import to_float
from eibalm.plus import darken
from eibalm.plus.settings import PlusTraining
from eibalm.plus.teachers import DARKER, INPUT, LIGHT, TARGET, Photos, Scene, bracket_scenes, light_of, scene
from eibalm.plus.tone import OFFSET
from eibalm.plus.view import SIDE, View, view_of_photo, view_of_samples
from eibalm.retinex.settings import Retinex
from eibalm.runtime.parallel import map_parallel

# The teachers, and the share of each. Only the pairs hold a real sensor's noise.
PAIR, BRACKET, WELL_LIT = range(3)
PATCH_SHARES = (0.74, 0.15, 0.11)
VIEW_SHARES = (0.52, 0.36, 0.12)
COLOURED_SHARE = 0.2
NIGHT_SHARE = 0.2
NIGHT_LEAST_MEAN = 0.15  # of what is lit in a night scene
# Some batches skip the solver, so that the ablation without it is one that the networks have met.
NO_SOLVER_SHARE = 0.15
SAMPLES = 24  # along each side of a view


class Views(NamedTuple):
    view: View
    l: Tensor
    target: Tensor
    shifted: View  # the same photos, after a small pan
    dimmed: View  # and at a shorter exposure


class Batch(NamedTuple):
    """The first views belong to the patches."""

    image: Tensor
    l: Tensor
    target: Tensor
    views: Views


class Whole(NamedTuple):
    image: Tensor
    l: Tensor
    target: Tensor
    view: View
    of_bracket: bool


class Lighting(NamedTuple):
    """Random changes, one for each picture of a batch. They apply alike to a photo's patch and its view."""

    gain: np.ndarray  # of the input alone
    colour: np.ndarray  # of the input and the target

    def of_inputs(self, photos: np.ndarray) -> np.ndarray:
        return np.minimum(photos * (self.colour * self.gain)[: len(photos)], 1)

    def of_targets(self, photos: np.ndarray) -> np.ndarray:
        return photos * self.colour[: len(photos)]


class PlusData(SeededBatches):
    settings: PlusTraining

    def __init__(self, settings: PlusTraining, solver: Retinex, training: Photos, validation: Photos) -> None:
        self.solver, self.no_solver = solver, solver.but(iterations=0)
        wholes = [self._whole(low, high, of_bracket=False) for low, high in validation.pairs]
        for *darker, best in validation.brackets:
            wholes += [self._whole(low, best, of_bracket=True) for low in darker[::2]]
        # With no well-lit photos, the pairs' references are darkened.
        photos = training.well_lit or [high for _, high in training.pairs]
        self.teachers = [
            map_parallel(lambda pair: scene(pair[0], pair[1], solver), training.pairs, "pairs"),
            [*chain(*map_parallel(lambda frames: bracket_scenes(frames, solver), training.brackets, "brackets"))],
            map_parallel(lambda photo: scene(photo, photo, solver), [*map(darken.well_lit, photos)], "well-lit"),
        ]
        super().__init__(settings, [each.low for each in chain(*self.teachers)], wholes)

    def _whole(self, low: np.ndarray, high: np.ndarray, of_bracket: bool) -> Whole:
        view = view_of_photo(to_float(low))
        image = np.minimum(to_float(low) * float(view.lift()), 1)
        l = light_of(image, self.solver)
        return Whole(to_batch(image), to_batch(l), to_batch(to_float(high)), view, of_bracket)

    def draw(self, random: np.random.Generator) -> Batch:
        size = self.settings.batch_size
        kinds = np.concatenate(
            [self._kinds(random, PATCH_SHARES, size), self._kinds(random, VIEW_SHARES, self.settings.thumbnails)]
        )
        scenes = [self.teachers[kind][random.integers(len(self.teachers[kind]))] for kind in kinds]
        lighting = _lighting(random, kinds)
        views, lift = _views(random, scenes, kinds, lighting, first_night=size)
        patches = [random_patches(random, self.settings.patch_size, each.low, each.high) for each in scenes[:size]]
        low, high = (np.stack([*map(to_float, side)]) for side in zip(*patches, strict=True))
        low = lighting.of_inputs(low)
        for index in np.flatnonzero(kinds[:size] != PAIR):
            low[index] = darken.capture(low[index], random)
        low = np.minimum(low * lift[:size], 1)
        l = self._light_of_patches(low, random)
        return Batch(to_batch(low), to_batch(l), to_batch(lighting.of_targets(high)), views)

    def _kinds(self, random: np.random.Generator, shares: tuple[float, ...], count: int) -> np.ndarray:
        present = np.array([share if scenes else 0 for share, scenes in zip(shares, self.teachers, strict=True)])
        return random.choice(len(shares), count, p=present / present.sum())

    def _light_of_patches(self, patches: np.ndarray, random: np.random.Generator) -> np.ndarray:
        """Side by side, the patches take one call of the solver."""
        solver = self.no_solver if random.random() < NO_SOLVER_SHARE else self.solver
        return np.stack(np.hsplit(light_of(np.hstack(list(patches)), solver), len(patches)))


def _lighting(random: np.random.Generator, kinds: np.ndarray) -> Lighting:
    count, kind = len(kinds), kinds[:, None, None, None]
    jitter = np.exp(random.normal(0, 0.25, kind.shape) * (random.random(kind.shape) < 0.5)).astype(np.float32)
    gain = np.select([kind == WELL_LIT, kind == PAIR], [darken.loss_of_light(random, count), jitter], np.float32(1))
    coloured = (kind != PAIR) & (random.random(kind.shape) < COLOURED_SHARE)
    return Lighting(gain, np.where(coloured, darken.coloured_light(random, count), 1))


def _views(
    random: np.random.Generator, scenes: list[Scene], kinds: np.ndarray, lighting: Lighting, first_night: int
) -> tuple[Views, np.ndarray]:
    """Also the gain by which each was lifted. A patch has no sky put in, so neither have the first views."""
    count = len(scenes)
    first, second = np.stack([_two_crops(random, each.thumbnail) for each in scenes], 1)
    dark, shifted = lighting.of_inputs(first[INPUT]), lighting.of_inputs(second[INPUT])
    target, darker = lighting.of_targets(first[TARGET]), lighting.of_targets(first[DARKER])

    night = (kinds != PAIR) & (dark.mean((1, 2, 3)) > NIGHT_LEAST_MEAN) & (random.random(count) < NIGHT_SHARE)
    night[:first_night] = False
    in_sky, sky = darken.night_sky(random, count, SAMPLES)
    in_sky &= night[:, None, None, None]
    dark, shifted, target = (np.where(in_sky, sky, layer) for layer in (dark, shifted, target))

    real_ramp = (kinds == BRACKET) & ~night & (random.random(count) < 0.6)
    dimmed = np.where(real_ramp[:, None, None, None], darker, darken.shorter_exposure(dark, random))
    view, shifted_view, dimmed_view = (
        view_of_samples(to_batch(layer).contiguous()) for layer in (dark, shifted, dimmed)
    )
    lifted = view.lifted()
    l = torch.log(lifted.pixels.amax(1, keepdim=True) + OFFSET) + to_batch(first[LIGHT] * ~in_sky)
    return Views(
        lifted, l, to_batch(target).contiguous(), shifted_view.lifted(), dimmed_view.lifted()
    ), view.lift().numpy()


def _two_crops(random: np.random.Generator, thumbnail: np.ndarray) -> np.ndarray:
    """Grids of pixels over one random crop, and over the same crop a little to one side."""
    span = (SIDE - 3) * min(random.uniform(0.6, 1.4), 1)
    corner = random.uniform(0, SIDE - 3 - span, 2) + random.integers(0, 4, (2, 2))
    lines = (corner[..., None] + np.arange(SAMPLES) * (span / SAMPLES)).astype(int)
    return thumbnail.reshape(SIDE * SIDE, -1).take(SIDE * lines[:, 0, :, None] + lines[:, 1, None, :], axis=0)
