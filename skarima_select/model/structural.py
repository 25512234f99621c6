"""Local level and local linear trend errors, as restricted ARIMA models.

The first is ARIMA(0,1,1) and the second ARIMA(0,2,2), with only those MA coefficients
that non-negative variances of the irregular, the level and the slope can give.
"""

import itertools

import numpy as np

from skarima_select.arrays import Matrix, Vector
from skarima_select.model.constrained import descend
from skarima_select.model.estimate import costs
from skarima_select.model.problem import Problem
from skarima_select.model.spec import Factor, Factors

STRUCTURES = {"local_level": Factor(0, 1, 1), "local_linear_trend": Factor(0, 2, 2)}
_GRID = (0.003, 0.03, 0.15, 0.5, 1.0, 1.5)


def _to_ma(angles: Matrix) -> Matrix:
    """MA coefficients for standard deviations that lie on the unit sphere."""
    irregular, rest = np.cos(angles[:, 0]), np.sin(angles[:, 0])
    if angles.shape[1] == 1:
        slow, fast = np.abs(rest), np.hypot(2 * irregular, rest)
        return ((slow - fast) / (slow + fast))[:, None]
    level, slope = rest * np.cos(angles[:, 1]), rest * np.sin(angles[:, 1])
    # The MA polynomial at B = 1 and B = -1 is the root of the spectrum there.
    slow, fast = np.abs(slope), np.sqrt(16 * irregular**2 + 4 * level**2 + slope**2)
    ends = (slow + fast) / 2
    first = (ends + np.sqrt(np.maximum(ends**2 - 4 * irregular**2, 0))) / 2
    return np.column_stack([(slow - fast) / 2, ends - first]) / first[:, None]


def structural_arma(problem: Problem, factors: Factors) -> Vector:
    """The maximum likelihood MA coefficients under the restriction."""
    size = factors[0].q
    if problem.exact:
        return np.zeros(size)
    starts = np.array(list(itertools.product(_GRID, repeat=size)))
    return _to_ma(descend(lambda at: costs(problem, factors, _to_ma(at)), starts, 3)[None])[0]


def component_variances(theta: Vector, sigma2: float) -> dict[str, float]:
    """The structural variances that match the MA part's autocovariances."""
    last = sigma2 * (1 + theta.sum()) ** 2
    if len(theta) == 1:
        return {"irregular": -sigma2 * theta[0], "level": last}
    level = -sigma2 * (theta[0] * (1 + theta[1]) + 4 * theta[1])
    return {"irregular": sigma2 * theta[1], "level": max(level, 0.0), "slope": last}
