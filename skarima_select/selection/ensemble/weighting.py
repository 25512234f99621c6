"""How much each member of an ensemble counts. The constants were chosen on the M3 data."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.kernels.scoring import student_deviances
from skarima_select.model.forecast import innovations
from skarima_select.model.forecasting.member import Tuning
from skarima_select.model.forecasting.mixture import Mixture
from skarima_select.model.spec import Data, Factors, Fit, Spec
from skarima_select.selection.space import SHORT

TEMPERATURE = 5.0
"""Akaike weights are too sharp, so score differences are divided by this."""
LONG_SEASON_EVIDENCE = 150.0
"""With a long season, forecasts reach far beyond one step, and a long series is decisive
only about one step. So it counts as this many observations. Chosen on simulations."""
TAIL_DF = 4.0
"""Errors are scored by Student's t, so that one outlier does not decide the weights."""
SECOND_DIFFERENCE_HANDICAP = 30.0
DRIFTLESS_HANDICAP = 13.0
"""For a member without a constant: a trend that is not significant still tends to continue."""
STATIONARY_HANDICAP = 5.0
"""A mean that fits the sample is often left behind afterwards."""
TRANSFORM_HANDICAP = 8.0
EXTRA_TERM_HANDICAP = 12.0
"""For each AR or MA term beyond the first of its kind."""
GROWTH_KEPT, CLEAR_GROWTH = 0.5, 1500.0
"""Exponential growth seldom lasts, so a log model keeps only this share of its drift.

The rest returns as the drift's squared t statistic passes `CLEAR_GROWTH`.
"""
LOG_REACH = 1.5
"""A log model's 97.5% point is at most this many ranges of y, times the root of the lead, above
its median."""
# Errors smaller than this are nearly the same on either scale.
_TAME_SIGMA = 0.2
NEGLIGIBLE, MOST_MEMBERS = 0.003, 60


def temperature_for(periods: Sequence[float], n: int) -> float:
    """What score differences are divided by."""
    long = max(periods, default=1) > SHORT
    return TEMPERATURE * max(1.0, long * n / LONG_SEASON_EVIDENCE)


def frame_handicap(spec: Spec, driftless: bool, transformed: bool) -> float:
    """What is added to a member's score for its differencing, constant and transform."""
    return (
        SECOND_DIFFERENCE_HANDICAP * (spec.factors[0].d > 1)
        + DRIFTLESS_HANDICAP * driftless
        + STATIONARY_HANDICAP * (not spec.unit_roots)
        + TRANSFORM_HANDICAP * transformed
    )


def order_handicap(factors: Factors) -> float:
    """What is added to a member's score for its orders."""
    return EXTRA_TERM_HANDICAP * sum(max(f.p - 1, 0) + max(f.q - 1, 0) for f in factors)


class OneStepScorer:
    """Scores one-step errors on the observations that every member predicts.

    The score is an AICc in which an error's weight rises in a line from the first to the last.
    """

    def __init__(self, data: Data, common: Integers) -> None:
        self.common = common
        self._recency = np.arange(1, len(common) + 1) * 2 / (len(common) + 1)
        self._log_y = float(self._recency @ np.log(np.maximum(data.y[common], 1e-300)))

    def scores(
        self, series: Matrix, scale: float, power: float | None, sizes: Sequence[int]
    ) -> list[float]:
        """Score models with one transform and these numbers of coefficients.

        Each has a row of standardised errors, in units of `scale`, over a row of their variances.
        """
        n = len(self.common)
        shared = n * math.log(scale) - (0.0 if power is None else (power - 1) * self._log_y)
        deviances = student_deviances(series, self._recency, TAIL_DF).tolist()
        return [
            deviance + 2 * (shared + (size + 1) * n / max(n - size - 2, 0.5))
            for deviance, size in zip(deviances, sizes, strict=True)
        ]

    def score(self, errors: Vector, variances: Vector, scale: float, spec: Spec) -> float:
        """Score one model."""
        size = spec.n_arma + spec.n_regression
        return self.scores(np.array([[errors, variances]]), scale, spec.box_cox, [size])[0]


def tune(fit: Fit, log_prior: float, low: float, high: float) -> Tuning:
    """Widen sigma by the final prediction error's factor, and rein in a log model.

    y has been between `low` and `high`.
    """
    spec, n, size, kept = fit.spec, fit.nobs, fit.n_parameters, 1.0
    if spec.constant and spec.unit_roots and spec.box_cox is not None and spec.box_cox < 1:
        span = math.prod([f.period for f in spec.factors if f.d])
        clarity = n * (span * float(fit.beta[0]) / fit.sigma) ** 2 / CLEAR_GROWTH
        kept = 1 - (1 - GROWTH_KEPT) * min(1 - spec.box_cox, 1) / (1 + clarity**2)
    tuning = Tuning(kept, math.sqrt((n + size - 1) / max(n - size - 1, 1)), log_prior)
    if spec.box_cox == 0 and fit.sigma > _TAME_SIGMA and high > low:
        return tuning._replace(step=LOG_REACH * (high - low), highest=high)
    return tuning


def to_weights(log_weights: Vector) -> Vector:
    """Normalise, dropping the members that are negligible."""
    weights = np.exp(log_weights - log_weights.max())
    order = np.argsort(-weights, kind="stable")
    weights[order[MOST_MEMBERS:]] = 0.0
    weights[weights < NEGLIGIBLE * weights.sum()] = 0.0
    return weights / weights.sum()


def mix(fits: Sequence[Fit], weights: Vector, log_priors: Sequence[float], y: Vector) -> Mixture:
    """The members that have any weight, heaviest first."""
    order = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights)].tolist()
    low, high = float(np.fmin.reduce(y)), float(np.fmax.reduce(y))
    tunings = tuple([tune(fits[i], log_priors[i], low, high) for i in order])
    return Mixture(tuple([fits[i] for i in order]), tuple(weights[order].tolist()), tunings)


def reweigh(
    fits: Sequence[Fit], log_priors: Sequence[float], data: Data, temperature: float
) -> Mixture:
    """Weigh the same members on other data, dropping none: they may count again later."""
    series = [innovations(fit, data) for fit in fits]
    common = functools.reduce(np.intersect1d, (one.positions for one in series))
    scorer, logs = OneStepScorer(data, common), np.array(log_priors)
    for i, (fit, (positions, errors, variances)) in enumerate(zip(fits, series, strict=True)):
        rows = np.searchsorted(positions, common)
        score = scorer.score(errors[rows] / fit.sigma, variances[rows], fit.sigma, fit.spec)
        logs[i] -= score / (2 * temperature)
    weights = np.exp(np.maximum(logs - logs.max(), -100.0))
    return mix(fits, weights / weights.sum(), log_priors, data.y)
