"""Read calendars of the holidays package, independently of its wording and of the locale."""

import copy
import datetime
import functools
import operator
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from skarima_select.exceptions import InputError

FORMS = (
    "Give a country such as 'US', a country and region such as 'DE-BY', a dict of dates and "
    "names, a table with the columns ds and holiday, or a list of those."
)
EPOCH = datetime.date(1970, 1, 1)
_ENGLISH = "en_US"
_ESTIMATED = re.compile(r" \(estimated\)$")
_OBSERVED = re.compile(r" \((observed|estimated|observed, estimated)\)$")
_NEAR = 10  # A day off in lieu lies within this many days of its holiday.

Pairs = tuple[tuple[int, str], ...]
"""Days since 1970, each with a name."""


class Entries(NamedTuple):
    """The holidays' `own` dates, and the days off in `lieu` under their holidays' names."""

    own: Pairs = ()
    lieu: Pairs = ()


def _pairs(calendar: Any) -> Iterator[tuple[int, str]]:
    for date in sorted(calendar):
        yield from (((date - EPOCH).days, name) for name in calendar.get_list(date))


def national(country: str) -> Any:
    """Return an empty calendar for a country, or a country and region."""
    import holidays

    code, _, region = country.partition("-")
    code = code.upper() if len(code) <= 3 else code
    try:
        regions = holidays.country_holidays(code).subdivisions
    except NotImplementedError as error:
        raise InputError(
            f"holidays is {country!r}, which is not a known country. {FORMS} "
            "holidays.list_supported_countries() has the codes."
        ) from error
    try:
        subdivision = (region.upper() if region.upper() in regions else region) or None
        return holidays.country_holidays(code, subdivision)
    except NotImplementedError as error:
        raise InputError(
            f"holidays is {country!r}, but {code} has no region {region!r}. Give {code!r} alone"
            + (f", or add one of {', '.join(regions)}." if regions else ".")
        ) from error


def _rebuilt(calendar: Any, years: range, observed: bool = True, english: bool = True) -> Any:
    """Return a fresh copy of a calendar for the years, without the user's edits.

    With `english`, a calendar that names no language gets English where the package has it, since
    its names would otherwise follow the locale.
    """
    if parts := getattr(calendar, "holidays", None):  # a sum of calendars
        rebuilt = (_rebuilt(part, years, observed, english) for part in parts)
        return functools.reduce(operator.add, rebuilt)
    language = calendar.language
    if english and language is None:
        has_english = _ENGLISH in calendar.supported_languages
        language = _ENGLISH if has_english else calendar.default_language
    return type(calendar)(
        years=years,
        observed=observed and calendar.observed,
        subdiv=calendar.subdiv,
        language=language,
        categories=calendar.categories,
    )


def _substitutes(calendar: Any) -> tuple[str, ...]:
    """Return the prefixes of the names of days off that are swapped for a weekend day."""
    parts = getattr(calendar, "holidays", None) or [calendar]
    labels = (p.tr(p.substituted_label) for p in parts if getattr(p, "substituted_label", None))
    return tuple(filter(None, (label.partition("%s")[0] for label in labels)))


def _split_days_in_lieu(calendar: Any, years: range) -> Entries:
    """Return a calendar's holidays, split into their own dates and their days in lieu.

    A day in lieu is one that disappears when the calendar is built with `observed=False`.
    """
    full = _rebuilt(calendar, years)
    swapped, every = _substitutes(full), list(_pairs(full))
    plain = {p for p in _pairs(_rebuilt(calendar, years, False)) if not p[1].startswith(swapped)}
    names = sorted({_ESTIMATED.sub("", name) for _, name in plain}, key=lambda n: (-len(n), n))
    own, lieu = [(day, _ESTIMATED.sub("", name)) for day, name in every if (day, name) in plain], []
    fixed = list(own)
    for day, name in (pair for pair in every if pair not in plain):
        parent = next((one for one in names if one in name), None)
        near = sorted((abs(at - day), one) for at, one in fixed if parent in (None, one))
        if near and near[0][0] <= _NEAR and (parent or name.startswith(swapped)):
            lieu.append((day, near[0][1]))
        else:  # the holiday itself has moved
            own.append((day, parent or ("day off" if name.startswith(swapped) else name)))
    return Entries(tuple(sorted(own)), tuple(lieu))


@functools.lru_cache(maxsize=64)
def national_entries(country: str, years: range, by_suffix: bool = False) -> Entries:
    """Return a country's holidays in the years.

    With `by_suffix`, only "(observed)" marks a day in lieu, as in models saved in formats 1 and 2.
    """
    if not by_suffix:
        return _split_days_in_lieu(national(country), years)
    pairs = list(_pairs(_rebuilt(national(country), years)))
    own = tuple((day, _OBSERVED.sub("", name)) for day, name in pairs if "observed" not in name)
    lieu = tuple((day, _OBSERVED.sub("", name)) for day, name in pairs if "observed" in name)
    return Entries(own, lieu)


def calendar_entries(calendar: Any, years: range) -> Entries:
    """Return the holidays of the user's calendar object, with any dates added or removed."""
    filled = copy.deepcopy(calendar)
    for year in years:
        filled.get(datetime.date(year, 1, 1))
    try:
        unedited = _rebuilt(calendar, years, english=False)
        entries = _split_days_in_lieu(calendar, years)
    except TypeError:  # a class of the user's own, which takes other arguments
        return Entries(tuple(_pairs(filled)))
    same = {(date - EPOCH).days for date, text in filled.items() if unedited.get(date) == text}
    own, lieu = ([pair for pair in pairs if pair[0] in same] for pairs in entries)
    own += [pair for pair in _pairs(filled) if pair[0] not in same]
    return Entries(tuple(sorted(own)), tuple(lieu))


def weekends(calendar: Any, years: range) -> tuple[tuple[int, tuple[int, ...]], ...]:
    """Return each definition of the weekend in the years: its first day, and its weekdays.

    The day on which the weekend changed is found only to the nearest month.
    """
    calendar, found = copy.deepcopy(calendar), dict[int, tuple[int, ...]]()
    for year in years:
        for month in range(1, 13):
            week = [datetime.date(year, month, day) for day in range(1, 8)]
            calendar.get(week[0])  # older releases set their weekend as they fill a year
            test = getattr(calendar, "is_weekend", lambda date: date.weekday() in calendar.weekend)
            weekend = tuple(sorted(date.weekday() for date in week if test(date)))
            if weekend != next(reversed(found.values()), None):
                found[(week[0] - EPOCH).days] = weekend
    return tuple(found.items())


@functools.lru_cache(maxsize=64)
def national_weekends(country: str, years: range) -> tuple[tuple[int, tuple[int, ...]], ...]:
    """Return the `weekends` of a country."""
    return weekends(national(country), years)
