"""Structural errors, as ARIMA models whose MA part is restricted.

Once differenced, each component is a moving average of its own innovations. Their sum is a moving
average, with only those coefficients that non-negative variances can give. The local level model is
ARIMA(0,1,1), the local linear trend ARIMA(0,2,2), and the basic model, which adds a season of
period s that sums to an innovation, is ARIMA(0,1,s+1)(0,1,0).
"""

import functools
import itertools

import numpy as np
from scipy.optimize import nnls

from skarima_select.arrays import Matrix, Vector
from skarima_select.model.constrained import minimise_bfgs
from skarima_select.model.estimate import costs
from skarima_select.model.problem import Problem
from skarima_select.model.spec import Factor, Factors

STRUCTURES = ("local_level", "local_linear_trend", "basic")
LONGEST_SEASON = 60
_NAMES = ("irregular", "level", "slope", "seasonal")
_GRID = (0.003, 0.03, 0.15, 0.5, 1.0, 1.5)
# This much white noise keeps the roots just off the unit circle when a variance is zero.
_FLOOR, _MOST_STEPS = 1e-12, 60


def structural_factors(structure: str, period: int) -> Factors:
    """Return the ARIMA orders of a structural model's reduced form."""
    if structure == "basic":
        return Factor(0, 1, period + 1), Factor(0, 1, 0, period)
    return (Factor(0, 1, 1) if structure == "local_level" else Factor(0, 2, 2),)


def _autocovariances(ma: Vector, length: int) -> Vector:
    return np.pad(np.correlate(ma, ma, "full")[len(ma) - 1 :], (0, length - len(ma)))


def _components(factors: Factors) -> Matrix:
    """Return a row of autocovariances for each differenced component, at a variance of one."""
    step, season = np.array([1.0, -1.0]), np.ones(factors[-1].period)
    levels = sum(f.d for f in factors)
    filters = [
        functools.reduce(np.convolve, [step] * (levels - k), season) for k in range(levels + 1)
    ]
    filters += [np.convolve(step, step)] * (len(season) > 1)
    return np.array([_autocovariances(ma, factors[0].q + 1) for ma in filters])


def _factorise(gammas: Matrix) -> Matrix:
    """Return invertible MA coefficients for each row of autocovariances, by Wilson's iteration."""
    gammas, size = gammas / gammas[:, :1], gammas.shape[1]
    gammas[:, 0] += _FLOOR
    lag, place = np.indices((size, size))
    ma = np.zeros((len(gammas), 2 * size))
    ma[:, 0] = 1.0
    for _ in range(_MOST_STEPS):
        slopes = ma[:, place + lag] + ma[:, place - lag]
        excess = np.einsum("nij,nj->ni", slopes, ma[:, :size]) / 2 - gammas
        if np.abs(excess).max() < 1e-15:
            break
        ma[:, :size] -= np.linalg.solve(slopes, excess[..., None])[..., 0]
    return ma[:, 1:size] / ma[:, :1]


def _to_ma(angles: Matrix, components: Matrix) -> Matrix:
    """Return MA coefficients for standard deviations given as angles on the unit sphere."""
    ones = np.ones((len(angles), 1))
    cosines, sines = np.cos(angles), np.sin(angles).cumprod(axis=1)
    deviations = np.hstack([cosines, ones]) * np.hstack([ones, sines])
    return _factorise(deviations**2 @ components)


def structural_arma(problem: Problem, factors: Factors) -> Vector:
    """Return the maximum likelihood MA coefficients among those of a structural model."""
    if problem.exact:
        return np.zeros(factors[0].q)
    components = _components(factors)
    starts = np.array(list(itertools.product(_GRID, repeat=len(components) - 1)))
    best = minimise_bfgs(lambda at: costs(problem, factors, _to_ma(at, components)), starts, 3)
    return _to_ma(best[None], components)[0]


def component_variances(factors: Factors, theta: Vector, sigma2: float) -> dict[str, float]:
    """Return the structural variances that match the MA part's autocovariances."""
    shares = nnls(_components(factors).T, _autocovariances(np.r_[1.0, theta], len(theta) + 1))[0]
    return dict(zip(_NAMES, (sigma2 * shares).tolist(), strict=False))
