"""Maximum likelihood when the ARMA coefficients are functions of fewer or bounded parameters."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from skarima_select.arrays import Matrix, Vector

_STEP = 1e-6
_OUTSIDE = 1e10


def minimise_bfgs(cost: Callable[[Matrix], Vector], starts: Matrix, tries: int = 1) -> Vector:
    """Minimise by BFGS from the best `tries` starts, with gradients by central differences.

    `cost` takes many points at once, one a row, and may give NaN.
    """
    size = starts.shape[1]
    offsets = _STEP * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])

    def with_gradient(x: Vector) -> tuple[float, Vector]:
        values = cost(x + offsets)
        if not np.isfinite(values).all():
            return _OUTSIDE, np.zeros(size)
        return float(values[0]), (values[1 : size + 1] - values[size + 1 :]) / (2 * _STEP)

    best = starts[np.argsort(cost(starts), kind="stable")[:tries]]
    if not size:
        return best[0]
    results = [
        minimize(with_gradient, x, jac=True, method="BFGS", options={"gtol": 1e-6}) for x in best
    ]
    return np.asarray(min(results, key=lambda result: result.fun).x)
