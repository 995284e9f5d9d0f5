"""What the tuned path computes with: a polynomial in place of each linear solve, as accurate as the settings need."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from eibalm.released.settings import MU, Program

# How far u's polynomial and l's may err. The first pair makes them a cubic and a quartic at the released settings.
USUAL_ERRORS = 8e-5, 4e-5
SMALL_ERRORS = 2e-6, 2e-6
MAX_DEGREE = 20
SPECTRUM = np.linspace(0, 8, 257)  # K's eigenvalues lie in [0, 8]


class Weights(NamedTuple):
    """Each solve is divided through, so that it is (1 + aK)⁻¹."""

    inertia: np.float32
    threshold: np.float32  # 1/λ
    pull: np.float32  # 1/w
    leak: np.float32  # μ/(τ₂ + μ)
    coupling: np.float32  # β/(τ₂ + μ)


class Scheme(NamedTuple):
    weights: Weights
    u_solve: np.ndarray  # the polynomials' coefficients
    l_solve: np.ndarray
    inner_steps: int
    reach: int  # how many pixels away one iteration looks


@lru_cache(maxsize=64)
def scheme_for(program: Program) -> Scheme | None:
    """None where the settings put the plain path's result out of the tuned path's reach."""
    tau1, tau2 = program.taus
    inertia, steps = program.inertia, program.inner_steps
    pull, coupling = program.admm_penalty / tau1, program.beta / (tau2 + MU)
    # The shrinkage is discontinuous, so it magnifies errors, and the more so as any of these grows.
    if pull > 0.16 or inertia > 0.8 or steps > 5 or coupling > 0.2:
        return None
    if 0 < program.tolerance < 1e-5:  # float32 cannot measure so small a step
        return None
    usual = pull < 0.035 and inertia < 0.5 and steps <= 3 and coupling < 0.01
    u_error, l_error = USUAL_ERRORS if usual else SMALL_ERRORS
    u_solve, l_solve = stand_in(pull, u_error), stand_in(program.alpha / (tau2 + MU), l_error)
    if u_solve is None or l_solve is None:
        return None
    weights = Weights(*np.array([inertia, 1 / program.admm_penalty, pull, MU / (tau2 + MU), coupling], np.float32))
    # Each degree reaches one pixel, and so does each shrinkage between two of u's solves.
    reach = steps * (len(u_solve) - 1) + (steps - 1) + (len(l_solve) - 1)
    return Scheme(weights, u_solve, l_solve, steps, reach)


def stand_in(a: float, allowed: float) -> np.ndarray | None:
    """The first polynomial that is within `allowed` of (1 + aK)⁻¹ in float32, or None if there is none.

    Its variable is N = 4 − K, the sum of a pixel's four neighbours, and the constant coefficient comes first.
    """
    for degree in range(1, MAX_DEGREE + 1):
        coefficients = _fit(a, degree)
        misfit = np.abs(Polynomial(coefficients)(4 - SPECTRUM) - 1 / (1 + a * SPECTRUM)).max()
        rounding = np.finfo(np.float32).eps * Polynomial(np.abs(coefficients))(4)
        if misfit + rounding <= allowed:
            return coefficients.astype(np.float32)
    return None


def _fit(a: float, degree: int) -> np.ndarray:
    """1 + K q(K), where q interpolates at Chebyshev's nodes.

    It is exact at K = 0, and so best on the smooth part of a picture, where errors add up over the iterations.
    """
    q = Chebyshev.interpolate(lambda n: -a / (1 + a * (4 - n)), degree - 1, domain=[-4, 4])
    coefficients = (1 + Polynomial([4, -1]) * q.convert(kind=Polynomial)).coef
    return np.pad(coefficients, (0, degree + 1 - len(coefficients)))
