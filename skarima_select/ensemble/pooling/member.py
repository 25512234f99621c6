"""The pooled family, whose one member forecasts a series with the panel model."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.ensemble.backtest import Backtest
from skarima_select.ensemble.models.base import EnsembleMember, FamilyFit, ModelFamily
from skarima_select.ensemble.pooling.coefficients import Changes
from skarima_select.ensemble.pooling.design import mean_of
from skarima_select.ensemble.pooling.dynamics import (
    SHARES,
    TAILS,
    Dynamics,
    DynamicsRows,
    ForecastIndex,
    rows_for,
)
from skarima_select.ensemble.pooling.shared_parameters import SharedParameters
from skarima_select.ensemble.settings import COMBINATION, POOL
from skarima_select.ensemble.task import FitTask
from skarima_select.model.boxcox import Scale
from skarima_select.model.forecasting.decomposition import Part, Parts, at_baseline, summed
from skarima_select.model.forecasting.member import Draw, Request
from skarima_select.model.forecasting.pieces import Normal
from skarima_select.model.spec import Data, Spec

_SEASON_COLUMNS = 6
_TRANSIENT = 0.7  # the share of a one-step error's variance that does not stay in the level


class PooledForecasts(NamedTuple):
    """Forecasts on the design's scale, with what they are made of."""

    means: Vector
    rows: DynamicsRows
    contributions: Matrix


def _with_signs(beta: Vector, signs: list[int], lagged: bool) -> Vector:
    """Set effects with the wrong sign to zero. A step later, one may at most be undone."""
    beta, count = beta.copy(), len(signs)
    now, later = beta[:count], beta[count : 2 * count]
    now[now * signs < 0] = 0.0
    if lagged:
        later[:] = np.where((now + later) * signs < 0, -now, later)
    return beta


@dataclass(frozen=True, eq=False)
class PooledMember(EnsembleMember):
    """Scaled y = the regressors' effects + what the panel's dynamics and seasons predict.

    y is divided by `size`, and lies about `level` above its groups' path.
    """

    spec: Spec
    scale: Scale = field()  # no default, unlike other members
    shared: SharedParameters
    dynamics: Dynamics
    size: float
    level: float
    beta: Vector

    @classmethod
    def of(
        cls, shared: SharedParameters, data: Data, used: tuple[int, ...], signs: Mapping[int, int]
    ) -> "PooledMember":
        """Estimate the series' own part of each coefficient, and hold each to any given sign."""
        design, y, prior = shared.design, data.y[None], shared.prior[None]
        sizes, columns = design.sizes(y, shared.start), shared.regressors(data, len(data.y), used)
        z, beta = design.forward(y, sizes), prior
        if beta.size:
            moments = Changes.of(z, columns, design).moments(prior, design.noise)
            beta = moments.posterior(prior, shared.variance)
        beta = _with_signs(beta[0], [signs.get(c, 0) for c in shared.columns], design.lagged)[None]
        path = shared.path(len(data.y))
        young = np.isfinite(y).sum() <= design.max_young_length
        name = f"the panel's model of {'a young' if young else 'an older'} series"
        spec = Spec(columns=used, variant=name, title=name)
        level, size = float(mean_of(z - columns @ beta[0] - path)[0]), float(sizes[0])
        dynamics = shared.young if young else shared.old
        return cls(spec, design.scale(size)[0], shared, dynamics, size, level, beta[0])

    @property
    def _factor(self) -> float:
        return self.shared.design.scale(self.size)[1]

    def _effects(self, data: Data, stop: int) -> Matrix:
        return np.asarray(self.shared.regressors(data, stop, self.spec.columns)[0] * self.beta)

    def _run(self, data: Data, origins: Integers, targets: Integers) -> PooledForecasts:
        """Forecast each target from the values before its origin, or give NaN if there are none."""
        shared, seen = self.shared, np.flatnonzero(~np.isnan(data.y))
        before = np.searchsorted(seen, origins) - 1
        latest = seen[np.maximum(before, 0)]
        effects = self._effects(data, max(len(data.y), int(targets.max()) + 1)).sum(axis=1)
        z = shared.design.forward(data.y[None], np.array([self.size])) - effects[: len(data.y)]
        index = ForecastIndex(0 * latest, latest, np.maximum(targets - latest, 1))
        levels, starts = np.array([self.level]), np.array([shared.start])
        rows = rows_for(z, levels, shared.paths[None], starts, index, shared.design)
        contributions = self.dynamics.contributions(rows)
        means = rows.base + contributions.sum(axis=1) + effects[np.maximum(targets, 0)]
        means = np.where(before < 0, np.nan, self._factor * means)
        return PooledForecasts(means, rows, contributions)

    def distribution(self, data: Data, positions: Integers, request: Request) -> list[Normal]:
        """Return a mixture of a narrow and a wide normal."""
        means, rows, _ = self._run(data, positions, positions)
        deviations = self._factor * self.dynamics.deviations(rows)
        pairs = zip(SHARES, TAILS, strict=True)
        return [Normal(share, means, tail * deviations, self.scale) for share, tail in pairs]

    def paths(self, data: Data, positions: Integers, request: Request, draw: Draw) -> Matrix:
        """Draw paths of a random walk plus noise, whose variance grows as the forecasts' does."""
        _, means, deviations, _ = self.distribution(data, positions, request)[0]
        variances, shape = np.maximum.accumulate(deviations**2), (draw.n_paths, len(positions))
        transient = _TRANSIENT * variances[0]
        steps = np.sqrt(np.diff(variances, prepend=transient)) * draw.rng.standard_normal(shape)
        errors = steps.cumsum(axis=1) + np.sqrt(transient) * draw.rng.standard_normal(shape)
        return self.scale.inverse(means + errors * deviations / np.sqrt(variances))

    def backtest(self, data: Data, backtest: Backtest) -> Matrix:
        """Return the medians without a refit, since the panel's coefficients rest on many rows."""
        targets = np.minimum(backtest.origins[:, None] + backtest.leads - 1, len(data.y) - 1)
        run = self._run(data, backtest.origins.repeat(len(backtest.leads)), targets.ravel())
        return self.scale.inverse(run.means).reshape(targets.shape)

    def regression(self, data: Data, start: int, stop: int) -> Vector:
        """Return the summed effects of the regressors and the days of the week."""
        return np.asarray(self._factor * self._effects(data, stop)[start:].sum(axis=1))

    def parts(self, data: Data, positions: Integers) -> Parts:
        """Return the effects of regressors and seasons. The cycle's is from its latest level."""
        design, stop = self.shared.design, int(positions[-1]) + 1
        effects, at = self._effects(data, stop), np.maximum(positions, 0)
        moved = (effects - self._effects(at_baseline(data), stop))[at]
        owners = self.shared.columns * (1 + design.lagged)
        pairs = [
            (Part("column", c), moved[:, i]) for i, c in enumerate(owners) if c in self.spec.columns
        ]
        if design.week:
            pairs.append((Part("season", design.week), effects[at, len(owners) :].sum(axis=1)))
        if design.cycle:
            seasons = self._run(data, positions, positions).contributions[:, -_SEASON_COLUMNS:]
            pairs.append((Part("season", design.period), seasons.sum(axis=1)))
        return summed((part, self._factor * values) for part, values in pairs)

    def traits(self, data: Data) -> tuple[str, str]:
        """Return the kinds of trend and season. A season that hardly moves forecasts is "none"."""
        seasonal = self.shows_season(data, 1.25 * self._factor * self.shared.design.noise)
        return "changing level", "the panel's" if seasonal else "none"


class PooledFamily(ModelFamily):
    """One member, weighted by the held-out errors of the panel's series of a similar age."""

    name, proven = "pooled", True
    records = {"member.pooled": PooledMember}

    def fit(self, task: FitTask) -> FamilyFit | None:
        """Fit the member, unless the series is all zeros or is not on the panel's scale."""
        space, data, shared = task.space, task.data, task.shared
        if shared is None or task.saturated or not (np.abs(data.y) > 0).any():
            return None
        used = tuple(sorted(set(shared.columns).intersection(space.columns)))
        member = PooledMember.of(shared, data, used, space.signs)
        count = int(np.isfinite(data.y).sum())
        young = count <= shared.design.max_young_length
        # Its dynamics are those of the median, which says little where that is zero.
        selling = min(2 * float(np.mean(data.y[np.isfinite(data.y)] != 0)), 1.0)
        log_prior = member.dynamics.log_odds(young) + POOL.sparsity_exponent * math.log(selling)
        if log_prior < -COMBINATION.max_log_odds_gap:
            return None
        knows_less = bool(space.patterns or set(space.regressors).difference(used))
        return FamilyFit.of([member], np.ones(1), data)._replace(
            log_prior=log_prior,
            sufficient=log_prior > COMBINATION.max_log_odds_gap and not knows_less,
            outside=True,
            # Until y has been through a cycle, its panel knows better how far it can go.
            bounded=not young and count > shared.design.cycle,
            judged=knows_less,
        )
