"""Move times that are a little off their grid onto it, as a logger's time stamps need."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from skarima_select.arrays import Integers
from skarima_select.exceptions import InputError, warn
from skarima_select.inputs.index import clocks, frequency
from skarima_select.inputs.index.timeline import Timeline, show

_MINUTE, _HOUR, _DAY = 60, 3600, 86400
# Times are rounded to one of these steps, in seconds. Their grid may be any multiple of it.
_STEPS = (
    *(0.01, 0.02, 0.05, 0.1, 0.2, 0.25, 0.5, 1, 2, 5, 10, 15, 20, 30),
    *(_MINUTE * count for count in (1, 2, 3, 5, 10, 15, 20, 30)),
    *(_HOUR * count for count in (1, 2, 3, 4, 6, 8, 12, 24)),
)
# A grid is taken to start at a multiple of the first of these that suits the times.
_ROUND = (_DAY, _HOUR, 1800, 900, 300, _MINUTE, 30, 5, 1, 0.1, 0.01, 0.001)
_PARTS, _FARTHEST = 10, 15 * _MINUTE  # A time moves by at most a tenth of a step, and this long.
_USUAL_DELAY = 30  # seconds, at most, by which all of a logger's times may miss a round time
_CHANCE = 1e-3  # that times at random would lie as close to a grid
_EXACT = 0.75  # If this share of the times lie exactly on one grid, only the others move.
_CROWDED = 1.5  # A series with this many rows for each time of a grid is finer than that grid.


def _second(index: Any) -> int:
    return clocks.day_length(index.unit) // _DAY


def _shifted(index: Any, shifts: Integers) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(index + shifts.astype(f"timedelta64[{index.unit}]"), name=index.name)


def _shifts(times: Integers, step: int, second: int) -> Integers | None:
    """Return how far each sorted time must move to a grid with this step, or None if in doubt."""
    reach = min(step // _PARTS, _FARTHEST * second)
    ticks, offsets = np.divmod(times - times[0] + step // 2, step)
    offsets += times[0] % step - step // 2
    low, high, count = int(offsets.min()), int(offsets.max()), np.count_nonzero(np.diff(ticks))
    if not 0 < high - low <= 2 * reach or count < 2 or ((high - low) / step) ** count > _CHANCE:
        return None
    centre, middle = int(np.median(offsets)), (low + high) // 2
    near = max(high - low, min(step // 100, _USUAL_DELAY * second))
    units = (unit for seconds in _ROUND if (unit := round(seconds * second)))
    phases = [round(centre / unit) * unit for unit in units if step % unit == 0] + [middle]
    if np.mean(offsets == centre) >= _EXACT:
        phases = [centre]
    for phase in phases:
        if abs(phase - centre) <= near and max(high - phase, phase - low) <= reach:
            return np.asarray(phase - offsets)
    return None


def roundings(index: pd.Index, longest: Callable[[], int] | None = None) -> Iterator[pd.Index]:
    """Yield sorted, distinct times rounded to each step that they lie close to, longest first.

    If they are those of several series, `longest` gives the number of rows of the longest one.
    """
    if not isinstance(index, pd.DatetimeIndex) or index.freq is not None or len(index) < 3:
        return
    gaps, second = np.diff(index.asi8), _second(index)
    least, most = _PARTS * int(np.gcd.reduce(gaps)) // 2, 1.25 * float(gaps.max())
    for step in (round(seconds * second) for seconds in reversed(_STEPS)):
        if not least <= step <= most:
            continue
        if (shifts := _shifts(clocks.wall(index).view(np.int64), step, second)) is not None:
            rounded = _shifted(index, shifts)
            if (longest() if longest else len(index)) < _CROWDED * rounded.nunique():
                yield rounded


def own_grid(index: pd.Index, longest: Callable[[], int] | None = None) -> Timeline | None:
    """Return the grid that sorted, distinct times are slightly off, or None if there is none.

    The times of one series are left alone if they are regular as they stand. Those of several may
    only seem so, when between them they fill the seconds after each time of the grid.
    """
    for rounded in roundings(index, longest):
        if longest is None and exact_grid(index) is not None:
            return None
        if (timeline := exact_grid(rounded.unique())) is not None:
            return timeline
    return None


def exact_grid(index: pd.Index) -> Timeline | None:
    """Return the grid that sorted, distinct times lie on, or None if they have no regular step."""
    with contextlib.suppress(InputError):
        return frequency.infer(index)[0]
    return None


def nearest(index: pd.Index, timeline: Timeline) -> pd.Index:
    """Return the index with each time that is close to a time of the grid replaced by that.

    The index itself comes back if no time moves, or if its labels are of another kind.
    """
    if not isinstance(index, pd.DatetimeIndex) or timeline.wandering is not None:
        return index
    try:
        positions, on_grid = timeline.locate(index, "X")
    except InputError:  # the caller names the argument when it places the labels
        return index
    if not len(off := np.flatnonzero(~on_grid & ~index.isna())):
        return index
    around: Any = timeline.labels((positions[off, None] + np.arange(-1, 2)).ravel())
    fine: Any = index.as_unit(max(index.unit, around.unit, key=clocks.day_length))
    grid, shifts = around.as_unit(fine.unit).asi8.reshape(-1, 3), np.zeros(len(index), np.int64)
    away = grid - fine.asi8[off, None]
    least = away[np.arange(len(off)), np.abs(away).argmin(axis=1)]
    reach = np.minimum(np.diff(grid).min(axis=1) // _PARTS, _FARTHEST * _second(fine))
    shifts[off] = np.where(np.abs(least) <= reach, least, 0)
    return _shifted(fine, shifts) if shifts.any() else index


def snapped(index: pd.Index, timeline: Timeline, argument: str, spare: bool = False) -> pd.Index:
    """Return the sorted times of one series after `nearest`, refusing two for one time of the grid.

    With `spare`, the index may have rows between the times of the grid, as X may. They stay where
    they are if the grid's time has its own row, or if the index has a finer step than the grid.
    """
    if (found := nearest(index, timeline)) is index:
        return index
    if spare:
        steps = len(np.unique(timeline.locate(found, argument)[0]))
        if len(index) > _CROWDED * steps:
            return index
        found = found.where(~found.isin(index), index)
    if not found.is_unique:
        second = int(np.argmax(found.duplicated()))
        raise InputError(
            f"{argument} has both {show(index[second - 1])} and {show(index[second])}, which could "
            f"each stand for {show(found[second])}. Drop one, or average them with resample."
        )
    return index if found.equals(index) else found


def warn_of_moves(moves: dict[str, tuple[pd.Index, pd.Index]]) -> None:
    """Give one warning for the times, before and after snapping, of any arguments that moved."""
    notes = []
    for argument, (old, new) in moves.items():
        if new is not old and len(rows := np.flatnonzero(old != new)):
            farthest = abs(new[rows] - old[rows]).max().total_seconds()
            notes.append(
                f"{argument} has {len(rows):,} time{'s' * (len(rows) > 1)} up to {farthest:g} s "
                f"off the grid, first {show(old[rows[0]])}, taken as {show(new[rows[0]])}."
            )
    if notes:
        warn(f"{' '.join(notes)} Each is moved to the nearest time of the grid. Round them first.")


def on_grid(X: pd.DataFrame, timeline: Timeline) -> pd.DataFrame:
    """Return X with its times snapped to a known grid, with a warning if any moves."""
    index = snapped(X.index, timeline, "X", spare=True)
    warn_of_moves({"X": (X.index, index)})
    return X if index is X.index else X.set_axis(index)


def _times(data: Any) -> pd.Index | None:
    if not isinstance(data, pd.Series | pd.DataFrame):
        return None
    index = data.index
    times = index.levels[-1].sort_values() if isinstance(index, pd.MultiIndex) else index
    return times if isinstance(times, pd.DatetimeIndex) and len(times) else None


def _longest(index: Any) -> int:
    return int(index.droplevel(-1).value_counts().max())


def _in_panel(index: Any, timeline: Timeline, argument: str) -> tuple[pd.Index, pd.Index, pd.Index]:
    """Return a panel's snapped index, and its times before and after."""
    old = index.get_level_values(-1)
    levels = [index.get_level_values(i) for i in range(index.nlevels - 1)]
    found = pd.MultiIndex.from_arrays([*levels, new := nearest(old, timeline)], names=index.names)
    if not found.is_unique:
        *series, time = found[found.duplicated()][0]
        raise InputError(
            f"{argument} has two times for the series {series} that could each stand for "
            f"{show(time)}. Drop one, or average them with resample."
        )
    return found, old, new


def snap_pair(y: Any, X: Any, timeline: Timeline | None) -> tuple[Any, Any]:
    """Return sorted y and X with their times on `timeline`, or else on y's own grid."""
    if (times := _times(y)) is None:
        return y, X
    if timeline is None:
        timeline = own_grid(times, (lambda: _longest(y.index)) if y.index.nlevels > 1 else None)
    if timeline is None and y.index.nlevels == 1 and (others := _times(X)) is not None:
        timeline = None if others.equals(times) or times.isin(others).all() else exact_grid(times)
    if timeline is None:
        return y, X
    found, moves = {"y": y, "X": X}, {}
    for argument, data in found.items():
        if _times(data) is None:
            continue
        if data.index.nlevels > 1:
            index, old, new = _in_panel(data.index, timeline, argument)
        else:
            old = data.index
            index = new = snapped(old, timeline, argument, spare=argument == "X")
        if new is not old:
            found[argument], moves[argument] = data.set_axis(index), (old, new)
    warn_of_moves(moves)
    return found["y"], found["X"]
