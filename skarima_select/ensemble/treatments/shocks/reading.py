"""Decide which of the shocks in a series are taken out of it."""

import numpy as np

from skarima_select.arrays import Vector
from skarima_select.ensemble.cycles import Cycles
from skarima_select.ensemble.settings import SHOCKS
from skarima_select.ensemble.treatments.shocks.effects import Shock, Shocks
from skarima_select.ensemble.treatments.shocks.finding import WINDOW, Rules, find_shocks
from skarima_select.model.forecasting.member import Member
from skarima_select.model.forecasting.mixture import Mixture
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


def needs_regression(space: Space) -> bool:
    """Whether a value can only be called wild once regressors or long seasons are allowed for."""
    return bool(space.columns) or len(space.periods) > 1 or max(space.periods, default=1) > SHORT


def _unrepeated(shocks: Shocks | None, period: int) -> Shocks | None:
    """Without the wild values that recur at one time of the season, and so are a new pattern."""
    if shocks is None or period < 2 or not SHOCKS.repeats_are_patterns:
        return shocks

    def peaks(shock: Shock) -> list[tuple[int, float]]:
        """The places and sizes of its large values. A run may also hold the calm ones between."""
        sizes = np.array(shock.sizes)
        large = np.flatnonzero(2 * np.abs(sizes) > np.abs(sizes).max())
        if shock.kind != "AO" or 2 * len(large) > period:
            return []
        return [(shock.position + i, sizes[i]) for i in large.tolist()]

    every = [peak for shock in shocks.found for peak in peaks(shock)]

    def recurs(shock: Shock) -> bool:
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
    return shocks._replace(found=kept) if kept else None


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
    return shocks._replace(found=tuple(s for s in shocks.found if s.position > starts[-1]))


def shocks_in(space: Space, data: Data, mixture: Mixture | None) -> Shocks | None:
    """The shocks in y, given a mixture if the series needs one."""
    cycles = Cycles.of(space.periods, len(data.y))
    period = cycles.short or next((int(p) for p in space.periods if p <= SHORT and p % 1 == 0), 0)
    patience = cycles.short if cycles.week or period >= SHORT else 2 if period in (5, 7) else 1
    if mixture is None or not needs_regression(space):
        return _unrepeated(
            find_shocks(data.y, period, Rules(SHOCKS.critical, 0.0, max(patience, 1))), period
        )
    expected = _expected(mixture.readings[0].members[0], data)
    rules = Rules(SHOCKS.regression_critical, SHOCKS.regression_least, patience)
    if (shocks := _unrepeated(find_shocks(data.y, period, rules, expected), period)) is None:
        return None
    shocks = _unrecovered(shocks, data.y - expected) if SHOCKS.outages_end else shocks
    oldest = shocks.stop - cycles.horizon  # the short windows deal with older ones
    recent = tuple(shock for shock in shocks.found if shock.position + len(shock.sizes) > oldest)
    return shocks._replace(found=recent, widening=1.0) if recent else None


def shocks_of(mixture: Mixture) -> Shocks | None:
    """The shocks that are taken out of y for the members."""
    every = (treatment for reading in mixture.readings for treatment in reading.treatments)
    return next((treatment for treatment in every if isinstance(treatment, Shocks)), None)


def with_shocks(mixture: Mixture, shocks: Shocks | None) -> Mixture:
    """The same members, for y without these shocks."""
    treatments = (shocks,) if shocks and shocks.found else ()
    readings = tuple(reading._replace(treatments=treatments) for reading in mixture.readings)
    return mixture._replace(readings=readings)


def with_new_shocks(space: Space, mixture: Mixture, data: Data) -> Mixture:
    """The same members, with the shocks in the values that have arrived since they were fitted.

    Shocks that were over stay as they were, since the members were fitted without them.
    """
    old, n = shocks_of(mixture) or Shocks((), True, 0), len(data.y)
    over = tuple(s for s in old.found if not s.outcomes and s.position + len(s.sizes) <= n)
    settled = old._replace(found=over, stop=min(old.stop, n))
    if (freed := with_shocks(mixture, settled)).admitting(data) is not freed:  # a log of zero
        over = tuple(shock._replace(outcomes=()) for shock in old.found)
        settled = settled._replace(found=over)
    new = shocks_in(space, settled.applied(data), mixture)
    if new is None or (over and new.log != settled.log):
        return with_shocks(mixture, settled)
    return with_shocks(mixture, new._replace(found=(*over, *new.found), widening=old.widening))
