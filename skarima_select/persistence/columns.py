"""A long table as plain arrays, which are small and open under any version of pandas."""

from typing import Any

import numpy as np
import pandas as pd


def _take_column(column: pd.Series) -> dict[str, Any]:
    kind = column.dtype
    if isinstance(kind, np.dtype) and kind.kind in "fib":
        return {"values": column.to_numpy()}
    if isinstance(kind, pd.CategoricalDtype):
        codes, levels = column.cat.codes.to_numpy(), _take_column(pd.Series(kind.categories))
        return {"codes": codes, "categories": levels, "ordered": bool(kind.ordered)}
    codes, levels = pd.factorize(column)
    content = {"codes": codes.astype(np.int32)}
    if isinstance(kind, pd.PeriodDtype):
        return content | {"periods": pd.PeriodIndex(levels).asi8, "dtype": str(kind)}
    if kind.kind == "M":
        return content | {"times": pd.DatetimeIndex(levels)}
    return content | {"levels": list(levels.tolist())}


def _put_column(content: dict[str, Any]) -> Any:
    if "values" in content:
        return content["values"]
    if "categories" in content:
        levels = pd.Index(_put_column(content["categories"]))
        return pd.Categorical.from_codes(content["codes"], levels, ordered=content["ordered"])
    if "periods" in content:
        levels = pd.arrays.PeriodArray(
            content["periods"], pd.api.types.pandas_dtype(content["dtype"])
        )
    else:
        levels = content["times"] if "times" in content else content["levels"]
    return pd.Series(levels).reindex(content["codes"]).array


def take_apart(table: pd.DataFrame | None) -> list[Any] | None:
    """Return each column's name and content. The index is not kept."""
    return None if table is None else [[name, _take_column(x)] for name, x in table.items()]


def put_together(parts: list[Any] | None) -> Any:
    """Return the table that `take_apart` was given."""
    return None if parts is None else pd.DataFrame({name: _put_column(x) for name, x in parts})
