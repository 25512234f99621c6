"""Members for a series that is mostly zeros: its own past values, weighted.

A past value counts for more if it is recent and, in some members, if it fell at the same time of
the season or had a similar value of one regressor.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from skarima_select.arrays import Integers, Mask, Matrix
from skarima_select.ensemble.settings import COUNTS
from skarima_select.ensemble.sources.base import Proposal, ProposedMember, Source, Task, to_weights
from skarima_select.model.forecasting.member import Atoms, Draw, Request
from skarima_select.model.spec import Data, Spec
from skarima_select.regressors.holidays import NAMED
from skarima_select.selection.space import Remark, Space

_HALF_LIVES = (5.0, 8.0, 32.0)
_MEMORY, _JUDGED = 2000, 300  # the latest values that are drawn on, and that are scored
_COLUMNS, _THRESHOLDS = 3, 24  # the regressors that are tried, and the values that scores cut at
_FEWEST, _SMALL_COUNT = 6, 10


@dataclass(frozen=True, eq=False)
class SparseMember(ProposedMember):
    """How past values are weighed. `width` is the distance that is alike in its columns' sum."""

    spec: Spec
    half_life: float
    period: int = 1
    width: float = 0.0
    unlike: float = COUNTS.unlike

    def weights(self, data: Data, past: Integers, positions: Integers) -> Matrix:
        """The weight of each past position for each position; NaN for one that has no past."""
        latest = past[np.maximum(np.searchsorted(past, positions) - 1, 0)]
        weights = np.exp2(np.minimum(past - latest[:, None], 0) / self.half_life)
        weights *= past < positions[:, None]
        if self.period > 1:
            alike = past % self.period == positions[:, None] % self.period
            weights *= np.where(alike, 1.0, self.unlike / self.period)
        if self.spec.columns:
            then, now = (
                data.X[rows[:, None], self.spec.columns].sum(axis=1)
                for rows in (past, np.maximum(positions, 0))
            )
            apart = np.nan_to_num(then - now[:, None])
            weights *= self.unlike**2 + np.exp(-np.minimum((apart / self.width) ** 2, 50) / 2)
        totals = weights.sum(axis=1, keepdims=True)
        return np.asarray(weights / np.where(totals > 0, totals, np.nan))

    def _fading(self, past: Integers, sold: Mask) -> float:
        """What is kept of the chance of a sale. Demand that has been thinning goes on doing so."""
        lately = np.average(sold, weights=np.exp2((past - past[-1]) / self.half_life))
        return float(min((lately + 0.02) / (sold.mean() + 0.02), 1.0) ** 0.5)

    def distribution(self, data: Data, positions: Integers, request: Request) -> list[Atoms]:
        """The past values, weighted."""
        seen = np.flatnonzero(~np.isnan(data.y))
        values, codes = np.unique(data.y[seen], return_inverse=True)
        masses = np.full((len(positions), len(values)), np.nan)
        for row in np.flatnonzero(positions > seen[0]):
            end = int(np.searchsorted(seen, positions[row]))
            rows = slice(max(end - _MEMORY, 0), end)
            weights = self.weights(data, seen[rows], positions[row : row + 1])[0]
            masses[row] = np.bincount(codes[rows], weights, len(values))
            if not values[0]:
                masses[row, 1:] *= self._fading(seen[rows], codes[rows] > 0)
                masses[row, 0] = max(1 - masses[row, 1:].sum(), 0.0)
        return [Atoms(1.0, values, masses)]

    def paths(self, data: Data, positions: Integers, request: Request, draw: Draw) -> Matrix:
        """The steps are independent."""
        _, values, masses = self.distribution(data, positions, request)[0]
        return np.column_stack([draw.rng.choice(values, draw.n_paths, p=row) for row in masses])


def _comes_in_spells(sold: Mask) -> bool:
    """Whether sales have come back after a pause, and both they and the pauses are unbroken."""
    starts = np.count_nonzero(sold[1:] & ~sold[:-1]) + sold[0]
    return bool(1 < starts < (1 - COUNTS.lasting) * min(sold.sum(), (~sold).sum()))


def _is_sparse(space: Space, data: Data) -> bool:
    """Whether y is mostly zeros, and the user has not asked for some ARIMA model in particular.

    Zeros before the first sale do not count, unless too few values follow it.
    """
    asked = space.d or space.D or space.kept or space.terms or space.transforms[0] is not None
    if asked or not (data.y == 0).any() or (data.y < 0).any():
        return False
    y = data.y[~np.isnan(data.y)][-_MEMORY:]
    since = y[np.argmax(y > 0) :]
    y = since if len(since) >= _FEWEST or (len(since) > 2 and since.all()) else y
    if _comes_in_spells(y > 0):
        return False
    small = not (y % 1).any() and np.median(y) <= _SMALL_COUNT and len(y) < _JUDGED
    return len(y) >= _FEWEST and bool((y == 0).mean() >= (COUNTS.often if small else COUNTS.mostly))


def _candidates(space: Space, data: Data, seen: Integers) -> dict[SparseMember, float]:
    """Each member, with its handicap."""
    periods = [round(p) for p in space.periods if 2 * p <= len(seen) and (p % 1 == 0 or p < 60)]
    ranks, sizes = np.argsort(np.argsort(data.y[seen])) * (data.y[seen] > 0), {}
    for column in space.regressors:
        x = data.X[seen, column]
        if np.ptp(x) and np.ptp(ranks):
            sizes[column] = abs(np.corrcoef((x - x.min()) / np.ptp(x), ranks)[0, 1])
    columns: list[tuple[int, ...]] = [
        (),
        *zip(sorted(sizes, key=sizes.__getitem__, reverse=True)[:_COLUMNS]),
    ]
    holidays = space.holidays.get(NAMED, ())
    columns += [holidays] if holidays else []
    found = {}
    likenesses = COUNTS.unlike, COUNTS.strictly_unlike
    for period, own, life, unlike in itertools.product(
        [1, *periods], columns, _HALF_LIVES, likenesses
    ):
        strict, distinctions = unlike == COUNTS.strictly_unlike, (period > 1) + bool(own)
        if strict and (len(seen) < COUNTS.strict_cycles * max(period, 12) or not distinctions):
            continue
        handicap = COUNTS.likeness_handicap * distinctions
        handicap += COUNTS.long_memory_handicap if life == max(_HALF_LIVES) else 0.0
        life *= max(period / 2, 1) * (4 if own else 1)  # a choosier member remembers for longer
        name = f"past values with a half-life of {life:g}"
        name += f", alike in a season of {period}" if period > 1 else ""
        name += ", strictly" if strict else ""
        spec = Spec(columns=own, variant=name, title=name + ", alike in {}" * len(own))
        x = data.X[seen[:, None], own].sum(axis=1) if own else np.ones(1)
        width = float(np.ptp(x) * (x / (np.ptp(x) or 1)).std() / 3) or 1.0
        found[SparseMember(spec, life, period, width, unlike)] = handicap
    return found


class CountSource(Source):
    """Ranks its members by the ranked probability scores of their one-step forecasts."""

    name = "past values"
    records = {"member.sparse": SparseMember}
    takes_treatments = False

    def wants_raw_y(self, task: Task) -> bool:
        """Whether it is mostly zeros."""
        return task.options.discrete and _is_sparse(task.space, task.data)

    def propose(self, task: Task) -> Proposal | None:
        """They serve a sparse series alone."""
        if not self.wants_raw_y(task):
            return None
        data = task.data
        seen = np.flatnonzero(~np.isnan(data.y))[-_MEMORY:]
        y, handicaps = data.y[seen], _candidates(task.space, data, seen)
        levels = np.unique(y)
        levels = levels[np.unique(np.linspace(0, len(levels) - 1, _THRESHOLDS).astype(int))]
        below, judged = (
            y[:, None] <= levels[:-1],
            slice(max(len(y) - _JUDGED, len(y) // 4, 1), None),
        )
        chances = np.array([m.weights(data, seen, seen[judged]) @ below for m in handicaps])
        losses = (chances - below[judged]) ** 2 @ np.diff(levels)
        scores = losses.sum(axis=1) / (losses.mean(axis=1).min() + 1e-300)
        weights = to_weights(-scores / 2 - list(handicaps.values()))
        note = Remark("y is mostly zeros, so each member draws on its past values.", False)
        proposal = Proposal.of(list(handicaps), weights, data, score=scores)
        return proposal._replace(remarks=[note], sufficient=True)
