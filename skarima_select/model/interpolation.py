"""A fit's estimates of y and of its structural components, from the data on both sides."""

from typing import NamedTuple

import numpy as np

from skarima_select.arrays import Matrix, Vector
from skarima_select.model import boxcox
from skarima_select.model.problem import design, observed_span
from skarima_select.model.spec import Data, Fit
from skarima_select.model.state_space import arima_form, smooth, structural_form
from skarima_select.model.structural import component_variances

COMPONENTS = "level", "slope", "season"


class Interpolation(NamedTuple):
    """Rows of means and standard errors on the fit's scale: for y, then for any `COMPONENTS`."""

    means: Matrix
    errors: Matrix


def interpolate(fit: Fit, data: Data, root: Matrix | None = None) -> Interpolation:
    """Estimate y at every position. It is NaN where y and a regressor are both missing.

    `root`, a square root of the regression coefficients' covariance, adds their uncertainty.
    """
    spec, n, z = fit.spec, len(data.y), boxcox.forward(data.y, fit.spec.box_cox, fit.pivot)
    if not spec.structural and not np.isnan(z).any():
        return Interpolation(z[None], np.zeros((1, n)))
    start = observed_span(data.y)[0] if spec.filters else 0  # a rational lag starts with y
    rows = np.full((spec.n_regression, n), np.nan)
    rows[:, start:] = design(spec, data, start, n)[:-1]
    # The first row is the regression, and each other is one direction of its error.
    effects = np.vstack([fit.beta, *([] if root is None else root.T)]) @ rows / fit.sigma
    series = np.vstack([z / fit.sigma - effects[0], effects[1:]])
    if spec.structural:
        variances = component_variances(spec.factors, fit.arma, 1.0)
        form = structural_form(variances, spec.factors[-1].period)
    else:
        form = arima_form(spec.factors, fit.arma)
    means, spreads, _ = smooth(form, series.T)
    means[:, 0, 0] += effects[0]
    means[:, 0, 1:] -= effects[1:].T
    if spec.structural and spec.constant:  # the drift belongs to the level
        drift = np.append(fit.beta[0], [] if root is None else -root[0]) / fit.sigma
        means[:, 1] += rows[0][:, None] * drift
    errors = fit.sigma * np.sqrt(spreads + (means[:, :, 1:] ** 2).sum(axis=2)).T
    centres, seen = fit.sigma * means[:, :, 0].T, ~np.isnan(z)
    centres[0, seen], errors[0, seen] = z[seen], 0.0
    return Interpolation(centres, errors + 0 * centres)


def deletion_scores(fit: Fit, data: Data, y: Vector) -> Vector:
    """Return the standardised errors in y, each value being estimated from the others in `data`."""
    spec = fit.spec
    regression = fit.beta @ design(spec, data, 0, len(y))[:-1]
    errors = (boxcox.forward(y, spec.box_cox, fit.pivot) - regression) / fit.sigma
    known = np.where(np.isnan(data.y), np.nan, errors)
    means, variances, deletion = smooth(arima_form(spec.factors, fit.arma), known[:, None])
    left_out = (errors - means[:, 0, 0]) / np.sqrt(np.maximum(variances[:, 0], 1e-12))
    return np.where(np.isnan(known), left_out, deletion)
