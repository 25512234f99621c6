"""The likelihood ratio test of a linear restriction on the regression coefficients."""

import numpy as np
from scipy.linalg import null_space

from skarima_select.arrays import Matrix, Vector
from skarima_select.exceptions import InputError
from skarima_select.model import boxcox
from skarima_select.model.diagnostics import TestResult, chi_squared
from skarima_select.model.methods import fit_model
from skarima_select.model.problem import design
from skarima_select.model.spec import Data, Fit


def likelihood_ratio(fit: Fit, data: Data, weights: Matrix, values: Vector) -> TestResult:
    """Test weights @ beta = values, re-estimating the ARMA part on each side."""
    if fit.spec.fixed_beta or fit.spec.filters:
        raise InputError(
            "model has fixed regression coefficients or rational lags. Use stats.wald_test."
        )
    columns = design(fit.spec, data, 0, len(data.y))[:-1].T
    sizes = np.nanmax(np.abs(columns), axis=0)
    columns, weights = columns / sizes, weights / sizes
    lengths = np.abs(weights).max(axis=1, initial=1e-300)
    weights, values = weights / lengths[:, None], values / lengths
    if np.linalg.matrix_rank(weights) < len(weights):
        raise InputError("restriction has a row that is zero or follows from the others. Drop it.")
    z = boxcox.forward(data.y, fit.spec.box_cox, 1.0)

    def fitted(y: Vector, X: Matrix, hint: Vector) -> Fit:
        spec = fit.spec._replace(constant=False, box_cox=None, terms=(), method="ml")
        return fit_model(spec._replace(columns=tuple(range(X.shape[1]))), Data(y, X), hint)

    known = columns @ np.linalg.lstsq(weights, values, rcond=None)[0]
    restricted = fitted(z - known, columns @ null_space(weights), fit.arma)
    free = max(fitted(z, columns, hint).loglik for hint in (fit.arma, restricted.arma))
    return chi_squared("Likelihood ratio", max(2 * (free - restricted.loglik), 0.0), len(weights))
