"""Find and size the outliers in the latest stretch of a series, on the log or the original scale.

One proxy model stands in for every member: ARIMA(0,1,1), or the airline model if y has a season.
"""

import math
from typing import NamedTuple

import numpy as np

from skarima_select.arrays import Vector
from skarima_select.ensemble.outliers.adjustment import OutlierAdjustment, OutlierEffect
from skarima_select.ensemble.outliers.gls_search import (
    DECAY,
    CandidateOutlier,
    GLSSearch,
    Whitening,
    first_whitening,
    slices,
)
from skarima_select.ensemble.settings import OUTLIERS, VOLATILITY
from skarima_select.ensemble.volatility import rough_phases
from skarima_select.kernels.scoring import student_deviances
from skarima_select.model.estimate import Optimum
from skarima_select.model.nested import NestedFits
from skarima_select.model.problem import prepare
from skarima_select.model.spec import Data, Factor, Factors, Spec

WINDOW = 300
_FEWEST, _LONGEST_SEASON = 10, 52
# The first look uses two fixed models, of a level that wanders and of one that hardly does.
_FIRST_MA = (-0.3, -0.85)
# Shares of the critical value: for that look, and for an outlier to join the joint estimate.
_WORTH_A_LOOK, _SUSPECT = 0.85, 0.75


class Thresholds(NamedTuple):
    """What counts as an outlier: a `critical` t statistic, and a `least` size as a share of y.

    `patience` is the number of steps that count as one observation of a new level.
    """

    critical: float
    least: float
    patience: float


class Detection(NamedTuple):
    """The outliers on one scale, and the penalised deviance of the errors that they leave."""

    adjustment: OutlierAdjustment
    deviance: float


def _settle(
    z: Vector, factors: Factors, first: GLSSearch
) -> tuple[GLSSearch, list[CandidateOutlier], float]:
    """Estimate the proxy model without the outliers and search again, for up to two rounds.

    Return the last search, its outliers, and the share of an innovation that stays in the level.
    """
    search, events, halves = first, first.forward(_SUSPECT), np.full(len(factors), -0.5)
    start = Optimum(factors, math.inf, halves, halves)
    for _ in range(2):
        problem = prepare(Spec(factors, len(factors) == 1), Data.of(search.cleaned(events)))
        arma = NestedFits(problem, 0.05, start).add((factors,)).optimum(0).arma
        whitening = Whitening.of(factors, np.clip(arma, -0.95, 0.8), len(z))
        search, before = GLSSearch(z, whitening, first.critical, first.spread), events
        events = search.backward(search.forward(_SUSPECT))
        if not events or set(events) == set(before):
            break
    return search, events, min(1 + float(arma[0]), 1.0)


def outcomes_of(
    event: CandidateOutlier, sizes: Vector, n: int, patience: float, natural: float
) -> tuple[tuple[float, float], ...]:
    """Return the probabilities and decays with which an outlier that reaches the end may go on.

    The longer it has held, the likelier it stays. `natural` is the probability that it is an
    ordinary move of the level, however sudden.
    """
    if event.kind == "TC" or (event.kind == "AO" and event.position + event.length < n):
        return ()
    alike = np.abs(sizes[::-1] - sizes[-1]) < 0.7 * abs(sizes[-1])
    steps = n - event.position if event.kind == "LS" else int(np.argmin(np.append(alike, False)))
    age = max(steps / patience, 1.0)
    reverts = (1 - natural) * (1 - OUTLIERS.new_level_probability)
    reverts *= OUTLIERS.reversion_decay ** (age - 1)
    if reverts < 0.02:
        return () if event.kind == "LS" else ((1.0, 1.0),)
    stops = 0.92 if age < 2 else 0.4
    fading = (1 - stops) * reverts, DECAY ** (1 / patience)
    return tuple(sorted([(stops * reverts, 0.0), fading, (1 - reverts, 1.0)], reverse=True))


def _on_scale(
    values: Vector,
    base: Vector,
    log: bool,
    factors: Factors,
    start: int,
    thresholds: Thresholds,
    needed: bool,
) -> Detection | None:
    """Look for outliers that multiply the values if `log`, and otherwise add to them.

    Unless a result is `needed`, a first look that shows nothing ends the search with None.
    """
    z = np.log(values / base) if log else values - base
    size = float(np.fmax.reduce(np.abs(z))) or 1.0
    for ma in _FIRST_MA:
        first = GLSSearch(z / size, first_whitening(factors, ma, len(z)), thresholds.critical)
        if first.freedom < OUTLIERS.min_observations - 2:
            return None
        if needed or first.forward(_WORTH_A_LOOK, 1):
            break
    else:
        return None
    if (period := factors[-1].period) >= VOLATILITY.min_period and not thresholds.least:
        # Under the steadier model, one month's noise hardly shows in the next month's error.
        steady = GLSSearch(z / size, first_whitening(factors, _FIRST_MA[1], len(z)), math.inf)
        if (spread := rough_phases(steady.whitening.precision @ steady.z, period)) is not None:
            whitening = first_whitening(factors, ma, len(z))
            first = GLSSearch(z / size, whitening, thresholds.critical, spread)
    search, events, persistence = _settle(z / size, factors, first)
    level = 1.0 if log else max(float(np.nanmedian(values[-2 * _FEWEST :])), 1e-9 * size)
    if thresholds.least:
        sizes = size * np.abs(search.estimate(events)[0]) / level
        pairs = zip(events, slices(events), strict=True)
        large = [event for event, own in pairs if sizes[own].max() > thresholds.least]
        events = search.backward(large)
    if not events and not needed:
        return None
    sizes, covariance, errors = search.estimate(events)
    found = []
    for event, own, surplus in zip(events, slices(events), search.surplus(events), strict=True):
        # An outlier that only just passes may not be real, so only a share of it is removed.
        divisor = 1 + math.exp(-min(surplus / OUTLIERS.soft_threshold_width, 50))
        effects, stderrs = size * sizes[own] / divisor, size * np.sqrt(covariance.diagonal()[own])
        jump = effects[-1] / level / OUTLIERS.ordinary_jump_size
        natural, at = persistence * math.exp(-(jump**2)), start + event.position
        if len(effects) > 1 and abs(effects[-1]) < abs(effects[-2]) / 2:
            natural = 0.0  # It is already fading, and so is no move of the level.
        outcomes = outcomes_of(event, effects, len(z), thresholds.patience, natural)
        estimates = tuple(effects.tolist()), tuple(stderrs.tolist())
        found.append(OutlierEffect(event.kind, at, *estimates, event.decay, outcomes))
    found.sort(key=lambda outlier: outlier.position)
    inflation = 1 + (OUTLIERS.winsor_limit**2 - 1) * len(events) / search.freedom
    widening, ones = min(math.sqrt(inflation), OUTLIERS.max_widening), np.ones(len(errors))
    deviance = float(student_deviances(np.array([[size * errors, ones]]), ones, 4.0)[0])
    deviance += OUTLIERS.critical_t**2 * len(events) + OUTLIERS.run_penalty * len(sizes)
    deviance += (
        2 * len(errors) * float(np.nanmean(np.log(values))) if log else OUTLIERS.additive_penalty
    )
    return Detection(OutlierAdjustment(tuple(found), log, start + len(z), widening), deviance)


def find_outliers(
    y: Vector, period: int, thresholds: Thresholds, expected: Vector | None = None
) -> OutlierAdjustment | None:
    """Return the outliers in the latest `WINDOW` steps, or None.

    `expected` is what a regression explains of y.
    """
    seen = np.flatnonzero(~np.isnan(y))
    seen = seen[seen > seen[-1] - WINDOW]
    start, values = int(seen[0]), y[seen[0] : seen[-1] + 1]
    known = np.sort(y[seen])
    if len(seen) < OUTLIERS.min_observations or known[0] == known[-1]:
        return None
    seasonal = 1 < period <= _LONGEST_SEASON and len(seen) >= period + _FEWEST
    factors = (Factor(0, 1, 1), Factor(0, 1, 1, period)) if seasonal else (Factor(0, 1, 1),)
    base = np.full(len(values), (known[len(seen) // 2] + known[(len(seen) - 1) // 2]) / 2)
    if expected is not None:
        base = np.where(np.isnan(values), base, expected[start : start + len(values)])
    log = bool(known[0] > 0 and base.min() > 0)
    first = _on_scale(values, base, log, factors, start, thresholds, False)
    if first is None or not log:
        return first and first.adjustment
    second = _on_scale(values, base, False, factors, start, thresholds, True)
    if second is None or second.deviance > first.deviance:
        return first.adjustment
    if not second.adjustment.found:
        return None
    return second.adjustment if _stays_positive(second.adjustment, y) else first.adjustment


def _stays_positive(adjustment: OutlierAdjustment, y: Vector) -> bool:
    """Return whether outliers that add to y could last without taking its low values near zero."""
    cleaned = adjustment.forward(Data.of(y)).y
    last = y[adjustment.stop - 1] - cleaned[adjustment.stop - 1]
    lowest = np.nanmin(cleaned[: adjustment.stop][-2 * _FEWEST :])
    return bool(np.nanmin(cleaned) > 0 and last > -lowest / 2)
