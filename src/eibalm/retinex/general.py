"""The Retinex problem as an instance of Algorithm 1: θ₁ = TV, θ₂ = the edge term, h⁺ = 0, h⁻ = −the misfit."""

from collections.abc import Callable

import numpy as np

from eibalm.optim import Block, Iterate, Kernel, minimise
from eibalm.retinex.operators import laplacian
from eibalm.retinex.problem import Problem
from eibalm.retinex.tv import AdmmProx, DualProx


def tv_prox(problem: Problem) -> DualProx | AdmmProx:
    settings, floor = problem.settings, problem.a + problem.slack
    isotropic = settings.tv == "isotropic"
    if settings.prox == "admm":
        return AdmmProx(floor, isotropic, settings.inner_steps, settings.admm_penalty, settings.periodic)
    return DualProx(floor, isotropic, settings.inner_steps, settings.periodic)


def solve_general(problem: Problem, callback: Callable[[Iterate], None] | None = None) -> Iterate:
    """The second kernel is ½‖·‖²_M with M = γI − (α/τ)∇ᵀ∇ and γ = 1 + 8α/τ, so that M ⪰ I.

    It makes the Hessian of the w-step τγI, and so the clamp at the bound is exact.
    """
    settings, a = problem.settings, problem.a
    alpha, beta = settings.alpha, settings.beta
    prox = problem.regulariser.prox_above(a + problem.slack) if problem.regulariser else tv_prox(problem)
    u_steps, w_steps = settings.steps

    def metric(w: np.ndarray, tau: float) -> np.ndarray:
        return (1 + 8 * alpha / tau) * w + alpha / tau * laplacian(w, settings.periodic)

    def smooth_prox(p: np.ndarray, tau: float, u: np.ndarray) -> np.ndarray:
        return np.maximum((alpha * problem.drive + tau * p) / (tau + 8 * alpha), problem.slack)

    return minimise(
        Block(lambda p, tau, w: prox(p, 1 / tau), lambda u, w: -beta * (u - a - w), u_steps),
        Block(smooth_prox, lambda w, u: beta * (u - a - w), w_steps, Kernel(metric)),
        *problem.start(),
        iterations=settings.iterations,
        tolerance=settings.tolerance,
        callback=callback,
    )
