from itertools import pairwise

import numpy as np
import pytest
from scipy.optimize import minimize

from eibalm.optim import Block, Kernel, Steps, Varying, minimise


def test_step_size_is_assumption_3():
    delta = 5 * 0.2 / (0.999 - 0.2)
    assert Steps(5, 0.1, 0.1).delta() == pytest.approx(delta)
    assert Steps(5, 0.1, 0.1).at()[2] == pytest.approx((1.001 * delta + 1.1 * 5) / 0.9)
    assert Steps(5).at() == (0, 0, 5)
    assert Steps(5, 0.7, tau=lambda k, other: 3 + k).at(4)[2] == 7


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        (Steps(1, alpha=0.4995), "below 0.4995"),
        (Steps(Varying(lambda k, other: 3, 2)), "bound"),
        (Steps(0), "positive"),
    ],
)
def test_invalid_steps_are_refused(steps, message):
    with pytest.raises(ValueError, match=message):
        steps.at()


def test_nonconvex_rank_one_factorisation_reaches_the_svd():
    """½‖A − xyᵀ‖² + μ/2 (‖x‖² + ‖y‖²), split as h⁺ = ½‖x‖²‖y‖² + ‖x‖² + ‖y‖² and h⁻ = xᵀAy + ‖x‖² + ‖y‖²."""
    random = np.random.default_rng(0)
    a, mu = random.normal(size=(6, 4)), 0.3
    inertia = Varying(lambda k, other: 0.3 * k / (k + 3), 0.3)

    def block(matrix):
        return Block(
            prox=lambda p, tau, other: tau * p / (tau + mu + other @ other + 2),
            gradient=lambda x, other: matrix @ other + 2 * x,
            steps=Steps(2, inertia, 0.2),
        )

    delta, thetas = block(a).steps.delta(), []

    def record(now):
        value = np.square(a - np.outer(now.x1, now.x2)).sum() / 2 + mu / 2 * (now.x1 @ now.x1 + now.x2 @ now.x2)
        thetas.append(value + delta / 2 * sum(now.squared_steps()))

    start = random.normal(size=6), random.normal(size=4)
    last = minimise(block(a), block(a.T), *start, iterations=20_000, tolerance=1e-11, callback=record)
    u, sigma, vt = np.linalg.svd(a)
    np.testing.assert_allclose(np.outer(last.x1, last.x2), (sigma[0] - mu) * np.outer(u[:, 0], vt[0]), atol=1e-7)
    assert last.iteration == len(thetas) < 20_000
    assert all(after <= before + 1e-12 for before, after in pairwise(thetas))


def test_entropy_kernel_and_a_varying_lipschitz_constant():
    """½‖Bx − y‖² + ½‖y − c‖² over the simplex, where the entropy is 1-strongly convex."""
    random = np.random.default_rng(1)
    b, c = random.normal(size=(5, 3)), random.normal(size=5)
    bound = np.linalg.norm(b, 2) ** 2
    on_simplex = Block(
        prox=lambda p, tau, y: np.exp(p) / np.exp(p).sum(),
        gradient=lambda x, y: -b.T @ (b @ x - y),
        steps=Steps(Varying(lambda k, y: bound * (1 + 1 / (k + 1)), 2 * bound), 0.1, 0.1),
        kernel=Kernel(lambda x, tau: np.log(x + 1e-300) + 1),
    )
    free = Block(lambda p, tau, x: (tau * p + c) / (tau + 1), lambda y, x: b @ x - y, Steps(1))
    last = minimise(on_simplex, free, np.full(3, 1 / 3), np.zeros(5), iterations=5000)
    sums_to_one = {"type": "eq", "fun": lambda x: x.sum() - 1}
    truth = minimize(
        lambda x: np.square(b @ x - c).sum(), np.ones(3) / 3, bounds=[(0, 1)] * 3, constraints=sums_to_one, tol=1e-12
    )
    np.testing.assert_allclose(last.x1, truth.x, atol=1e-4)
