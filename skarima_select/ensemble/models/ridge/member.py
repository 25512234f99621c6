"""A fitted ridge member: its forecasts, paths and components."""

import functools
import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.ensemble.models.base import EnsembleMember
from skarima_select.ensemble.models.ridge.spread import SHARES, Spread
from skarima_select.model.boxcox import Scale, log_jacobian
from skarima_select.model.forecast import extend
from skarima_select.model.forecast import innovations as plain_innovations
from skarima_select.model.forecasting.decomposition import (
    TREND,
    Part,
    Parts,
    at_baseline,
    error_seasons,
    margin,
    part_at_baseline,
    summed,
)
from skarima_select.model.forecasting.member import Draw, Request
from skarima_select.model.forecasting.pieces import Normal, Pieces
from skarima_select.model.problem import design, observed_span
from skarima_select.model.recursion import ErrorModel
from skarima_select.model.spec import Data, Fit, Spec
from skarima_select.regressors.bases import Block, Rows, Trend, block_effects
from skarima_select.regressors.terms import Outlier
from skarima_select.selection.space import SHORT


class FilterPass(NamedTuple):
    """One pass over the data, from position `start` on, in standard units.

    `means` are one-step predictions and then forecasts. `innovations` is NaN without an innovation.
    """

    start: int
    regression: Vector
    means: Vector
    innovations: Vector


class Regressions:
    """A cache of regression sums, which members that differ only in their errors share."""

    def __init__(self, data: Data) -> None:
        self._rows = functools.cache(lambda a, b: Rows(data.X, data.calendar, a, b, {}))
        self._sums: dict[Hashable, Vector] = {}

    def of(self, member: "RidgeMember", start: int, stop: int) -> Vector:
        """Return the sum of a member's effects, in its standard units."""
        if (key := (member.blocks, member.beta.tobytes(), start, stop)) not in self._sums:
            effects = block_effects(member.blocks, member.beta, self._rows(start, stop))
            self._sums[key] = sum(effects, np.zeros(stop - start))
        return self._sums[key]


@dataclass(frozen=True, eq=False)
class RidgeMember(EnsembleMember):
    """(scale.forward(y) - centre) / size = the blocks' effects + ARIMA errors.

    `spec` describes the member, and is not used to forecast. The errors are filtered from
    position `start` on, which is all that a forecast needs.
    """

    spec: Spec
    scale: Scale = field()  # no default, unlike other members
    centre: float
    size: float
    blocks: tuple[Block, ...]
    beta: Vector
    arma: Vector
    slopes: Vector
    """The best line's slope for each of the spec's columns and outliers, on the member's scale."""
    start: int
    spread: Spread

    @property
    def errors(self) -> ErrorModel:
        """The model of the regression's errors."""
        return ErrorModel(self.spec.factors, self.arma)

    def _standard(self, data: Data, start: int, stop: int) -> Vector:
        z = np.full(stop - start, np.nan)
        known = data.y[start:stop]
        z[: len(known)] = (self.scale.forward(known) - self.centre) / self.size
        return z

    def _run(
        self, data: Data, start: int, stop: int, shared: "Regressions | None" = None
    ) -> FilterPass:
        z = self._standard(data, start, stop)
        regression = (shared or Regressions(data)).of(self, start, stop)
        observed, values = ~np.isnan(z), (z - regression)[:, None]
        innovations, usable = self.errors.filter(values, observed)
        means = np.where(usable | ~observed, regression + values[:, 0] - innovations[:, 0], np.nan)
        return FilterPass(start, regression, means, np.where(usable, innovations[:, 0], np.nan))

    def regression(self, data: Data, start: int, stop: int) -> Vector:
        """Return the sum of the blocks' effects, on the member's scale."""
        return self.centre + self.size * Regressions(data).of(self, start, stop)

    def column_effects(self, data: Data, start: int, stop: int) -> dict[int, Vector]:
        """Return the sum of the effects of each column's own blocks, on the member's scale."""
        rows, found = Rows(data.X, data.calendar, start, stop, {}), dict[int, Vector]()
        effects = block_effects(self.blocks, self.beta, rows)
        for block, effect in zip(self.blocks, effects, strict=True):
            if len(own := block.columns) == 1:  # several are holidays, whose dates are known
                found[own[0]] = found.get(own[0], 0.0) + self.size * effect
        return found

    def _first(self, data: Data) -> tuple[int, int]:
        """Return the first observed position, and where the filter starts for a forecast."""
        first, stop, _ = observed_span(data.y)
        enough = stop - self.start > 2 * (self.spec.lost + 1)
        return first, max(first, self.start) if enough else first

    def _moments(self, run: FilterPass, positions: Integers) -> tuple[Vector, Vector]:
        at, steps = positions - run.start, np.arange(len(run.innovations))
        latest = np.maximum.accumulate(np.where(np.isnan(run.innovations), -1, steps))
        leads = at - np.concatenate([[-1], latest])[at]
        sizes = self.spread.at(positions, leads, self.errors.psi(int(leads.max())))
        volatility = self.spread.volatility(run.innovations, run.start)[at]
        return self.centre + self.size * run.means[at], self.size * sizes * volatility

    @classmethod
    def distributions(
        cls, members: Sequence[Self], data: Data, positions: Integers, request: Request
    ) -> list[Pieces]:
        """Return the distributions of all the members, computing each regression once."""
        shared = Regressions(data)
        return [member._normals(data, positions, shared) for member in members]

    def distribution(self, data: Data, positions: Integers, request: Request) -> Pieces:
        """Return a mixture of a narrow and a wide normal."""
        return self._normals(data, positions, Regressions(data))

    def _normals(self, data: Data, positions: Integers, shared: Regressions) -> Pieces:
        first, start = self._first(data)
        both = np.full((2, len(positions)), np.nan)
        late = positions >= (start + self.spec.lost if start > first else start)
        for origin, wanted in (first, (positions >= first) & ~late), (start, late):
            if wanted.any():
                run = self._run(data, origin, int(positions[wanted][-1]) + 1, shared)
                both[:, wanted] = self._moments(run, positions[wanted])
        pairs = zip(SHARES, self.spread.tails, strict=True)
        return [Normal(share, both[0], tail * both[1], self.scale) for share, tail in pairs]

    def paths(self, data: Data, positions: Integers, request: Request, draw: Draw) -> Matrix:
        """Draw paths with the correlations of the error model and the widths of the spread."""
        count, rng, bootstrap = draw
        stop, end = observed_span(data.y)[1], int(positions[-1]) + 1
        run = self._run(data, self._first(data)[1], end)
        means, deviations = self._moments(run, positions)
        if bootstrap:
            past = run.innovations / self.spread.volatility(run.innovations, run.start)[:-1]
            past = past[~np.isnan(past)] - np.nanmean(past)
            innovations = rng.choice(past / (past.std() or 1.0), (end - stop, count))
        else:
            innovations = rng.standard_normal((end - stop, count))
        growth = np.sqrt(np.cumsum(self.errors.psi(end - stop) ** 2))
        scores = (self.errors.generate_errors(innovations) / growth[:, None])[positions - stop].T
        return self.scale.inverse(means + self.spread.tails[0] * scores * deviations)

    def parts(self, data: Data, positions: Integers) -> Parts:
        """Return each block's effect, and the seasons of the errors."""
        (first, start), end = self._first(data), int(positions[-1]) + 1
        start = first if positions[0] < start else start
        end, at = max(end, len(data.y)), np.maximum(positions - start, 0)
        rows = Rows(data.X, data.calendar, start, end)
        effects = block_effects(self.blocks, self.beta, rows)
        resting = block_effects(self.blocks, self.beta, rows._replace(X=at_baseline(data).X))
        pairs = []
        for block, effect, rest in zip(self.blocks, effects, resting, strict=True):
            pairs.append((part_at_baseline(block), rest))
            pairs += [(Part("column", column), effect - rest) for column in block.columns[:1]]
        run, beyond = self._run(data, start, end), np.full(margin(self.spec.factors), np.nan)
        errors = np.append((self._standard(data, start, end) - run.regression), beyond)[:, None]
        innovations = self.errors.filter(errors, ~np.isnan(errors[:, 0]))[0]
        pairs += error_seasons((errors - innovations)[:, 0], self.spec.factors)
        return summed((part, self.size * values[at]) for part, values in pairs if part != TREND)

    def effects(self, data: Data) -> Iterable[tuple[Block, Vector]]:
        """Return each block with its effect on the rows that the member filters."""
        rows = Rows(data.X, data.calendar, self._first(data)[1], observed_span(data.y)[1])
        effects = (self.size * effect for effect in block_effects(self.blocks, self.beta, rows))
        return zip(self.blocks, effects, strict=True)

    def traits(self, data: Data) -> tuple[str, str]:
        """Return the kinds of trend and season. A season that hardly moves forecasts is "none"."""
        trend, kind = super().traits(data)
        if any(isinstance(block.basis, Trend) for block in self.blocks):
            trend = "straight line" if trend == "stationary" else "drift"
        sigma = self.size * self.spread.usual * math.sqrt(math.pi / 2)
        return trend, kind if self.shows_season(data, sigma) else "none"

    def as_fit(self, data: Data) -> tuple[Fit, Data]:
        """Return the nearest ARIMA fit, and its data: scaled y less all but the linear effects."""
        start, stop = self._first(data)[1], observed_span(data.y)[1]
        run, z = self._run(data, start, stop), self.scale.forward(data.y[start:stop])
        if self.spec.factors[-1].period > SHORT:  # the exact filter is slow over such gaps
            z = np.where(np.isnan(z), self.centre + self.size * run.means, z)
        outliers = tuple(term for term in self.spec.terms if isinstance(term, Outlier))
        spec = Spec(self.spec.factors, self.spec.constant, None, self.spec.columns, outliers)
        data = data._replace(X=np.nan_to_num(data.X))
        straight = self.slopes @ design(spec, data, start, stop)[spec.constant : -1]
        rest = self.centre + self.size * run.regression - straight
        y = np.concatenate([np.full(start, np.nan), z - rest + rest.mean()])
        beta = np.append(rest.mean(), self.slopes) if spec.constant else self.slopes
        fit, view = Fit(spec, self.arma, beta, 1.0, 1.0, 0.0, 0, 0), data._replace(y=y)
        positions, errors, _ = plain_innovations(fit, view)
        sigma = self.size * max(math.sqrt(np.mean((errors / self.size) ** 2)), 1e-12)
        fit = extend(replace(fit, sigma=sigma, n_parameters=len(beta) + len(self.arma) + 1), view)
        values = data.y[positions][data.y[positions] > 0]
        return replace(fit, loglik=fit.loglik + log_jacobian(values, self.scale.power)), view
