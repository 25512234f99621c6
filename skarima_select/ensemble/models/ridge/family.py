"""The ridge family: when it applies, on which window, and how its members are weighted."""

import math
from dataclasses import replace

import numpy as np

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.ensemble.backtest import Backtest
from skarima_select.ensemble.models.base import FamilyFit, ModelFamily, to_weights
from skarima_select.ensemble.models.ridge.estimation import Backtested, backtested_members
from skarima_select.ensemble.models.ridge.member import RidgeMember
from skarima_select.ensemble.models.ridge.spread import Spread, measured
from skarima_select.ensemble.models.steadiness import overdifferencing_penalty
from skarima_select.ensemble.season_windows import MOST_ROWS, Seasons
from skarima_select.ensemble.settings import RIDGE
from skarima_select.ensemble.task import FitTask
from skarima_select.model.boxcox import Scale
from skarima_select.model.spec import Data
from skarima_select.selection.search.long_series import is_long
from skarima_select.selection.search.seasons import covered_periods
from skarima_select.selection.space import Space

# The rows that can be fitted in a second, with room to spare for a slow machine.
_ROWS_A_SECOND = 10_000


def _repeats(y: Vector, period: float) -> bool:
    """Return whether the ranks of y resemble those of a season earlier."""
    ranks, lag = np.where(np.isnan(y), np.nan, np.searchsorted(np.sort(y), y)), round(period)
    pairs = np.array([ranks[lag:], ranks[:-lag]])
    pairs = pairs[:, ~np.isnan(pairs).any(axis=0)]
    if pairs.shape[1] < period / 4 or not np.ptp(pairs, axis=1).all():
        return False
    return bool(np.corrcoef(pairs)[0, 1] > RIDGE.min_year_correlation)


def _of_use(space: Space, periods: tuple[float, ...], y: Vector) -> bool:
    """Return whether y has regressors, or a season beyond those of monthly and quarterly data.

    ARIMA members do better with a few regressors in a short series, unless it shows such a season.
    """
    seasons, n = [period for period in periods if 12 % period], np.isfinite(y).sum()
    if not space.columns:
        return bool(seasons)
    few = not space.holidays and RIDGE.min_rows_per_column * len(space.columns) <= n
    return (
        not few or n >= RIDGE.min_rows_for_curves or any(p < 12 or _repeats(y, p) for p in seasons)
    )


def _window(space: Space, data: Data) -> tuple[Seasons, Integers] | None:
    """Return the seasons and the observed positions to fit, or None if ridge does not apply."""
    periods, seen = (*space.periods, *space.further_periods), np.flatnonzero(~np.isnan(data.y))
    barred = len(space.regressors) > RIDGE.max_regressors or space.constant is False
    if barred or len(seen) < RIDGE.min_rows or not _of_use(space, periods, data.y):
        return None
    length = Seasons.of(periods, min(seen[-1] - seen[0] + 1, MOST_ROWS)).window
    length = space.budget.rows(min(length, seen[-1] - seen[0] + 1), _ROWS_A_SECOND)
    seen = seen[seen > seen[-1] - length]
    seasons, values = Seasons.of(periods, seen[-1] - seen[0] + 1), data.y[seen]
    varies = np.ptp(values) > 1e-9 * np.abs(values).max()
    unpenalised = len({*space.kept} & {*space.regressors}) + len(space.terms)
    roomy = len(seen) >= max(RIDGE.min_rows, 3 * unpenalised)
    return (seasons, seen) if varies and roomy and seasons.error_orders(space, len(seen)) else None


def _with_spreads(
    tested: list[Backtested], weights: Vector, backtest: Backtest, joint: Matrix, shares: Vector
) -> list[RidgeMember]:
    """Return the members, with spreads fitted to the joint forecasts' errors on their scales."""
    members, scales = [one.member for one in tested], dict[Scale, tuple[Matrix, Spread | None]]()
    for i in np.argsort(-weights, kind="stable")[: np.count_nonzero(weights)].tolist():
        member, scale = members[i], members[i].scale
        if scale not in scales:
            least = -np.inf if scale.power is None else np.nanmin(backtest.actual) / 2
            missed = scale.forward(backtest.actual) - scale.forward(np.maximum(joint, least))
            scales[scale] = shares * missed / member.size, None
        (errors, like), psi = scales[scale], member.errors.psi(int(backtest.leads[-1]))
        innovations = tested[i].innovations
        spread = measured(member.spread, innovations, member.start, psi, errors, backtest, like)
        members[i], scales[scale] = replace(member, spread=spread), (errors, like or spread)
    return members


def _overdifferencing(tested: list[Backtested]) -> Vector:
    """Return each member's penalty against the first stationary one on its scale."""
    stationary = {one.member.scale: one for one in tested[::-1] if not one.member.spec.unit_roots}
    penalties = np.zeros(len(tested))
    for i, (member, _, errors, _) in enumerate(tested):
        if member.spec.unit_roots and (other := stationary.get(member.scale)):
            penalties[i] = overdifferencing_penalty(errors, other.innovations, other.member.errors)
    return penalties


def _unexplained(backtest: Backtest, forecasts: Matrix, weights: Vector, joint: Matrix) -> Vector:
    """Return the share of the joint error, by lead, that members' disagreement does not supply.

    It rises where few non-overlapping errors were seen, since those understate the next.
    """
    apart = np.nanmean(np.tensordot(weights, np.abs(forecasts - joint), 1), axis=0)
    missed = np.nanmean(np.abs(backtest.actual - joint), axis=0) + 1e-300
    unseen = 1 + 2 * backtest.leads / (backtest.cuts[-1] - backtest.cuts[0])
    return np.asarray(np.sqrt(np.maximum(unseen - 2 * np.minimum(apart / missed, 1) ** 2, 0.25)))


class RidgeFamily(ModelFamily):
    """Ridge regressions, weighted by a backtest since one-step errors hide a missing season."""

    name, proven = "ridge", True
    records = {"member.shrinkage": RidgeMember, "spread": Spread}

    def fit(self, task: FitTask) -> FamilyFit | None:
        """Fit a member for each scale, window and error model."""
        space, data = task.space, task.data
        if not task.options.curved or (window := _window(space, data)) is None:
            return None
        seasons, seen = window
        backtest = Backtest.of(data.y, seen, seasons, RIDGE.max_origins)
        if not (tested := backtested_members(space, data, seasons, seen, backtest)):
            return None
        forecasts = np.array([one.forecasts for one in tested])
        errors = backtest.relative_errors(forecasts)
        share = RIDGE.member_share * math.exp(task.log_share)
        weights = to_weights(backtest.log_weights(errors) - _overdifferencing(tested), share)
        joint = np.tensordot(weights, forecasts, 1)
        shares = _unexplained(backtest, forecasts, weights, joint)
        members = _with_spreads(tested, weights, backtest, joint, shares)
        X = data.X[: len(data.y)][~np.isnan(data.y)]
        # With a day and a week, or a long past with regressors, ARIMA members add only time.
        rich = Seasons.of(space.periods, len(X)).week or (space.regressors and is_long(space, data))
        kept = [(w, one.recursion) for one, w in zip(tested, weights, strict=True) if w]
        return FamilyFit.of(members, weights, data, recursive_error=errors)._replace(
            remarks=covered_periods(space, len(X))[1],
            set_aside=[column for column in space.columns if not np.ptp(X[:, column])],
            sufficient=bool(rich) or space.budget.spent(),
            replay=lambda other: np.sum([w * one.forecasts(other) for w, one in kept], axis=0),
        )
