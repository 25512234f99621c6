"""Turn the user's input into sorted pandas objects that sktime accepts."""

import datetime
import decimal
import numbers
import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skarima_select import limits
from skarima_select.arrays import Vector
from skarima_select.exceptions import InputError, InputTypeError
from skarima_select.inputs.conversion import in_pandas
from skarima_select.inputs.index.mistyped_dates import correct_mistyped_years
from skarima_select.inputs.index.parsing_dates import read_times
from skarima_select.inputs.index.snapping import snap_pair
from skarima_select.inputs.index.time_zones import in_local_time
from skarima_select.inputs.index.timeline import Timeline, show

_FORMATTED_NUMBER = re.compile(r"\s*[+-]?[$€£]?\d[\d,. ]*%?\s*")
_PLAIN_NUMBER = re.compile(r"\s*[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?\s*")
_NUMBERS = (numbers.Real, decimal.Decimal, np.bool_)


class Unlabelled(NamedTuple):
    """An array that has been given column names, but whose rows still have no labels."""

    frame: pd.DataFrame


def is_panel(data: Any) -> bool:
    """Return whether the data hold several series, in one of sktime's panel formats."""
    if isinstance(data, pd.Series | pd.DataFrame):
        nested = data.ndim == 2 and data.size > 0 and isinstance(data.iat[0, 0], pd.Series)
        return isinstance(data.index, pd.MultiIndex) or nested
    if isinstance(data, list):
        return len(data) > 0 and isinstance(data[0], pd.DataFrame)
    return isinstance(data, np.ndarray) and data.ndim > 2


def is_unlabelled(data: Any) -> bool:
    """Return whether the data are an array or a sequence, and so have no index."""
    return isinstance(data, list | tuple | range | np.ndarray | pd.api.extensions.ExtensionArray)


def tidy_index(index: pd.Index, argument: str, like: str = "") -> pd.Index:
    """Return the index converted to integers, periods or dates.

    `like` is the frequency of y's periods, which tells what kind of week a label's number counts.
    """
    if isinstance(index, pd.RangeIndex):
        return index
    if index.hasnans:
        row = int(np.argmax(index.isna()))
        raise InputError(f"{argument} has no label in row {row}. Give it one, or drop the row.")
    if isinstance(index, pd.PeriodIndex | pd.DatetimeIndex) or index.dtype == np.int64:
        return index
    labels = index.tolist()
    if all(isinstance(x, int | float) and abs(x) < 2**62 and x % 1 == 0 for x in labels):
        return pd.Index(labels, dtype=np.int64, name=index.name)
    if all(isinstance(x, pd.Period) for x in labels):
        return pd.PeriodIndex(labels, name=index.name)
    if all(isinstance(x, datetime.date) for x in labels):
        mixed = len({str(getattr(x, "tzinfo", None)) for x in labels}) > 1
        dates = pd.DatetimeIndex(pd.to_datetime(labels, utc=mixed), name=index.name)
        return in_local_time(dates, labels) if mixed else dates
    if all(isinstance(x, str) for x in labels):
        return read_times([x.strip() for x in labels], argument, like).rename(index.name)
    odd = next((x for x in labels if not isinstance(x, numbers.Real) or x % 1), labels[0])
    raise InputTypeError(
        f"{argument} has the label {odd!r}, of type {type(odd).__name__}. Index it by dates, "
        "periods or whole numbers, or use reset_index(drop=True)."
    )


def in_order(data: Any, argument: str, like: str = "") -> Any:
    """Return the data sorted by time, with the index converted by `tidy_index`."""
    index = tidy_index(data.index, argument, like)
    if index is not data.index:
        data = data.set_axis(index)
    return _sorted(data, argument)


def _sorted(data: Any, argument: str) -> Any:
    index = data.index
    if not index.is_unique:
        raise InputError(
            f"{argument} has more than one row at {show(index[index.duplicated()][0])}. "
            "Drop or aggregate the duplicates; across a clock change, give the time zone."
        )
    return data if index.is_monotonic_increasing else data.sort_index()


def to_numbers(values: pd.Series, place: str) -> Vector:
    """Return the values as a new float array, NaN where missing. `place` names them in errors."""
    if values.dtype.kind in "fiub":
        return values.to_numpy(dtype=float, na_value=np.nan, copy=True)
    missing = values.isna().to_numpy()
    items = values.astype(object).tolist()
    for label, item, absent in zip(values.index, items, missing, strict=True):
        if not absent and not isinstance(item, _NUMBERS) and not _is_plain_number(item):
            remedy = "Convert it, for instance with read_csv's thousands, decimal or na_values."
            if isinstance(item, datetime.date | pd.Period):
                remedy = "If that column holds the times, make it the index with set_index."
            raise InputTypeError(
                f"{place} has {item!r} at {show(label)}, of type {type(item).__name__}, where a "
                f"number is needed, not text or a categorical value. {remedy}"
            )
    return np.array([np.nan if gap else float(x) for x, gap in zip(items, missing, strict=True)])


def is_number(item: Any) -> bool:
    """Return whether a value is a number, or text that `to_numbers` reads as one."""
    return isinstance(item, _NUMBERS) or _is_plain_number(item)


def _is_plain_number(item: Any) -> bool:
    return isinstance(item, str) and bool(_PLAIN_NUMBER.fullmatch(item))


def check_size(values: Vector, index: pd.Index, place: str) -> None:
    """Refuse infinities and values whose squares would overflow."""
    huge = np.abs(values) > limits.MAX_VALUE
    if huge.any():
        row = int(np.argmax(huge))
        raise InputError(
            f"{place} has {values[row]} at {show(index[row])}, but values must be finite and at "
            f"most {limits.MAX_VALUE:g} in size. Correct it, or rescale."
        )


def tidy_y(y: Any, like: str = "") -> Any:
    """Return y as floats, sorted by time. Containers that only sktime knows pass unchanged."""
    y = in_pandas(y)
    if y is None or np.isscalar(y) or isinstance(y, dict | set):
        raise InputTypeError(f"y has type {type(y).__name__}. Give a Series, an array or a list.")
    if _is_stacked(y):
        return _as_floats(_panel_in_order(y, "y", like))
    if is_panel(y) or not (is_unlabelled(y) or isinstance(y, pd.Series | pd.DataFrame)):
        return y
    if not len(y):
        raise InputTypeError(f"y is an empty {type(y).__name__}: give that type some values.")
    if isinstance(y, np.ndarray):
        plain = np.ma.filled(y.astype(object), np.nan) if isinstance(y, np.ma.MaskedArray) else y
        return tidy_y(pd.Series(plain) if y.ndim == 1 else pd.DataFrame(plain)).to_numpy(copy=True)
    return _as_floats(in_order(pd.Series(y) if is_unlabelled(y) else y, "y", like))


def _is_stacked(data: Any) -> bool:
    return isinstance(data, pd.Series | pd.DataFrame) and isinstance(data.index, pd.MultiIndex)


def _panel_in_order(data: Any, argument: str, like: str) -> Any:
    """Return a panel with tidy times, sorted by series and time so that y and X line up."""
    index = data.index.remove_unused_levels()
    times = tidy_index(index.levels[-1], argument, like)
    return _sorted(data.set_axis(index.set_levels(times, level=-1)), argument)


def _as_floats(y: Any) -> Any:
    if isinstance(y, pd.Series):
        return y if y.dtype == np.float64 else pd.Series(to_numbers(y, "y"), y.index, name=y.name)
    values = [to_numbers(column, "y") for _, column in y.items()]
    return pd.DataFrame(np.array(values).T, y.index, y.columns)


def as_frame(X: Any) -> Any:
    """Return X as a DataFrame if it is a single table. None and panels pass unchanged."""
    X = X.frame if isinstance(X, Unlabelled) else in_pandas(X)
    if X is None or is_panel(X):
        return X
    if is_unlabelled(X):
        return pd.DataFrame(X if isinstance(X, np.ndarray) else list(X)).infer_objects()
    if np.isscalar(X) or isinstance(X, dict | set):
        raise InputTypeError(f"X has type {type(X).__name__}. Give a DataFrame or an array.")
    return X.to_frame() if isinstance(X, pd.Series) else X


def looks_numeric(item: Any) -> bool:
    """Return whether a value is a number, or text meant as one, such as "1,234" or "$5"."""
    if isinstance(item, str):
        return _is_plain_number(item) or bool(_FORMATTED_NUMBER.fullmatch(item))
    return isinstance(item, _NUMBERS)


def label_rows(X: pd.DataFrame, index: pd.Index) -> pd.DataFrame:
    """Return X with y's index on its unlabelled rows. Any further rows are dropped."""
    if len(X) < len(index):
        raise InputTypeError(
            f"X has {len(X)} rows and y has {len(index)}. X of a type without labels is matched "
            "to y by row, so give it a row for each."
        )
    return X.iloc[: len(index)].set_axis(index)


def tidy_X(X: Any, like: str = "") -> Any:
    """Return the regressors sorted by time under a tidy index, or None if the table is empty."""
    if _is_stacked(X):
        return _panel_in_order(X, "X", like)
    if not isinstance(X, pd.DataFrame) or is_panel(X):
        return X
    if not X.columns.is_unique:
        name = X.columns[X.columns.duplicated()][0]
        raise InputError(f"X has more than one column called {name!r}. Rename or drop one.")
    for name in [name for name, kind in X.dtypes.items() if isinstance(kind, pd.PeriodDtype)]:
        X = X.copy()  # sktime would refuse the type, even in a column that is set aside
        X[name] = X[name].dt.start_time
    return in_order(X, "X", like) if X.size else None


def tidy_pair(
    y: Any, X: Any, before: pd.Index | None = None, timeline: Timeline | None = None
) -> tuple[Any, Any]:
    """Return y and X tidied. If either has no labels, they are matched by row.

    `before` holds the labels of an earlier series that y continues, and `timeline` is its grid.
    """
    bare_y, bare_X, X = is_unlabelled(y), is_unlabelled(X), as_frame(X)
    if isinstance(X, pd.DataFrame) and not is_panel(X) and not is_panel(y):
        if bare_y and not bare_X:
            X = X.reset_index(drop=True)
        elif bare_X and isinstance(y, pd.Series | pd.DataFrame):
            X = label_rows(X, y.index)
    y = tidy_y(y, "" if timeline is None else timeline.period_freq)
    times = y.index.get_level_values(-1) if isinstance(y, pd.Series | pd.DataFrame) else None
    X = tidy_X(X, times.freqstr if isinstance(times, pd.PeriodIndex) else "")
    return correct_mistyped_years(*snap_pair(y, X, timeline), before)


def one_series(y: Any) -> pd.Series:
    """Return a tidied y as a Series, refusing one that holds several series."""
    frame = pd.DataFrame(y) if isinstance(y, np.ndarray) and y.ndim < 3 else y
    if isinstance(frame, pd.DataFrame) and frame.shape[1] == 1:
        frame = frame.iloc[:, 0]
    if not isinstance(frame, pd.Series) or is_panel(frame):
        raise InputTypeError("y must hold one series here. Pass a single column of that type.")
    return frame
