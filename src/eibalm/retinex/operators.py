"""Forward gradient and backward divergence on the first two axes. div = −∇ᵀ.

The borders are Neumann's, with no difference across them, or periodic: the last pixel's neighbour is the first.
"""

import numpy as np


def gradient(x: np.ndarray, periodic: bool = False) -> np.ndarray:
    """The horizontal and the vertical differences, stacked on a new first axis."""
    p = np.zeros((2, *x.shape), x.dtype)
    np.subtract(x[:, 1:], x[:, :-1], out=p[0, :, :-1])
    np.subtract(x[1:], x[:-1], out=p[1, :-1])
    if periodic:
        p[0, :, -1], p[1, -1] = x[:, 0] - x[:, -1], x[0] - x[-1]
    return p


def divergence(p: np.ndarray, periodic: bool = False) -> np.ndarray:
    x = np.zeros_like(p[0])
    x[:, :-1] += p[0, :, :-1]
    x[:, 1:] -= p[0, :, :-1]
    x[:-1] += p[1, :-1]
    x[1:] -= p[1, :-1]
    if periodic:
        x[:, -1] += p[0, :, -1]
        x[:, 0] -= p[0, :, -1]
        x[-1] += p[1, -1]
        x[0] -= p[1, -1]
    return x


def laplacian(x: np.ndarray, periodic: bool = False) -> np.ndarray:
    return divergence(gradient(x, periodic), periodic)
