"""Weights for combining forecasters, from their recursive errors."""

import numpy as np

from skarima_select.arrays import Vector

# A weight is a bell curve in the log of the error over the least error: a small gap is mostly
# chance, and a large one is not. With many errors, 14% more error halves it.
_SHARPNESS = 40.0
# The sharpness is halved, which shrinks the weights towards equality, at this many scored times.
_HALF_TRUST = 20.0
_NEGLIGIBLE = 0.005  # A forecaster with less weight is not worth fitting.


def combination_weights(errors: Vector, count: int) -> Vector:
    """Return weights from errors in the units of y, measured at `count` distinct times."""
    gaps = np.log(errors + 1e-300) - np.log(errors.min() + 1e-300)
    weights = np.exp(-_SHARPNESS * count / (count + _HALF_TRUST) * gaps**2)
    weights[weights < min(_NEGLIGIBLE * weights.sum(), 1.0)] = 0.0
    return np.asarray(weights / weights.sum())
