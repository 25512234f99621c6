"""Read the user's own holidays. Their dates are parsed by the same rules as an index."""

import datetime
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from skarima_select import limits
from skarima_select.exceptions import InputError, InputTypeError
from skarima_select.inputs.holidays.calendars import EPOCH, FORMS, Entries
from skarima_select.inputs.index.parsing_dates import YEAR_LAST, read_times

_IN_LIEU = re.compile(r"(.+) \((observed|in lieu|substitute day)(, estimated)?\)")


def is_several(value: Any) -> bool:
    """Return whether the value is an iterable other than a string."""
    return isinstance(value, Iterable) and not isinstance(value, str)


def _day(date: Any) -> int:
    if isinstance(date, str) and re.search(r"\d{4}", date):
        date = read_times([date.strip()], "holidays")[0]
    if not isinstance(date, datetime.date | np.datetime64 | pd.Period) or pd.isna(date):
        shown = date.item() if isinstance(date, np.generic) else date
        raise InputError(f"holidays has {shown!r}, which is not a date with its year. {FORMS}")
    stamp = date.start_time if isinstance(date, pd.Period) else pd.Timestamp(date)
    return int((stamp.date() - EPOCH).days)


def _days(dates: Iterable[Any]) -> list[int]:
    """Return the dates in days since 1970.

    Dates such as 13/04/2024 are parsed together, since one may show which part is the day in all.
    """
    dates = list(dates)
    texts = [date for date in dates if isinstance(date, str) and YEAR_LAST.fullmatch(date)]
    read = dict(zip(texts, read_times(texts, "holidays"), strict=True))
    return [_day(read.get(date, date) if isinstance(date, str) else date) for date in dates]


def _is_date(value: Any) -> bool:
    if isinstance(value, str) and YEAR_LAST.fullmatch(value):
        return True
    try:
        return _day(value) is not None
    except InputError:
        return False


def _named_dates(value: Mapping[Any, Any] | pd.Series) -> list[tuple[Any, str]]:
    """Return (date, name) pairs from a mapping whose keys may be either names or dates."""
    pairs = []
    for key, item in value.items():
        if is_several(item):
            pairs += [(date, str(key)) for date in item]
        elif _is_date(key) or (not _is_date(item) and not re.search("[a-zA-Z]", str(key))):
            pairs.append((key, str(item)))
        else:
            pairs.append((item, str(key)))
    return pairs


def _with_windows(table: pd.DataFrame) -> list[tuple[int, str]]:
    """Return (day, name) pairs from a table in Prophet's format, with its windows written out."""
    if not {"ds", "holiday"} <= set(table.columns):
        raise InputError(f"holidays has the columns {list(table.columns)}. {FORMS}")
    windows = table.reindex(columns=["lower_window", "upper_window"]).fillna(0).astype(int)
    low, high = windows.lower_window.clip(upper=0), windows.upper_window.clip(lower=0)
    width = (high - low + 1).groupby(table["holiday"].to_numpy()).max().sum()
    if width > limits.MAX_COLUMNS:
        raise InputError(
            f"holidays has windows of {width:,} days in all, and each day is a regressor. The "
            f"limit is {limits.MAX_COLUMNS:,}. Shorten lower_window and upper_window."
        )
    rows = zip(_days(table["ds"]), table["holiday"], low, high, strict=True)
    return [
        (day + shift, f"{name}{shift:+}" if shift else str(name))
        for day, name, first, last in rows
        for shift in range(first, last + 1)
    ]


def own_entries(value: Any) -> Entries:
    """Return the holidays in the user's table, mapping or list of dates.

    A name such as "Christmas Day (observed)" is a day off in lieu of "Christmas Day".
    """
    if type(value).__module__.startswith("polars") and hasattr(value, "columns"):
        value = pd.DataFrame(value.to_dict(as_series=False))
    if isinstance(value, pd.DataFrame):
        pairs = _with_windows(value)
    elif is_several(value):
        labelled = isinstance(value, pd.Series) and value.index.dtype.kind not in "iu"
        keyed = labelled or isinstance(value, Mapping)
        named = _named_dates(value) if keyed else [(date, "holiday") for date in value]
        pairs = list(zip(_days(d for d, _ in named), (name for _, name in named), strict=True))
    else:
        raise InputTypeError(f"holidays has type {type(value).__name__}. {FORMS}")
    names = {name for _, name in pairs}
    parents = {name: m[1] for name in names if (m := _IN_LIEU.fullmatch(name)) and m[1] in names}
    own = tuple(pair for pair in pairs if pair[1] not in parents)
    return Entries(own, tuple((day, parents[name]) for day, name in pairs if name in parents))
