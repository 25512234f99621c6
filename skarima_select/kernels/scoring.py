"""A robust score for one-step errors."""

import math

from skarima_select.arrays import Vector
from skarima_select.kernels.compiling import kernel


@kernel
def student_deviance(errors: Vector, variances: Vector, weights: Vector, df: float) -> float:
    """Minus twice a weighted log density of Student's t, up to a constant.

    The errors are standardised by the roots of `variances`. The weights average 1. The scale
    starts from the errors' mean square and takes two EM steps.
    """
    n, spread = len(errors), 1e-30
    for t in range(n):
        spread += weights[t] * errors[t] ** 2 / n
    for _ in range(2):
        update = 1e-30
        for t in range(n):
            update += weights[t] * errors[t] ** 2 * (df + 1.0) / (df + errors[t] ** 2 / spread) / n
        spread = update
    total = n * math.log(spread)
    for t in range(n):
        total += weights[t] * (df + 1.0) * math.log(1.0 + errors[t] ** 2 / (df * spread))
        if variances[t] != 1.0:
            total += weights[t] * math.log(variances[t])
    return total
