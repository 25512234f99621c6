"""A plain fit as the ensemble uses it: wider, and with its growth reined in."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.ensemble.backtest import Backtest, Recursion
from skarima_select.ensemble.settings import ARIMA
from skarima_select.ensemble.sources.base import ProposedMember
from skarima_select.model.forecast import run_filter
from skarima_select.model.forecasting.member import (
    UPPER_SCORE,
    Draw,
    Normal,
    Pieces,
    Request,
    adjusted_paths,
    leads_past,
)
from skarima_select.model.forecasting.plain import Plain, plain_moments
from skarima_select.model.recursion import ErrorModel
from skarima_select.model.spec import Data, Fit, split


# Growth that goes on as it was estimated stays within a member's 80% interval.
_UNDAMPED_SCORE = 1.28


class Tuning(NamedTuple):
    """The share of its drift that a member adds over the horizon, and a factor on its sigma."""

    drift: float = 1.0
    sigma: float = 1.0
    log_prior: float = 0.0
    """Its log weight is this, less its score over twice the `temperature`."""
    step: float = math.inf
    """How far above the median a 97.5% point may be, over the root of the lead. Only models saved
    in format 2 have one: later ones are `Bounded`."""
    highest: float = math.inf
    """Above this value of y, that distance grows in proportion to the median."""
    temperature: float = ARIMA.temperature


def _clarity(fit: Fit) -> float:
    """The drift's squared t statistic, over that from which growth is taken as clear.

    It allows in part for errors that undo each other, and so leave a trend better known.
    """
    factors = fit.spec.factors
    span = math.prod([factor.period for factor in factors if factor.d])
    sums = [(1 + sum(ma), 1 - sum(ar)) for ar, ma in split(factors, fit.arma.tolist())]
    lasting = max(abs(math.prod([ma / max(ar, 1e-3) for ma, ar in sums])), 0.05)
    return float(
        fit.nobs * (span * fit.beta[0] / fit.sigma) ** 2 / lasting ** (2 / 3) / ARIMA.clear_growth
    )


@dataclass(frozen=True, eq=False)
class ArimaMember(Plain, ProposedMember):
    """The past is filtered with the fit as it is, and only the forecasts are tuned."""

    tuning: Tuning

    @classmethod
    def of(cls, fit: Fit, log_prior: float, temperature: float, latest_slope: float) -> Self:
        """Tune a fit, given the slope that y has lately had on its scale."""
        spec, n, size, kept = fit.spec, fit.nobs, fit.n_parameters, 1.0
        if spec.constant and spec.unit_roots and (drift := float(fit.beta[0])):
            if spec.box_cox is not None and spec.box_cox < 1:
                kept -= (
                    (1 - ARIMA.growth_kept) * min(1 - spec.box_cox, 1) / (1 + _clarity(fit) ** 2)
                )
            if math.isfinite(latest_slope):
                kept *= 1 + ARIMA.momentum * (min(max(latest_slope / drift, 0.0), 2.0) - 1)
        # The final prediction error's factor allows for the estimates.
        wider = ARIMA.narrowing * math.sqrt((n + size - 1) / max(n - size - 1, 1))
        return cls(fit, Tuning(kept, wider, log_prior, temperature=temperature))

    def _tuned(self, means: Vector, deviations: Vector, leads: Integers) -> list[Normal]:
        tuning, deviations = self.tuning, self.tuning.sigma * deviations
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
        """All in one compiled call."""
        means, deviations = plain_moments([m.fit for m in members], data, positions, request)
        leads = leads_past(data.y, positions)
        return [member._tuned(means[i], deviations[i], leads) for i, member in enumerate(members)]

    def distribution(self, data: Data, positions: Integers, request: Request) -> Pieces:
        """One normal."""
        return self.distributions([self], data, positions, request)[0]

    def paths(self, data: Data, positions: Integers, request: Request, draw: Draw) -> Matrix:
        """The plain fit's paths, moved and stretched as its forecasts are."""
        paths, leads = super().paths(data, positions, request, draw), leads_past(data.y, positions)
        plain = super().distribution(data, positions, request)
        return adjusted_paths(paths, plain, [lambda n: self._tuned(*n[1:3], leads)], draw.rng)

    def backtest(self, data: Data, backtest: Backtest) -> Matrix:
        """The regression is estimated by GLS on the rows before each fold."""
        fit, run = self.fit, run_filter(self.fit, data, regressors=True)
        used = np.isfinite(run.values + run.variances)
        errors = np.where(used, run.values - run.means, 0.0) / fit.sigma
        columns = np.where(used, run.surprises, 0.0)
        columns /= np.abs(columns).max(axis=1, keepdims=True, initial=1e-300)
        weighted, innovations = columns / run.variances, []
        for cut in np.maximum(backtest.cuts[:-1] - run.start, 0):
            gram = weighted[:, :cut] @ columns[:, :cut].T + 1e-6 * np.eye(len(columns))
            correction = np.linalg.solve(gram, weighted[:, :cut] @ errors[:cut])
            innovations.append(errors - correction @ columns)
        values, model = (
            np.where(np.isnan(run.values), run.means, run.values),
            ErrorModel(fit.spec.factors, fit.arma),
        )
        recursion = Recursion(
            self.scale, model, fit.sigma, run.start, values, backtest.cuts, np.array(innovations)
        )
        return recursion.forecasts(backtest)
