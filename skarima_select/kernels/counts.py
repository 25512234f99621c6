"""A dynamic Poisson regression, after West, Harrison and Migon (1985)."""

import math

import numpy as np

from skarima_select.arrays import Matrix, Vector
from skarima_select.kernels.compiling import kernel

# Without a cap, a long run of zeros would make the level so uncertain that one sale decided it.
_MAX_VARIANCE = 4.0


@kernel
def filter_counts(
    y: Vector, rows: Matrix, mean: Vector, covariance: Matrix, rates: Vector
) -> tuple[Matrix, Vector, Vector]:
    """Return the state's mean, the log expected count and its variance, before each step.

    The state is a level, a slope, and then coefficients that do not change. It starts from `mean`
    and `covariance`, which are overwritten. `rates` are the discount factor, the share of the slope
    that lasts a step, and the dispersion. Each update matches a gamma distribution's moments.
    """
    (n, size), (discount, damping, dispersion) = rows.shape, (rates[0], rates[1], rates[2])
    states, logs, variances = np.zeros((n, size)), np.zeros(n), np.zeros(n)
    gain, level_noise, slope_noise = np.zeros(size), 0.0, 0.0
    for t in range(n):
        for i in range(size):
            states[t, i], gain[i] = mean[i], 0.0
            for j in range(size):
                gain[i] += covariance[i, j] * rows[t, j]
            logs[t] += rows[t, i] * mean[i]
            variances[t] += rows[t, i] * gain[i]
        if not np.isnan(y[t]):
            q, count = variances[t], y[t] / dispersion
            exposure = math.exp(min(logs[t], 30.0)) / dispersion
            change = math.log((1.0 + q * count) / (1.0 + q * exposure))
            information = count / (1.0 + q * count)
            for i in range(size):
                mean[i] += gain[i] * change / q
                for j in range(size):
                    covariance[i, j] -= gain[i] * gain[j] * information
            # Discount only the level's variance that the other coefficients do not explain.
            forgotten = (1.0 / discount - 1.0) * max(1.0 - covariance[0, 0] / _MAX_VARIANCE, 0.0)
            level_noise = forgotten * min(covariance[0, 0], q / (1.0 + q * count))
            slope_noise = forgotten * covariance[1, 1]
        mean[0] += mean[1]
        mean[1] *= damping
        for j in range(size):
            covariance[0, j] += covariance[1, j]
            covariance[1, j] *= damping
        for i in range(size):
            covariance[i, 0] += covariance[i, 1]
            covariance[i, 1] *= damping
        covariance[0, 0] += level_noise
        covariance[1, 1] += min(slope_noise, (1.0 - damping * damping) * covariance[1, 1])
    return states, logs, variances
