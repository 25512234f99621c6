"""Members whose distribution is y's own past values, weighted.

A past value counts for more if it is recent and, in some members, if it fell at the same time of
the season or had a similar value of one regressor.
"""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from skarima_select.arrays import Integers, Mask, Matrix, Vector
from skarima_select.ensemble.backtest import Backtest
from skarima_select.ensemble.models.base import EnsembleMember
from skarima_select.ensemble.models.counts.common import correlated_paths, fading
from skarima_select.ensemble.settings import COUNTS
from skarima_select.ensemble.task import FitTask
from skarima_select.model.forecasting.member import Draw, Request
from skarima_select.model.forecasting.pieces import Atoms
from skarima_select.model.spec import Data, Spec
from skarima_select.regressors.holidays import NAMED

_HALF_LIVES = (5.0, 8.0, 32.0)
MEMORY = 2000
"""The number of latest values that are drawn on."""
_POSITIONS_AT_ONCE = 100
_HALF_LIVES_AT_ONCE = 100  # between the origins of one block, so that no weight underflows
_MANY_VALUES = 256  # With more, a distribution in sample lists only those that it can take.


@dataclass(frozen=True, eq=False)
class EmpiricalMember(EnsembleMember):
    """A weighted empirical distribution of y.

    Weights halve with each `half_life` of age. Other times of the `period` share the weight
    `unlike`. `width` is the bandwidth of a Gaussian kernel on the sum of the member's columns.
    """

    spec: Spec
    half_life: float
    period: int = 1
    width: float = 0.0
    unlike: float = COUNTS.other_phase_weight
    first_sale: float = 0.0
    """The size of a sale that may yet come, if y has had only a few zeros."""
    is_empirical = True

    def similarity(
        self, data: Data, past: Integers, positions: Integers, origins: Integers
    ) -> Matrix:
        """Return the similarity of each position to each past one, with 0 from its origin on."""
        then, now = (
            np.nan_to_num(data.X[rows[:, None], self.spec.columns].sum(axis=1))
            for rows in (past, np.maximum(positions, 0))
        )
        kinds, which = np.unique(now + 1j * (positions % self.period), return_inverse=True)
        alike = past % self.period == kinds.imag[:, None]
        found = np.where(alike, 1.0, self.unlike / self.period)
        if self.spec.columns:
            apart = (then - kinds.real[:, None]) / self.width
            found *= self.unlike**2 + np.exp(-np.minimum(apart**2, 50) / 2)
        return np.asarray(found[which] * (past < origins[:, None]))

    def recency(self, past: Integers) -> Vector:
        """Return the weights for age. Only their ratios matter, so they serve every origin."""
        return np.exp2(np.maximum((past - past.max()) / self.half_life, -900.0))

    def weights(self, data: Data, past: Integers, positions: Integers, origins: Integers) -> Matrix:
        """Return, for each position, the weights of the values before its origin; NaN if none."""
        weights = self.similarity(data, past, positions, origins) * self.recency(past)
        totals = weights.sum(axis=1, keepdims=True)
        return np.asarray(weights / np.where(totals > 0, totals, np.nan))

    def _masses(
        self, data: Data, seen: Integers, codes: Integers, positions: Integers, count: int
    ) -> Matrix:
        """Return the shares of `count` coded values, for positions that follow some of `seen`."""
        ends = np.searchsorted(seen, positions)
        rows = np.arange(max(ends[0] - MEMORY, 0), ends[-1])
        weights = self.similarity(data, seen[rows], positions, positions)
        weights *= self.recency(seen[rows])
        edge = max(ends[-1] - MEMORY - rows[0], 0)  # Later positions have forgotten these rows.
        weights[:, :edge] *= rows[:edge] >= ends[:, None] - MEMORY
        sums = np.array([np.bincount(codes[rows[0] : ends[-1]], row, count) for row in weights])
        totals = sums.sum(axis=1, keepdims=True)
        return np.asarray(sums / np.where(totals > 0, totals, np.nan))

    def distribution(self, data: Data, positions: Integers, request: Request) -> list[Atoms]:
        """Return the weighted past values, with more mass at zero if sales have become rarer."""
        seen = np.flatnonzero(~np.isnan(data.y))
        values, ends = np.unique(data.y[seen]), np.searchsorted(seen, positions)
        if len(values) > _MANY_VALUES and positions[0] < len(data.y):
            seen = seen[max(ends[0] - MEMORY, 0) : max(ends[-1], 1)]
            values, ends = np.union1d(values[:1], data.y[seen]), np.searchsorted(seen, positions)
        codes, latest = np.searchsorted(values, data.y[seen]), np.maximum(ends - 1, 0)
        masses, usable = np.full((len(positions), len(values)), np.nan), np.flatnonzero(ends)
        eras = seen[latest[usable]] // (_HALF_LIVES_AT_ONCE * self.half_life)
        starts = np.diff(eras) + np.diff(usable // _POSITIONS_AT_ONCE)
        starts += np.diff(ends[usable] // MEMORY)  # for positions that lie far apart
        for block in np.split(usable, np.flatnonzero(starts) + 1) if len(usable) else ():
            masses[block] = self._masses(data, seen, codes, positions[block], len(values))
        if not values[0]:
            masses[:, 1:] *= fading(codes > 0, self.half_life, MEMORY)[latest, None]
            masses[usable, 0] = np.maximum(1 - masses[:, 1:].sum(axis=1)[usable], 0.0)
        if self.first_sale and not values.any():
            chances = (ends < COUNTS.certain_zeros) / (ends + 2) + 0 * masses[:, 0]
            return [
                Atoms(
                    1.0, np.array([0.0, self.first_sale]), np.column_stack([1 - chances, chances])
                )
            ]
        return [Atoms(1.0, values, masses)]

    def backtest(self, data: Data, backtest: Backtest) -> Matrix:
        """Return the medians for all origins at once, each from the values before it."""
        seen, (origins, leads) = np.flatnonzero(~np.isnan(data.y))[-MEMORY:], backtest[1:3]
        past, found = seen[np.argsort(data.y[seen], kind="stable")], np.empty(backtest.actual.shape)
        (values, firsts), recency = np.unique(data.y[past], return_index=True), self.recency(past)
        kept = fading(data.y[seen] > 0, self.half_life)[np.searchsorted(seen, origins) - 1]
        for lead, column in zip(leads.tolist(), found.T, strict=True):
            targets = np.minimum(origins + lead - 1, len(data.y) - 1)
            weights = self.similarity(data, past, targets, origins) * recency
            below = np.cumsum(np.add.reduceat(weights, firsts, axis=1), axis=1)
            above = 1 - below / np.maximum(below[:, -1:], 1e-300)
            column[:] = values[np.argmax(kept[:, None] * above <= 0.5 + 1e-12, axis=1)]
        return np.where(origins[:, None] > seen[0], found, np.nan)

    def paths(self, data: Data, positions: Integers, request: Request, draw: Draw) -> Matrix:
        """Draw paths, whose steps are more correlated if the rate rests on few values."""
        seen = np.flatnonzero(~np.isnan(data.y))[-MEMORY:]
        count = 1 / (self.weights(data, seen, positions[:1], positions[:1]) ** 2).sum()
        prior = COUNTS.path_correlation_count
        shared = np.full(len(positions), prior / (count + prior))
        return correlated_paths(self.distribution(data, positions, request)[0], shared, draw)

    def traits(self, data: Data) -> tuple[str, str]:
        """Return the kinds of trend and season, for the summary."""
        return "changing level", "fixed pattern" if self.period > 1 else "none"


def cdfs(
    members: Iterable[EmpiricalMember], data: Data, seen: Integers, targets: Integers, below: Mask
) -> Iterator[Matrix]:
    """Yield each member's one-step probabilities of the events that `below` flags for `seen`."""
    flags = np.column_stack([below, np.ones(len(seen))])
    for _, group in itertools.groupby(members, lambda m: (m.period, m.spec.columns)):
        alike = list(group)
        similarity = alike[0].similarity(data, seen, targets, targets)
        for member in alike:
            sums = similarity @ (member.recency(seen)[:, None] * flags)
            yield sums[:, :-1] / sums[:, -1:]


def empirical_members(
    task: FitTask, seen: Integers, likeliest: list[int]
) -> dict[EmpiricalMember, float]:
    """Return a member for each season, regressor and half-life, with its penalty."""
    space, data = task.space, task.data
    periods = [round(p) for p in space.periods if 2 * p <= len(seen) and (p % 1 == 0 or p < 60)]
    columns: list[tuple[int, ...]] = [(), *((c,) for c in likeliest if c not in space.signs)]
    holidays = space.holidays.get(NAMED, ())
    columns += [holidays] if holidays else []
    # Zeros after a discontinuation start later than y does, and have their own odds.
    found, first = {}, float(not seen[0] and not data.y[seen].any())
    for period, own, life in itertools.product([1, *periods], columns, _HALF_LIVES):
        penalty = COUNTS.conditioning_penalty * ((period > 1) + bool(own))
        penalty += COUNTS.long_memory_penalty if life == max(_HALF_LIVES) else 0.0
        # A member that conditions on more needs a longer memory.
        life *= max(period / 2, 1) * (4 if own else 1)
        name = f"past values with a half-life of {life:g}"
        name += f", alike in a season of {period}" if period > 1 else ""
        spec = Spec(columns=own, variant=name, title=name + ", alike in {}" * len(own))
        x = data.X[seen[:, None], own].sum(axis=1) if own else np.ones(1)
        width = float(np.ptp(x) * (x / (np.ptp(x) or 1)).std() / 3) or 1.0
        found[EmpiricalMember(spec, life, period, width, COUNTS.other_phase_weight, first)] = (
            penalty
        )
    return found
