"""The outlier detector: which of the outliers found in y are removed, in a fit and in an update."""

import math
from dataclasses import replace

import numpy as np

from skarima_select.arrays import Vector
from skarima_select.ensemble.outliers.adjustment import OutlierAdjustment, OutlierEffect
from skarima_select.ensemble.outliers.auxiliary_model import WINDOW, Thresholds, find_outliers
from skarima_select.ensemble.outliers.small_shift import DAYS, small_shift
from skarima_select.ensemble.season_windows import Seasons
from skarima_select.ensemble.settings import OUTLIERS, POOL
from skarima_select.ensemble.task import FitTask
from skarima_select.ensemble.transforms.base import CandidateTransform
from skarima_select.ensemble.transforms.extra_cycles import space_under
from skarima_select.model.forecasting.member import Member
from skarima_select.model.forecasting.mixture import Mixture, MixtureComponent
from skarima_select.model.problem import observed_span
from skarima_select.model.spec import Data
from skarima_select.selection.space import SHORT, Space

_OLDER_SHIFTS = 5  # at most, since the members were estimated


def _expected(member: Member, data: Data, length: int) -> Vector:
    """Return what a member's regression gives for the latest values of y, and NaN before them."""
    stop, expected = observed_span(data.y)[1], np.full(len(data.y), np.nan)
    start = max(stop - length, 0)
    z = member.regression(data, start, stop)
    with np.errstate(invalid="ignore"):
        level = np.nanmedian(member.scale.forward(data.y[start:stop]) - z)
    expected[start:stop] = member.scale.inverse(z + level)
    return expected


def _unrepeated(adjustment: OutlierAdjustment | None, period: int) -> OutlierAdjustment | None:
    """Drop the outliers that recur, and so are a pattern. Return None if none is left.

    Those are additive outliers at one time of the season, and three or more similar level shifts.
    """
    if adjustment is None or not OUTLIERS.keep_recurring:
        return adjustment

    def peaks(outlier: OutlierEffect) -> list[tuple[int, float]]:
        """Return the positions and sizes of a run's large values, without calm ones between."""
        sizes = np.array(outlier.sizes)
        large = np.flatnonzero(2 * np.abs(sizes) > np.abs(sizes).max())
        if outlier.kind != "AO" or 2 * len(large) > period:
            return []
        return [(outlier.position + i, sizes[i]) for i in large.tolist()]

    every = [peak for outlier in adjustment.found for peak in peaks(outlier)]

    shifts = np.array([outlier.sizes[0] for outlier in adjustment.found if outlier.kind == "LS"])

    def recurs(outlier: OutlierEffect) -> bool:
        if outlier.kind == "LS":
            return bool(np.count_nonzero(np.abs(shifts / outlier.sizes[0] - 1) < 0.5) > 2)
        for at, size in peaks(outlier):
            apart = [
                abs(at - i)
                for i, other in every
                if (at - i) % period == 0 and abs(other - size) <= abs(size) / 4
            ]
            if period in apart or len(apart) > 2:
                return True
        return False

    kept = tuple(outlier for outlier in adjustment.found if not recurs(outlier))
    return replace(adjustment, found=kept) if kept else None


def _unrecovered(adjustment: OutlierAdjustment, residuals: Vector) -> OutlierAdjustment:
    """Drop the outliers up to a level shift that only brought y back to its earlier level."""
    starts = [outlier.position for outlier in adjustment.found if outlier.kind == "LS"]
    first = adjustment.found[0].position
    if not starts or starts[-1] == first or np.isnan(residuals[:first]).all():
        return adjustment
    before, during, after = map(np.nanmedian, np.split(residuals, [first, starts[-1]]))
    second_last = max(s.position for s in adjustment.found if s.position < starts[-1])
    previous = np.nanmedian(residuals[second_last : starts[-1]])
    if abs(after - before) > max(abs(during - before), abs(previous - before)) / 3:
        return adjustment
    return replace(adjustment, found=tuple(s for s in adjustment.found if s.position > starts[-1]))


def needs_regression(space: Space) -> bool:
    """Return whether a value can be called an outlier only once a fitted model has explained y.

    That is so with regressors, calendar effects, several seasons or a long one.
    """
    simple = len(space.periods) < 2 and max(space.periods, default=1) <= SHORT
    return bool(not simple or space.columns or space.patterns)


def _outliers_in(
    space: Space, data: Data, member: Member | None, unseen: float = math.inf
) -> OutlierAdjustment | None:
    """Return the outliers to take out of y, allowing for a member's regression if there is one.

    The members have not been fitted to the positions from `unseen` on.
    """
    seasons, y = Seasons.of(space.periods, len(data.y)), data.y
    period = seasons.short or next((int(p) for p in space.periods if p <= SHORT and p % 1 == 0), 0)
    if member is None:
        found = find_outliers(y, period, Thresholds(OUTLIERS.critical_t, 0.0, seasons.patience))
        return _unrepeated(found, period)
    sub_daily = seasons.patience > 2
    expected = _expected(member, data, max(WINDOW, sub_daily * DAYS * seasons.patience))
    if space.budget.spent():
        return None
    critical, least = OUTLIERS.regression_critical_t, OUTLIERS.regression_min_size
    found = find_outliers(y, period, Thresholds(critical, least, seasons.patience), expected)
    if (adjustment := _unrepeated(found, period)) is None:
        return small_shift(y, expected, seasons.patience) if sub_daily else None
    expected[: max(adjustment.stop - WINDOW, 0)] = np.nan
    adjustment = _unrecovered(adjustment, y - expected) if OUTLIERS.keep_recoveries else adjustment
    oldest = min(adjustment.stop, unseen) - seasons.horizon  # Short windows deal with older ones.
    recent = tuple(one for one in adjustment.found if one.position + len(one.sizes) > oldest)
    return replace(adjustment, found=recent, widening=1.0) if recent else None


def detect_outliers(task: FitTask) -> list[CandidateTransform]:
    """Propose to remove the outliers in y. The rival leaves them in, as a pattern to be fitted."""
    y = task.data.y
    if (
        not task.options.robust
        or np.count_nonzero(y == 0) > OUTLIERS.max_zero_share * np.isfinite(y).sum()
    ):
        return []
    adjustment, shared = None, task.shared
    if shared is not None and shared.old.likeness > POOL.min_correlation:
        patience = Seasons.of(task.space.periods, len(y)).patience
        own = find_outliers(
            shared.beside_path(y), 0, Thresholds(OUTLIERS.critical_t, 0.0, patience)
        )
        if own is None:  # Its groups made the same moves.
            return []
        young = (
            np.isfinite(y).sum() <= shared.design.max_young_length
        )  # and so without a season of its own
        if young and not task.space.columns and own.log == bool(shared.design.width):
            adjustment = own
    if (adjustment := adjustment or _outliers_in(task.space, task.data, task.pilot)) is None:
        return []
    removed = CandidateTransform(
        adjustment, OUTLIERS.log_odds, keeps_counts=False, keeps_members=True
    )
    return [removed, CandidateTransform(None, keeps_members=True)]


def outlier_adjustment_of(mixture: Mixture) -> OutlierAdjustment | None:
    """Return the outliers that are removed from y, if most of the weight removes any."""
    every = [
        (sum(r.weights), t)
        for r in mixture.components
        for t in r.transforms
        if isinstance(t, OutlierAdjustment)
    ]
    return max(every, key=lambda pair: pair[0])[1] if sum(w for w, _ in every) > 0.5 else None


def has_unsettled_outliers(mixture: Mixture) -> bool:
    """Return whether it is still open how some outlier goes on."""
    transforms = (one for component in mixture.components for one in component.transforms)
    adjustments = (one for one in transforms if isinstance(one, OutlierAdjustment))
    return any(outlier.outcomes for one in adjustments for outlier in one.found)


def _likeliest_shift(data: Data, member: Member | None, earliest: int) -> int:
    """Return the position from `earliest` on at which y's mean changes most, by its CUSUM."""
    start = max(earliest - WINDOW // 2, 0)
    z = data.y - (_expected(member, data, len(data.y) - start) if member else 0.0)
    seen = start + np.flatnonzero(~np.isnan(z[start:]))
    if not (seen[1:] >= earliest).any():
        return len(data.y)
    counts = np.arange(1, len(seen))
    gains = np.cumsum(z[seen] - z[seen].mean())[:-1] ** 2 / (counts * (len(seen) - counts))
    return int(seen[1:][np.argmax(gains * (seen[1:] >= earliest))])


def with_new_outliers(task: FitTask, component: MixtureComponent, stop: int) -> MixtureComponent:
    """Return a component that was estimated up to `stop`, with the outliers that came since.

    Outliers that had ended stay as they were, removed or not, since the members were fitted so.
    """
    old = next(
        (one for one in component.transforms if isinstance(one, OutlierAdjustment)),
        OutlierAdjustment((), True, 0),
    )
    first = tuple(one for one in component.transforms if one is not old)
    data = component._replace(transforms=first).view(task.data)
    n = len(data.y)
    over = tuple(s for s in old.found if not s.outcomes and s.position + len(s.sizes) <= n)
    adjustment = replace(old, found=over, stop=min(old.stop, n))
    if not all(member.scale.admits(adjustment.forward(data).y) for member in component.members):
        adjustment = replace(adjustment, found=tuple(s._replace(outcomes=()) for s in old.found))
    space = space_under(first, task.space)
    member = component.members[0] if needs_regression(space) else None
    late = OUTLIERS.end_discount_shift_steps * Seasons.of(task.space.periods, n).patience
    earliest = min([stop - late, *(s.position for s in old.found if s.outcomes)])

    def add(end: int) -> bool:
        """Add the outliers that a search up to `end` finds, or only its shifts if y goes on."""
        nonlocal adjustment
        new = _outliers_in(space, adjustment.forward(data).window(0, end), member, stop)
        if new is None or (new.log != adjustment.log and adjustment.found):
            return False
        found = [one for one in new.found if one.position >= earliest]
        if end < n:
            found = [one._replace(outcomes=()) for one in found if one.kind == "LS"]
        if found:
            adjustment = replace(new, found=(*adjustment.found, *found), widening=old.widening)
        return bool(found)

    # A search sees only the latest values, so older shifts are sought where they seem likeliest.
    for _ in range(_OLDER_SHIFTS if n - earliest > WINDOW - late else 0):
        at = _likeliest_shift(adjustment.forward(data), member, max(int(earliest), 0))
        if at + WINDOW // 2 >= n or not add(at + WINDOW // 2):
            break
    add(n)
    return component._replace(transforms=(*first, adjustment) if adjustment.found else first)
