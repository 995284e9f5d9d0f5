"""Inertial Bregman alternating linearized minimization of θ₁(x₁) + h⁺(x₁, x₂) − h⁻(x₁, x₂) + θ₂(x₂)."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from eibalm.optim.steps import Steps

Array = np.ndarray


@dataclass(frozen=True)
class Kernel:
    """A strongly convex ψ, by its gradient `(x, τ) → ∇ψ(x)` and its modulus ρ. It may depend on τ."""

    gradient: Callable[[Array, float], Array]
    modulus: float = 1.0


EUCLIDEAN = Kernel(lambda x, tau: x)


@dataclass(frozen=True)
class Block:
    """`prox(p, τ, other)` minimises θ(x) + h⁺(x, other) + τ(ψ(x) − ⟨p, x⟩) over x.

    Under the Euclidean kernel that is the usual proximal map of (θ + h⁺)/τ at p.
    `gradient(x, other)` is this block's partial gradient of h⁻.
    """

    prox: Callable[[Array, float, Array], Array]
    gradient: Callable[[Array, Array], Array]
    steps: Steps
    kernel: Kernel = EUCLIDEAN


@dataclass(frozen=True)
class Iterate:
    iteration: int
    x1: Array
    x2: Array
    previous1: Array
    previous2: Array

    def squared_steps(self) -> tuple[float, float]:
        return _square(self.x1 - self.previous1), _square(self.x2 - self.previous2)

    def relative_step(self) -> float:
        return math.sqrt(sum(self.squared_steps()) / max(_square(self.x1) + _square(self.x2), 1.0))


def minimise(
    first: Block,
    second: Block,
    x1: Array,
    x2: Array,
    *,
    iterations: int,
    tolerance: float = 0.0,
    callback: Callable[[Iterate], None] | None = None,
) -> Iterate:
    """Run `iterations`, or until the relative step is below `tolerance`. `callback` sees each iterate."""
    now = Iterate(0, x1, x2, x1, x2)
    for k in range(iterations):
        x1 = _update(first, k, now.x1, now.previous1, now.x2)
        x2 = _update(second, k, now.x2, now.previous2, x1)
        now = Iterate(k + 1, x1, x2, now.x1, now.x2)
        if callback:
            callback(now)
        if tolerance and now.relative_step() < tolerance:
            break
    return now


def _update(block: Block, k: int, x: Array, previous: Array, other: Array) -> Array:
    """y = x + α(x − x⁻),  z = x + β(x − x⁻),  t = −∇h⁻(z) − τ(y − x),

    x⁺ = argmin θ + h⁺ + ⟨·, t⟩ + τ D_ψ(·, x)
    """
    alpha, beta, tau = block.steps.at(k, other, block.kernel.modulus)
    y = x + alpha * (x - previous)
    z = x + beta * (x - previous)
    t = -block.gradient(z, other) - tau * (y - x)
    return block.prox(block.kernel.gradient(x, tau) - t / tau, tau, other)


def _square(x: Array) -> float:
    return float(np.square(x).sum(dtype=np.float64))
