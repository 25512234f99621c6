"""The scores and penalties that decide the weights of the ARIMA members."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.ensemble.models.arima.member import ArimaMember, Trending
from skarima_select.ensemble.models.base import FamilyFit
from skarima_select.ensemble.settings import ARIMA, VOLATILITY
from skarima_select.ensemble.task import FitTask
from skarima_select.ensemble.volatility import SeasonalSpread, recent_spread, seasonal_spread
from skarima_select.kernels.scoring import lead_deviances, student_deviances
from skarima_select.model import boxcox
from skarima_select.model.forecast import innovations
from skarima_select.model.problem import observed_span
from skarima_select.model.signs import with_signs
from skarima_select.model.spec import Data, Factors, Fit, Spec, differencing, n_arma, shapes_of
from skarima_select.selection.space import SHORT


def temperature_for(periods: Sequence[float], n: int) -> float:
    """Return the number that differences in score are divided by, for n observations."""
    if max(periods, default=1) <= SHORT:
        return ARIMA.temperature
    return ARIMA.temperature * max(1.0, n / ARIMA.long_season_rows)


def differencing_penalty(spec: Spec, driftless: bool) -> float:
    """Return what is added to a member's score for its differencing, constant and transform."""
    return (
        ARIMA.second_difference_penalty * (spec.factors[0].d > 1)
        + ARIMA.driftless_penalty * driftless
        + ARIMA.stationary_penalty * (not spec.unit_roots)
        + ARIMA.log_penalty * (spec.box_cox == 0)
    )


def order_penalty(factors: Factors) -> float:
    """Return what is added to a member's score for its ARMA orders."""
    return ARIMA.extra_term_penalty * sum(max(f.p - 1, 0) + max(f.q - 1, 0) for f in factors)


class MemberScorer:
    """Scores errors on the observations that every member predicts.

    The score is an AICc in which an error's weight rises linearly from the first to the last. It
    counts the errors one step ahead and also at a longer lead, which tests how the spread grows.
    """

    def __init__(self, data: Data, common: Integers, periods: Sequence[float]) -> None:
        self.common, n = common, len(common)
        self._recency = np.arange(1, n + 1) * 2 / (n + 1)
        self._log_y = float(self._recency @ boxcox.logs_of(data.y[common]))
        usual = min(max(round(min(periods, default=1)) + 2, 4), ARIMA.max_scored_lead)
        self._lead = min(usual, n // 4)
        self.years = _years(data, periods)
        youth = max(1 - self.years / ARIMA.unit_root_penalty_years, 0.0)
        # A steady rise or fall speaks against a mean, once it is too long to be part of a season.
        if youth and self.years >= 1 and np.ptp(y := data.y[common]):
            youth *= 1 - np.corrcoef(common, np.searchsorted(np.sort(y), y))[0, 1] ** 2
        self.unit_root_penalty = ARIMA.unit_root_penalty * youth

    def scores(
        self, series: Matrix, scale: float, spec: Spec, orders: tuple[Factors, ...], arma: Matrix
    ) -> list[float]:
        """Score nested models, which differ from `spec` only in their ARMA orders and coefficients.

        Each has a row of standardised errors, in units of `scale`, over a row of their variances.
        """
        n, power, share = len(self.common), spec.box_cox, 0.0
        shared = n * math.log(scale) - (0.0 if power is None else (power - 1) * self._log_y)
        deviances = student_deviances(series, self._recency, ARIMA.student_df)
        if self._lead > 1:
            share = ARIMA.multistep_weight / self._lead
            models = (shapes_of(orders), arma, differencing(spec.factors))
            deviances += share * lead_deviances(series, self._recency, *models, self._lead)
        k = spec.n_regression
        sizes = [n_arma(factors) + k for factors in orders]
        return [
            deviance + 2 * (1 + share) * (shared + (size + 1) * n / max(n - size - 2, 0.5))
            for deviance, size in zip(deviances.tolist(), sizes, strict=True)
        ]

    def score(
        self, errors: Vector, variances: Vector, scale: float, spec: Spec, arma: Vector
    ) -> float:
        """Score one model."""
        series = np.array([[errors, variances]])
        return self.scores(series, scale, spec, (spec.factors,), np.array([arma]))[0]


def _years(data: Data, periods: Sequence[float]) -> float:
    """Return the age of y in years. Without dates, its longest season counts as a year."""
    start, stop, _ = observed_span(data.y)
    if data.calendar is not None:
        return max(float(np.ptp(data.calendar.days(np.array([start, stop])))), 1.0) / 365.25
    return (stop - start) / max(periods) if periods else math.inf


def _trending(task: FitTask, power: float | None, years: float) -> Trending:
    """Measure the recent slope of y on a Box-Cox scale, between like times of the season."""
    data, periods = task.data, task.space.periods
    (start, stop, _), y = observed_span(data.y), data.y
    period = round(max((p for p in periods if 2 * p + 2 <= stop - start), default=1))
    lag = max(int((stop - start) * ARIMA.recent_slope_span) // period, 1) * period
    z = boxcox.forward(y[max(stop - 2 * lag, start) : stop], power, float(y[start]) or 1.0)
    changes = z[lag:] - z[:-lag]
    changes = changes[~np.isnan(changes)]
    slope = float(changes.mean()) / lag if len(changes) else math.nan
    return Trending(slope, years, task.saturated)


def _not_exact(fit: Fit, data: Data) -> Fit:
    """Return the fit with some sigma, if it has none only because its few values fit exactly."""
    share = ARIMA.exact_fit_spread * (1 / fit.nobs - 1 / ARIMA.exact_fit_values)
    if share <= 0:
        return fit
    size = float(np.fmax.reduce(np.abs(data.y)))
    size = size if fit.spec.box_cox is None else size**fit.spec.box_cox
    return replace(fit, sigma=share * size) if fit.sigma < 1e-9 * size else fit


def _spread(fit: Fit, task: FitTask) -> tuple[float, SeasonalSpread | None]:
    """Return the factor for a fit's recent errors, and any yearly pattern in their size."""
    if fit.nobs < 2 * VOLATILITY.min_errors:
        return 1.0, None
    positions, errors, _ = innovations(fit, task.data)
    season = seasonal_spread(positions, errors / fit.sigma, max(task.space.periods, default=1))
    return recent_spread(errors / fit.sigma / (season.at(positions) if season else 1.0)), season


def as_family_fit(
    fits: Sequence[Fit],
    weights: Vector,
    log_priors: Sequence[float],
    temperature: float,
    task: FitTask,
    years: float,
) -> FamilyFit:
    """Return the fits as ensemble members, heaviest first."""
    order, powers = np.argsort(-weights, kind="stable"), {fit.spec.box_cox for fit in fits}
    trends = {power: _trending(task, power, years) for power in powers}
    members, spreads = [], dict[float | None, tuple[float, SeasonalSpread | None]]()
    for i in order.tolist():
        fit = _not_exact(with_signs(fits[i], task.data, task.space.signs), task.data)
        member = ArimaMember.of(fit, log_priors[i], temperature, trends[power := fit.spec.box_cox])
        if power not in spreads:
            spreads[power] = _spread(fit, task)
        members.append(
            member if spreads[power] == (1, None) else member.with_spread(*spreads[power])
        )
    return FamilyFit(members, weights[order])
