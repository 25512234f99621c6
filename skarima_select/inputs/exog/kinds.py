"""What a column holds, whichever dtype it comes in.

A flag may be bool, integer, nullable, object or category, and Dask turns objects into text. All
code that asks whether a column holds numbers, or whether two values are the same, asks here.
"""

import datetime
from typing import Any

import numpy as np
import pandas as pd

from skarima_select.arrays import Integers, Mask
from skarima_select.inputs.conversion import in_pandas
from skarima_select.inputs.tidy import is_number

BLANK = ""
_TRUTHS = {"true": 1.0, "false": 0.0}


def has_number_dtype(column: pd.Series) -> bool:
    """Return whether the dtype itself is one of real numbers or of booleans."""
    return column.dtype.kind in "fiub"


def has_label_dtype(column: pd.Series) -> bool:
    """Return whether the dtype is one of text, objects or categories."""
    return column.dtype.kind in "OU" and not isinstance(column.dtype, pd.PeriodDtype)


def _is_blank_text(item: Any) -> bool:
    return isinstance(item, str) and not item.strip()


def blanks(column: pd.Series) -> Mask:
    """Return a mask of the values that are missing, or are text with nothing but spaces."""
    if not has_label_dtype(column):
        return np.asarray(column.isna())
    rows, items = pd.factorize(column)
    return np.asarray(np.array([*map(_is_blank_text, items), True])[rows])


def level_of(item: Any) -> Any:
    """Return a category in a standard form, since a file read in parts may mix 0 and "0"."""
    if isinstance(item, str):
        return item if item.strip() else BLANK
    if isinstance(item, bool | np.bool_ | datetime.date):
        return str(item)
    if isinstance(item, int | float | np.integer) and item % 1 == 0:
        return str(int(item))
    return item


def number_of(item: Any) -> float | None:
    """Return the number that a value spells, NaN for a blank, and None for any other value."""
    if _is_blank_text(item):
        return np.nan
    if is_number(item):
        return float(item)
    return _TRUTHS.get(item.strip().lower()) if isinstance(item, str) else None


def standard(column: pd.Series) -> pd.Series:
    """Return a column as floats if it holds only numbers, truth values and blanks.

    A categorical column counts as numbers only if it is a flag, since other numbers may be codes.
    Any other column keeps its values.
    """
    if isinstance(column.dtype, np.dtype) and has_number_dtype(column):
        return column
    column = in_pandas(column)
    if has_number_dtype(column):
        return pd.Series(column.to_numpy(float, na_value=np.nan), column.index, name=column.name)
    if not has_label_dtype(column):
        return column
    rows, items = pd.factorize(column)
    numbers, categorical = [], isinstance(column.dtype, pd.CategoricalDtype)
    for number in map(number_of, items):
        if number is None:
            return column
        numbers.append(number)
    if categorical and not _is_flag(column.cat.categories):
        return column
    return pd.Series(np.array([*numbers, np.nan])[rows], column.index, name=column.name)


def _is_flag(categories: pd.Index) -> bool:
    return all(_is_blank_text(item) or number_of(item) in (0, 1) for item in categories)


def value_codes(column: pd.Series) -> Integers:
    """Return a number for each row that is equal where the values are, and -1 for a blank."""
    column = standard(column)
    rows, items = pd.factorize(column)
    if not has_label_dtype(column):
        return np.asarray(rows)
    known = {BLANK: -1}
    codes = [known.setdefault(level_of(item), len(known) - 1) for item in items]
    return np.asarray(np.array([*codes, -1])[rows])


def joined(columns: list[pd.Series]) -> pd.Series:
    """Return several spellings of one column end to end. Categories keep the first's order."""
    first = columns[0]
    if all(column.dtype == first.dtype for column in columns):
        return pd.concat(columns, ignore_index=True)
    if all(map(has_number_dtype, columns)):
        return pd.Series(np.concatenate([x.to_numpy(float, na_value=np.nan) for x in columns]))
    values = pd.Series(np.concatenate([x.to_numpy(object) for x in columns]), dtype=object)
    if not isinstance(first.dtype, pd.CategoricalDtype):
        return values
    levels = dict.fromkeys([*first.cat.categories, *values.dropna().unique()])
    return values.astype(pd.CategoricalDtype(pd.Index(list(levels), dtype=object)))
