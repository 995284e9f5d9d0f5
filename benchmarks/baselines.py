"""What the speed is measured against."""

import numpy as np

from eibalm.retinex.operators import divergence, gradient, laplacian
from eibalm.retinex.problem import Problem
from eibalm.retinex.rows import schedule


def plain_numpy(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """The isotropic iteration as one would first write it: the same steps, in the same float type."""
    settings, a = problem.settings, problem.a
    alpha, beta, floor = settings.alpha, settings.beta, a + problem.slack
    (alpha1, beta1, tau1), (alpha2, beta2, tau2) = (steps.at() for steps in settings.steps)
    size, momenta = schedule(settings.inner_steps, a.dtype)
    u, w = u_before, w_before = problem.start()
    p = np.zeros((2, *a.shape), a.dtype)
    for _ in range(settings.iterations):
        du, dw = u - u_before, w - w_before
        v = u + alpha1 * du - beta / tau1 * (u + beta1 * du - a - w)
        ahead = p
        for momentum in momenta:
            q = ahead + size * gradient(np.maximum(v + divergence(ahead), floor))
            q /= np.maximum(tau1 * np.sqrt(q[0] ** 2 + q[1] ** 2), 1)
            ahead, p = q + momentum * (q - p) if momentum else q, q
        u_before, u = u, np.maximum(v + divergence(p), floor)
        pull = alpha * (problem.drive + laplacian(w)) + beta * (u - a - w - beta2 * dw) + tau2 * alpha2 * dw
        w_before, w = w, np.maximum(w + pull / (tau2 + 8 * alpha), problem.slack)
    return u, w
