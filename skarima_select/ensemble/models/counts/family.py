"""The count family: when it applies, its prior odds, and how its members are weighted."""

import math

import numpy as np

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.ensemble.models.base import FamilyFit, ModelFamily, to_weights
from skarima_select.ensemble.models.counts.empirical import (
    MEMORY,
    EmpiricalMember,
    cdfs,
    empirical_members,
)
from skarima_select.ensemble.models.counts.negative_binomial import (
    NegativeBinomialMember,
    negative_binomial_members,
    unit_of,
)
from skarima_select.ensemble.settings import COMBINATION, COUNTS
from skarima_select.ensemble.task import FitTask
from skarima_select.selection.space import Remark

_JUDGED, _THRESHOLDS = 300, 24  # the latest values that are scored, and where the scores cut y
_COLUMNS = 3


def _zero_share(y: Vector) -> float:
    """Return the recent probability that the step next to a sale has none.

    It is the share of zeros if they fall at random, and far less if they come in long spells.
    """
    sold, recency = y > 0, np.arange(1.0, len(y) + 1) / len(y)
    changes = recency[1:] @ (sold[1:] != sold[:-1]) / 2
    return float((changes + np.average(~sold, weights=recency)) / (recency @ sold + 1))


def _log_prior(y: Vector, unit: float, zero_share: float) -> float:
    """Return the family's log odds, which rise with the zeros and fall with the size of counts."""
    odds = COUNTS.zero_share_slope * (zero_share - COUNTS.even_odds_zero_share)
    by_zeros = math.log(min(zero_share / COUNTS.even_odds_zero_share + 1e-9, 1.0))
    if not (unit and y.var()):
        return odds + by_zeros
    return odds + max(by_zeros, -COUNTS.mean_count_slope * float(y[-len(y) // 2 :].mean()) / unit)


def _likeliest_columns(task: FitTask, seen: Integers) -> list[int]:
    """Return the few regressors that are most correlated with the ranks of y."""
    y, sizes = task.data.y[seen], {}
    ranks = np.searchsorted(np.sort(y), y)
    for column in task.space.regressors:
        x = task.data.X[seen, column]
        if np.ptp(x) and np.ptp(ranks):
            sizes[column] = round(abs(np.corrcoef((x - x.min()) / np.ptp(x), ranks)[0, 1]), 12)
    return sorted(sizes, key=sizes.__getitem__, reverse=True)[:_COLUMNS]


class CountFamily(ModelFamily):
    """Empirical and negative binomial members, weighted by one-step ranked probability scores."""

    name, proven = "counts", True
    records = {"member.sparse": EmpiricalMember, "member.rate": NegativeBinomialMember}
    adjusts_outliers = False

    def fit(self, task: FitTask) -> FamilyFit | None:
        """Fit the members, unless y is unlike counts or the user asked for a particular ARIMA."""
        space, data = task.space, task.data
        asked = space.d or space.D or space.kept or space.terms or space.transforms[0] is not None
        low, high = np.fmin.reduce(data.y), np.fmax.reduce(data.y)
        if asked or not task.options.discrete or low < 0:
            return None
        seen = np.flatnonzero(~np.isnan(data.y))[-MEMORY:]
        y = data.y[seen]
        unit, zero_share = unit_of(y), _zero_share(y) if low == 0 else 0.0
        log_prior = _log_prior(y, unit, zero_share)
        if log_prior < -COUNTS.max_log_odds_gap or (len(y) < 2 and high > 0):
            return None
        columns = _likeliest_columns(task, seen)
        empirical = empirical_members(task, seen, columns)
        levels = np.unique(y)
        levels = levels[np.unique(np.linspace(0, len(levels) - 1, _THRESHOLDS).astype(int))]
        below = y[:, None] <= levels[:-1]
        judged = slice(max(len(y) - _JUDGED, len(y) // 4, 1), None)
        targets, widths = seen[judged], np.diff(levels)

        def loss(chances: Matrix) -> float:
            return float(((chances - below[judged]) ** 2 @ widths).sum())

        def rate_loss(member: NegativeBinomialMember) -> float:
            return loss(member.cdf(data, targets, levels[:-1]))

        rates = negative_binomial_members(task, seen, unit, columns, rate_loss) if unit else {}
        found = map(loss, cdfs(empirical, data, seen, targets, below))
        pairs = [*zip(found, empirical.values(), strict=True), *rates.values()]
        losses, penalties = np.array(pairs).T
        scores = losses * len(targets) / (losses.min() + 1e-300)
        weights = to_weights(-scores / 2 - penalties)
        note = Remark("y is mostly zeros, so its forecasts have discrete distributions.", False)
        sufficient = log_prior > COMBINATION.max_log_odds_gap - 1
        return FamilyFit.of([*empirical, *rates], weights, data, score=scores)._replace(
            remarks=[note] if sufficient else [], sufficient=sufficient, log_prior=log_prior
        )
