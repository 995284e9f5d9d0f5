"""One block's inertia weights and its step size, by the paper's Assumption 3 or by hand."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from eibalm.base.errors import UserError


@dataclass(frozen=True)
class Varying:
    """A value `at(k, other)` that depends on the iteration and the other block, and is at most `bound`."""

    at: Callable[[int, Any], float]
    bound: float


@dataclass(frozen=True)
class Steps:
    """With ρ the kernel's modulus, and ᾱ, β̄, λ⁺ the bounds of α, β and L:

    δ = λ⁺ (ᾱ + β̄ρ) / ((1 − ε)ρ − 2ᾱ)        τ = ((1 + ε)δ + (1 + β)L) / (ρ − α)

    A constant is its own bound. `tau` replaces the rule, and gives up Lemma 1's guarantee.
    """

    lipschitz: float | Varying  # L, of the block's partial gradient of h⁻
    alpha: float | Varying = 0.0  # the inertia of the proximal centre
    beta: float | Varying = 0.0  # the inertia of the point where the gradient is taken
    tau: float | Callable[[int, Any], float] | None = None
    epsilon: float = 1e-3

    def delta(self, modulus: float = 1.0) -> float:
        """The weight of this block's last step in Lemma 1's Θ."""
        alpha, beta, lipschitz = map(_bound, (self.alpha, self.beta, self.lipschitz))
        room = (1 - self.epsilon) * modulus - 2 * alpha
        if room <= 0:
            limit = (1 - self.epsilon) * modulus / 2
            raise UserError(f"an inertia weight α of {alpha:g} breaks Assumption 3. Keep it below {limit:g}")
        return lipschitz * (alpha + beta * modulus) / room

    def at(self, k: int = 0, other: Any = None, modulus: float = 1.0) -> tuple[float, float, float]:
        """α, β and τ at iteration k."""
        alpha, beta, lipschitz = (_value(v, k, other) for v in (self.alpha, self.beta, self.lipschitz))
        if self.tau is None:
            tau = ((1 + self.epsilon) * self.delta(modulus) + (1 + beta) * lipschitz) / (modulus - alpha)
        else:
            tau = self.tau(k, other) if callable(self.tau) else self.tau
        if not tau > 0:
            raise UserError(f"the step size τ is {tau:g} at iteration {k}. Give a positive lipschitz or tau.")
        return alpha, beta, tau


def _bound(value: float | Varying) -> float:
    return value.bound if isinstance(value, Varying) else value


def _value(value: float | Varying, k: int, other: Any) -> float:
    now = value.at(k, other) if isinstance(value, Varying) else value
    if not 0 <= now <= _bound(value):
        raise UserError(f"at iteration {k} a weight is {now:g}. Keep it from 0 to its bound, {_bound(value):g}.")
    return now
