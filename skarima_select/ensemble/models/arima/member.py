"""An ARIMA fit as an ensemble member, whose drift is damped and whose sigma is rescaled."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.ensemble.backtest import Backtest, Recursion
from skarima_select.ensemble.models.base import EnsembleMember
from skarima_select.ensemble.settings import ARIMA
from skarima_select.ensemble.volatility import SeasonalSpread
from skarima_select.model.forecast import run_filter
from skarima_select.model.forecasting.member import Draw, Request, leads_past
from skarima_select.model.forecasting.pieces import UPPER_SCORE, Normal, Pieces, adjusted_paths
from skarima_select.model.forecasting.regarima_member import RegArimaMember, regarima_moments
from skarima_select.model.recursion import ErrorModel
from skarima_select.model.spec import Data, Fit, split

# Growth that goes on as it was estimated stays within a member's 80% interval.
_UNDAMPED_SCORE = 1.28


class Tuning(NamedTuple):
    """The share of its drift that a member adds over the horizon, and a factor on its sigma."""

    drift: float = 1.0
    sigma: float = 1.0
    log_prior: float = 0.0
    """The member's log weight is this, less its score over twice the `temperature`."""
    step: float = math.inf
    """How far above the median a 97.5% point may be, over the root of the lead. Only models saved
    in format 2 have one; later ones have a `GrowthLimit`.
    """
    highest: float = math.inf
    """Above this value of y, that distance grows in proportion to the median."""
    temperature: float = ARIMA.temperature
    season: SeasonalSpread | None = None
    """How sigma follows the time of year."""


class Trending(NamedTuple):
    """What decides the damping of a drift: y's recent slope, its age, and whether it saturates."""

    latest_slope: float
    years: float
    saturated: bool


def _significance(fit: Fit) -> tuple[float, float]:
    """Return the drift's squared t statistic under white noise, and the errors' long-run factor.

    That factor is the share of an error that lasts. Errors that undo each other leave a trend
    better known.
    """
    step, lasting = fit.beta.item(0) / fit.sigma, 1.0
    factors = fit.spec.factors
    for factor, (ar, ma) in zip(factors, split(factors, fit.arma.tolist()), strict=True):
        step *= factor.period if factor.d else 1
        lasting *= (1 + sum(ma)) / max(1 - sum(ar), 1e-3)
    return fit.nobs * step**2, abs(lasting)


def _drift_kept(fit: Fit, trending: Trending) -> float:
    """Return the share of its estimated drift that a member forecasts with."""
    power, kept = fit.spec.box_cox, 1.0
    if power is not None and power < 0.5 and not trending.saturated:
        t_squared, lasting = _significance(fit)
        clarity = t_squared / max(lasting, 0.05) ** (2 / 3) / ARIMA.clear_drift_t_squared
        years = min(trending.years, fit.nobs / 12)  # The usual horizon of yearly data is long.
        clarity *= max(years / ARIMA.lasting_growth_years, 1.0) ** 2
        kept -= (1 - ARIMA.log_drift_share) * min(1 - 2 * power, 1) / (1 + min(clarity, 1e6) ** 2)
    if trending.years < ARIMA.young_years:
        t_squared, lasting = _significance(fit)
        youth = min(ARIMA.young_years / trending.years - 1, 1.0)
        halving = ARIMA.young_drift_t_squared * youth * max(lasting, 0.3) ** 2
        kept *= t_squared / (t_squared + halving)
    if math.isfinite(trending.latest_slope):
        pace = min(max(trending.latest_slope / fit.beta.item(0), 0.0), 2.0)
        kept *= 1 + ARIMA.recent_slope_weight * (pace - 1)
    return kept


@dataclass(frozen=True, eq=False)
class ArimaMember(RegArimaMember, EnsembleMember):
    """An ARIMA fit that filters the past as estimated, and adjusts only its forecasts."""

    tuning: Tuning

    @classmethod
    def of(cls, fit: Fit, log_prior: float, temperature: float, trending: Trending) -> Self:
        """Make a member of a fit. Sigma is inflated for the estimates, as in Akaike's FPE."""
        n, size, drifts = fit.nobs, fit.n_parameters, fit.spec.constant and fit.spec.unit_roots
        kept = _drift_kept(fit, trending) if drifts and fit.beta[0] else 1.0
        wider = ARIMA.sigma_factor * math.sqrt((n + size - 1) / max(n - size - 1, 1))
        return cls(fit, Tuning(kept, wider, log_prior, temperature=temperature))

    def with_spread(self, factor: float, season: SeasonalSpread | None) -> Self:
        """Return the member with its sigma multiplied, and made to follow the time of year."""
        tuning = self.tuning._replace(sigma=factor * self.tuning.sigma, season=season)
        return replace(self, tuning=tuning)

    def _tuned(
        self, means: Vector, deviations: Vector, positions: Integers, leads: Integers
    ) -> list[Normal]:
        tuning, deviations = self.tuning, self.tuning.sigma * deviations
        if tuning.season is not None:
            psi = ErrorModel(self.spec.factors, self.fit.arma).psi(int(leads.max()))
            deviations *= tuning.season.of_forecasts(positions, leads, psi)
        if tuning.drift != 1:
            given_up = (1 - tuning.drift) * float(self.fit.beta[0])
            means = means - given_up * leads
            deviations += abs(given_up) / _UNDAMPED_SCORE * leads
        if tuning.step < math.inf:
            medians = np.maximum(np.minimum(self.scale.inverse(means), tuning.highest), 1e-200)
            widest = np.log1p(tuning.step * np.sqrt(leads) / medians) / UPPER_SCORE
            deviations = np.minimum(deviations, widest)
        return [Normal(1.0, means, deviations, self.scale)]

    @classmethod
    def distributions(
        cls, members: Sequence[Self], data: Data, positions: Integers, request: Request
    ) -> list[Pieces]:
        """Return the distributions of all the members, from one compiled call."""
        means, deviations = regarima_moments([m.fit for m in members], data, positions, request)
        leads = leads_past(data.y, positions)
        return [
            member._tuned(means[i], deviations[i], positions, leads)
            for i, member in enumerate(members)
        ]

    def distribution(self, data: Data, positions: Integers, request: Request) -> Pieces:
        """Return one normal distribution on the member's scale."""
        return self.distributions([self], data, positions, request)[0]

    def paths(self, data: Data, positions: Integers, request: Request, draw: Draw) -> Matrix:
        """Return the fit's own paths, shifted and stretched as its forecasts are."""
        paths, leads = super().paths(data, positions, request, draw), leads_past(data.y, positions)
        untuned = super().distribution(data, positions, request)
        return adjusted_paths(
            paths, untuned, [lambda n: self._tuned(n[1], n[2], positions, leads)], draw.rng
        )

    def traits(self, data: Data) -> tuple[str, str]:
        """Return the kinds of trend and season. A season that hardly moves forecasts is "none"."""
        trend, season = super().traits(data)
        return trend, season if self.shows_season(data, self.fit.sigma) else "none"

    def backtest(self, data: Data, backtest: Backtest) -> Matrix:
        """Return the medians, with the regression estimated by GLS on the rows before each fold."""
        fit, run = self.fit, run_filter(self.fit, data, regressors=True)
        used = np.isfinite(run.values + run.variances)
        errors = np.where(used, run.values - run.means, 0.0) / fit.sigma
        columns = np.where(used, run.surprises, 0.0)
        columns /= np.abs(columns).max(axis=1, keepdims=True, initial=1e-300)
        weighted, ends = columns / run.variances, backtest.cuts[:-1] - run.start
        before = weighted * (np.arange(len(errors)) < ends[:, None, None])  # a layer for each fold
        grams = before @ columns.T + 1e-6 * np.eye(len(columns))
        innovations = errors - np.linalg.solve(grams, before @ errors[:, None])[..., 0] @ columns
        values = np.where(np.isnan(run.values), run.means, run.values)
        model, cuts = ErrorModel(fit.spec.factors, fit.arma), backtest.cuts
        recursion = Recursion(self.scale, model, fit.sigma, run.start, values, cuts, innovations)
        return recursion.forecasts(backtest)
