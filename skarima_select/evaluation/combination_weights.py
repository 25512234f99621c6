"""Weights for combining forecasters, from their recursive errors."""

import numpy as np

from skarima_select.arrays import Vector

# With many origins a weight is the typical error to minus this power, so 7% more error halves it.
_EXPONENT = 10.0
# The power is halved, which shrinks the weights towards equality, at this many separate origins.
_HALF_TRUST = 3.0
_NEGLIGIBLE = 0.005  # A forecaster with less weight is not worth fitting.


def combination_weights(errors: Vector, origins: float) -> Vector:
    """Return weights from errors in the units of y, measured at origins that do not overlap."""
    relative = (errors + 1e-300) / (errors.min() + 1e-300)
    weights = relative ** (-_EXPONENT * origins / (origins + _HALF_TRUST))
    weights[weights < min(_NEGLIGIBLE * weights.sum(), 1.0)] = 0.0
    return np.asarray(weights / weights.sum())
