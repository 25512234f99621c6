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
    """Return whether the dtype is an Arrow decimal or dictionary."""
    return isinstance(dtype, pd.ArrowDtype) and str(dtype).startswith(("decimal", "dictionary"))


def _from_arrow(column: Any) -> Any:
    import pyarrow

    values = column if isinstance(column, pyarrow.ChunkedArray) else pyarrow.array(column)
    decimal = pyarrow.types.is_decimal(values.type)
    return (values.cast(pyarrow.float64()) if decimal else values).to_pandas().array


def in_pandas(data: Any) -> Any:
    """Return polars or Arrow data converted to pandas, and any other data unchanged."""
    library = type(data).__module__.partition(".")[0]
    if library == "polars":
        if not hasattr(data, "columns"):
            return pd.Series(_from_polars(data), name=data.name or None)
        if not any(str(name).startswith("__index__") for name in data.columns):  # sktime's panels
            return pd.DataFrame({one.name: _from_polars(one) for one in data.iter_columns()})
    elif library == "pyarrow":
        is_table = hasattr(data, "schema")
        return in_pandas(data.to_pandas()) if is_table else pd.Series(_from_arrow(data))
    elif isinstance(data, pd.Series) and _needs_conversion(data.dtype):
        return pd.Series(_from_arrow(data), data.index, name=data.name)
    elif isinstance(data, pd.DataFrame) and any(map(_needs_conversion, data.dtypes)):
        return pd.concat([in_pandas(column) for _, column in data.items()], axis=1)
    return data
