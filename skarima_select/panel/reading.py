"""Take one series at a time out of a batch, on the table's grid if it shares that."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skarima_select.arrays import Integers
from skarima_select.exceptions import InputError
from skarima_select.inputs import tidy
from skarima_select.inputs.index.timeline import Timeline, show
from skarima_select.panel.long_table import Batch, Keys
from skarima_select.panel.table_calendar import TableCalendar


class Series(NamedTuple):
    """Tidy y and X, with the table's timeline unless y has one of its own."""

    y: pd.Series
    X: pd.DataFrame | None
    timeline: Timeline | None


def _on_added_rows(column: pd.Series, index: pd.Index, added: Any) -> pd.Series:
    """Return a regressor extended to the `added` rows, on which there was no sale.

    A flag is 0 there, and an event's name is missing. Any other column keeps its last value.
    """
    longer, present = column.reindex(index), column.dropna()
    if column.dtype.kind in "fiub":
        is_flag = present.nunique() == 2 and present.isin([0, 1]).all()
        longer = column.astype(float).reindex(index)
        if is_flag or (column.hasnans and (present == 1).all()):
            return longer.mask(added, 0.0)
    elif column.hasnans or (present.astype(str).str.strip() == "").any():
        return longer
    return column.reindex(index, method="ffill")


class Reader:
    """Reads the series of a batch, and counts their rows, absent rows and zeros in `tally`."""

    def __init__(
        self, batch: Batch, ids: pd.DataFrame, keys: Keys, calendar: TableCalendar
    ) -> None:
        self.ids = ids
        self._batch, self._keys, self._calendar = batch, keys, calendar
        table = batch.table.set_index(keys.time_col)
        self._y, self._X = table[keys.target_col], table.drop(columns=keys.target_col)
        self._positions = calendar.positions(table.index)
        self.no_times = batch.table[keys.time_col][:0]
        self.tally = {"rows": 0, "absent": 0, "zeros": 0}

    def __len__(self) -> int:
        return len(self._batch.starts) - 1

    def is_empty(self, i: int) -> bool:
        """Return whether series i has rows only in the future table."""
        return bool(self._batch.starts[i] == self._batch.starts[i + 1])

    def groups(self, i: int) -> dict[Any, Any]:
        """Return the ids of series i, by column name."""
        return {name: column.iloc[i] for name, column in self.ids.items()}

    def series(self, i: int) -> Series:
        """Return series i, tidied, with zeros for its absent rows if `absent="zero"`."""
        rows, (timeline, length) = self._batch.rows(i), self._calendar[:2]
        y, X = self._y.iloc[rows], self._X.iloc[rows] if self._X.shape[1] else None
        self._refuse_repeats(y.index)
        positions = np.sort(self._positions[rows])
        if positions[0] >= 0:  # All times are on the grid, so a long gap is no mistyped year.
            y, X = tidy.tidy_y(y), tidy.tidy_X(X)
        else:
            y, X = tidy.tidy_pair(y, X)
            positions = self._calendar.positions(y.index)
        if timeline is None or positions.min() < 0:
            return Series(y, X, timeline if self._calendar.required else None)
        if not self._calendar.is_shared_by(y.index, positions):
            return Series(y, X, None)
        if self._calendar.fills_zeros:
            return _with_zeros(Series(y, X, timeline), timeline, positions, length)
        self.tally["rows"] += len(y)
        self.tally["absent"] += int(positions[-1] - positions[0]) + 1 - len(y)
        self.tally["zeros"] += int(np.count_nonzero(y.to_numpy() == 0))
        return Series(y, X, timeline)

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


def _with_zeros(series: Series, timeline: Timeline, positions: Integers, length: int) -> Series:
    y, X, _ = series
    if len(y) == length - positions[0]:
        return series
    index = timeline.labels(np.arange(positions[0], length)).rename(y.index.name)
    values, added = np.zeros(len(index)), np.ones(len(index), dtype=bool)
    values[positions - positions[0]], added[positions - positions[0]] = y.to_numpy(), False
    if X is not None:
        X = X.set_axis(index[~added])
        X = pd.DataFrame({name: _on_added_rows(column, index, added) for name, column in X.items()})
    return Series(pd.Series(values, index, name=y.name), X, timeline)
