"""A polynomial that stands for the solve (1 + aK)⁻¹, so that it can be applied as a chain of five-point stencils."""

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

MAX_DEGREE = 20
SPECTRUM = np.linspace(0, 8, 257)  # K's eigenvalues lie in [0, 8]


def stand_in(a: float, allowed: float) -> np.ndarray | None:
    """The first polynomial that errs by no more than `allowed` in float32, or None if there is none.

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
