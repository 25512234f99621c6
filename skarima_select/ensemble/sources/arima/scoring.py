"""How much each plain member counts."""

import math
from collections.abc import Sequence

import numpy as np

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.ensemble.settings import ARIMA
from skarima_select.ensemble.sources.arima.member import ArimaMember
from skarima_select.ensemble.sources.base import Proposal
from skarima_select.kernels.scoring import student_deviances
from skarima_select.model.spec import Data, Factors, Fit, Spec
from skarima_select.selection.space import SHORT


def temperature_for(periods: Sequence[float], n: int) -> float:
    """What score differences are divided by."""
    if max(periods, default=1) <= SHORT:
        return ARIMA.temperature
    return ARIMA.temperature * max(1.0, n / ARIMA.long_season_rows)


def frame_handicap(spec: Spec, driftless: bool, transformed: bool) -> float:
    """What is added to a member's score for its differencing, constant and transform."""
    return (
        ARIMA.second_difference_handicap * (spec.factors[0].d > 1)
        + ARIMA.driftless_handicap * driftless
        + ARIMA.stationary_handicap * (not spec.unit_roots)
        + ARIMA.transform_handicap * transformed
    )


def order_handicap(factors: Factors) -> float:
    """What is added to a member's score for its orders."""
    return ARIMA.extra_term_handicap * sum(max(f.p - 1, 0) + max(f.q - 1, 0) for f in factors)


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
        deviances = student_deviances(series, self._recency, ARIMA.tail_df).tolist()
        return [
            deviance + 2 * (shared + (size + 1) * n / max(n - size - 2, 0.5))
            for deviance, size in zip(deviances, sizes, strict=True)
        ]

    def score(self, errors: Vector, variances: Vector, scale: float, spec: Spec) -> float:
        """Score one model."""
        size = spec.n_arma + spec.n_regression
        return self.scores(np.array([[errors, variances]]), scale, spec.box_cox, [size])[0]


def proposal(
    fits: Sequence[Fit], weights: Vector, log_priors: Sequence[float], temperature: float, y: Vector
) -> Proposal:
    """The fits as members, heaviest first."""
    order = np.argsort(-weights, kind="stable")
    low, high = float(np.fmin.reduce(y)), float(np.fmax.reduce(y))
    members = [
        ArimaMember.of(fits[i], log_priors[i], temperature, low, high) for i in order.tolist()
    ]
    return Proposal(members, weights[order])
