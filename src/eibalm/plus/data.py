"""Batches for plus: real pairs and darkened references, decomposed as they are at inference."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from eibalm.edgenet.network import EdgeNet
from eibalm.edgenet.predict import predict_edges
from eibalm.learning.batches import SeededBatches, random_patches
from eibalm.learning.inference import device, inference, to_batch
from eibalm.parallel import map_parallel
from eibalm.plus.darken import Darkening, capture
from eibalm.plus.light import decomposition, halve, log_illumination, thumbnail
from eibalm.plus.settings import PlusTraining
from eibalm.retinex.settings import Retinex

Pair = tuple[np.ndarray, np.ndarray]  # uint8: dark, well lit
REAL_SHARE = 0.55
# Some batches skip the solver, so that the ablation without it is one that the networks have met.
NO_SOLVER_SHARE = 0.15
CROPS = 8


class Scene(NamedTuple):
    low: np.ndarray
    high: np.ndarray
    light: np.ndarray  # the illumination of `high`
    thumbnails: np.ndarray  # of the three above, stacked as 7 channels: the whole, then some crops


class Batch(NamedTuple):
    image: Tensor
    l: Tensor
    target: Tensor
    thumbnail: Tensor  # the first ones belong to the patches
    thumbnail_target: Tensor


class PlusData(SeededBatches):
    settings: PlusTraining

    def __init__(
        self,
        settings: PlusTraining,
        solver: Retinex,
        edgenet: EdgeNet,
        training: Sequence[Pair],
        validation: Sequence[Pair],
    ) -> None:
        self.solver, self.no_solver, self.edgenet = solver, solver.but(iterations=0), edgenet
        super().__init__(settings, [low for low, _ in training], map_parallel(self._whole, validation, "prepare"))
        self.scenes = map_parallel(self._scene, list(enumerate(training)), "prepare")

    def _whole(self, pair: Pair) -> Batch:
        low, high = (image / np.float32(255) for image in pair)
        half = halve(low)
        edges = predict_edges(self.edgenet, half).astype(np.float32)
        l = log_illumination(decomposition(half, edges, self.solver), low.shape)
        return Batch(*map(to_batch, (low, l, high, thumbnail(low), thumbnail(high))))

    def _scene(self, numbered: tuple[int, Pair]) -> Scene:
        number, (low, high) = numbered
        l = log_illumination(decomposition(halve(high / np.float32(255)), None, self.solver), high.shape)
        light = np.clip(255 * np.exp(l), 1, 255).astype(np.uint8)
        stack = np.concatenate([low, high, light], axis=2) / np.float32(255)
        random = np.random.default_rng([self.settings.seed, number])
        views = [stack]
        for fraction in random.uniform(0.6, 0.95, CROPS):
            height, width = (int(fraction * side) for side in stack.shape[:2])
            top, left = random.integers(stack.shape[0] - height), random.integers(stack.shape[1] - width)
            views.append(stack[top : top + height, left : left + width])
        return Scene(low, high, light, np.stack([thumbnail(view) for view in views]))

    def draw(self, random: np.random.Generator) -> Batch:
        size = self.settings.batch_size
        examples = [self._example(random, index < size) for index in range(size + self.settings.thumbnails)]
        small, small_target = (np.stack([example[part] for example in examples]) for part in (0, 1))
        low, target = (np.stack([example[part] for example in examples[:size]]) for part in (2, 3))
        halves = np.stack(np.vsplit(halve(np.vstack(list(low))), size))
        means = torch.from_numpy(small[:size].mean(axis=(1, 2, 3))).to(device())
        with inference(self.settings.precision):
            edges = self.edgenet(to_batch(halves).to(device()), means).permute(0, 2, 3, 1).cpu().numpy()
        # Side by side, the patches take one call of the solver.
        solver = self.no_solver if random.random() < NO_SOLVER_SHARE else self.solver
        problem = decomposition(np.hstack(list(halves)), np.hstack(list(edges)), solver)
        l = np.stack(np.hsplit(log_illumination(problem, (low.shape[1], size * low.shape[2])), size))
        return Batch(*map(to_batch, (low, l, target, small, small_target)))

    def _example(self, random: np.random.Generator, with_patch: bool) -> list[np.ndarray]:
        """A dark thumbnail and its target, then a dark patch and its target."""
        scene = self.scenes[random.integers(len(self.scenes))]
        view = scene.thumbnails[random.integers(1, CROPS + 1) if random.random() < 0.5 else 0]
        view = view if random.random() < 0.7 else view[:, ::-1]
        views = [[view[..., :3], view[..., 3:6], view[..., 6:]]]
        if with_patch:
            patches = random_patches(random, self.settings.patch_size, scene.low, scene.high, scene.light)
            views.append([patch / np.float32(255) for patch in patches])
        if random.random() < REAL_SHARE:
            gain = float(np.exp(random.normal(0, 0.25 * (random.random() < 0.5))))
            return [part for low, high, _ in views for part in (np.minimum(gain * low, 1), high)]
        darkening = Darkening.draw(random)
        parts = [part for _, high, light in views for part in darkening.apply(high, light)]
        if with_patch:
            parts[2] = capture(parts[2], random)
        return parts
