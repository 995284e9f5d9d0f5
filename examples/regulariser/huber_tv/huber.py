"""Huber-TV, which is quadratic for slopes under δ and so leaves no steps in a gentle fall of light."""

import numpy as np


def gradient(u):
    return np.stack([np.diff(u, axis=1, append=u[:, -1:]), np.diff(u, axis=0, append=u[-1:])])


def divergence(p):
    zero = p.dtype.type(0)
    return np.diff(p[0], axis=1, prepend=zero) + np.diff(p[1], axis=0, prepend=zero)


class HuberTV:
    def __init__(self, delta, steps=2):
        self.delta, self.steps = delta, steps
        self.p = None  # the dual variable. It is kept between calls, so a few steps each time are enough.

    def prox(self, v, step, floor):
        """argmin step·Ψ(u) + ½‖u − v‖² over u ≥ floor, by projected gradient steps on the dual problem."""
        p = np.zeros((2, *v.shape), v.dtype) if self.p is None else self.p
        size = 1 / (4 * step)
        for _ in range(self.steps):
            u = np.maximum(v + step * divergence(p), floor)
            p = (p + size * gradient(u)) / (1 + size * self.delta)
            p /= np.maximum(np.sqrt(p[0] ** 2 + p[1] ** 2), 1)
        self.p = p
        return np.maximum(v + step * divergence(p), floor)

    def value(self, u):
        slope = np.hypot(*gradient(u))
        return np.where(slope < self.delta, slope**2 / (2 * self.delta), slope - self.delta / 2).sum()
