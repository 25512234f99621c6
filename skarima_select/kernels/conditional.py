"""The conditional ARIMA filter, whose cost a step is the number of nonzero coefficients.

It takes the innovations before the sample as zero, and replaces a missing value by its own
prediction. It is not exact, but it costs the same with gaps and with a season of any length.
The error of a forecast from h steps back is the sum of psi[j] e[t - j] over j < h, so one pass
gives the errors at every lead.
"""

from typing import NamedTuple

import numpy as np

from skarima_select.arrays import Integers, Mask, Matrix, Vector
from skarima_select.kernels.compiling import helper, inner, kernel
from skarima_select.kernels.lanes import Lanes, Values, splat
from skarima_select.kernels.linear import add_multiple, nonzero_lags
from skarima_select.kernels.polynomials import active_lags


class LeadErrors(NamedTuple):
    """A least squares objective: the errors in forecasting the `targets` `lead` steps ahead.

    `usable` marks the steps that have an innovation.
    """

    delta: Vector
    usable: Mask
    targets: Integers
    lead: int


@helper
def _lags(polynomial: Values) -> Integers:
    lags = np.empty(len(polynomial), np.int64)
    return lags[: active_lags(polynomial, lags)]


@helper
def _zeros(length: int) -> Values:
    values = np.empty(length, Lanes)
    for t in range(length):
        values[t] = splat(0.0)
    return values


@inner
def _lagged_sum(polynomial: Values, lags: Integers, series: Values, t: int) -> Values:
    """Sum the lagged terms, the latest last, since the step before is still computing it."""
    total = splat(0.0)
    for i in range(len(lags) - 1, -1, -1):
        total += polynomial[np.uint64(lags[i])] * series[np.uint64(t - lags[i])]
    return total


@helper
def lead_errors(series: Vector, objective: LeadErrors, work: Values) -> int:
    """Write the objective's errors at `work.ar` and `work.ma` to `work.white`, and count them."""
    ar, ma, delta, lead = work.ar, work.ma, objective.delta, objective.lead
    ar_lags, ma_lags, delta_lags = _lags(ar), _lags(ma), nonzero_lags(delta)
    pad = max(len(ar), len(ma), len(delta), lead)
    size = pad + max(len(series), lead)
    levels, changes, innovations, psi = (
        _zeros(size),
        _zeros(size),
        _zeros(size),
        _zeros(pad + lead),
    )
    for t in range(pad, pad + lead):
        change = ma[t - pad] if t - pad < len(ma) else splat(0.0)
        changes[t] = change - _lagged_sum(ar, ar_lags, changes, t)
        psi[t] = changes[t] - _lagged_sum(delta, delta_lags, psi, t)
    for t in range(pad, pad + len(series)):
        value, carried = series[t - pad], _lagged_sum(delta, delta_lags, levels, t)
        expected = _lagged_sum(ma, ma_lags, innovations, t) - _lagged_sum(ar, ar_lags, changes, t)
        if objective.usable[t - pad]:
            levels[t], changes[t] = splat(value), value + carried
            innovations[t] = changes[t] - expected
        else:
            levels[t] = expected - carried if np.isnan(value) else splat(value)
            changes[t] = expected
    for i in range(len(objective.targets)):
        t, error = pad + objective.targets[i], splat(0.0)
        for j in range(lead):
            error += psi[np.uint64(pad + j)] * innovations[np.uint64(t - j)]
        work.white[0, i] = error
    return len(objective.targets)


@kernel
def usable_steps(delta: Vector, observed: Mask) -> Mask:
    """Mark the observed steps whose difference needs only values that are known or predictable."""
    lags, known = nonzero_lags(delta), np.zeros(len(observed), np.bool_)
    usable = np.zeros(len(observed), np.bool_)
    for t in range(len(observed)):
        ready = t >= len(delta) - 1
        for lag in lags:
            ready = ready and known[t - lag]
        known[t], usable[t] = ready or observed[t], ready and observed[t]
    return usable


@kernel
def conditional_innovations(
    ar: Vector, ma: Vector, delta: Vector, values: Matrix, observed: Mask, usable: Mask
) -> Matrix:
    """Filter each column of `values`, which has a row per step.

    A step that is not `usable` gets an innovation of zero, and one that is not `observed` is
    overwritten with its prediction. So missing steps at the end become forecasts.
    """
    n, count = values.shape
    ar_lags, ma_lags, delta_lags = nonzero_lags(ar), nonzero_lags(ma), nonzero_lags(delta)
    innovations, changes = np.zeros((n, count)), np.zeros((len(ar), count))
    expected, carried = np.zeros(count), np.zeros(count)
    for t in range(n):
        for c in range(count):
            expected[c] = carried[c] = 0.0
        for lag in delta_lags:
            if lag <= t:
                add_multiple(carried, delta[lag], values[t - lag])
        for lag in ma_lags:
            if lag <= t:
                add_multiple(expected, ma[lag], innovations[t - lag])
        now = t % len(ar)
        for lag in ar_lags:
            add_multiple(expected, -ar[lag], changes[now - lag])
        change, row, innovation = changes[now], values[t], innovations[t]
        if usable[t]:
            for c in range(count):
                change[c] = row[c] + carried[c]
                innovation[c] = change[c] - expected[c]
        else:
            for c in range(count):
                change[c] = expected[c]
                if not observed[t]:
                    row[c] = expected[c] - carried[c]
    return innovations


@kernel
def errors_at_leads(
    psi: Vector, innovations: Matrix, rows: Integers, origins: Integers, leads: Integers
) -> Matrix:
    """Return the forecast error at each lead from each origin, the first step forecast.

    `rows` gives each origin's row of innovations. An error is NaN if its target is past their end.
    """
    errors = np.full((len(origins), len(leads)), np.nan)
    for i in range(len(origins)):
        for k in range(len(leads)):
            target = origins[i] + leads[k] - 1
            if target < innovations.shape[1]:
                total = 0.0
                for j in range(leads[k]):
                    total += psi[j] * innovations[rows[i], np.uint64(target - j)]
                errors[i, k] = total
    return errors
