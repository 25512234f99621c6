"""P-values for columns that were kept because they looked significant."""

from collections.abc import Collection

import numpy as np
from scipy.special import fdtrc

from skarima_select.arrays import Vector
from skarima_select.model.estimate import estimate
from skarima_select.model.inference import OBSERVED, Covariance, standard_errors
from skarima_select.model.spec import Data, Fit, Spec

# Beyond this length the ARMA estimates are taken as known, which saves a fit for each column.
_REFIT_UP_TO = 2000
_SMALL_ORDERS = (0, 0), (1, 0), (0, 1), (1, 1), (2, 0)


def _pvalue(fit: Fit, data: Data, column: int, errors: Vector) -> float:
    """Return the p-value of one column's F test, given the standard errors of the regression.

    Near an MA unit root they can be far too small, so the statistic is capped by what the
    likelihood loses without the column.
    """
    spec, n = fit.spec, fit.nobs
    if column not in spec.columns:
        return 1.0
    at = spec.constant + spec.columns.index(column)
    share = (fit.beta[at] / errors[at]) ** 2 / n if errors[at] else 0.0
    if spec.n_arma and n <= _REFIT_UP_TO:
        others = tuple(c for c in spec.columns if c != column)
        lost = fit.loglik - estimate(spec._replace(columns=others), data, fit.arma).loglik
        share = min(share, np.expm1(2 * max(lost, 0.0) / n))
    spare = max(n - fit.n_parameters + 1, 1)
    return float(fdtrc(1, spare, spare * share))


def _full_model(spec: Spec, data: Data) -> Fit:
    """Fit a regression with the small errors that BIC prefers, of at most the spec's size.

    Terms that a lighter penalty chose along with a column can overstate its significance.
    """
    first, *seasons = spec.factors
    smaller = (pq for pq in _SMALL_ORDERS if sum(pq) <= first.p + first.q)
    orders = (first._replace(p=p, q=q) for p, q in smaller)
    fits = [estimate(spec._replace(factors=(one, *seasons)), data) for one in sorted(orders)]
    return min(fits, key=lambda fit: fit.n_parameters * np.log(fit.nobs) - 2 * fit.loglik)


def adjusted_pvalues(
    fit: Fit, data: Data, offered: Collection[int], covariance: Covariance = OBSERVED
) -> Vector:
    """Return each column's p-value, Bonferroni-adjusted for the number of optional columns.

    A column must pass both in the chosen model and, if there is room for it, in the model with
    every column, whose test does not depend on the choice. A column that was not `offered` gets
    NaN.
    """
    spec, fits = fit.spec, [fit]
    dropped = sorted(set(offered).intersection(data.complete_columns()).difference(spec.columns))
    if 2 * (fit.n_parameters + len(dropped)) <= fit.nobs:
        fits.append(_full_model(spec._replace(columns=(*spec.columns, *dropped)), data))
    pairs = [(f, standard_errors(f, data, covariance)[len(f.arma) :]) for f in fits]
    largest = [
        max(_pvalue(one, data, column, errors) for one, errors in pairs)
        if column in offered
        else np.nan
        for column in spec.columns
    ]
    return np.minimum(len(offered) * np.array(largest), 1.0)
