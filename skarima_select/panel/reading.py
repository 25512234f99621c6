"""Take one series at a time out of a batch, on the table's grid if it shares that."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skarima_select.arrays import Integers
from skarima_select.exceptions import InputError, warn
from skarima_select.inputs import tidy
from skarima_select.inputs.index.timeline import Timeline, show
from skarima_select.panel import absent_rows
from skarima_select.panel.absent_rows import PlacedRows
from skarima_select.panel.long_table import Batch, Keys
from skarima_select.panel.shared_columns import SharedColumns
from skarima_select.panel.table_calendar import TableCalendar


class Series(NamedTuple):
    """Tidy y and X, with the table's timeline unless y has one of its own."""

    y: pd.Series
    X: pd.DataFrame | None
    timeline: Timeline | None


class Reader:
    """Reads the series of a batch, with their rows in the `future` table.

    `tally` counts rows, absent rows and zeros. `left_out` counts, for each regressor, the series
    that could not use it because too many of its values on absent rows are unknown. `held` has
    the one value of each such column, for the series that was read last. `stored` has whatever a
    task has kept of each series.
    """

    def __init__(
        self,
        batch: Batch,
        ids: pd.DataFrame,
        keys: Keys,
        calendar: TableCalendar,
        future: Batch | None = None,
        shared: SharedColumns | None = None,
        stored: Sequence[Any] = (),
    ) -> None:
        self.ids, self.stored, self.held = ids, stored, dict[Any, Any]()
        self._batch, self._keys, self._calendar = batch, keys, calendar
        self._future, self._shared = future, shared or {}
        table = batch.table.set_index(keys.time_col)
        self._y, self._X = table[keys.target_col], table.drop(columns=keys.target_col)
        self._ahead = None if future is None else future.table.set_index(keys.time_col)
        self._positions = calendar.positions(table.index)
        self.no_times = batch.table[keys.time_col][:0]
        self.tally = {"rows": 0, "absent": 0, "zeros": 0}
        self.left_out = dict.fromkeys(self._X.columns if calendar.fills_zeros else (), 0)

    def __len__(self) -> int:
        return len(self._batch.starts) - 1

    def is_empty(self, i: int) -> bool:
        """Return whether series i has rows only in the future table."""
        return bool(self._batch.starts[i] == self._batch.starts[i + 1])

    def groups(self, i: int) -> dict[Any, Any]:
        """Return the ids of series i, by column name."""
        return {name: column.iloc[i] for name, column in self.ids.items()}

    def steps_behind(self, i: int) -> int:
        """Return the number of steps from the end of series i to that of the table."""
        last = int(self._positions[self._batch.rows(i)].max())
        return 0 if self._calendar.fills_zeros else self._calendar.length - 1 - last

    def later(self, i: int) -> pd.DataFrame | None:
        """Return the rows of series i in the future table, as they were given."""
        if self._future is None or self._ahead is None:
            return None
        return self._ahead.iloc[self._future.rows(i)]

    def series(self, i: int) -> Series:
        """Return series i, tidied, with zeros for its absent rows if `absent="zero"`."""
        return self.series_and_future(i)[0]

    def series_and_future(self, i: int) -> tuple[Series, pd.DataFrame | None]:
        """Return series i, and the future values of its regressors that go with it."""
        rows, timeline, later = self._batch.rows(i), self._calendar.timeline, self.later(i)
        y, X = self._y.iloc[rows], self._X.iloc[rows] if self._X.shape[1] else None
        self._refuse_repeats(y.index)
        self.held = {}
        positions = np.sort(self._positions[rows])
        if positions[0] >= 0:  # All times are on the grid, so a long gap is no mistyped year.
            y, X = tidy.tidy_y(y), tidy.tidy_X(X)
        else:
            y, X = tidy.tidy_pair(y, X)
            positions = self._calendar.positions(y.index)
        if timeline is None or positions.min() < 0:
            return Series(y, X, timeline if self._calendar.required else None), later
        if not self._calendar.is_shared_by(y.index, positions):
            return Series(y, X, None), later
        if self._calendar.fills_zeros:
            return self._with_zeros(Series(y, X, timeline), later, timeline, positions)
        self.tally["rows"] += len(y)
        self.tally["absent"] += int(positions[-1] - positions[0]) + 1 - len(y)
        self.tally["zeros"] += int(np.count_nonzero(y.to_numpy() == 0))
        return Series(y, X, timeline), later

    def _with_zeros(
        self, series: Series, later: pd.DataFrame | None, timeline: Timeline, positions: Integers
    ) -> tuple[Series, pd.DataFrame | None]:
        (y, X, _), span = series, np.arange(positions[0], self._calendar.length)
        if len(y) == len(span):
            return series, later
        index, values = timeline.labels(span).rename(y.index.name), np.zeros(len(span))
        values[positions - span[0]] = y.to_numpy()
        if X is not None:
            own, planned = PlacedRows(X, positions), self._within(later, span)
            columns = absent_rows.fill_regressors(own, planned, self._shared, span, timeline)
            X = pd.DataFrame({name: one.values.array for name, one in columns.items()}, index)
            later, lost = absent_rows.with_held_values(later, columns)
            self.held = {name: one.values.iloc[0] for name, one in columns.items() if one.held}
            for name in lost:
                self.left_out[name] += 1
            if message := absent_rows.explain(columns, lost):
                warn(message)
        return Series(pd.Series(values, index, name=y.name), X, timeline), later

    def _within(self, later: pd.DataFrame | None, span: Integers) -> PlacedRows | None:
        """Return the rows of the future table that fall in a span of the past, if there are any."""
        if later is None or not (inside := self._calendar.positions(later.index) >= span[0]).any():
            return None
        X = tidy.tidy_X(tidy.in_order(later[inside], "future"))
        return None if X is None else PlacedRows(X, self._calendar.positions(X.index))

    def _refuse_repeats(self, times: pd.Index) -> None:
        if times.is_unique or times.hasnans:
            return
        ids, time, target = self._keys
        how = {target: "sum"}
        how |= {name: "mean" if x.dtype.kind == "f" else "first" for name, x in self._X.items()}
        raise InputError(
            f"data has more than one row for this series at {show(times[times.duplicated()][0])}. "
            f"To sum them, use data.groupby({[*ids, time]}, as_index=False).agg({how})."
        )
