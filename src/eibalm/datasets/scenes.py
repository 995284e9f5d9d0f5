"""Which photos show the same scene. LOL repeats its scenes, and file hashes do not show it."""

from collections.abc import Sequence

import numpy as np
from PIL import Image
from scipy.sparse.csgraph import connected_components

from eibalm.errors import UserError

SAME_SCENE = 0.9  # correlation of 48×32 grey thumbnails


def signature(image: np.ndarray) -> np.ndarray:
    """A unit vector: the product of two is their thumbnails' correlation."""
    grey = Image.fromarray(image).convert("L").resize((48, 32), Image.Resampling.BOX)
    centred = np.asarray(grey, np.float64).ravel()
    centred -= centred.mean()
    return centred / max(float(np.linalg.norm(centred)), 1e-12)


def scene_numbers(signatures: Sequence[np.ndarray]) -> np.ndarray:
    stacked = np.stack(signatures)
    return connected_components(stacked @ stacked.T > SAME_SCENE, directed=False)[1]


def seen_before(signatures: Sequence[np.ndarray], earlier: Sequence[np.ndarray]) -> np.ndarray:
    return (np.stack(signatures) @ np.stack(earlier).T > SAME_SCENE).any(axis=1)


def held_out(scenes: np.ndarray, fraction: float, seed: int) -> np.ndarray:
    """True for the photos of a random `fraction` of the scenes: at least one scene, and never all."""
    count = int(scenes.max()) + 1
    if count < 2:
        raise UserError("the training set shows one scene, so none is left for validation. Add more pairs.")
    chosen = np.random.default_rng(seed).permutation(count)[: min(max(round(fraction * count), 1), count - 1)]
    return np.isin(scenes, chosen)
