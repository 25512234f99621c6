"""The uncertainty of a fit's estimates."""

from collections.abc import Callable

import numpy as np

from skarima_select.arrays import Matrix, Vector
from skarima_select.kernels.likelihood import evaluate
from skarima_select.model.problem import Problem, prepare
from skarima_select.model.spec import Data, Factors, Fit, shape_of
from skarima_select.model.subset import fill_in, free_arma

_STEPS = (1e-4, 1e-5, 1e-6)


def costs(problem: Problem, factors: Factors, points: Matrix) -> Vector:
    """Minus the concentrated log likelihood, up to a constant, at each row of coefficients."""
    results = evaluate(*problem.rows, shape_of(factors), np.ascontiguousarray(points))[0]
    with np.errstate(divide="ignore"):
        return 0.5 * (problem.n * np.log(results[:, 0]) + results[:, 1])


def hessian(function: Callable[[Matrix], Vector], at: Vector) -> Matrix:
    """Central differences, with the longest step that stays where the function is finite."""
    size = len(at)
    a, b = np.eye(size)[:, None], np.eye(size)[None]
    offsets = np.stack([a + b, a - b, b - a, -a - b]).reshape(-1, size)
    for step in _STEPS:
        values = function(at + step * offsets).reshape(4, size, size)
        if np.isfinite(values).all():
            return (values[0] - values[1] - values[2] + values[3]) / (4 * step**2)
    return np.full((size, size), np.nan)


def invert_information(information: Matrix) -> Matrix:
    """The covariance matrix; NaN where the likelihood is not curved like a peak."""
    if np.isfinite(information).all() and (np.linalg.eigvalsh(information) > 0).all():
        return np.linalg.inv(information).astype(float)
    return np.full_like(information, np.nan)


def regression_root(fit: Fit, data: Data) -> Matrix:
    """A square root of the GLS covariance sigma^2 (X' Omega^-1 X)^-1, given the ARMA part."""
    k = len(fit.beta)
    if not k:
        return np.zeros((0, 0))
    problem = prepare(fit.spec, data, fit.pivot)
    if problem.spec.n_regression < k:  # revised data have made a regressor redundant
        return np.zeros((k, k))
    triangle = evaluate(*problem.rows, shape_of(fit.spec.factors), fit.arma[None])[1]
    unit = triangle[-k - 1 : -1, -k - 1 : -1]
    lengths = np.sqrt(unit.diagonal())
    np.fill_diagonal(unit, 1.0)
    upper = problem.upper[:k, :k]
    pivots = upper.diagonal()
    return fit.sigma * np.linalg.inv((lengths[:, None] * unit) @ (upper / pivots)) / pivots[:, None]


def arma_covariance(fit: Fit, data: Data) -> Matrix:
    """Inverse observed information of the ARMA coefficients; NaN for a fixed one."""
    spec, free = fit.spec, free_arma(fit.spec)
    problem, covariance = prepare(spec, data, fit.pivot), np.full((spec.n_arma,) * 2, np.nan)
    if free and not problem.exact:
        curvature = hessian(
            lambda at: costs(problem, spec.factors, fill_in(spec, at)), fit.arma[free]
        )
        covariance[np.ix_(free, free)] = invert_information(curvature)
    return covariance


def standard_errors(fit: Fit, data: Data) -> Vector:
    """Standard errors of the ARMA and then the regression coefficients."""
    regression = np.hypot.reduce(np.abs(regression_root(fit, data)), axis=1, initial=0.0)
    return np.concatenate([np.sqrt(arma_covariance(fit, data).diagonal()), regression])
