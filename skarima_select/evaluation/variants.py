"""Findley's alternatives to exact GLS and the exact predictor."""

from dataclasses import replace

import numpy as np

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.exceptions import InputError
from skarima_select.model import boxcox
from skarima_select.model.estimate import least_squares
from skarima_select.model.problem import design, observed_span
from skarima_select.model.spec import Data, Fit, differencing, polynomials
from skarima_select.model.theory import apply_filter, series_ratio


def _truncated_errors(fit: Fit, data: Data) -> tuple[int, Matrix]:
    """Return the first observed position, and the one-step errors of each regressor and of y.

    The filter takes the unobserved past to be zero.
    """
    start, stop, gaps = observed_span(data.y)
    if gaps is not None:
        raise InputError("predictor='truncated' needs y without gaps. Use predictor='exact'.")
    rows = design(fit.spec, data, start, stop)
    rows[-1] = boxcox.forward(data.y[start:stop], fit.spec.box_cox, fit.pivot)
    delta, (ar, ma) = differencing(fit.spec.factors), polynomials(fit.spec.factors, fit.arma)
    return start, np.array([apply_filter(ar, ma, np.convolve(r, delta, "valid")) for r in rows])


def reestimate_regression(fit: Fit, data: Data, regression: str) -> Fit:
    """Re-estimate the regression by OLS (40), or else by truncated GLS (43)."""
    if not len(fit.beta):
        return fit
    if fit.spec.fixed or fit.spec.fixed_beta:
        raise InputError(
            "regression and predictor cannot vary with fixed coefficients. Leave them out."
        )
    if regression == "ols":
        return least_squares(fit.spec, data)
    errors = _truncated_errors(fit, data)[1]
    sizes = np.abs(errors[:-1]).max(axis=1)
    beta = np.linalg.lstsq(errors[:-1].T / sizes, errors[-1], rcond=None)[0] / sizes
    return replace(fit, beta=beta)


def truncated_moments(
    fit: Fit, data: Data, positions: Integers, *, spread: bool, root: Matrix | None = None
) -> tuple[Vector, Vector]:
    """Return the forecast means and standard deviations of the truncated predictor (9).

    It stands in for `forecast.moments` beyond the data.
    The variances are those of the infinite-past predictor.
    """
    spec, (start, errors) = fit.spec, _truncated_errors(fit, data)
    delta, (ar, ma) = differencing(spec.factors), polynomials(spec.factors, fit.arma)
    first, stop = start + spec.lost, start + spec.lost + errors.shape[1]
    end = int(positions.max()) + 1
    regression = fit.beta @ design(spec, data, start, end)[:-1]
    known = boxcox.forward(data.y[start:first], spec.box_cox, fit.pivot) - regression[: spec.lost]
    innovations = np.concatenate([errors[-1] - fit.beta @ errors[:-1], np.zeros(end - stop)])
    opening = np.convolve(delta, known)[: spec.lost] if spec.lost else known
    differenced = np.concatenate([opening, apply_filter(ma, ar, innovations)])
    noise = series_ratio(differenced, delta, end - start)
    psi = series_ratio(ma, np.convolve(ar, delta), end - stop)
    deviations = spread * fit.sigma * np.sqrt(np.cumsum(psi**2))
    return (noise + regression)[positions - start], deviations[positions - stop]
