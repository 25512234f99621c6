"""A robust score for one-step errors."""

import math

import numpy as np

from skarima_select.arrays import Matrix, Vector
from skarima_select.kernels.compiling import kernel


@kernel
def student_deviances(series: Matrix, weights: Vector, df: float) -> Vector:
    """Minus twice a weighted log density of Student's t, up to a constant, for each model.

    A model has a row of errors over a row of the variances that standardised them. The weights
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
