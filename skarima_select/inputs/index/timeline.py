"""The regular grid behind an index: position 0 is its first label."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skarima_select.arrays import Integers, Mask
from skarima_select.exceptions import InputError
from skarima_select.inputs.index import clocks
from skarima_select.inputs.index.clocks import EVERY_DAY, Clock
from skarima_select.inputs.index.parsing_dates import named_times


def show(label: Any) -> str:
    """Return a label as text for a message. A midnight is shown as its date."""
    if isinstance(label, pd.Timestamp) and label == label.normalize():
        return str(label.date())
    return str(label)


class Timeline(NamedTuple):
    """A regular grid of times, on which position i is the clock's tick `origin + i * step`.

    `wandering` holds the user's own labels if they are monthly dates whose day varies.
    """

    clock: Clock
    origin: int
    step: int
    name: Any = None
    wandering: Any = None

    def labels(self, positions: Integers) -> pd.Index:
        """Return the labels of the positions, in the same form as the user's index."""
        positions = np.asarray(positions, dtype=np.int64)
        try:
            if abs(self.origin + self.step * int(positions.max(initial=0))) >= 2**63:
                raise OverflowError
            labels = self.clock.labels(self.origin + self.step * positions)
        except (OverflowError, pd.errors.OutOfBoundsDatetime) as error:
            raise InputError(
                f"fh reaches {positions.max():,} steps from y's first label, {self.label(0)}, "
                "which is past the last time that its index can hold. Forecast fewer steps, or "
                "give y a coarser index, such as y.index.as_unit('s')."
            ) from error
        if self.wandering is not None:
            found = pd.Index(self.clock.ticks(self.wandering)).get_indexer(self.clock.ticks(labels))
            labels = labels.where(found < 0, self.wandering[found])
        labels.name = self.name
        return labels

    def label(self, position: int) -> str:
        """Return the label of one position, as text for a message."""
        return show(self.labels(np.array([position]))[0])

    def starting_at(self, position: int) -> "Timeline":
        """Return the same grid, renumbered so that the given position is 0."""
        return self._replace(origin=self.origin + position * self.step)

    @property
    def dated(self) -> bool:
        """Whether the labels are dates or periods."""
        return not isinstance(self.clock, clocks.Counter)

    @property
    def period_freq(self) -> str:
        """The frequency of the labels if they are periods, and otherwise an empty string."""
        return str(getattr(self.clock, "freq", ""))

    @property
    def has_opening_hours(self) -> bool:
        """Whether the grid skips the same times of every day or week."""
        return isinstance(self.clock, clocks.OpeningHours)

    def period_for(self, period: float) -> float:
        """Return a user's period in steps of the grid: 24 hours become a day's open hours."""
        clock = self.clock
        return clock.period_for(period) if isinstance(clock, clocks.OpeningHours) else period

    def days(self, positions: Integers) -> Integers:
        """Return each position's local date, in days since 1970. A period gives its first day."""
        labels = self.labels(positions)
        if isinstance(labels, pd.PeriodIndex):
            return np.asarray(labels.asfreq("D", how="start").asi8)
        return clocks.local_days(labels)

    def occurrences(self, first: int, last: int) -> dict[str, Integers]:
        """Return no holiday dates, since a timeline alone has none. See `HolidayCalendar`."""
        return {}

    def locate(self, index: pd.Index, argument: str) -> tuple[Integers, Mask]:
        """Return the position of each label, and whether it lies on the grid."""
        index = self.conform(index, argument)
        ticks = self.clock.ticks(index)
        positions, rest = np.divmod(ticks - self.origin, self.step)
        on_grid = rest == 0
        dated = isinstance(index, pd.DatetimeIndex) and self.wandering is None
        skips_days = getattr(self.clock, "weekmask", EVERY_DAY) != EVERY_DAY
        if dated or skips_days or self.has_opening_hours:
            on_grid &= self.clock.labels(ticks) == index
        return positions, on_grid

    def positions(self, index: pd.Index, argument: str) -> Integers:
        """Return the position of each label, all of which must lie on the grid."""
        positions, on_grid = self.locate(index, argument)
        if not on_grid.all():
            raise InputError(
                f"{argument} has the label {show(index[np.argmin(on_grid)])}, which is not on "
                f"y's grid ({self.label(0)}, {self.label(1)}, ...). Use labels on that grid."
            )
        return positions

    def position(self, label: Any, argument: str) -> int:
        """Return the position of one date, period or string. "1957-01" also finds a month end."""
        like: Any = self.labels(np.zeros(1, dtype=np.int64))
        try:
            if isinstance(label, str):
                weeks = self.period_freq if "w" in label.lower() else ""  # 2020-07 is a month
                parsed = named_times([label], argument, weeks)
                label = label if parsed is None else parsed[0]
            if isinstance(like, pd.PeriodIndex):
                index: Any = pd.PeriodIndex([pd.Period(label, freq=like.freq)])
            elif isinstance(like, pd.DatetimeIndex):
                stamp = label.start_time if isinstance(label, pd.Period) else pd.Timestamp(label)
                index = pd.DatetimeIndex([stamp if stamp.tz else stamp.tz_localize(like.tz)])
            else:
                index = pd.Index([label])
        except (ValueError, TypeError) as error:
            raise InputError(
                f"{argument} is {label!r}, which is not a time. Write it like '{self.label(0)}'."
            ) from error
        if isinstance(self.clock, clocks.Months):
            return int(-((self.origin - self.clock.ticks(index)[0]) // self.step))
        return int(self.positions(index, argument)[0])

    def seasons(self) -> tuple[float, ...]:
        """Return the usual seasonal periods at this frequency."""
        return tuple(period for period in self.clock.seasons(self.step) if period >= 2)

    def conform(self, index: Any, argument: str) -> pd.Index:
        """Check that labels are of the same kind as y's, and put them in y's time zone."""
        clock: Any = self.clock
        if isinstance(clock, clocks.Counter):
            same = index.dtype.kind in "iu"
        elif getattr(clock, "freq", ""):
            same = isinstance(index, pd.PeriodIndex) and index.freqstr == clock.freq
        else:
            zone = clock.first.tz if isinstance(clock, clocks.Offsets) else clock.zone
            same = isinstance(index, pd.DatetimeIndex) and (index.tz is None) == (zone is None)
            index = index.tz_convert(zone) if same and zone is not None else index
        if not same and len(index):
            raise InputError(
                f"{argument} has labels like {show(index[0])} ({index.dtype}), but the series has "
                f"labels like {self.label(0)}. Give both the same kind of index."
            )
        return index if same else self.labels(np.zeros(0, dtype=np.int64))
