"""Decide which of the shocks in a series are taken out of it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from skarima_select.arrays import Vector
from skarima_select.ensemble.cycles import Cycles
from skarima_select.ensemble.settings import POOL, SHOCKS
from skarima_select.ensemble.sources.base import Task
from skarima_select.ensemble.treatments.base import Hypothesis, Pilot
from skarima_select.ensemble.treatments.bounds import Bounded
from skarima_select.ensemble.treatments.cyclic import space_under
from skarima_select.ensemble.treatments.shocks.effects import Shock, Shocks
from skarima_select.ensemble.treatments.shocks.finding import WINDOW, Rules, find_shocks
from skarima_select.model.forecasting.member import Member
from skarima_select.model.forecasting.mixture import Mixture, Reading
from skarima_select.model.problem import observed_span
from skarima_select.model.spec import Data
from skarima_select.selection.space import SHORT, Space


def _expected(member: Member, data: Data) -> Vector:
    """What a member's regression gives for the latest values of y."""
    stop, expected = observed_span(data.y)[1], np.full(len(data.y), np.nan)
    start = max(stop - WINDOW, 0)
    z = member.regression(data, start, stop)
    with np.errstate(invalid="ignore"):
        level = np.nanmedian(member.scale.forward(data.y[start:stop]) - z)
    expected[start:stop] = member.scale.inverse(z + level)
    return expected


def _unrepeated(shocks: Shocks | None, period: int) -> Shocks | None:
    """Without the shocks that recur, and so are a pattern.

    Those are wild values at one time of the season, and three or more like shifts at any times.
    """
    if shocks is None or not SHOCKS.repeats_are_patterns:
        return shocks

    def peaks(shock: Shock) -> list[tuple[int, float]]:
        """The places and sizes of its large values. A run may also hold the calm ones between."""
        sizes = np.array(shock.sizes)
        large = np.flatnonzero(2 * np.abs(sizes) > np.abs(sizes).max())
        if shock.kind != "AO" or 2 * len(large) > period:
            return []
        return [(shock.position + i, sizes[i]) for i in large.tolist()]

    every = [peak for shock in shocks.found for peak in peaks(shock)]

    shifts = np.array([shock.sizes[0] for shock in shocks.found if shock.kind == "LS"])

    def recurs(shock: Shock) -> bool:
        if shock.kind == "LS":
            return bool(np.count_nonzero(np.abs(shifts / shock.sizes[0] - 1) < 0.5) > 2)
        for at, size in peaks(shock):
            apart = [
                abs(at - i)
                for i, other in every
                if (at - i) % period == 0 and abs(other - size) <= abs(size) / 4
            ]
            if period in apart or len(apart) > 2:
                return True
        return False

    kept = tuple(shock for shock in shocks.found if not recurs(shock))
    return replace(shocks, found=kept) if kept else None


def _unrecovered(shocks: Shocks, residuals: Vector) -> Shocks:
    """Without the shocks up to a shift that only brought y back to its earlier level."""
    starts = [shock.position for shock in shocks.found if shock.kind == "LS"]
    first = shocks.found[0].position
    if not starts or starts[-1] == first or np.isnan(residuals[:first]).all():
        return shocks
    before, during, after = map(np.nanmedian, np.split(residuals, [first, starts[-1]]))
    previous = np.nanmedian(
        residuals[max(s.position for s in shocks.found if s.position < starts[-1]) : starts[-1]]
    )
    if abs(after - before) > max(abs(during - before), abs(previous - before)) / 3:
        return shocks
    return replace(shocks, found=tuple(s for s in shocks.found if s.position > starts[-1]))


def _shocks_in(space: Space, data: Data, member: Callable[[], Member]) -> Shocks | None:
    """With regressors or long seasons, a value is only wild once a member has allowed for those."""
    cycles, y = Cycles.of(space.periods, len(data.y)), data.y
    period = cycles.short or next((int(p) for p in space.periods if p <= SHORT and p % 1 == 0), 0)
    simple = len(space.periods) < 2 and max(space.periods, default=1) <= SHORT
    if simple and not space.columns and not space.patterns:
        return _unrepeated(
            find_shocks(y, period, Rules(SHOCKS.critical, 0.0, cycles.patience)), period
        )
    rules = Rules(SHOCKS.regression_critical, SHOCKS.regression_least, cycles.patience)
    expected = _expected(member(), data)
    if (
        space.budget.spent()
        or (shocks := _unrepeated(find_shocks(y, period, rules, expected), period)) is None
    ):
        return None
    shocks = _unrecovered(shocks, y - expected) if SHOCKS.outages_end else shocks
    oldest = shocks.stop - cycles.horizon  # the short windows deal with older ones
    recent = tuple(shock for shock in shocks.found if shock.position + len(shock.sizes) > oldest)
    return replace(shocks, found=recent, widening=1.0) if recent else None


def shocked(task: Task, pilot: Pilot) -> list[Hypothesis]:
    """Whether the wild values and shifts in y are shocks, or a pattern for the members to learn."""
    y = task.data.y
    if (
        not task.options.robust
        or np.count_nonzero(y == 0) > SHOCKS.most_zeros * np.isfinite(y).sum()
    ):
        return []
    shocks, loan = None, task.loan
    if loan is not None and loan.old.likeness > POOL.alike:
        rules = Rules(SHOCKS.critical, 0.0, Cycles.of(task.space.periods, len(y)).patience)
        if (own := find_shocks(loan.beside_path(y), 0, rules)) is None:  # its groups moved so too
            return []
        young = np.isfinite(y).sum() <= loan.design.youth  # and so without a season of its own
        shocks = (
            own if young and not task.space.columns and own.log == bool(loan.design.width) else None
        )
    if (shocks := shocks or _shocks_in(task.space, task.data, lambda: pilot().members[0])) is None:
        return []
    return [Hypothesis(shocks, SHOCKS.odds, False, True), Hypothesis(None, 0.0, True, True)]


def shocks_of(mixture: Mixture) -> Shocks | None:
    """The shocks that are taken out of y, if most of the weight agrees that there are any."""
    every = [
        (sum(r.weights), t) for r in mixture.readings for t in r.treatments if isinstance(t, Shocks)
    ]
    return max(every, key=lambda pair: pair[0])[1] if sum(w for w, _ in every) > 0.5 else None


def with_new_shocks(task: Task, reading: Reading, stop: int) -> Reading:
    """Members that were estimated up to position `stop`, with the shocks that have come since.

    Those that were over stay as they were, in or out, since the members were fitted so.
    """
    old = next((one for one in reading.treatments if isinstance(one, Shocks)), Shocks((), True, 0))
    first = tuple(one for one in reading.treatments if not isinstance(one, Shocks | Bounded))
    last = tuple(one for one in reading.treatments if isinstance(one, Bounded))
    data = reading._replace(treatments=first).view(task.data)
    over = tuple(
        s for s in old.found if not s.outcomes and s.position + len(s.sizes) <= len(data.y)
    )
    shocks = replace(old, found=over, stop=min(old.stop, len(data.y)))
    if not all(member.scale.admits(shocks.applied(data).y) for member in reading.members):
        shocks = replace(shocks, found=tuple(s._replace(outcomes=()) for s in old.found))
    new = _shocks_in(
        space_under(first, task.space), shocks.applied(data), lambda: reading.members[0]
    )
    if new is not None and (new.log == shocks.log or not shocks.found):
        patience = Cycles.of(task.space.periods, len(data.y)).patience
        earliest = min(
            [stop - SHOCKS.late_shift * patience, *(s.position for s in old.found if s.outcomes)]
        )
        if recent := tuple(shock for shock in new.found if shock.position >= earliest):
            shocks = replace(new, found=(*shocks.found, *recent), widening=old.widening)
    return reading._replace(treatments=(*first, shocks, *last) if shocks.found else (*first, *last))
