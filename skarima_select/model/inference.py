"""The uncertainty of a fit's estimates."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.kernels.likelihood import evaluate
from skarima_select.model import boxcox
from skarima_select.model.conditional import arma_slopes, conditional_errors, conditional_slopes
from skarima_select.model.fixed import fill_in, free_arma, free_beta, without_fixed
from skarima_select.model.forecast import innovations, run_filter
from skarima_select.model.methods import fit_model, objective
from skarima_select.model.multistep import multistep_errors
from skarima_select.model.problem import design, observed_span, prepare
from skarima_select.model.spec import Data, Fit, differencing, shape_of
from skarima_select.model.transfer import all_lambdas, with_denominators

COVARIANCES = ("observed", "gauss_newton", "robust")
_STEPS = (1e-4, 1e-5, 1e-6)


def hessian(function: Callable[[Matrix], Vector], at: Vector) -> Matrix:
    """Return the Hessian by central differences, at the longest step with finite values."""
    size = len(at)
    a, b = np.eye(size)[:, None], np.eye(size)[None]
    offsets = np.stack([a + b, a - b, b - a, -a - b]).reshape(-1, size)
    for step in _STEPS:
        values = function(at + step * offsets).reshape(4, size, size)
        if np.isfinite(values).all():
            return (values[0] - values[1] - values[2] + values[3]) / (4 * step**2)
    return np.full((size, size), np.nan)


def invert_information(information: Matrix) -> Matrix:
    """Return the covariance matrix, or NaN if the information is not positive definite."""
    if np.isfinite(information).all():
        values = np.linalg.eigvalsh(information)
        if (values > 1e-14 * values.max(initial=0.0)).all():
            return np.linalg.inv(information).astype(float)
    return np.full_like(information, np.nan)


def regression_root(fit: Fit, data: Data) -> Matrix:
    """Return a square root of beta's GLS covariance, sigma^2 (X' Omega^-1 X)^-1."""
    spec, free, root = fit.spec, free_beta(fit.spec), np.zeros((len(fit.beta),) * 2)
    k = len(free)
    if not k:
        return root
    problem = prepare(*without_fixed(spec, data)) if spec.fixed_beta else prepare(spec, data)
    if problem.spec.n_regression < k:  # revised data have made a regressor redundant
        return root
    triangle = evaluate(*problem.rows, shape_of(spec.factors), fit.arma[None])[3]
    unit = triangle[-k - 1 : -1, -k - 1 : -1]
    lengths = np.sqrt(unit.diagonal())
    np.fill_diagonal(unit, 1.0)
    upper = problem.upper[:k, :k]
    pivots = upper.diagonal()
    inverse = np.linalg.inv((lengths[:, None] * unit) @ (upper / pivots))
    root[np.ix_(free, free)] = fit.sigma * inverse / pivots[:, None]
    return root


class Linearised(NamedTuple):
    """The residuals in units of sigma, and a row of their derivatives for each coefficient.

    The rows run over the ARMA part, the regression and any denominators. `free` lists
    those that are estimated.
    """

    positions: Integers
    errors: Vector
    slopes: Matrix
    free: list[int]


def on_grid(positions: Integers, values: Vector) -> Vector:
    """Return the values at consecutive positions from the first, with zeros in any gaps."""
    spread = np.zeros(positions[-1] - positions[0] + 1)
    spread[positions - positions[0]] = values
    return spread


def whitened_regressors(fit: Fit, data: Data, positions: Integers) -> Matrix:
    """Return the regressors' own standardised innovations at the positions."""
    run = run_filter(fit, data, regressors=True)
    return run.surprises[:, positions - run.start] / np.sqrt(run.variances[positions - run.start])


def linearise(fit: Fit, data: Data) -> Linearised:
    """Return the residuals of the fit's estimation method, and their derivatives."""
    spec, (positions, errors, _) = fit.spec, innovations(fit, data)
    start, stop, gaps = observed_span(data.y)
    if spec.method == "css" and gaps is None:
        rows = design(spec, data, start, stop)
        z = boxcox.forward(data.y[start:stop], spec.box_cox, fit.pivot)
        rows[-1] = z - fit.beta @ rows[:-1]
        rows = np.array([np.convolve(row, differencing(spec.factors), "valid") for row in rows])
        white = conditional_errors(spec.factors, fit.arma, rows)
        errors, positions = white[-1], positions[-white.shape[1] :]
        moving = conditional_slopes(spec.factors, fit.arma, rows[-1], errors)
        slopes = np.vstack([moving, -white[:-1]])
    else:
        moving = arma_slopes(spec.factors, fit.arma, on_grid(positions, errors))
        white = whitened_regressors(fit, data, positions)
        slopes = np.vstack([moving[:, positions - positions[0]], -white])
    if spec.filters:
        moving = _filter_slopes(fit, data, errors)
        slopes[: spec.n_arma] += moving[: spec.n_arma]
        slopes = np.vstack([slopes, moving[spec.n_arma :]])
    free = free_arma(spec) + [spec.n_arma + i for i in free_beta(spec)]
    free += range(spec.n_arma + spec.n_regression, len(slopes))
    return Linearised(positions, errors / fit.sigma, slopes / fit.sigma, free)


def _filter_slopes(fit: Fit, data: Data, errors: Vector) -> Matrix:
    """Return the residuals' numerical derivatives through the inputs' denominators."""
    at, step = np.concatenate([fit.arma, all_lambdas(fit.spec)]), 1e-7
    specs = (
        with_denominators(fit.spec, *np.split(x, [len(fit.arma)]))
        for x in at + step * np.eye(len(at))
    )
    rows = [(innovations(replace(fit, spec=spec), data).errors - errors) / step for spec in specs]
    return np.reshape(rows, (len(at), len(errors)))


def standard_errors(fit: Fit, data: Data, covariance: str = "observed") -> Vector:
    """Return the standard errors of the ARMA, the regression and any denominator coefficients.

    A fixed coefficient has NaN.
    """
    spec = fit.spec
    if spec.method == "multistep":
        result = standard_errors(fit_model(spec._replace(method="ml"), data), data, covariance)
        if free := free_arma(spec):
            result[free] = multistep_errors(fit, data)
        return result
    if spec.structural and spec.n_estimated < spec.n_arma:  # its MA coefficients are not free
        held = spec._replace(structural=False, fixed=tuple(enumerate(fit.arma.tolist())))
        return standard_errors(replace(fit, spec=held), data, covariance)
    if covariance == "observed":
        return _from_information(fit, data)
    _, errors, slopes, free = linearise(fit, data)
    sizes = np.abs(slopes[free]).max(axis=1, initial=1e-300)
    Z, n = slopes[free] / sizes[:, None], len(errors)
    bread = invert_information(Z @ Z.T)
    squares = errors**2 if covariance == "robust" else np.full(n, np.mean(errors**2))
    result = np.full(len(slopes), np.nan)
    result[free] = np.sqrt((bread @ Z) ** 2 @ squares * n / max(n - len(free), 1)) / sizes
    return result


def _from_information(fit: Fit, data: Data) -> Vector:
    """Return standard errors from the objective's Hessian for the ARMA part, and GLS for beta."""
    spec, free = fit.spec, free_arma(fit.spec)
    result = np.full(spec.n_arma + spec.n_regression, np.nan)
    problem = prepare(*without_fixed(spec, data)) if spec.fixed_beta else prepare(spec, data)
    if free and not problem.exact:
        css_with_gaps = spec.method == "css" and observed_span(data.y)[2] is not None
        cost = objective(problem, spec._replace(method="ml") if css_with_gaps else spec)
        curvature = hessian(lambda at: cost(fill_in(spec, at)), fit.arma[free])
        result[free] = np.sqrt(invert_information(curvature).diagonal())
    rows = free_beta(spec)
    regression = np.hypot.reduce(regression_root(fit, data), axis=1, initial=0.0)
    result[spec.n_arma :][rows] = regression[rows]
    return result
