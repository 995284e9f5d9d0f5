"""Batches for plus: views of whole photos for the exposure, and patches of the first of them for the denoiser."""

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from eibalm.learning.batches import SeededBatches, random_patches
from eibalm.learning.devices import to_batch, to_image
from eibalm.photos.levels import to_float
from eibalm.plus import darken
from eibalm.plus.darken import well_lit
from eibalm.plus.light import bounded, cell_size, decomposition, in_cells, log_illumination
from eibalm.plus.settings import PlusTraining
from eibalm.plus.tone import OFFSET
from eibalm.plus.view import SIDE, View, view_of_photo, view_of_samples
from eibalm.retinex.colour import value
from eibalm.retinex.settings import Retinex
from eibalm.runtime.parallel import map_parallel

# The channels of a scene's thumbnail.
INPUT, TARGET, DARKER, LIGHT = np.s_[..., :3], np.s_[..., 3:6], np.s_[..., 6:9], np.s_[..., 9:]
# The teachers, and the share of each. Only the pairs hold a real sensor's noise. Well-lit photos and the pairs'
# references are dimmed by a gain in each batch, and the underexposed ones were dimmed once, in linear light.
PAIR, BRACKET, WELL_LIT, UNDEREXPOSED, REFERENCE = range(5)
PATCH_SHARES = (0.74, 0.15, 0.07, 0.04, 0)
VIEW_SHARES = (0.38, 0.36, 0.09, 0.08, 0.09)
COLOURED_SHARE = 0.2
NIGHT_SHARE, BACKLIT_SHARE = 0.2, 0.1
NIGHT_LEAST_MEAN = 0.15  # of what is lit in a night scene
BACKLIT_LEAST_MEAN = 0.06  # of what stands before a bright sky
SAMPLES = 24  # along each side of a view


class Photos(NamedTuple):
    """8-bit RGB."""

    pairs: Sequence[Sequence[np.ndarray]]  # dark, and well lit
    brackets: Sequence[Sequence[np.ndarray]] = ()  # each from its darkest frame up to its best one
    well_lit: Sequence[np.ndarray] = ()


class Scene(NamedTuple):
    low: np.ndarray
    high: np.ndarray
    light: np.ndarray  # the illumination of `low`, less OFFSET, so that it scales as the photo does
    thumbnail: np.ndarray  # SIDE×SIDE: both photos, a darker frame or the input again, and the illumination


def light_of(image: np.ndarray, solver: Retinex) -> np.ndarray:
    return log_illumination(decomposition(in_cells(image, cell_size(image.shape)), None, bounded(solver)), image)


def scene(low: np.ndarray, high: np.ndarray, solver: Retinex, darker: np.ndarray | None = None) -> Scene:
    image = to_float(low)
    layers = [image, to_float(high), image if darker is None else to_float(darker), light_of(image, solver)]
    thumbnail = np.dstack([to_image(functional.adaptive_avg_pool2d(to_batch(layer), SIDE)) for layer in layers])
    thumbnail[LIGHT] = _without_offset(thumbnail[LIGHT])
    return Scene(low, high, _without_offset(layers[-1]).astype(np.float16), thumbnail)


def _without_offset(l: np.ndarray) -> np.ndarray:
    return np.maximum(np.exp(l) - OFFSET, 0)


def bracket_scenes(frames: Sequence[np.ndarray], solver: Retinex) -> list[Scene]:
    """Every frame is to become the best one, which is often dim only to spare its highlights."""
    target = well_lit(frames[-1])
    return [scene(frame, target, solver, darker) for frame, darker in zip(frames, [None, *frames[:-1]], strict=True)]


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

    def of_inputs(self, photos: np.ndarray, light: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The photos, and their illumination, which changes as their mean V does."""
        changed = photos * (self.colour * self.gain)[: len(photos)]
        before, after = (value(each).sum((1, 2))[:, None, None, None] + 1e-6 for each in (photos, changed))
        return np.minimum(changed, 1), np.minimum(light * (after / before), 1)

    def of_targets(self, photos: np.ndarray) -> np.ndarray:
        return photos * self.colour[: len(photos)]


class PlusData(SeededBatches):
    settings: PlusTraining

    def __init__(self, settings: PlusTraining, solver: Retinex, training: Photos, validation: Photos) -> None:
        self.solver = solver
        wholes = [self._whole(low, high, of_bracket=False) for low, high in validation.pairs]
        for *darker, best in validation.brackets:
            wholes += [self._whole(low, best, of_bracket=True) for low in darker[::2]]
        references = [high for _, high in training.pairs]
        photos = [*map(darken.well_lit, training.well_lit or references)]
        shares = 2 ** -np.random.default_rng(settings.seed).uniform(1, 5.5, len(photos))
        underexposed = [
            (darken.in_less_light(photo, share), photo) for photo, share in zip(photos, shares, strict=True)
        ]

        def scenes(pairs: Iterable[Sequence[np.ndarray]], name: str) -> list[Scene]:
            return map_parallel(lambda pair: scene(pair[0], pair[1], solver), list(pairs), name)

        self.teachers = [
            scenes(training.pairs, "pairs"),
            [*chain(*map_parallel(lambda frames: bracket_scenes(frames, solver), training.brackets, "brackets"))],
            scenes(((photo, photo) for photo in photos), "well-lit"),
            scenes(underexposed, "underexposed"),
            scenes(((photo, photo) for photo in references), "references"),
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
        views, lift = _views(random, scenes, kinds, lighting, first_with_sky=size)
        patches = [random_patches(random, self.settings.patch_size, *each[:3]) for each in scenes[:size]]
        low, high, light = (np.stack([*map(to_float, side)], dtype=np.float32) for side in zip(*patches, strict=True))
        low, light = lighting.of_inputs(low, light)
        for index in np.flatnonzero(kinds[:size] != PAIR):
            low[index] = darken.capture(low[index], random)
        image, illumination = (to_batch(np.minimum(layer * lift[:size], 1)) for layer in (low, light))
        return Batch(image, torch.log(illumination + OFFSET), to_batch(lighting.of_targets(high)), views)

    def _kinds(self, random: np.random.Generator, shares: tuple[float, ...], count: int) -> np.ndarray:
        present = np.array([share if scenes else 0 for share, scenes in zip(shares, self.teachers, strict=True)])
        return random.choice(len(shares), count, p=present / present.sum())


def _lighting(random: np.random.Generator, kinds: np.ndarray) -> Lighting:
    count, kind = len(kinds), kinds[:, None, None, None]
    jitter = np.exp(random.normal(0, 0.25, kind.shape) * (random.random(kind.shape) < 0.5)).astype(np.float32)
    dimmed = (kind == WELL_LIT) | (kind == REFERENCE)
    gain = np.select([dimmed, kind == PAIR], [darken.loss_of_light(random, count), jitter], np.float32(1))
    coloured = (kind != PAIR) & (random.random(kind.shape) < COLOURED_SHARE)
    return Lighting(gain, np.where(coloured, darken.coloured_light(random, count), 1))


def _views(
    random: np.random.Generator, scenes: list[Scene], kinds: np.ndarray, lighting: Lighting, first_with_sky: int
) -> tuple[Views, np.ndarray]:
    """Also the gain by which each was lifted. A patch has no sky put in, so neither have the first views."""
    count = len(scenes)
    first, second = np.stack([_two_crops(random, each.thumbnail) for each in scenes], 1)
    dark, light = lighting.of_inputs(first[INPUT], first[LIGHT])
    shifted, _ = lighting.of_inputs(second[INPUT], second[LIGHT])
    target, darker = lighting.of_targets(first[TARGET]), lighting.of_targets(first[DARKER])

    in_sky, sky = _skies(random, dark.mean((1, 2, 3)), (kinds != PAIR) & (np.arange(count) >= first_with_sky))
    dark, shifted = (np.where(in_sky, sky, layer) for layer in (dark, shifted))
    target = np.where(in_sky, sky * (1 + 0.4 * (1 - sky)), target)
    light = np.where(in_sky, value(sky).max(2)[..., None, None], light)

    real_ramp = (kinds == BRACKET) & ~in_sky.any((1, 2, 3)) & (random.random(count) < 0.6)
    dimmed = np.where(real_ramp[:, None, None, None], darker, darken.shorter_exposure(dark, random))
    view, shifted_view, dimmed_view = (
        view_of_samples(to_batch(layer).contiguous()) for layer in (dark, shifted, dimmed)
    )
    l = torch.log(to_batch(light) * view.lift() + OFFSET)
    views = Views(view.lifted(), l, to_batch(target).contiguous(), shifted_view.lifted(), dimmed_view.lifted())
    return views, view.lift().numpy()


def _skies(random: np.random.Generator, means: np.ndarray, allowed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where views of those means get a black or a bright sky, and that sky."""
    chance = random.random(len(means))
    night = (allowed & (means > NIGHT_LEAST_MEAN) & (chance < NIGHT_SHARE))[:, None, None, None]
    backlit = (allowed & (means > BACKLIT_LEAST_MEAN) & (chance > 1 - BACKLIT_SHARE))[:, None, None, None]
    in_black, black = darken.night_sky(random, len(means), SAMPLES)
    in_bright, bright = darken.bright_sky(random, len(means), SAMPLES)
    return (night & in_black) | (backlit & in_bright), np.where(night, black, bright)


def _two_crops(random: np.random.Generator, thumbnail: np.ndarray) -> np.ndarray:
    """Grids of pixels over one random crop, and over the same crop a little to one side."""
    span = (SIDE - 3) * min(random.uniform(0.6, 1.4), 1)
    corner = random.uniform(0, SIDE - 3 - span, 2) + random.integers(0, 4, (2, 2))
    lines = (corner[..., None] + np.arange(SAMPLES) * (span / SAMPLES)).astype(int)
    return thumbnail.reshape(SIDE * SIDE, -1).take(SIDE * lines[:, 0, :, None] + lines[:, 1, None, :], axis=0)
