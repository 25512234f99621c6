"""Take ordinary pandas objects apart into plain data, which any version of pandas can rebuild."""

from typing import Any

import numpy as np
import pandas as pd

Parts = list[Any]


def _column_parts(values: pd.Series | pd.Index) -> Parts | None:
    if isinstance(values.dtype, np.dtype) and values.dtype.kind in "fib":
        return [values.to_numpy(), values.dtype.str]
    is_text = str(values.dtype) in ("object", "str") and all(type(v) is str for v in values)
    return [values.tolist(), None] if is_text else None


def _index_parts(index: pd.Index) -> Parts | None:
    if isinstance(index, pd.PeriodIndex):
        return ["periods", index.name, index.asi8, index.freqstr]
    if isinstance(index, pd.DatetimeIndex):
        plain = index.tz is None and (index.freq is None or index.freq == index.inferred_freq)
        return ["dates", index.name, index.asi8, [index.unit, index.freqstr]] if plain else None
    parts = _column_parts(index) if index.nlevels == 1 else None
    return parts and ["labels", index.name, *parts]


def _index(kind: str, name: Any, values: Any, detail: Any) -> pd.Index:
    if kind == "periods":
        return pd.PeriodIndex.from_ordinals(values, freq=detail, name=name)
    if kind == "dates":
        return pd.DatetimeIndex(values.view(f"M8[{detail[0]}]"), freq=detail[1], name=name)
    return pd.Index(values, detail, name=name)


def take_apart(table: pd.Series | pd.DataFrame) -> Parts | None:
    """Return the index, the names and the columns; None if any is of an unusual type."""
    if isinstance(table, pd.Series):
        names, columns = ["name", table.name], [table]
    else:
        names, columns = _index_parts(table.columns) or [], [column for _, column in table.items()]
    parts = [_index_parts(table.index), names, *map(_column_parts, columns)]
    return parts if all(parts) else None


def put_together(index: Parts, names: Parts, *columns: Parts) -> pd.Series | pd.DataFrame:
    """Undo `take_apart`."""
    rows = _index(*index)
    if names[0] == "name":
        return pd.Series(columns[0][0], rows, name=names[1])
    table = pd.DataFrame({i: values for i, (values, _) in enumerate(columns)}, rows)
    return table.set_axis(_index(*names), axis=1)
