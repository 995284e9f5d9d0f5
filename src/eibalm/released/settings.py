"""The program's settings. The defaults are the released ones."""

import math
from dataclasses import dataclass, fields
from typing import Literal, Self

import numpy as np

WHITE = math.log(255)  # T
MU = 1e-5


@dataclass(frozen=True)
class Program:
    alpha: float = 23.9474
    beta: float = 1.0
    iterations: int = 200
    tolerance: float = 1e-4

    # Block 1 is r, under TV, and block 2 is l.
    alpha1: float = 0.39
    beta1: float = 0.41
    alpha2: float = 0.39
    beta2: float = 0.41
    tau1: float | None = None
    tau2: float | None = None
    epsilon: float = 0.01

    inner_steps: int = 3
    admm_penalty: float = 15.0  # λ
    gamma: float = 2.2

    edge_term: Literal["released", "working"] = "released"
    edge_scale: float = 1.0
    exact: bool = False

    @classmethod
    def of(cls, solver: object) -> Self:
        """From a solver's keys of the same names."""
        return cls(**{key: getattr(solver, key) for key in KEYS})

    @property
    def taus(self) -> tuple[float, float]:
        """Unless they are given, by the formula of the paper's experiments."""

        def formula(alpha_i: float, beta_i: float) -> float:
            return (1 + self.epsilon) / self.epsilon * (2.5 - 2 * self.epsilon + beta_i) * self.beta / (1 - alpha_i)

        return self.tau1 or formula(self.alpha1, self.beta1), self.tau2 or formula(self.alpha2, self.beta2)

    @property
    def inertia(self) -> float:
        """All the inertia that the program has: the weight of p − r in the point that TV is applied to."""
        return self.alpha1 + self.beta * self.beta1 / self.taus[0]

    @property
    def dtype(self) -> type[np.floating]:
        return np.float64 if self.exact else np.float32


KEYS = tuple(field.name for field in fields(Program))
