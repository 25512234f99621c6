"""The evidence for regressors that have seldom moved: slow ones, new ones and rare ones.

Such a column can stand in for a season or a trend, however many rows there are. So the ensemble is
first fitted without it, and the column must then explain what that fit leaves.
"""

import contextlib
import math
from collections.abc import Iterable

import numpy as np

from skarima_select.arrays import Integers, Mask, Matrix, Vector
from skarima_select.ensemble.outliers.adjustment import OutlierAdjustment
from skarima_select.ensemble.season_windows import Seasons
from skarima_select.ensemble.settings import COLUMNS
from skarima_select.ensemble.task import FitTask
from skarima_select.ensemble.transforms.abnormal_stretch import AbnormalStretch
from skarima_select.ensemble.transforms.seasonal_shift import SeasonalShift
from skarima_select.ensemble.transforms.structural_break import Truncation
from skarima_select.ensemble.weights import CandidateComponent
from skarima_select.exceptions import InputError
from skarima_select.model.estimate import estimate, fit_at
from skarima_select.model.problem import prepare
from skarima_select.model.spec import Data, Factor, Fit, Spec
from skarima_select.selection.space import SPARE

_REFITTED = 2  # Only this many of the likeliest groups get ARMA estimates of their own.
Group = tuple[int, ...]


def _movements(X: Matrix) -> Vector:
    """Return the effective number of independent values in each column, or infinity if constant.

    It is low for a column that is persistent, and for one whose variance lies in a few rows.
    """
    X = X - X.mean(axis=0)
    X = X / np.maximum(np.abs(X).max(axis=0), 1e-300)
    squares = (X**2).sum(axis=0) + 1e-300
    memory = np.clip((X[1:] * X[:-1]).sum(axis=0) / squares, 0.0, 1.0)
    rows = np.minimum(3 * squares**2 / ((X**4).sum(axis=0) + 1e-300), len(X))
    return np.where(np.ptp(X, axis=0) > 0, rows * (1 - memory**2) / (1 + memory**2), np.inf)


def _clear(y: Vector, X: Matrix, phases: Integers) -> Mask:
    """Return whether each column plainly explains the changes in y, beside the other columns."""
    table = np.diff(np.column_stack([X, np.log(y) if y.min() > 0 else y]), axis=0)
    table /= np.maximum(np.abs(table).max(axis=0, initial=0.0), 1e-300)
    dummies = np.eye(phases.max() + 1)[phases[1:]]
    table -= dummies @ (dummies.T @ table / np.maximum(dummies.sum(axis=0), 1)[:, None])
    (X, z), spare = (table[:, :-1], table[:, -1]), len(table) - dummies.shape[1] - X.shape[1]
    if spare < len(z) / 2:
        return np.zeros(X.shape[1], dtype=bool)
    pulls = np.linalg.solve(X.T @ X + 1e-9 * np.eye(X.shape[1]), X.T)
    beta, weights = pulls @ z, (pulls**2).sum(axis=1) + 1e-300
    errors = z - X @ beta
    without = errors + pulls * (beta / weights)[:, None]  # the errors if a column is left out
    ordinary = beta**2 > COLUMNS.clear_t**2 * weights * (errors @ errors) / spare
    return np.asarray(
        ordinary & (beta**2 > COLUMNS.clear_robust_t**2 * ((pulls * without) ** 2).sum(axis=1))
    )


def doubtful_groups(task: FitTask) -> list[Group]:
    """Return the optional groups of regressors that have moved too little to be trusted."""
    space, seen = task.space, np.flatnonzero(~np.isnan(task.data.y))
    own = set(space.regressors).difference(task.shared.columns if task.shared else ())
    if (
        not (groups := [group for group in space.groups if own.issuperset(group)])
        or not 1 < len(seen) <= COLUMNS.max_rows
    ):
        return []
    X, movements = task.data.X[seen[:, None], space.regressors], np.zeros(task.data.X.shape[1])
    movements[list(space.regressors)] = _movements(X)
    if not (groups := [g for g in groups if movements[list(g)].max() < COLUMNS.min_movements]):
        return []
    period = Seasons.of(space.periods, len(seen)).short
    clear = _clear(
        task.data.y[seen], X, seen % period if 4 * period <= len(seen) and period else 0 * seen
    )
    proven = set(np.array(space.regressors)[clear].tolist())
    return [group for group in groups if proven.isdisjoint(group)]


def _log_prior(data: Data, group: Group, count: int) -> float:
    """Return the log odds on one of `count` groups. They are lower if no backtest can check it."""
    X = data.X[np.flatnonzero(~np.isnan(data.y))[:, None], group]
    new = not np.ptp(X[: int((1 - COLUMNS.new_share) * len(X)) + 1], axis=0).any()
    return (COLUMNS.new_log_odds if new else COLUMNS.log_odds) - math.log(count)


def _log_odds(null: Fit, other: Fit) -> float:
    """Return the log likelihood ratio of the larger of two fits, less an allowance for its size."""
    added = len(other.beta) - len(null.beta)
    spare = (other.nobs - other.n_parameters - 1) / other.nobs
    if added <= 0 or spare <= 0:
        return -math.inf
    return (other.loglik - null.loglik) * spare - (added - 1)


def _forward_selection(fit: Fit, data: Data, groups: list[Group]) -> Iterable[tuple[Group, float]]:
    """Yield the groups that add to a fit, strongest first, each with its log odds."""
    first, *seasons = fit.spec.factors
    roomy = int(fit.nobs > 4 * SPARE)
    # With both terms, errors can wander as a slow column does, and so cannot be blamed on it.
    factors = Factor(max(roomy, not first.d), first.d, max(roomy, min(first.d, 1))), *seasons
    null, left = estimate(fit.spec._replace(factors=factors), data), list(groups)

    priors = {group: _log_prior(data, group, len(groups)) for group in groups}

    def with_group(group: Group) -> Spec:
        return null.spec._replace(columns=(*null.spec.columns, *group))

    while left:
        quick = {g: fit_at(prepare(with_group(g), data), factors, null.arma).loglik for g in left}
        leaders = sorted(left, key=lambda group: quick[group] + priors[group], reverse=True)[
            :_REFITTED
        ]
        fits = {group: estimate(with_group(group), data, null.arma) for group in leaders}
        odds = {group: priors[group] + _log_odds(null, fits[group]) for group in leaders}
        if (log_odds := odds[best := max(odds, key=odds.__getitem__)]) < COLUMNS.min_log_odds:
            return
        yield best, log_odds
        null, left = fits[best], [group for group in left if group != best]


def earned(without: CandidateComponent, data: Data, groups: list[Group]) -> dict[Group, float]:
    """Return the groups that explain the errors of a fit without them, each with its log odds.

    A transform may have taken a column's effect for an outlier or a break, so y is also tried as
    it is.
    """
    member, found = without.fit.members[0], dict[Group, float]()
    whole = data
    for transform in without.transforms:
        if not isinstance(
            transform, OutlierAdjustment | AbnormalStretch | Truncation | SeasonalShift
        ):
            whole = transform.forward(whole)
    same = np.array_equal(whole.y, without.data.y, equal_nan=True)
    for view in (
        [without.data] if same or not member.scale.admits(whole.y) else [without.data, whole]
    ):
        with contextlib.suppress(InputError):  # y is too short for one more column
            for group, log_odds in _forward_selection(*member.as_fit(view), groups):
                found[group] = max(log_odds, found.get(group, log_odds))
    return found
