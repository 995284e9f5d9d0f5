"""SSEQ (Liu et al., 2014): spatial and spectral entropies of blocks, scored by support vector machines."""

import math
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
from scipy.fft import dctn
from scipy.io import loadmat

from eibalm.metrics.registry import Undefined
from eibalm.metrics.shared import block_entropies, grey, planes, rounded

Model = dict[str, Any]
BICUBIC = np.array([-3, -9, 29, 111, 111, 29, -9, -3]) / 256


def load(files: list[Path]) -> Model:
    model = loadmat(files[0], simplify_cells=True)
    for machine in (model["svmmodel"], *model["svrmodel"]):
        machine["SVs"] = machine["SVs"].toarray()
    return model


def sseq(image: np.ndarray, model: Model, unit: bool) -> float:
    x = -1 + 2 * (features(image, unit) - model["fmin"]) / (model["fmax"] - model["fmin"])
    qualities = [_kernel(machine, x) @ machine["sv_coef"] - machine["rho"] for machine in model["svrmodel"]]
    return float(50 + 50 * _class_probabilities(model["svmmodel"], x) @ qualities)


def features(image: np.ndarray, unit: bool) -> np.ndarray:
    plane, found = grey(planes(image, unit), unit), []
    for scale in range(3):
        if scale:
            plane = _halve(_halve(plane, unit).T, unit).T
        padded = np.pad(plane, [(0, -side % 8) for side in plane.shape])
        found += _pooled(block_entropies(rounded(255 * padded) if unit else padded))
        found += _pooled(_spectral_entropies(padded))
    return np.array(found)


def _halve(plane: np.ndarray, unit: bool) -> np.ndarray:
    """Half the height, as MATLAB's imresize does it. An 8-bit image is rounded after each axis."""
    padded, size = np.pad(plane, [(3, 4), (0, 0)], mode="symmetric"), math.ceil(len(plane) / 2)
    half = np.zeros((size, plane.shape[1]))
    for q, weight in enumerate(BICUBIC):
        half += weight * padded[q : q + 2 * size : 2]
    return half if unit else rounded(half)


def _spectral_entropies(plane: np.ndarray) -> np.ndarray:
    blocks = plane.reshape(len(plane) // 8, 8, -1, 8).swapaxes(1, 2)
    power = dctn(blocks, axes=(2, 3), norm="ortho").reshape(-1, 64) ** 2
    power[:, 0] = 1e-16
    power /= power.sum(axis=1, keepdims=True)
    power[power == 0] = 1e-8
    return -(power * np.log2(power)).sum(axis=1)


def _pooled(entropies: np.ndarray) -> list[float]:
    """The mean of the central 60%, and the skewness of all."""
    ordered, n = np.sort(entropies), len(entropies)
    if ordered[0] == ordered[-1]:
        raise Undefined("the image is too small or too flat for SSEQ")
    centred = ordered - ordered.mean()
    central = ordered[math.ceil(0.2 * n) - 1 : math.ceil(0.8 * n)]
    return [central.mean(), (centred**2 * centred).mean() / (centred**2).mean() ** 1.5]


def _kernel(machine: Model, x: np.ndarray) -> np.ndarray:
    return np.exp(-machine["Parameters"][3] * ((machine["SVs"] - x) ** 2).sum(axis=1))


def _class_probabilities(machine: Model, x: np.ndarray) -> np.ndarray:
    """Pairwise coupling, iterated and stopped as LIBSVM does it."""
    votes = np.split(_kernel(machine, x)[:, None] * machine["sv_coef"], machine["nSV"].astype(int).cumsum()[:-1])
    classes = len(votes)
    r = np.zeros((classes, classes))
    for pair, (i, j) in enumerate(combinations(range(classes), 2)):
        decision = votes[i][:, j - 1].sum() + votes[j][:, i].sum() - machine["rho"][pair]
        r[i, j] = np.clip(1 / (1 + np.exp(machine["ProbA"][pair] * decision + machine["ProbB"][pair])), 1e-7, 1 - 1e-7)
        r[j, i] = 1 - r[i, j]
    q = np.diag((r**2).sum(axis=0)) - r * r.T
    p = np.full(classes, 1 / classes)
    for _ in range(100):
        if np.abs(q @ p - p @ q @ p).max() < 1e-3:
            break
        for i in range(classes):
            p[i] += (p @ q @ p - q[i] @ p) / q[i, i]
            p /= p.sum()
    return p
