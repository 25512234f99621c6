"""Robust scores for forecast errors."""

import math

import numpy as np

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.kernels.compiling import kernel
from skarima_select.kernels.linear import add_multiple, dot, expand
from skarima_select.kernels.polynomials import n_coefficients


@kernel
def student_deviances(series: Matrix, weights: Vector, df: float) -> Vector:
    """Return minus twice each model's weighted Student's t log density, up to a constant.

    Each model has a row of errors and a row of the variances that standardised them. The weights
    average 1. The scale starts from the errors' mean square and takes two EM steps.
    """
    n, totals = len(weights), np.zeros(len(series))
    for model in range(len(series)):
        errors, variances, spread = series[model, 0], series[model, 1], 1e-30
        for t in range(n):
            spread += weights[t] * errors[t] ** 2 / n
        for _ in range(2):
            update = 0.0
            for t in range(n):
                update += weights[t] * errors[t] ** 2 / (df * spread + errors[t] ** 2)
            spread = 1e-30 + update * spread * (df + 1.0) / n
        total = n * math.log(spread)
        for t in range(n):
            total += weights[t] * (df + 1.0) * math.log(1.0 + errors[t] ** 2 / (df * spread))
            if variances[t] != 1.0:
                total += weights[t] * math.log(variances[t])
        totals[model] = total
    return totals


@kernel
def lead_deviances(
    series: Matrix, weights: Vector, shapes: Integers, arma: Matrix, delta: Vector, lead: int
) -> Vector:
    """Return minus twice each model's weighted Laplace log density of its errors at a lead.

    The density has the forecast variance that the model implies, and its constant is dropped. An
    error is the sum of psi[j] e[t - j] over j < lead, so the first few have shorter leads.
    """
    n, totals = len(weights), np.zeros(len(series))
    for model in range(len(series)):
        shape, errors = shapes[model], series[model, 0]
        _, ma, ar = expand(shape, arma[model, : n_coefficients(shape)], delta)
        psi, sums, variance, total = np.zeros(lead), np.zeros(n), 0.0, 0.0
        for j in range(lead):
            psi[j] = ma[j] if j < len(ma) else 0.0
            for lag in range(1, min(j + 1, len(ar))):
                psi[j] -= ar[lag] * psi[j - lag]
            add_multiple(sums[j:], psi[j], errors[: n - j])
        square, width, log_width = dot(errors, errors) / n + 1e-30, 0.0, 0.0
        for t in range(n):
            if t < lead:
                variance += square * psi[t] ** 2
                width, log_width = math.sqrt(variance / 2.0), math.log(variance) / 2.0
            total += weights[t] * (log_width + abs(sums[t]) / width)
        totals[model] = 2.0 * total
    return totals
