"""The paper's two rival solvers, on the same energy, bounds and start as Algorithm 1."""

from collections.abc import Iterator

import numpy as np
from scipy.fft import dctn, idctn

from eibalm.retinex.general import tv_prox
from eibalm.retinex.operators import divergence, gradient, laplacian, laplacian_spectrum, solve_screened
from eibalm.retinex.problem import Problem
from eibalm.retinex.tv import shrink

Iterates = Iterator[tuple[np.ndarray, np.ndarray]]


def ama(problem: Problem) -> Iterates:
    """Alternating minimisation: each block in turn is minimised in full."""
    prox = tv_prox(problem)
    u, w = problem.start()
    while True:
        u = prox(problem.a + w, 1 / problem.settings.beta)
        w = best_smooth_block(problem, u, w)
        yield u, w


def best_smooth_block(problem: Problem, u: np.ndarray, w: np.ndarray, tolerance: float = 1e-5) -> np.ndarray:
    """One DCT solve. If that breaks the bound, accelerated projected gradient from the last w instead."""
    alpha, beta = problem.settings.alpha, problem.settings.beta
    right = beta * (u - problem.a) + alpha * problem.drive
    free = solve_screened(right, beta, alpha)
    if free.min() >= problem.slack:
        return free
    curvature = beta + 8 * alpha
    momentum = (curvature**0.5 - beta**0.5) / (curvature**0.5 + beta**0.5)
    ahead = w
    for _ in range(500):
        new = np.maximum(ahead - (beta * ahead - alpha * laplacian(ahead) - right) / curvature, problem.slack)
        if np.abs(new - ahead).max() < tolerance:
            break
        ahead, w = new + momentum * (new - w), new
    return new


def admm(problem: Problem, penalty: float) -> Iterates:
    """Two-block ADMM with d = ∇u, p = u ≥ a and q = w ≥ 0. The step in (u, w) is exact, by the DCT."""
    alpha, beta, a, rho = problem.settings.alpha, problem.settings.beta, problem.a, penalty
    spectrum = laplacian_spectrum(a.shape).astype(a.dtype)
    u_diagonal, w_diagonal = beta + rho * (1 + spectrum), beta + rho + alpha * spectrum
    determinant = u_diagonal * w_diagonal - beta**2
    p, q = problem.start()
    d = gradient(p)
    d_dual, p_dual, q_dual = (np.zeros_like(x) for x in (d, p, q))
    while True:
        u_right = dctn(beta * a + rho * (p - p_dual - divergence(d - d_dual)), norm="ortho")
        w_right = dctn(alpha * problem.drive - beta * a + rho * (q - q_dual), norm="ortho")
        u = idctn((w_diagonal * u_right + beta * w_right) / determinant, norm="ortho")
        w = idctn((beta * u_right + u_diagonal * w_right) / determinant, norm="ortho")
        d_point, p_point, q_point = gradient(u) + d_dual, u + p_dual, w + q_dual
        d = shrink(d_point, 1 / rho, problem.settings.tv == "isotropic")
        p, q = np.maximum(p_point, a + problem.slack), np.maximum(q_point, problem.slack)
        d_dual, p_dual, q_dual = d_point - d, p_point - p, q_point - q
        yield p, q
