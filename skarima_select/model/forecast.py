"""Run a fit over data: predictions, their exact variances, innovations and sample paths."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.kernels.kalman import predict_gaps
from skarima_select.kernels.linear import error_variances, expand, propagate
from skarima_select.kernels.schur import predict_complete
from skarima_select.model import boxcox
from skarima_select.model.problem import design, observed_span
from skarima_select.model.spec import Data, Fit, differencing, shape_of


class Filtered(NamedTuple):
    """One pass of the filter, on the transformed scale, from position `start` on.

    Up to `stop` a mean is a one-step prediction; from there it is a forecast. `variances`
    are those of the innovations over sigma^2, infinite where nothing can be predicted.
    `surprises` holds the same filter's prediction errors for each regressor.
    """

    start: int
    stop: int
    values: Vector
    means: Vector
    variances: Vector
    ar: Vector
    ma: Vector
    weights: Matrix
    surprises: Matrix


class Innovations(NamedTuple):
    """One-step errors scaled to a common variance, with that scale and their positions."""

    positions: Integers
    errors: Vector
    variances: Vector


def run_filter(
    fit: Fit, data: Data, end: int = 0, *, depth: int = 0, regressors: bool = False
) -> Filtered:
    """Filter the data and forecast up to position `end`.

    It keeps the weights of the first `depth` future innovations. With `regressors`, it also finds
    the regressors' prediction errors.
    """
    spec = fit.spec
    start, stop, gaps = observed_span(data.y)
    n, horizon = stop - start, max(end - stop, 0)
    rows = design(spec, data, start, stop + horizon)
    regression = fit.beta @ rows[:-1]
    values = boxcox.forward(data.y[start:stop], spec.box_cox, fit.pivot)
    rows[-1, :n] = values - regression[:n]
    delta = differencing(spec.factors)
    ar, ma, full_ar = expand(shape_of(spec.factors), fit.arma, delta)
    known = rows[:, :n].copy() if regressors else rows[-1:, :n]
    predict = predict_complete if gaps is None else predict_gaps
    predicted, variances, weights = predict(ar, ma, delta, known, horizon, min(depth, horizon))
    surprises = rows[:-1] - predicted[:-1] if regressors else rows[:0]
    means = predicted[-1] + regression
    return Filtered(start, stop, values, means, variances, full_ar, ma, weights, surprises)


def moments(
    fit: Fit, data: Data, positions: Integers, *, spread: bool, root: Matrix | None = None
) -> tuple[Vector, Vector]:
    """Return the transformed y's mean and standard deviation at some rising positions.

    Both are NaN where the model predicts nothing. `root`, a square root of the regression
    coefficients' covariance, adds their uncertainty. Without `spread` the second is 0.
    """
    width = 2 + sum((f.p + f.d + f.q) * f.period for f in fit.spec.factors)
    end, depth = int(positions[-1]) + 1, width if spread else 0
    run = run_filter(fit, data, end, depth=depth, regressors=root is not None)
    at, blank = positions - run.start if run.start else positions, np.zeros(len(positions))
    if positions[0] < run.stop:
        at = np.maximum(at, 0)
        blank[np.isinf(run.variances[at]) | (positions < run.start)] = np.nan
    if len(run.values) < fit.spec.lost:  # too few values to start the differencing from
        blank[:] = np.nan
    if not spread:
        return run.means[at] + blank, blank
    n = run.stop - run.start
    ahead = run.variances[n:]
    ahead[:] = error_variances(run.ar, run.ma, run.weights, ahead, len(ahead))
    variances = run.variances[at]
    if root is not None:
        variances += (((root / fit.sigma).T @ run.surprises[:, at]) ** 2).sum(axis=0)
    return run.means[at] + blank, fit.sigma * np.sqrt(variances) + blank


def innovations(fit: Fit, data: Data) -> Innovations:
    """Return the one-step errors, scaled so that they are white noise if the model is right."""
    run = run_filter(fit, data)
    at = np.flatnonzero(np.isfinite(run.values + run.variances))
    variances = run.variances[at]
    errors = (run.values - run.means)[at] / np.sqrt(variances)
    return Innovations(at + run.start, errors, variances)


def extend(fit: Fit, data: Data) -> Fit:
    """Keep every estimate, and bring the likelihood up to date with longer data."""
    positions, errors, variances = innovations(fit, data)
    gained = boxcox.log_jacobian(data.y[positions], fit.spec.box_cox)
    gained -= 0.5 * float(np.log(variances).sum() + ((errors / fit.sigma) ** 2).sum())
    gained -= len(errors) * math.log(math.sqrt(2 * math.pi) * fit.sigma)
    return replace(fit, loglik=gained - _diffuse_correction(fit, data), nobs=len(errors))


def _diffuse_correction(fit: Fit, data: Data) -> float:
    """Return half the log determinant that gaps in the starting values add to the likelihood."""
    gaps, d = observed_span(data.y)[2], fit.spec.lost
    if gaps is None or not gaps[:d].any():
        return 0.0
    delta = differencing(fit.spec.factors)
    diffuse = np.flatnonzero(~gaps & np.isinf(run_filter(fit, data).variances))
    length = int(diffuse[-1]) + 1
    basis = propagate(delta, np.ones((length, 1)), np.eye(d, length))
    # A season that is never observed has no diffuse step, so the matrix may not be square.
    return float(np.log(np.linalg.svd(basis[:, diffuse], compute_uv=False)).sum())


def sample_paths(
    fit: Fit,
    data: Data,
    positions: Integers,
    n_paths: int,
    rng: np.random.Generator,
    *,
    bootstrap: bool = False,
    root: Matrix | None = None,
) -> Matrix:
    """Simulate future paths on the scale of y, one a row."""
    end = int(positions.max()) + 1
    run = run_filter(fit, data, end, depth=end, regressors=root is not None)
    n = run.stop - run.start
    size = (n_paths, len(run.weights))
    if bootstrap:
        pool = innovations(fit, data).errors
        pool = (pool - pool.mean()) / fit.sigma
        draws = fit.sigma * rng.choice(pool / (pool.std() or 1.0), size)
    else:
        draws = fit.sigma * rng.standard_normal(size)
    paths = run.means[n:] + propagate(run.ar, run.weights, draws * np.sqrt(run.variances[n:]))
    if root is not None:
        paths += rng.standard_normal((n_paths, len(root))) @ root.T @ run.surprises[:, n:]
    return boxcox.inverse(paths[:, positions - run.stop], fit.spec.box_cox, fit.pivot)
