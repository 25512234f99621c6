"""Quantiles of a mixture of distributions that are normal after a Box-Cox or asinh transform."""

import math

import numpy as np

from skarima_select.arrays import Matrix, Vector
from skarima_select.kernels.compiling import inner, kernel

_MAX_STEPS = 200


@inner
def _distribution(
    value: float, members: Matrix, means: Vector, deviations: Vector
) -> tuple[float, float]:
    """Return the distribution function and the density at a value, skipping NaN members."""
    below = density = total = z = slope = 0.0
    last_power = last_pivot = last_y = np.nan
    for i in range(len(members)):
        weight, power, pivot, width = members[i, 0], members[i, 1], members[i, 2], members[i, 3]
        if np.isnan(means[i]):
            continue
        total += weight
        room = 1.0 - max(value, 0.0) / members[i, 4]
        if room <= 0.0:
            below += weight
            continue
        y = value / room
        if width > 0.0:
            z, slope = math.asinh((y - pivot) / width), 1.0 / math.hypot(width, y - pivot)
            last_power = np.nan
        elif np.isnan(power):
            z, slope, last_power = y, 1.0, np.nan
        elif y == 0.0 and power > 0.0:  # all that lies beyond the transform's range is at zero
            z, slope, last_power = -(pivot**power) / power, 0.0, np.nan
        elif y <= 0.0:
            continue
        elif power != last_power or pivot != last_pivot or y != last_y:
            last_power, last_pivot, last_y = power, pivot, y
            z, slope = math.log(y / pivot), y ** (power - 1.0)
            if power != 0.0:
                z = pivot**power * math.expm1(power * z) / power
        score = (z - means[i]) / deviations[i]
        below += weight * 0.5 * math.erfc(-score * math.sqrt(0.5))
        density += weight * slope * math.exp(-0.5 * score * score) / (deviations[i] * room * room)
    return below / total, density / (total * math.sqrt(2.0 * math.pi))


@kernel
def mixture_cdf(y: Vector, members: Matrix, means: Matrix, deviations: Matrix) -> Vector:
    """Return the distribution function at a value for each step. See `mixture_quantile`."""
    result = np.zeros(len(y))
    for t in range(len(y)):
        result[t] = _distribution(y[t], members, means[t], deviations[t])[0]
    return result


@kernel
def mixture_quantile(
    levels: Vector, members: Matrix, means: Matrix, deviations: Matrix, own: Matrix
) -> Vector:
    """Solve for a quantile at each step, by Newton's method inside a shrinking bracket.

    `members` has a row (weight, power or NaN, pivot, width, ceiling) per member. The other three
    have a row per step and a column per member; `own` holds each member's own quantile.
    """
    result = np.zeros(len(means))
    for t in range(len(means)):
        level = levels[t]
        y = low = high = own[t, 0]
        for i in range(len(members)):
            if not np.isnan(own[t, i]):
                low, high = min(low, own[t, i]), max(high, own[t, i])
        if low <= 0.0 < high and not np.isnan(y):  # the quantile may be a mass at zero
            if _distribution(0.0, members, means[t], deviations[t])[0] < level:
                low, y = 0.0, max(y, 0.0)
            elif _distribution(-1e-300, members, means[t], deviations[t])[0] < level:
                continue
        for step in range(0 if np.isnan(y) else _MAX_STEPS):
            below, density = _distribution(y, members, means[t], deviations[t])
            low, high = (y, high) if below < level else (low, y)
            miss = (below - level) / min(level, 1.0 - level)
            if not abs(miss) > 1e-11 or not high - low > 1e-14 * abs(y):
                break
            y -= (below - level) / density
            if not low < y < high or step % 8 == 7:
                # One extreme member can make the bracket span many orders of magnitude.
                wide = low > 0.0 and high > 4.0 * low
                y = math.sqrt(low) * math.sqrt(high) if wide else 0.5 * (low + high)
            elif abs(miss) < 1e-6:
                break
        result[t] = y
    return result
