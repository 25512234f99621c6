"""The width of a ridge member's forecasts, measured from the errors of its backtest.

A standard deviation is the product of four things: the error model's own growth with the lead, a
correction for that lead, the time of the seasons, and the recent volatility.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.ensemble.backtest import Backtest
from skarima_select.ensemble.settings import RIDGE
from skarima_select.ensemble.volatility import SeasonalSpread, seasonal_spread
from skarima_select.kernels.linear import divide_series

SHARES = (0.8, 0.2)
"""Errors are a mixture of a narrow and a wide normal, in these shares."""
_CENTRAL = 0.8
_TINY = 1e-12


def _moving_average(sizes: Vector, half_life: float, usual: float) -> Vector:
    """Return the exponential average of the sizes before each step, and after the last."""
    known = ~np.isnan(sizes)
    kept = 0.5 ** (1 / half_life)
    # The usual size stands in for a few values before the first.
    values = np.concatenate([[usual * half_life], sizes[known]])
    weights = np.concatenate([[half_life], np.ones(len(values) - 1)])
    top, bottom = (divide_series(series, np.array([1.0, -kept])) for series in (values, weights))
    return (top / bottom)[np.concatenate([[0], np.cumsum(known)])]


class Spread(NamedTuple):
    """The factors of a forecast's standard deviation.

    `usual` is the mean absolute innovation, and `horizon` sets the half-lives of the volatility.
    `corrections` go with the `leads`, and `profile` with the position modulo its length.
    """

    horizon: float
    usual: float
    profile: Vector
    leads: Vector
    corrections: Vector
    tails: Vector
    """The standard deviations of the narrow and the wide normal."""
    year: SeasonalSpread | None = None

    @classmethod
    def flat(cls, horizon: float, usual: float) -> "Spread":
        """Return a spread without corrections, for a member that has not been backtested."""
        return cls(horizon, max(usual, _TINY), np.ones(1), np.ones(1), np.ones(1), np.ones(2))

    def volatility(self, innovations: Vector, start: int) -> Vector:
        """Return the recent size of the innovations before each step, and after the last."""
        phases = (start + np.arange(len(innovations))) % len(self.profile)
        sizes = np.abs(innovations) / self.profile[phases]
        if self.year is not None:
            sizes /= self.year.at(start + np.arange(len(innovations)))
        fast = _moving_average(sizes, RIDGE.fast_volatility_half_life * self.horizon, self.usual)
        slow = _moving_average(sizes, RIDGE.slow_volatility_half_life * self.horizon, self.usual)
        return np.maximum(np.sqrt(fast * slow), 1e-3 * self.usual)

    def at(self, positions: Integers, leads: Integers, psi: Vector) -> Vector:
        """Return the size of each forecast's error, relative to the volatility at its origin."""
        corrections = np.interp(np.log(leads), np.log(self.leads), self.corrections)
        growth = np.sqrt(np.cumsum(psi**2))[leads - 1]
        if self.year is not None:
            growth *= self.year.of_forecasts(positions, leads, psi)
        return np.asarray(growth * corrections * self.profile[positions % len(self.profile)])


def _relative(sizes: Vector, phases: Integers, period: int, cycles: float) -> Vector:
    """Return the mean size at each phase over the mean of all, shrunk to 1 if cycles are few."""
    box = np.bartlett(2 * (period // 24) + 3)  # neighbouring times of day are alike
    sums, counts = (
        np.convolve(np.tile(np.bincount(phases, weights, period), 3), box, "same")[period:-period]
        for weights in (sizes, None)
    )
    prior = counts.mean() * RIDGE.phase_prior_cycles / cycles
    return np.asarray((sums / max(sizes.mean(), _TINY) + prior) / (counts + prior))


def _tails(errors: Vector) -> Vector:
    """Return the two normals' standard deviations, with their ratio from a few steps of EM.

    They are scaled so that the central interval of coverage `_CENTRAL` holds that share of errors.
    """
    variances, squares = np.array([[1.0], [4.0]]), errors**2
    for _ in range(8):
        logs = np.log(SHARES)[:, None] - (np.log(variances) + squares / variances) / 2
        shares = 1 / (1 + np.exp(np.clip(logs[::-1] - logs, -50, 50)))
        variances = np.maximum(shares @ squares / shares.sum(axis=1), 1e-4)[:, None]
    tails = np.sqrt(variances[:, 0])
    bounds = ndtri((1 + _CENTRAL) / 2) * np.geomspace(0.99 * tails.min(), 1.01 * tails.max(), 30)
    inside = 2 * ndtr(bounds[:, None] / tails) @ SHARES - 1
    wanted = max(float(np.quantile(np.abs(errors), _CENTRAL)), 0.01)
    return np.asarray(tails * wanted / np.interp(_CENTRAL, inside, bounds))


def measured(
    spread: Spread,
    innovations: Vector,
    start: int,
    psi: Vector,
    errors: Matrix,
    backtest: Backtest,
    like: Spread | None,
) -> Spread:
    """Fit the spread to a backtest's errors, which have a row per origin and a column per lead.

    Its profile and its tails are measured only if there is none `like` it to take them from.
    """
    origins, leads, period = backtest.origins, backtest.leads, backtest.seasons.short
    row, column = np.nonzero(~np.isnan(errors))
    origin, lead, span = origins[row], leads[column], int(origins[-1] - origins[0]) + 1
    targets, errors = origin + lead - 1, errors[row, column]

    def standardised(spread: Spread) -> Vector:
        volatility = spread.volatility(innovations, start)[origin - start]
        return errors / (volatility * spread.at(targets, lead, psi))

    def by_lead(sizes: Vector) -> Vector:
        sums, counts = (np.bincount(column, weights, len(leads)) for weights in (sizes, None))
        return np.maximum((sums + sizes.mean()) / (counts + 1), _TINY)

    if like is None and backtest.seasons.long:
        seen = np.flatnonzero(~np.isnan(innovations))
        year = seasonal_spread(start + seen, innovations[seen], max(backtest.seasons.long))
        spread = spread._replace(year=year)
    if like is not None:
        spread = spread._replace(profile=like.profile, tails=like.tails, year=like.year)
    elif period > 1:
        sizes = np.abs(standardised(spread))
        sizes = np.minimum(sizes / by_lead(sizes)[column], 5.0)
        spread = spread._replace(profile=_relative(sizes, targets % period, period, span / period))
    scores = standardised(spread)
    logs, trust = np.log(by_lead(np.abs(scores))), span / (span + RIDGE.lead_prior_errors * leads)
    corrections = np.exp(np.cumsum(np.concatenate([logs[:1], np.diff(logs) * trust[1:]])))
    spread = spread._replace(leads=leads.astype(float), corrections=corrections)
    return spread if like else spread._replace(tails=_tails(scores / corrections[column]))
