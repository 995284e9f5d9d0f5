"""Another regulariser Ψ in the place of TV."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from eibalm.base.errors import UserError

Prox = Callable[[np.ndarray, float], np.ndarray]
CLAMPED = (
    "the regulariser's prox takes no `floor`, so the bound l ≥ s is a clamp after it. That is not the exact "
    "step, and the paper's convergence lemma may not apply."
)


class Regulariser:
    """Around the user's object, whose `prox(v, step)` gives argmin step·Ψ(u) + ½‖u − v‖², and `value(u)` gives Ψ."""

    def __init__(self, given: Any) -> None:
        if inspect.isclass(given) or not callable(getattr(given, "prox", None)):
            raise UserError(f"a regulariser must be an object with a method prox(v, step), and {given!r} is not.")
        self.given, self.takes_floor = given, "floor" in inspect.signature(given.prox).parameters
        self.value: Callable[[np.ndarray], float] | None = getattr(given, "value", None)

    def prox_above(self, floor: np.ndarray) -> Prox:
        floor.flags.writeable = False

        def prox(v: np.ndarray, step: float) -> np.ndarray:
            u = self.given.prox(v, step, floor=floor) if self.takes_floor else self.given.prox(v, step)
            if hasattr(u, "detach"):  # a denoiser's tensor
                u = u.detach().float().cpu().numpy()
            if np.shape(u) != v.shape:
                raise UserError(f"the regulariser's prox gave the shape {np.shape(u)} for {v.shape}. Keep the shape.")
            # Also a copy, as the solver keeps this iterate while the prox may use its array again.
            u = np.maximum(u, floor, dtype=v.dtype)
            if not np.isfinite(u.sum()):
                raise UserError("the regulariser's prox gave NaN or infinity. Check its divisions and its own steps.")
            return u

        return prox
