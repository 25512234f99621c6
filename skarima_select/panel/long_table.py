"""A table with many series in it, one row for each series and time."""

import datetime
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skarima_select.arrays import Integers
from skarima_select.exceptions import InputError, InputTypeError
from skarima_select.inputs.conversion import in_pandas
from skarima_select.inputs.exog import kinds
from skarima_select.inputs.index.timeline import show
from skarima_select.inputs.pooling.groups import group_label


class Keys(NamedTuple):
    """The columns of the ids, the time and the target."""

    ids: list[Any]
    time_col: Any
    target_col: Any

    @classmethod
    def of(cls, id_col: Any, time_col: Any, target_col: Any, outputs: Collection[str]) -> "Keys":
        """Check that the columns differ from each other, and from those that results will have."""
        keys = cls(list(id_col) if isinstance(id_col, list) else [id_col], time_col, target_col)
        if not keys.ids:
            raise InputError("id_col is empty. Give a column, or a list of columns.")
        names = [name for _, name in keys.named(True)]
        for option, name in keys.named(True):
            if names.count(name) > 1:
                raise InputError(f"{option} has {name!r}, which is given twice. Give it one role.")
            if name in outputs and option != "target_col":
                raise InputError(
                    f"{option} has {name!r}, which is also a column of the results. Rename it."
                )
        return keys

    def named(self, target: bool) -> list[tuple[str, Any]]:
        """Return the columns that a table needs, each with the argument that names it."""
        pairs = [*(("id_col", name) for name in self.ids), ("time_col", self.time_col)]
        return [*pairs, ("target_col", self.target_col)] if target else pairs

    def regressors(self, table: Any) -> list[Any]:
        """Return the names of a table's other columns."""
        taken = [*self.ids, self.time_col, self.target_col]
        return [name for name in table.columns if name not in taken]


def is_polars(table: Any) -> bool:
    """Return whether the table comes from polars, without importing that optional package."""
    return type(table).__module__.startswith("polars")


def is_dask(table: Any) -> bool:
    """Return whether the table comes from Dask, without importing that optional package."""
    return type(table).__module__.startswith("dask")


def to_pandas(table: Any, argument: str, required: list[tuple[str, Any]]) -> pd.DataFrame:
    """Convert a table to pandas without its blank rows, and check its required columns."""
    if is_polars(table) and hasattr(table, "lazy"):
        table = _without_null_rows(table.lazy().collect())
    table = in_pandas(table)
    if not isinstance(table, pd.DataFrame):
        raise InputTypeError(
            f"{argument} has type {type(table).__name__}. Give a pandas or polars DataFrame, or "
            "give Dask DataFrames throughout."
        )
    if any(name not in table.columns and name in table.index.names for _, name in required):
        table = in_pandas(table.reset_index())
    require_columns(table, argument, required)
    return without_blank_rows(table, dict(required)["time_col"])


def _without_null_rows(table: Any) -> Any:
    """Drop a polars table's blank rows, which would turn its integer ids into floats in pandas."""
    import polars

    if not table.width or not all(table.null_count().row(0)):
        return table
    return table.filter(~polars.all_horizontal(polars.all().is_null()))


def without_blank_rows(table: pd.DataFrame, time_col: Any) -> pd.DataFrame:
    """Return the table without the rows that are blank in every column, as spreadsheets leave."""
    blank = np.array(kinds.blanks(table[time_col]))
    if not blank.any():
        return table
    blank[blank] = np.all([kinds.blanks(column) for _, column in table[blank].items()], axis=0)
    return table[~blank]


def _date_like(item: Any, example: Any) -> Any:
    """Return a date in the type of an example date, so that the two can be sorted together."""
    if not isinstance(item, datetime.date) or not isinstance(example, datetime.date):
        return item
    stamp = pd.Timestamp(item)
    return stamp if isinstance(example, datetime.datetime) else stamp.date()


def with_ids_of(data: pd.DataFrame, future: pd.DataFrame, ids: list[Any]) -> pd.DataFrame:
    """Return the future table with its ids spelt as in data, where their dtypes differ.

    One may hold dates as objects and the other as timestamps, or Dask may have made them text.
    """
    for name in ids:
        if data[name].dtype == future[name].dtype:
            continue
        known = {group_label(item): item for item in data[name].dropna().unique()}
        rows, items = pd.factorize(future[name])
        example = next(iter(known.values()), None)
        spelt = [known.get(group_label(item), _date_like(item, example)) for item in items]
        if any(new != old for new, old in zip(spelt, items, strict=True)):
            future = future.copy()
            future[name] = pd.Series([*spelt, None], dtype=object).iloc[rows].infer_objects().array
    return future


def require_columns(table: Any, argument: str, required: list[tuple[str, Any]]) -> None:
    """Refuse a table that lacks a column which an argument names."""
    for option, name in required:
        if list(table.columns).count(name) != 1:
            raise InputError(
                f"{argument} needs one column called {name!r}, but has {list(table.columns)}. "
                f"Rename it, or set {option}."
            )


def to_polars(table: pd.DataFrame, schema: Any) -> Any:
    """Convert a table to polars, giving the columns in `schema` their original types."""
    import polars

    columns = []
    for name, values in table.items():
        kind = schema.get(name)
        if isinstance(values.dtype, pd.PeriodDtype):  # which polars does not have
            values = values.dt.start_time
        if values.dtype.kind == "M":
            zoned = values.dt.tz is not None
            naive = values.dt.tz_convert(None) if zoned else values
            column = polars.Series(name, naive.dt.as_unit("us").to_numpy())
            column = column.dt.replace_time_zone("UTC") if zoned else column
            kind = kind if kind is not None and kind.is_temporal() else None
        else:
            numeric = values.dtype.kind in "fiub"
            column = polars.Series(name, values.to_numpy() if numeric else values.tolist())
        columns.append(column if kind is None else column.cast(kind))
    return polars.DataFrame(columns)


class Grouped(NamedTuple):
    """A table's rows by series: series i has `order[starts[i]:starts[i + 1]]`."""

    table: pd.DataFrame
    order: Integers
    starts: Integers

    @classmethod
    def of(cls, table: pd.DataFrame, codes: Integers, count: int) -> "Grouped":
        """Group by codes from 0 to count - 1. Rows with -1 are left out."""
        starts = np.cumsum(np.bincount(codes + 1, minlength=count + 1))
        return cls(table, np.argsort(codes, kind="stable"), starts)

    def batch(self, first: int, stop: int) -> "Batch":
        """Return a copy of the rows of series `first` to `stop - 1`."""
        starts = self.starts[first : stop + 1]
        return Batch(self.table.iloc[self.order[starts[0] : starts[-1]]], starts - starts[0])


class Batch(NamedTuple):
    """Consecutive series under a time index: series i has rows `starts[i]` to `starts[i + 1]`."""

    table: pd.DataFrame
    starts: Integers

    def rows(self, i: int) -> slice:
        """Return the slice of the table that holds series i."""
        return slice(self.starts[i], self.starts[i + 1])


def identify(table: pd.DataFrame, ids: list[Any]) -> tuple[Integers, pd.DataFrame]:
    """Return the number of each row's series, and a table of the ids of the series.

    Series are numbered in the order of their ids, so that the order of rows changes nothing.
    """
    if not len(table):
        raise InputError("data has no rows. Give every row a series.")
    codes = np.zeros(len(table), dtype=np.int64)
    for name in ids:
        own, values = pd.factorize(table[name], sort=True)
        if own.min() < 0:
            row = show(table.index[np.argmin(own)])
            raise InputError(f"data has no {name!r} in row {row}. Give every row a series.")
        codes = pd.factorize(codes * len(values) + own, sort=True)[0] if codes.any() else own
    rows = np.zeros(codes.max() + 1, dtype=np.int64)
    rows[codes] = np.arange(len(codes))
    return codes, table[ids].iloc[rows].reset_index(drop=True)


def numbers_in(table: pd.DataFrame, series: pd.DataFrame) -> Integers:
    """Return the number of each row's series among those that `identify` gave, or -1."""
    known, wanted = [], []
    for name, column in series.items():
        codes, values = pd.factorize(column)
        known.append(codes)
        distinct = pd.Index(values.tolist(), dtype=object)
        wanted.append(distinct.get_indexer(table[name].astype(object)))
    index = pd.MultiIndex.from_arrays(known)
    return np.asarray(index.get_indexer(pd.MultiIndex.from_arrays(wanted)))
