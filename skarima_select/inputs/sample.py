"""The data that a forecaster remembers, and the labels that go with them."""

import contextlib
import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skarima_select.arrays import Integers, Mask, Matrix, Vector
from skarima_select.ensemble.pooling.shared_parameters import SharedParameters
from skarima_select.exceptions import InputError, is_collecting, warn
from skarima_select.inputs.exog.columns import Columns, SourceColumn, describe, widened
from skarima_select.inputs.exog.missing_values import fill_past
from skarima_select.inputs.holidays.columns import HolidayCalendar, Holidays
from skarima_select.inputs.index import frequency
from skarima_select.inputs.index.seasonal_grid import (
    crosses_clock_change,
    grid_positions,
    is_local_clock,
    onto_grid,
    seasonal_grid,
)
from skarima_select.inputs.index.timeline import Timeline
from skarima_select.inputs.index.uneven_clocks import Fiscal
from skarima_select.inputs.tidy import check_size
from skarima_select.model.forecasting.closures import Closure, closed
from skarima_select.model.spec import Data
from skarima_select.reporting.naming import Labels


class Sample(NamedTuple):
    """y and X on a regular grid. Forecasts start from position `stop`.

    `stop` is the length of y, unless the last update ended earlier than that. The "core" is the
    numerical code, which sees only arrays. If there is a seasonal `grid`, the core's `Data` and
    every position in a model refer to that grid, and not to the user's `timeline`.
    """

    timeline: Timeline
    y: Vector
    X: Matrix
    columns: Columns
    name: Any
    stop: int
    grid: Timeline | None = None
    hidden: tuple[int, ...] = ()
    """The rows of y that are left out of the fit, because imputing X there would distort it."""
    had_blanks: bool = False
    """Whether X has had blanks, so that y was used to decide on `hidden`."""
    shared: SharedParameters | None = None
    """The parameters that a pooled series takes from its panel model."""

    @property
    def calendar(self) -> Timeline:
        """The timeline that the core's positions are on."""
        return self.grid or self.timeline

    @property
    def preparation_used_y(self) -> bool:
        """Whether the preparation of the data depended on the values of the whole of y.

        Those values decide which end of a week a date labels, whether seasons follow elapsed or
        local time through a clock change, and whether rows with blanks in X are left out.
        """
        holidays = self.columns.holidays
        chose_lead = holidays is not None and holidays.lead_depends_on_y(self.calendar)
        return chose_lead or self.had_blanks or crosses_clock_change(self.timeline, self.stop)

    def to_core(self, positions: Integers, stop: int | None = None) -> Integers:
        """Return the core's positions for the user's. Those from `stop` on stay in the future."""
        if self.grid is None:
            return positions
        stop = self.stop if stop is None else stop
        count = max(int(positions.max()) + 1, stop, len(self.y))
        known = grid_positions(self.timeline, self.grid, count)
        found = np.where(positions < 0, positions, known[np.maximum(positions, 0)])
        return np.where(positions < stop, found, np.maximum(found, known[stop - 1] + 1))

    def from_core(self, positions: Integers) -> Integers:
        """Return the user's positions for the core's, undoing `to_core`."""
        if self.grid is None:
            return positions
        count = max(int(positions.max(initial=0)) + 1, len(self.y))
        return np.searchsorted(grid_positions(self.timeline, self.grid, count), positions)

    def data(self, X: Matrix | None = None) -> Data:
        """Return the arrays for the core. y is missing where the longest lag of X is not known."""
        expanded = self.columns.expand(self.X if X is None else X)
        y = Data(self.y, expanded).window(self.columns.max_lag, self.stop).y
        if self.hidden:
            y = np.where(np.isin(np.arange(len(y)), self.hidden), np.nan, y)
        if self.grid is not None:
            at = grid_positions(self.timeline, self.grid, len(expanded))
            y = onto_grid(at[: len(y)], y, is_local_clock(self.grid))
            # The extra last row is for a forecast that starts inside a repeated hour.
            padded = np.vstack([expanded, expanded[-1:]])
            expanded = onto_grid(np.append(at, at[-1] + 1), padded, carry=True)
        if (holidays := self.columns.holidays) is not None:
            expanded = np.hstack([expanded, holidays.values(self.calendar, len(expanded))])
            return Data(y, expanded, HolidayCalendar(self.calendar, holidays))
        return Data(y, expanded, self.calendar if self.timeline.dated else None)

    def shared_parameters(self) -> SharedParameters | None:
        """Return `shared`, with the panel's regressors mapped to this sample's column numbers."""
        if self.shared is None:
            return None
        own = {self.columns.name(n): n for n, f in enumerate(self.columns.features) if not f.lag}
        return replace(self.shared, columns=tuple(own.get(name, -1) for name in self.shared.names))

    def unknown_columns(self) -> list[int]:
        """Return the regressors that updates have left without values, as they were not used."""
        rows = self.X[: self.stop][~np.isnan(self.y[: self.stop])]
        blank = np.asarray(np.isnan(rows).any(axis=0))
        features = self.columns.without_holidays().features
        return [number for number, feature in enumerate(features) if blank[feature.source]]

    def has_same_data(self, other: "Sample") -> bool:
        """Return whether another sample on this timeline has the same values and the same end."""
        pairs = (self.y, other.y), (self.X, other.X)
        alike = (self.stop, self.hidden) == (other.stop, other.hidden)
        return alike and all(np.array_equal(*p, equal_nan=True) for p in pairs)

    def with_seasonal_grid(self) -> "Sample":
        """Return the sample with the grid on which its seasons repeat exactly, if it needs one."""
        return self._replace(grid=seasonal_grid(self.timeline, self.y[: self.stop]))

    def with_holidays(self, holidays: Any, detailed: bool) -> "Sample":
        """Return the sample with columns for the holidays, if any are asked for."""
        if holidays is None:
            return self
        found = Holidays.of(holidays, self.calendar, self.data().y, detailed)
        return self._replace(columns=self.columns.without_holidays().with_holidays(found))

    def closed(self, closures: Sequence[Closure]) -> Mask:
        """Return a mask of the positions of y that fall in any of the closures."""
        whole = self._replace(stop=len(self.y))
        return closed(closures, whole.data().X, whole.to_core(np.arange(len(self.y))))

    def while_open(self, closures: Sequence[Closure]) -> "Sample":
        """Return the sample with y missing at the closed times."""
        if not closures:
            return self
        return self._replace(y=np.where(self.closed(closures), np.nan, self.y))

    def label(self, position: int) -> str:
        """Return the time label of one of the core's positions, as text for a message."""
        return self.timeline.label(int(self.from_core(np.array([position]))[0]))

    def explain_closure(self, closure: Closure) -> str:
        """Return a message that tells the user at which times y is taken as closed."""
        if closure.period:
            times = closure.start + (np.array(closure.phases) - closure.start) % closure.period
            first = self.label(math.ceil(closure.spell[0] if closure.spell else times.min()))
            when = f"at {closure.steps:.0f} of every {closure.period:.0f} steps, first {first}"
        elif closure.unless:
            when = "on holidays"
        else:
            pairs = zip(closure.columns, closure.values, strict=True)
            when = "when " + " and ".join(f"{self.columns.name(c)} is {v:g}" for c, v in pairs)
        if closure.probability < 1:
            past = "y has so far been"
            if closure.stop < math.inf:
                past = f"Before {self.label(int(closure.stop))}, y was"
            return (
                f"{past} 0 {when}. Those times are left out of the fit, and the next is 0 with a "
                f"probability of {closure.probability:.0%}."
            )
        return f"y is always 0 {when}. Those times are forecast as 0, and left out of the fit."

    def labels(self) -> Labels:
        """Return the functions that name this sample's regressors and times in reports."""
        holidays = frozenset().union(*self.columns.holiday_roles().values())
        return Labels(self.columns.name, self.label, holidays)

    def series(self) -> pd.Series:
        """Return a copy of y up to `stop`, as a Series with its time labels."""
        index = self.timeline.labels(np.arange(self.stop))
        return pd.Series(self.y[: self.stop].copy(), index, name=self.name)

    def rows_at(
        self, X: pd.DataFrame, sources: list[int], wanted: Integers, ahead: bool = False
    ) -> tuple[Integers, Matrix]:
        """Return the positions and the values of the rows of X that fall on `wanted` positions.

        With `ahead`, a row at a closed hour stands in for the next open hour if that has no row.
        """
        positions, on_grid = self.timeline.locate(X.index, "X")
        if ahead and self.timeline.has_opening_hours:
            on_grid |= ~np.isin(positions, positions[on_grid])
        rows = np.flatnonzero(on_grid & np.isin(positions, wanted))
        X = X if len(rows) == len(X) else X.iloc[rows]
        return positions[rows], self.columns.read(X, sources)

    def require_X(self, X: Matrix, positions: Integers, features: Iterable[int]) -> None:
        """Check that every regressor has a value at every position."""
        used = [self.columns.features[number] for number in self.columns.given(features)]
        for source, lag in sorted({(feature.source, feature.lag) for feature in used}):
            rows = positions[positions >= lag] - lag
            holes = np.isnan(X[rows, source])
            if holes.any():
                row = int(rows[np.argmax(holes)])
                remedy = "Fill it, or drop the column."
                if row >= self.stop or np.isnan(X[row]).all():
                    remedy = "Pass X with that row" + (f", for the lag of {lag}." if lag else ".")
                if row >= self.stop:
                    remedy += " It goes to predict, or to forecast_many as future."
                    remedy += " If the column's future is not known, name it in past_only."
                raise InputError(
                    f"X has no value in column {self.columns.sources[source].name!r} at "
                    f"{self.timeline.label(row)}. {remedy}"
                )

    def with_blanks_filled(self, rows: Integers, features: Iterable[int]) -> "Sample":
        """Return the sample with the regressors' missing values imputed in the given rows."""
        X, hidden = fill_past(self.y, self.X, self.columns, rows, features, self.timeline.label)
        had_blanks = self.had_blanks or hidden is not None
        rows_left_out = tuple(sorted({*self.hidden, *(hidden or ())}))
        return self._replace(X=X, hidden=rows_left_out, had_blanks=had_blanks)

    def regridded_for(self, index: pd.Index) -> "Sample | None":
        """Return the sample on a new grid if new labels do not fit its own, and otherwise None.

        The labels may fall at hours that were taken as closed, or after the first 53rd week of a
        fiscal calendar.
        """
        guessed = self.timeline.has_opening_hours or isinstance(self.timeline.clock, Fiscal)
        if not guessed or self.timeline.locate(index, "the new y")[1].all():
            return None
        labels = self.timeline.labels(np.arange(len(self.y)))
        timeline = frequency.infer(labels.union(self.timeline.conform(index, "the new y")))[0]
        at = timeline.positions(labels, "y")
        y, X = (onto_grid(at - at[0], values, False) for values in (self.y, self.X))
        timeline, stop = timeline.starting_at(int(at[0])), int(at[self.stop - 1] - at[0]) + 1
        columns = self.columns.without_holidays()
        return Sample(timeline, y, X, columns, self.name, stop, shared=self.shared)

    def widened_for(self, index: pd.Index, X: pd.DataFrame | None) -> "Sample | None":
        """Return the sample ready for any new categories or first changes in X's rows at `index`.

        It is None if there are none. Otherwise the regressors have new numbers.
        """
        if X is None or not any(one.levels or one.ignored for one in self.columns.sources):
            return None
        if (columns := widened(self.columns, X[X.index.isin(index)])) is None:
            return None
        stored = self.X.copy()
        for i, (old, new) in enumerate(zip(self.columns.sources, columns.sources, strict=True)):
            if old.ignored and not new.ignored:
                stored[:, i] = old.value or 0.0
        if self.columns.holidays is not None:
            columns = columns.with_holidays(self.columns.holidays)
        return self._replace(X=stored, columns=columns)

    def joined(self, y: pd.Series, X: pd.DataFrame | None, features: list[int]) -> "Sample":
        """Return the sample with new data merged in by label.

        A new value replaces an old one, but a new NaN does not.
        """
        values = y.to_numpy()
        check_size(values, y.index, "y")
        positions = self.timeline.positions(y.index, "the new y")
        if positions[0] < 0:
            raise InputError(
                f"y starts at {self.timeline.label(positions[0])}, before the fitted series "
                f"({self.timeline.label(0)}). Call fit to use earlier data."
            )
        old, stop = len(self.y), int(positions[-1]) + 1
        if stop > old:
            given = np.concatenate([np.arange(old), positions[positions >= old]])
            frequency.check_span(self.timeline, given, "y")
            _warn_of_gaps(self.timeline, given)
        grown = self._replace(y=_grow(self.y, stop), X=_grow(self.X, stop), stop=stop)
        seen = ~np.isnan(values)
        if stop < self.stop and (grown.y[positions[seen]] != values[seen]).any():
            warn(
                f"y changes past values and ends at {self.timeline.label(stop - 1)}, so forecasts "
                f"now start from there, not from {self.timeline.label(self.stop - 1)}. To revise "
                "values, pass y up to its end. To append them, give them later labels."
            )
        grown.y[positions[seen]] = values[seen]
        if X is not None:
            needed = self.columns.sources_of(features)
            offered = [i for i, s in enumerate(self.columns.sources) if s.name in X.columns]
            rows, new = self.rows_at(X, sorted({*needed, *offered}), np.arange(stop))
            grown.X[rows] = np.where(np.isnan(new), grown.X[rows], new)
            completed = rows[~np.isnan(new[:, needed]).any(axis=1)].tolist()
            grown = grown._replace(hidden=tuple(sorted(set(self.hidden).difference(completed))))
            grown = grown.with_blanks_filled(rows, features)
        grown.require_X(grown.X, np.flatnonzero(~np.isnan(grown.y)), features)
        return grown


def _grow(values: Any, length: int) -> Any:
    room = np.full((max(length - len(values), 0), *values.shape[1:]), np.nan)
    return np.concatenate([values, room])


def _warn_of_gaps(timeline: Timeline, positions: Integers) -> None:
    missing = int(positions[-1]) + 1 - len(positions)
    if missing:
        first = int(np.argmax(positions != np.arange(len(positions))))
        advice = "" if is_collecting() else " If they do not exist, use reset_index(drop=True)."
        warn(
            f"y's index skips {missing} time{'s' * (missing > 1)}, first {timeline.label(first)}. "
            f"They are taken as missing values.{advice}"
        )


def read_sample(
    y: pd.Series,
    X: pd.DataFrame | None,
    lags: Any = (0,),
    past_only: Collection[Any] = (),
    timeline: Timeline | None = None,
    known: Sequence[SourceColumn] = (),
) -> Sample:
    """Return tidied y and X as a checked sample, on y's own grid or on that of `timeline`."""
    timeline, positions = (
        frequency.infer(y.index) if timeline is None else frequency.place(y.index, timeline)
    )
    if X is not None and isinstance(timeline.clock, Fiscal) and not timeline.clock.latest:
        with contextlib.suppress(InputError):  # the later rows of X may show a first 53rd week
            both = frequency.infer(y.index.union(timeline.conform(X.index, "X")))[0]
            if isinstance(both.clock, Fiscal) and both.step == timeline.step:
                timeline, positions = frequency.place(y.index, both)
    values, length = y.to_numpy(dtype=float), int(positions[-1]) + 1
    check_size(values, y.index, "y")
    if np.isnan(values).all():
        raise InputError(
            f"y has no observed values from {timeline.label(0)} on. Give it at least one."
        )
    on_grid = np.full(length, np.nan)
    on_grid[positions] = values
    sample = Sample(timeline, on_grid, np.empty((length, 0)), Columns(), y.name, length)
    if X is not None and X.shape[1]:
        at, valid = timeline.locate(X.index, "X")
        rows = np.flatnonzero(valid & (at >= 0) & (at < length))
        X = X if len(rows) == len(X) else X.iloc[rows]
        columns = describe(X, ~np.isnan(on_grid[at[rows]]), lags, past_only, known)
        stored = np.full((length, X.shape[1]), np.nan)
        stored[at[rows]] = columns.read(X, range(X.shape[1]))
        sample = sample._replace(X=stored, columns=columns)
        every = range(len(columns.features))
        sample = sample.with_blanks_filled(at[rows], every)
        sample.require_X(sample.X, np.flatnonzero(~np.isnan(on_grid)), every)
        if np.isnan(on_grid[columns.max_lag :]).all():
            raise InputError(
                f"A lag of {columns.max_lag} leaves none of y's {length} rows. Lower it."
            )
    _warn_of_gaps(timeline, positions)
    return sample
