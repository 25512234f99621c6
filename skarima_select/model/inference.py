"""The uncertainty of a fit's estimates."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.exceptions import InputError
from skarima_select.kernels.likelihood import evaluate
from skarima_select.model import boxcox
from skarima_select.model.conditional import arma_slopes, conditional_errors, conditional_slopes
from skarima_select.model.fixed import fill_in, free_arma, free_beta, without_fixed
from skarima_select.model.forecast import innovations, run_filter
from skarima_select.model.methods import fit_model, objective
from skarima_select.model.multistep import multistep_influence
from skarima_select.model.problem import design, observed_span, prepare
from skarima_select.model.spec import Data, Fit, Spec, differencing, shape_of
from skarima_select.model.transfer import all_lambdas, with_denominators

COVARIANCES = ("observed", "gauss_newton", "robust", "hac")
_ABSORBED = 0.5
# Below ten degrees of freedom, noise alone makes a sandwich's 5% test reject 8% of the time.
_FEW_DEGREES = 10.0
# A normal regressor's effective observations are a third of all, and a trend's over a half.
_CONCENTRATED = 0.2
_STEPS = (1e-4, 1e-5, 1e-6)


class Covariance(NamedTuple):
    """Which of the `COVARIANCES` to use and, for "hac", its last lag if that is given."""

    kind: str = "observed"
    lags: int | None = None

    @property
    def is_sandwich(self) -> bool:
        """Whether it allows for errors that do not follow the model."""
        return self.kind in ("robust", "hac")

    def lags_for(self, n: int) -> int:
        """Return the last lag of the sandwich for n residuals, by default Newey and West's."""
        if self.kind != "hac":
            return 0
        if self.lags is None:
            return min(int(4 * (n / 100) ** (2 / 9)), n - 1)
        if 2 * self.lags > n:
            raise InputError(f"hac_lags is {self.lags}, for {n} residuals. Give at most {n // 2}.")
        return self.lags


OBSERVED = Covariance()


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
    scales = np.sqrt(unit.diagonal())
    np.fill_diagonal(unit, 1.0)
    upper = problem.upper[:k, :k]
    pivots = upper.diagonal()
    inverse = np.linalg.inv((scales[:, None] * unit) @ (upper / pivots))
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


def _bartlett_root(influence: Matrix, lags: int) -> Matrix:
    """Return a root of the rows' long-run covariance: moving sums give Bartlett's weights."""
    sums = [np.convolve(row, np.ones(lags + 1)) for row in influence]
    return np.reshape(sums, (len(influence), influence.shape[1] + lags)) / math.sqrt(lags + 1)


def _inverse_root(information: Matrix) -> Matrix:
    """Return a square root of the information's inverse, or NaN if it has none."""
    inverse = invert_information(information)
    if np.isnan(inverse).any():
        return inverse
    values, vectors = np.linalg.eigh(inverse)
    return np.asarray(vectors * np.sqrt(np.maximum(values, 0.0)))


def _is_thin(weights: Vector, lags: int, n: int) -> bool:
    """Return whether an estimate with these weights on n residuals has too few for a sandwich.

    Its weight must lie on a small share of them, and leave the sandwich few degrees of freedom, by
    Satterthwaite's approximation. A sample that is merely short does not count.
    """
    shares = weights**2 / (weights @ weights)
    kernel = (1 - np.abs(np.arange(-lags, lags + 1)) / (lags + 1)) ** 2
    degrees = 1 / (shares @ np.convolve(shares, kernel)[lags : lags + len(shares)])
    return bool(degrees < _FEW_DEGREES and 1 / (shares @ shares) < _CONCENTRATED * n)


def _shortfall(root: Matrix, floor: Matrix) -> Matrix:
    """Return a root of what one covariance lacks, in any direction, of another. Both are roots."""
    lower = np.linalg.qr(floor.T)[1].T
    relative = np.linalg.solve(lower, root)
    values, vectors = np.linalg.eigh(relative @ relative.T)
    return np.asarray(lower @ vectors * np.sqrt(np.maximum(1 - values, 0.0)))


class Sandwich(NamedTuple):
    """A `root` of the free coefficients' covariance, and which of its rows are `thin`."""

    root: Matrix
    thin: list[int]


def _sandwich(spec: Spec, linear: Linearised, covariance: Covariance) -> Sandwich:
    """Return the sandwich, before its correction for degrees of freedom.

    A regression coefficient that rests on a few residuals, as a step's does after differencing, has
    itself made them small. The sandwich of such thin ones is kept at or above s^2 (Z'Z)^-1.
    """
    positions, errors, slopes, free = linear
    sizes = np.abs(slopes[free]).max(axis=1, initial=1e-300)[:, None]
    Z, n, variance = slopes[free] / sizes, len(errors), np.mean(errors**2)
    pull, lags = invert_information(Z @ Z.T) @ Z, covariance.lags_for(n)
    # A residual that a coefficient has absorbed, such as an outlier's, gets the usual size.
    leverage = (Z * pull).sum(axis=0)
    lost = np.where(leverage > _ABSORBED, leverage * variance, 0.0)
    influence = np.zeros((len(free), positions[-1] - positions[0] + 1))
    influence[:, positions - positions[0]] = pull * np.copysign(np.sqrt(errors**2 + lost), errors)
    root = _bartlett_root(influence, lags)
    regression = (row for row, index in enumerate(free) if index >= spec.n_arma)
    thin = [row for row in regression if _is_thin(on_grid(positions, pull[row]), lags, n)]
    extra = np.zeros((len(free), len(thin)))
    if thin and variance > 0:
        extra[thin] = _shortfall(root[thin], pull[thin] * np.sqrt(variance))
    return Sandwich(np.hstack([root, extra]) / sizes, thin)


def _gauss_newton(linear: Linearised) -> Matrix:
    """Return a root of s^2 (Z'Z)^-1, before its correction for degrees of freedom."""
    slopes = linear.slopes[linear.free]
    sizes = np.abs(slopes).max(axis=1, initial=1e-300)[:, None]
    Z = slopes / sizes
    return np.asarray(_inverse_root(Z @ Z.T) * np.sqrt(np.mean(linear.errors**2)) / sizes)


def _with_structure_held(fit: Fit) -> Fit:
    """Return the fit with a structural model's MA coefficients held, since they are not free."""
    spec = fit.spec
    if not (spec.structural and spec.n_estimated < spec.n_arma):
        return fit
    held = spec._replace(structural=False, fixed=tuple(enumerate(fit.arma.tolist())))
    return replace(fit, spec=held)


def thin_coefficients(fit: Fit, data: Data, covariance: Covariance) -> list[int]:
    """Return the rows of `covariance_root` that rest on too few residuals for a sandwich."""
    if not covariance.is_sandwich:
        return []
    if fit.spec.method == "multistep":
        fit = fit_model(fit.spec._replace(method="ml"), data)
    linear = linearise(_with_structure_held(fit), data)
    return [linear.free[row] for row in _sandwich(fit.spec, linear, covariance).thin]


def covariance_root(fit: Fit, data: Data, covariance: Covariance = OBSERVED) -> Matrix:
    """Return a matrix R such that R R' is the covariance of the estimates.

    Its rows run over the ARMA, the regression and any denominator coefficients. That of a fixed
    coefficient is NaN. Unlike the covariance itself, R does not overflow for y in extreme units.
    """
    spec = fit.spec
    if spec.method == "multistep":
        root = covariance_root(fit_model(spec._replace(method="ml"), data), data, covariance)
        own = np.full((spec.n_arma, 1), np.nan)
        if free := free_arma(spec):
            influence = multistep_influence(fit, data)
            # A wrong model leaves errors that are correlated beyond the overlap of the leads.
            sums = _bartlett_root(influence, 2 * spec.horizon + math.isqrt(influence.shape[1]) - 1)
            own = np.full((spec.n_arma, sums.shape[1]), np.nan)
            own[free] = sums
        return np.asarray(block_diag(own, root[spec.n_arma :]))
    fit = _with_structure_held(fit)
    if covariance.kind == "observed":
        return _from_information(fit, data)
    linear = linearise(fit, data)
    n, free = len(linear.errors), linear.free
    own = (
        _sandwich(spec, linear, covariance).root
        if covariance.is_sandwich
        else _gauss_newton(linear)
    )
    root = np.full((len(linear.slopes), max(own.shape[1], 1)), np.nan)
    root[free, : own.shape[1]] = own * math.sqrt(n / max(n - len(free), 1))
    return root


def lengths(root: Matrix) -> Vector:
    """Return the standard errors that a root of a covariance matrix implies."""
    return np.asarray(np.hypot.reduce(root, axis=1, initial=0.0))


def standard_errors(fit: Fit, data: Data, covariance: Covariance = OBSERVED) -> Vector:
    """Return the standard errors of the coefficients that `covariance_root` covers."""
    return lengths(covariance_root(fit, data, covariance))


def _from_information(fit: Fit, data: Data) -> Matrix:
    """Return a root from the objective's Hessian for the ARMA part, and from GLS for beta.

    The two sets of estimates are independent in large samples.
    """
    spec, free = fit.spec, free_arma(fit.spec)
    arma = np.full((spec.n_arma, max(len(free), 1)), np.nan)
    problem = prepare(*without_fixed(spec, data)) if spec.fixed_beta else prepare(spec, data)
    if free and not problem.exact:
        css_with_gaps = spec.method == "css" and observed_span(data.y)[2] is not None
        cost = objective(problem, spec._replace(method="ml") if css_with_gaps else spec)
        arma[free] = _inverse_root(hessian(lambda at: cost(fill_in(spec, at)), fit.arma[free]))
    regression = regression_root(fit, data)
    regression[np.setdiff1d(np.arange(len(regression)), free_beta(spec))] = np.nan
    return np.asarray(block_diag(arma, regression))
