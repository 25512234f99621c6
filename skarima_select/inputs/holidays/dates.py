"""Read the argument `holidays`: countries, calendars, the user's own dates, or a list of those."""

import functools
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from skarima_select.inputs.holidays import calendars
from skarima_select.inputs.holidays.calendars import Entries, Pairs
from skarima_select.inputs.holidays.user_dates import is_several, own_entries
from skarima_select.regressors.holidays import Dates, HolidayDays

_COUNTRY = re.compile(r"[A-Za-z]+(-(?!\d{4})\w[\w ]*)?")
_YEARS_AHEAD = 30


def is_calendar(value: Any) -> bool:
    """Return whether the value is a calendar of the holidays package, which fills on demand."""
    return hasattr(value, "get_list")


def _year(day: int) -> int:
    year = int(np.datetime64(int(day), "D").astype("datetime64[Y]").astype(int)) + 1970
    return min(max(year, 1), 9000)


def _by_name(pairs: Iterable[tuple[int, str]]) -> Dates:
    found: dict[str, set[int]] = {}
    for day, name in pairs:
        found.setdefault(name, set()).add(day)
    return {name: np.array(sorted(days), dtype=np.int64) for name, days in found.items()}


def _sources(value: Any) -> list[Any]:
    """Flatten the argument into countries, calendars and tables, and one list of loose dates."""
    if not isinstance(value, list | tuple):
        return [value]
    whole = [is_several(v) or (isinstance(v, str) and bool(_COUNTRY.fullmatch(v))) for v in value]
    loose = [item for item, is_whole in zip(value, whole, strict=True) if not is_whole]
    nested = (_sources(item) for item, is_whole in zip(value, whole, strict=True) if is_whole)
    return [source for sources in nested for source in sources] + ([loose] if loose else [])


def _joined(parts: Iterable[Entries]) -> Entries:
    parts = list(parts)
    return Entries(sum((one.own for one in parts), ()), sum((one.lieu for one in parts), ()))


class HolidayDates(NamedTuple):
    """Holidays from a `country` and any `further` countries, and from listed dates.

    With no country or calendar object, the user's dates are the holidays, in `own`. Otherwise they
    are `events`, which share no effect with the holidays. `weekend` counts Monday as 0.
    """

    country: str
    own: Pairs = ()
    weekend: tuple[int, ...] = (5, 6)
    lieu: Pairs = ()
    events: Pairs = ()
    further: tuple[str, ...] = ()
    weekends: tuple[tuple[int, tuple[int, ...]], ...] = ()
    """The first day and the weekdays of each definition of the weekend, if it has changed."""
    last_listed: int = 0
    """The last year that the calendar objects cover, if there are any."""
    seen: Pairs = ()
    """The countries' holidays in the fitted years, to recognise any that are later renamed."""
    renamed: tuple[tuple[str, str], ...] = ()
    """Names in the installed holidays package, each with the one that the model knows."""
    by_suffix: bool = False

    @classmethod
    def of(cls, value: Any, first: int, last: int) -> "HolidayDates":
        """Parse and check the argument, for a series that runs from day `first` to day `last`."""
        sources, years = _sources(value), range(_year(first - 1), _year(last + 1) + 1)
        countries = list(dict.fromkeys(one for one in sources if isinstance(one, str)))
        objects = [one for one in sources if is_calendar(one)]
        others = (one for one in sources if not isinstance(one, str) and not is_calendar(one))
        mine = _joined(map(own_entries, others))
        if not countries and not objects:
            return cls("", mine.own, lieu=mine.lieu)
        ahead = range(years.start, years.stop + _YEARS_AHEAD)
        listed = [calendars.calendar_entries(one, ahead) for one in objects]
        if countries:
            weekends = calendars.national_weekends(countries[0], years)
        else:
            weekends = calendars.weekends(objects[0], years)
        found = cls(
            next(iter(countries), ""),
            _joined(listed).own,
            weekends[-1][1],
            _joined(listed).lieu,
            mine.own + mine.lieu,
            tuple(countries[1:]),
            weekends if len(weekends) > 1 else (),
            min((_year(one.own[-1][0]) for one in listed if one.own), default=0),
        )
        return found._replace(seen=found.national(first, last).own)

    def national(self, first: int, last: int) -> Entries:
        """Return the countries' holidays in the years of two days, under the package's names."""
        years = range(_year(first - 1), _year(last + 1) + 1)
        if not self.country:
            return Entries()
        found = calendars.national_entries(self.country, years, self.by_suffix)
        for country in self.further:  # one name may stand for another day in each
            taken = set(found.own + found.lieu)
            own, lieu = (
                tuple((d, f"{name} ({country})") for d, name in pairs if (d, name) not in taken)
                for pairs in calendars.national_entries(country, years)
            )
            found = Entries(found.own + own, found.lieu + lieu)
        return found

    def between(self, first: int, last: int) -> HolidayDays:
        """Return each holiday's days, covering at least the days from `first` to `last`."""
        return _days(self, self.national(first, last))

    def last_year(self, last: int) -> int | None:
        """Return the last year with known holidays if it ends before day `last`, or else None."""
        ends = [self.last_listed] if self.last_listed else []
        for country in filter(None, (self.country, *self.further)):
            ends.append(getattr(calendars.national(country), "end_year", 9999))
        return min(ends) if ends and min(ends) < _year(last) else None


@functools.lru_cache(maxsize=64)
def _days(dates: HolidayDates, national: Entries) -> HolidayDays:
    names = dict(dates.renamed)
    own, lieu = ([(day, names.get(name, name)) for day, name in pairs] for pairs in national)
    return HolidayDays(
        _by_name([*own, *dates.own]), _by_name([*lieu, *dates.lieu]), _by_name(dates.events)
    )
