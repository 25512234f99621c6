"""Find closures, the times at which y is always zero, and offer to model long ones as zeros."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from skarima_select.arrays import Integers, Mask, Matrix
from skarima_select.ensemble.settings import CLOSURES, OUTLIERS
from skarima_select.ensemble.task import FitTask
from skarima_select.ensemble.transforms.base import CandidateTransform, against_untransformed
from skarima_select.model.forecasting.closures import Closure, closed, while_open
from skarima_select.model.forecasting.transform import Transform
from skarima_select.model.spec import Data


@dataclass(frozen=True)
class ClosedAsZeros(Transform):
    """A transform that fills closed times with zeros, so that they are part of the season."""

    closures: tuple[Closure, ...]
    refit_in_backtests = False

    def forward(self, data: Data) -> Data:
        """Fill the closed times with zeros, from the spell just before the first observation on."""
        shut = closed(self.closures, data.X, np.arange(len(data.y)))
        unknown = np.flatnonzero(~shut[: np.argmax(~np.isnan(data.y))])
        shut[: unknown.max(initial=0)] = False
        return data._replace(y=np.where(shut, 0.0, data.y))

    def describe(self, label: Callable[[int], str]) -> str:
        """Return the transform's name for a summary."""
        return "with its closed times as zeros"


def detect_off_season(task: FitTask) -> list[CandidateTransform]:
    """Propose that long closures are the low part of a season, and not missing values."""
    share = CLOSURES.min_off_season_share
    likely = (closure for closure in task.closures if closure.probability > 0.5)
    wide = tuple(c for c in likely if c.steps >= max(share * c.period, 1))
    any_scale = task.space.transforms[0] is None  # a log that was asked for cannot take zeros
    return against_untransformed(ClosedAsZeros(wide), 0.0, False) if wide and any_scale else []


def idle_columns(closures: Sequence[Closure], data: Data) -> set[int]:
    """Return the columns of X that say no more than when y is closed.

    If a category's baseline is closed, its first dummy becomes the baseline of the open times.
    """
    X = data.X[: len(data.y)][~np.isnan(while_open(closures, data).y)]
    flags = (closure.columns for closure in closures if closure.columns)
    return {columns[0] for columns in flags if len(columns) > 1 or not np.ptp(X[:, columns[0]])}


def _flag_closures(X: Matrix, groups: Sequence[tuple[int, ...]]) -> Iterator[Closure]:
    """Yield a closure for each column at either extreme, and for each category's baseline."""
    for columns in groups:
        for column in columns:
            for value in {X[:, column].min(), X[:, column].max()}:
                yield Closure((column,), (float(value),))
        if len(columns) > 1:
            yield Closure(columns, (0.0,) * len(columns))


def _phase_closure(zero: Mask, seen: Integers, period: int) -> Closure:
    """Return the closure of the times of a season that are zero too often for chance."""
    counts, zeros = (np.bincount(seen % period, flags, period) for flags in (None, zero))
    phases = np.flatnonzero(zeros == counts)
    elsewhere = (zero.sum() - zeros[phases].sum() + 1) / (len(seen) - counts[phases].sum() + 2)
    phases = phases[period * elsewhere ** counts[phases] < CLOSURES.significance / 10]
    return Closure(period=period, phases=tuple(phases.tolist()))


def _changed_closures(zero: Mask, seen: Integers, period: int) -> Iterator[Closure]:
    """Yield the times of a season that were closed until some position, or have been since one."""
    sales = seen[~zero]
    if not len(sales):
        return
    firsts, lasts = (s[np.unique(s % period, return_index=True)[1]] for s in (sales, sales[::-1]))
    for start, stop in (0, int(firsts.max())), (int(lasts.min()) + 1, math.inf):
        span = (start <= seen) & (seen < stop)
        if span.any() and zero[span].mean() < CLOSURES.max_changed_zero_share:
            yield _phase_closure(zero[span], seen[span], period)._replace(start=start, stop=stop)


def _spell_closure(zero: Mask, seen: Integers, period: float) -> list[Closure]:
    """Return the longest stretch of a season without a sale, if it has come round twice."""
    sold = np.sort(seen[~zero] % period)
    gaps = np.diff(sold, append=sold[0] + period)
    after, gap = sold[np.argmax(gaps)], gaps.max()
    inside = np.sort((seen[zero] - after) % period)
    inside = inside[(inside > 0) & (inside < gap)]
    if not len(inside):
        return []
    start, stop = max(inside[0] - 0.5, inside[0] / 2), min(inside[-1] + 0.5, (inside[-1] + gap) / 2)
    elsewhere = (zero.sum() - len(inside) + 1) / (len(seen) - len(inside) + 2)
    long = stop - start >= max(CLOSURES.min_spell_share * period, 2)
    times = (np.arange(seen[0], seen[-1] + 1) - after - start) % period < stop - start
    repeated = min(times.sum(), 1.5 * len(inside)) >= CLOSURES.min_spell_repeats * (stop - start)
    unlikely = period * elsewhere ** len(inside) < CLOSURES.significance / 10
    if not (long and repeated and unlikely) or elsewhere > CLOSURES.max_open_zero_share:
        return []
    return [Closure(period=period, spell=(float((after + start) % period), float(stop - start)))]


def season_log_odds(times: float, share: float) -> float:
    """Return the log odds that zeros recur, which have filled a share of a season so often."""
    long = max(share - CLOSURES.longest_stock_out_share, 0.0)
    evidence = CLOSURES.long_spell_slope * long + CLOSURES.evidence_per_time * times
    return CLOSURES.season_log_odds + evidence


def _probability(closure: Closure, X: Matrix, shut: Mask, elsewhere: float) -> float:
    """Return the probability that a closure holds next time, from the times that it was seen.

    A stock-out makes many zeros in a row, so a run of them counts once, and half as much if only
    one of its ends is seen. `elsewhere` is the share of zeros at other times.
    """
    times = np.count_nonzero(np.diff(shut)) / 2
    if closure.period:
        times = max(times, shut.sum() / closure.steps)
        log_odds = season_log_odds(0, closure.steps / closure.period)
    elif not any(closure.values) or np.isin(X[:, closure.columns], (0.0, 1.0)).all():
        log_odds = CLOSURES.flag_log_odds
    else:
        log_odds = CLOSURES.season_log_odds
    surprise = -np.log(elsewhere) * shut.sum() / max(times, 0.5)
    probability = float(expit(log_odds + times * min(surprise, CLOSURES.evidence_per_time)))
    return 1.0 if probability > CLOSURES.certainty else probability


def _return_probability(closure: Closure, data: Data) -> float:
    """Return the probability that a closure which has ended comes back, as an outlier would."""
    later = np.arange(int(closure.stop), len(data.y))
    sold = closure._replace(stop=math.inf).holds(data.X, later) & (np.abs(data.y[later]) > 0)
    cycles = max(sold.sum() / closure.steps, 1.0)
    found = (1 - OUTLIERS.new_level_probability) * OUTLIERS.reversion_decay ** (cycles - 1)
    return float(found) if found > 1 - CLOSURES.certainty else 0.0


def _likeliest(options: Sequence[Closure], data: Data, seen: Integers) -> Closure | None:
    """Return the option that best explains the zeros among the `seen` positions, if any does."""
    zero, believed = data.y[seen] == 0, []
    for closure in options:
        shut = closure.holds(data.X, seen)
        elsewhere = (zero[~shut].sum() + 1) / ((~shut).sum() + 2)
        unlikely = elsewhere < 0.5 and elsewhere ** shut.sum() < CLOSURES.significance
        if not (unlikely and zero[shut].all()):
            continue
        probability = _probability(closure, data.X[seen], shut, elsewhere)
        if probability >= CLOSURES.min_probability:
            rank = probability > 0.5, not closure.period, shut.sum()
            if closure.stop < math.inf:
                probability *= _return_probability(closure, data)
            believed.append((rank, closure._replace(probability=probability)))
    return max(believed, key=lambda option: option[0])[1] if believed else None


def find_closures(
    data: Data,
    groups: Sequence[tuple[int, ...]],
    holidays: tuple[int, ...],
    periods: Sequence[float],
    others: Sequence[Closure] = (),
) -> tuple[Closure, ...]:
    """Return the values of X, and then the times of a season, that always go with y = 0.

    `groups` lists the columns of X, with the dummies of one category together. `holidays` lists
    those of the named holidays, which may be closed one by one or all alike. Any `others` are tried
    too.
    """
    found: list[Closure] = []
    seen, sales = np.flatnonzero(~np.isnan(data.y)), np.flatnonzero(np.abs(data.y) > 0)
    if not len(sales):
        return ()
    # A long time of zeros at either end, as before a launch, says nothing of when y is closed.
    slack = max(np.diff(sales).max(initial=1), 1)
    seen = seen[(seen > sales[0] - slack) & (seen < sales[-1] + slack)]
    while (zero := data.y[seen] == 0).any():
        options = [*_flag_closures(data.X[seen], [*groups, *zip(holidays)]), *others]
        options += [Closure(holidays, (0.0,) * len(holidays), unless=True)] if holidays else []
        options += [_phase_closure(zero, seen, int(p)) for p in periods if p % 1 == 0]
        options += [one for p in periods if not zero.all() for one in _spell_closure(zero, seen, p)]
        changed = (c for p in periods if p % 1 == 0 for c in _changed_closures(zero, seen, int(p)))
        closure = _likeliest(options, data, seen) or _likeliest(list(changed), data, seen)
        if closure is None:
            break
        found.append(closure)
        seen = seen[~closure.holds(data.X, seen)]
    return tuple(found)


def keeps_signs(closure: Closure, data: Data, signs: Mapping[int, int]) -> bool:
    """Return whether a closure's zeros lie at that end of its columns where y may be lowest."""
    pairs = zip(closure.columns, closure.values, strict=True)
    return all(signs.get(c, 0) * (value - np.nanmean(data.X[:, c])) <= 0 for c, value in pairs)
