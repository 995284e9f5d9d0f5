"""Forward gradient and backward divergence with Neumann borders, on the first two axes. div = −∇ᵀ."""

import numpy as np


def gradient(x: np.ndarray) -> np.ndarray:
    """The horizontal and the vertical differences, stacked on a new first axis."""
    p = np.zeros((2, *x.shape), x.dtype)
    np.subtract(x[:, 1:], x[:, :-1], out=p[0, :, :-1])
    np.subtract(x[1:], x[:-1], out=p[1, :-1])
    return p


def divergence(p: np.ndarray) -> np.ndarray:
    x = np.zeros_like(p[0])
    x[:, :-1] += p[0, :, :-1]
    x[:, 1:] -= p[0, :, :-1]
    x[:-1] += p[1, :-1]
    x[1:] -= p[1, :-1]
    return x


def laplacian(x: np.ndarray) -> np.ndarray:
    return divergence(gradient(x))


def laplacian_spectrum(shape: tuple[int, ...]) -> np.ndarray:
    """The eigenvalues of ∇ᵀ∇, which the DCT diagonalises."""
    rows, columns = (2 - 2 * np.cos(np.pi * np.arange(n) / n) for n in shape)
    return rows[:, None] + columns


def solve_screened(right: np.ndarray, identity: float, stiffness: float) -> np.ndarray:
    """The x with (identity·I + stiffness·∇ᵀ∇) x = right."""
    from scipy.fft import dctn, idctn

    eigenvalues = (identity + stiffness * laplacian_spectrum(right.shape)).astype(right.dtype)
    return idctn(dctn(right, norm="ortho") / eigenvalues, norm="ortho")
