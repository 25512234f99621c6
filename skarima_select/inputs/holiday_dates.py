"""Read the argument `holidays`: a country, or the user's own dates."""

import copy
import datetime
import functools
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skarima_select.exceptions import InputError, InputTypeError
from skarima_select.regressors.holidays import Dates

_FORMS = (
    "Give a country such as 'US', a country and region such as 'DE-BY', a dict of dates and "
    "names, or a table with the columns ds and holiday."
)
_EPOCH = datetime.date(1970, 1, 1)
# What the holidays package adds to the name of a day off in lieu, or of an uncertain date.
_SUFFIX = re.compile(r" \((observed|estimated|observed, estimated)\)$")
_YEARS_AHEAD = 30


def _day(date: Any) -> int:
    try:
        if isinstance(date, int | float) or pd.isna(date):
            raise ValueError
        stamp = date.start_time if isinstance(date, pd.Period) else pd.Timestamp(date)
    except (ValueError, TypeError) as error:
        raise InputError(f"holidays has {date!r}, which is not a date. {_FORMS}") from error
    return int((stamp.date() - _EPOCH).days)


def _by_name(pairs: Iterable[tuple[int, str]]) -> Dates:
    found: dict[str, set[int]] = {}
    for day, name in pairs:
        found.setdefault(name, set()).add(day)
    return {name: np.array(sorted(days), dtype=np.int64) for name, days in found.items()}


def _national(country: str, years: range) -> Any:
    import holidays

    code, _, region = country.partition("-")
    code = code.upper() if len(code) <= 3 else code
    try:
        languages = holidays.country_holidays(code).supported_languages
    except NotImplementedError as error:
        raise InputError(
            f"holidays is {country!r}, which is not a known country. {_FORMS} "
            "holidays.list_supported_countries() has the codes."
        ) from error
    regions = holidays.country_holidays(code).subdivisions
    language = "en_US" if "en_US" in languages else None  # or the names would follow the locale
    try:
        subdivision = (region.upper() if region.upper() in regions else region) or None
        return holidays.country_holidays(code, subdivision, years, language=language)
    except NotImplementedError as error:
        raise InputError(
            f"holidays is {country!r}, but {code} has no region {region!r}. Give {code!r} alone"
            + (f", or add one of {', '.join(regions)}." if regions else ".")
        ) from error


def _entries(calendar: Any, in_lieu: bool = True) -> Iterator[tuple[int, str]]:
    """The days and names in one of the holidays package's calendars."""
    for date in sorted(calendar):
        for name in calendar.get_list(date):
            if in_lieu or "observed" not in name:
                yield (date - _EPOCH).days, _SUFFIX.sub("", name)


@functools.lru_cache(maxsize=64)
def _national_dates(country: str, first: int, last: int, in_lieu: bool) -> Dates:
    return _by_name(_entries(_national(country, range(first, last + 1)), in_lieu))


def _is_several(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str)


def _own_entries(value: Any) -> Iterator[tuple[int, str]]:
    if type(value).__module__.startswith("polars") and hasattr(value, "columns"):
        value = pd.DataFrame(value.to_dict(as_series=False))
    if isinstance(value, pd.DataFrame):
        if not {"ds", "holiday"} <= set(value.columns):
            raise InputError(f"holidays has the columns {list(value.columns)}. {_FORMS}")
        windows = value.reindex(columns=["lower_window", "upper_window"]).fillna(0).astype(int)
        for date, name, (low, high) in zip(
            value["ds"], value["holiday"], windows.values, strict=True
        ):
            for shift in range(min(low, 0), max(high, 0) + 1):
                yield _day(date) + shift, f"{name}{shift:+}" if shift else str(name)
    elif isinstance(value, Mapping | pd.Series):
        for key, item in value.items():
            if _is_several(item):
                yield from ((_day(date), str(key)) for date in item)
            elif isinstance(key, str) and not key[:1].isdigit():
                yield _day(item), key
            else:
                yield _day(key), str(item)
    elif _is_several(value):
        yield from ((_day(date), "holiday") for date in value)
    else:
        raise InputTypeError(f"holidays has type {type(value).__name__}. {_FORMS}")


class HolidayDates(NamedTuple):
    """A `country`, or `own` pairs of a day and a name. The `weekend` counts Monday as 0."""

    country: str
    own: tuple[tuple[int, str], ...] = ()
    weekend: tuple[int, ...] = (5, 6)

    @classmethod
    def of(cls, value: Any, first: int, last: int) -> "HolidayDates":
        """Check the argument, for a series that runs between two days."""
        if isinstance(value, str):
            return cls(value, (), tuple(sorted(_national(value, range(0)).weekend)))
        if hasattr(value, "get_list"):  # one of the package's calendars, which fill on demand
            calendar = copy.deepcopy(value)
            for year in range(_year(first), _year(last) + _YEARS_AHEAD):
                calendar.get(datetime.date(year, 1, 1))
            return cls("", tuple(_entries(calendar)), tuple(sorted(calendar.weekend)))
        return cls("", tuple(_own_entries(value)))

    def between(self, first: int, last: int, in_lieu: bool = True) -> Dates:
        """Each holiday's days, over at least this stretch; with any days off `in_lieu`."""
        if not self.country:
            return _by_name(self.own)
        return _national_dates(self.country, _year(first - 1), _year(last + 1), in_lieu)


def _year(day: int) -> int:
    return min(
        max(int(np.datetime64(int(day), "D").astype("datetime64[Y]").astype(int)) + 1970, 1), 9000
    )
