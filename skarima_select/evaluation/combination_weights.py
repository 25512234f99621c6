"""Weights for combining forecasters, from their recursive errors."""

import numpy as np

from skarima_select.arrays import Vector

# A weight is a bell curve in the log of the error over the least error: a small gap is mostly
# chance, and a large one is not. With many origins, 9% more error halves it.
_SHARPNESS = 100.0
# The sharpness is halved, which shrinks the weights towards equality, at this many errors.
_HALF_TRUST = 60.0
_ERRORS_AN_ORIGIN = 3  # The errors from one origin move together, so no more of them count.
_NEGLIGIBLE = 0.005  # A forecaster with less weight is not worth fitting.


def combination_weights(errors: Vector, origins: int, targets: int) -> Vector:
    """Return weights from errors in the units of y, made at so many origins for so many times."""
    count = min(_ERRORS_AN_ORIGIN * origins, targets)
    gaps = np.log(errors + 1e-300) - np.log(errors.min() + 1e-300)
    weights = np.exp(-_SHARPNESS * count / (count + _HALF_TRUST) * gaps**2)
    weights[weights < min(_NEGLIGIBLE * weights.sum(), 1.0)] = 0.0
    return np.asarray(weights / weights.sum())
