"""Convert tables and columns from polars and Arrow to pandas."""

from typing import Any

import pandas as pd


def _from_polars(column: Any) -> Any:
    kind = type(column.dtype).__name__
    if kind in ("Enum", "Categorical"):
        levels = column.dtype.categories.to_list() if kind == "Enum" else None
        return pd.Categorical(column.to_list(), levels)
    zone, values = getattr(column.dtype, "time_zone", None), column.to_numpy()
    return values if zone is None else pd.DatetimeIndex(values, tz="UTC").tz_convert(zone)


def _needs_conversion(dtype: Any) -> bool:
    """Return whether the dtype is Arrow's. Its integers stay, as floats would round long ids."""
    return isinstance(dtype, pd.ArrowDtype) and dtype.kind not in "iu"


def with_sorted_categories(column: pd.Series) -> pd.Series:
    """Return a column with any unordered categories sorted, and not in order of appearance."""
    if not isinstance(column.dtype, pd.CategoricalDtype) or column.cat.ordered:
        return column
    return column.cat.reorder_categories(pd.Categorical(column.cat.categories.tolist()).categories)


def _from_arrow(column: Any) -> Any:
    import pyarrow

    values = column if isinstance(column, pyarrow.ChunkedArray) else pyarrow.array(column)
    if pyarrow.types.is_decimal(values.type):  # Arrow's own cast can miss the nearest float.
        return values.to_pandas().astype(float).array
    return with_sorted_categories(values.to_pandas(date_as_object=False)).array


def _from_arrow_table(table: Any) -> pd.DataFrame:
    frame = table.to_pandas(date_as_object=False)
    for i, (_, column) in enumerate(frame.items()):
        frame.isetitem(i, with_sorted_categories(column))
    return in_pandas(frame)


def in_pandas(data: Any) -> Any:
    """Return polars or Arrow data converted to pandas, and any other data unchanged."""
    library = type(data).__module__.partition(".")[0]
    if library == "polars":
        if not hasattr(data, "columns"):
            return pd.Series(_from_polars(data), name=data.name or None)
        if not any(str(name).startswith("__index__") for name in data.columns):  # sktime's panels
            return pd.DataFrame({one.name: _from_polars(one) for one in data.iter_columns()})
    elif library == "pyarrow":
        return _from_arrow_table(data) if hasattr(data, "schema") else pd.Series(_from_arrow(data))
    elif isinstance(data, pd.Series) and _needs_conversion(data.dtype):
        return pd.Series(_from_arrow(data), data.index, name=data.name)
    elif isinstance(data, pd.DataFrame) and any(map(_needs_conversion, data.dtypes)):
        converted = pd.concat([in_pandas(column) for _, column in data.items()], axis=1)
        return converted.set_axis(data.columns, axis=1)
    return data
