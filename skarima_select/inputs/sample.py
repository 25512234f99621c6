"""The data that a forecaster remembers, and the labels that go with them."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.exceptions import InputError, warn
from skarima_select.inputs import timeline as grid
from skarima_select.inputs.columns import Columns, describe
from skarima_select.inputs.tidy import check_size
from skarima_select.inputs.timeline import Timeline
from skarima_select.model.guards import Closure, while_open
from skarima_select.model.spec import Data
from skarima_select.reporting.naming import Labels


class Sample(NamedTuple):
    """y and X on a regular grid. Forecasts start from position `stop`.

    `stop` is the length of y, unless the last update ended earlier than that.
    """

    timeline: Timeline
    y: Vector
    X: Matrix
    columns: Columns
    name: Any
    stop: int

    def data(self, X: Matrix | None = None) -> Data:
        """Arrays for the core. Rows that the longest lag cannot reach count as missing."""
        expanded = self.columns.expand(self.X if X is None else X)
        calendar = self.timeline if self.timeline.dated else None
        return Data(self.y, expanded, calendar).window(self.columns.max_lag, self.stop)

    def while_open(self, closures: Sequence[Closure]) -> "Sample":
        """The sample with y missing at the closed times."""
        if not closures:
            return self
        return self._replace(y=while_open(closures, Data(self.y, self.columns.expand(self.X))).y)

    def explain_closure(self, closure: Closure) -> str:
        """Tell the user when y is taken as closed."""
        if closure.period:
            first = self.timeline.label(closure.phases[0])
            when = f"at {len(closure.phases)} of every {closure.period} steps, first {first}"
        else:
            pairs = zip(closure.columns, closure.values, strict=True)
            when = "when " + " and ".join(f"{self.columns.name(c)} is {v:g}" for c, v in pairs)
        return f"y is always 0 {when}. Those times are forecast as 0, and left out of the fit."

    def labels(self) -> Labels:
        """Names for regressors and times."""
        return Labels(self.columns.name, self.timeline.label)

    def series(self) -> pd.Series:
        """y with its labels."""
        index = self.timeline.labels(np.arange(self.stop))
        return pd.Series(self.y[: self.stop].copy(), index, name=self.name)

    def with_frequency(self) -> pd.Series:
        """`series`, with the frequency that other libraries need, if pandas has a name for it."""
        y = self.series()
        if isinstance(y.index, pd.DatetimeIndex):
            y.index = pd.DatetimeIndex(y.index, freq="infer")
        return y

    def _placed(
        self, X: pd.DataFrame, sources: list[int], wanted: Integers
    ) -> tuple[Integers, Matrix]:
        """The rows of X that fall on wanted positions."""
        positions, on_grid = self.timeline.locate(X.index, "X")
        rows = np.flatnonzero(on_grid & np.isin(positions, wanted))
        return positions[rows], self.columns.read(
            X if len(rows) == len(X) else X.iloc[rows], sources
        )

    def require_X(self, X: Matrix, positions: Integers, features: Iterable[int]) -> None:
        """Check that every regressor has a value at every position."""
        for source, lag in sorted({self.columns.features[f][::2] for f in features}):
            rows = positions[positions >= lag] - lag
            holes = np.isnan(X[rows, source])
            if holes.any():
                row = int(rows[np.argmax(holes)])
                remedy = "Fill it, or drop the column."
                if row >= self.stop or np.isnan(X[row]).all():
                    remedy = "Pass X with that row" + (f", for the lag of {lag}." if lag else ".")
                raise InputError(
                    f"X has no value in column {self.columns.sources[source].name!r} at "
                    f"{self.timeline.label(row)}. {remedy}"
                )

    def for_forecast(
        self, X: pd.DataFrame | None, positions: Integers, features: list[int]
    ) -> Data:
        """Arrays that hold what the regressors need at the positions."""
        end = max(int(positions.max()) + 1, len(self.X))
        joined = np.full((end, self.X.shape[1]), np.nan)
        joined[: len(self.X)] = self.X
        future = positions[positions >= self.stop]
        if features and X is not None and len(future):
            reach = [
                f for f in features if future.max() - self.columns.features[f].lag >= self.stop
            ]
            sources = self.columns.sources_of(reach)
            rows, values = self._placed(X, sources, np.arange(self.stop, future.max() + 1))
            joined[rows] = values
        self.require_X(joined, future, features)
        return self.data(joined)

    def joined(self, y: pd.Series, X: pd.DataFrame | None, features: list[int]) -> "Sample":
        """Merge in more data by label. A new value replaces an old one; a new NaN does not."""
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
            grid.check_span(self.timeline, given, "y")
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
            rows, new = self._placed(X, sorted({*needed, *offered}), np.arange(stop))
            grown.X[rows] = np.where(np.isnan(new), grown.X[rows], new)
        grown.require_X(grown.X, np.flatnonzero(~np.isnan(grown.y)), features)
        return grown


def _grow(values: Any, length: int) -> Any:
    room = np.full((max(length - len(values), 0), *values.shape[1:]), np.nan)
    return np.concatenate([values, room])


def _warn_of_gaps(timeline: Timeline, positions: Integers) -> None:
    missing = int(positions[-1]) + 1 - len(positions)
    if missing:
        first = int(np.argmax(positions != np.arange(len(positions))))
        warn(
            f"y's index skips {missing} time{'s' * (missing > 1)}, first {timeline.label(first)}. "
            "They are taken as missing values. If they do not exist, use reset_index(drop=True)."
        )


def read_sample(y: pd.Series, X: pd.DataFrame | None, lags: Any = (0,)) -> Sample:
    """Put tidy y and X on y's grid, checking them once."""
    timeline, positions = grid.infer(y.index)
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
        columns = describe(X, lags)
        stored = np.full((length, X.shape[1]), np.nan)
        stored[at[rows]] = columns.read(X, range(X.shape[1]))
        sample = sample._replace(X=stored, columns=columns)
        sample.require_X(stored, np.flatnonzero(~np.isnan(on_grid)), range(len(columns.features)))
        if np.isnan(on_grid[columns.max_lag :]).all():
            raise InputError(
                f"A lag of {columns.max_lag} leaves none of y's {length} rows. Lower it."
            )
    _warn_of_gaps(timeline, positions)
    return sample
