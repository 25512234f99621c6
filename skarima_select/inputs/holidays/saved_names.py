"""Recognise a saved model's holidays in the installed holidays package, whose names may differ."""

import difflib

from skarima_select.exceptions import warn
from skarima_select.inputs.holidays.columns import Holidays
from skarima_select.inputs.holidays.dates import HolidayDates
from skarima_select.inputs.sample import Sample
from skarima_select.regressors.holidays import NAMED


def _names(holidays: Holidays) -> list[str]:
    return [column.name for column in holidays.columns if column.role == NAMED]


def _by_dates(dates: HolidayDates) -> dict[str, str]:
    """Map each saved name to the installed package's name for most of the same days."""
    days = [day for day, _ in dates.seen]
    then, now = dict[str, set[int]](), dict[str, set[int]]()
    for found, pairs in (then, dates.seen), (now, dates.national(min(days), max(days) - 1).own):
        for day, name in pairs:
            if min(days) <= day <= max(days):
                found.setdefault(name, set()).add(day)
    shares = (
        (len(own & other) / min(len(own), len(other)), old == new, old, new)
        for old, own in then.items()
        for new, other in now.items()
    )
    matches: dict[str, str] = {}
    for share, same, old, new in sorted(shares, key=lambda row: (not row[1], -row[0])):
        if share >= (1e-9 if same else 0.5) and old not in matches and new not in matches.values():
            matches[old] = new
    return matches


def _by_order(saved: list[str], sample: Sample, dates: HolidayDates) -> dict[str, str]:
    """Map each saved name to the installed package's by its place in the list, or its spelling.

    Formats 1 and 2 kept no dates, but they list the holidays in the order of their dates.
    """
    today = _names(Holidays.for_dates(dates, sample.calendar, sample.data().y, False))
    matches = {name: name for name in saved if name in today}
    for _, a, b, c, d in difflib.SequenceMatcher(None, saved, today, False).get_opcodes():
        old = [name for name in saved[a:b] if name not in matches]
        new = [name for name in today[c:d] if name not in saved]
        if len(old) == len(new):
            matches |= dict(zip(old, new, strict=True))
    for name in (name for name in saved if name not in matches):
        free = [one for one in today if one not in matches.values()]
        if close := difflib.get_close_matches(name, free, 1, 0.75):
            matches[name] = close[0]
    return matches


def match_holiday_names(sample: Sample) -> Sample:
    """Return a loaded sample with its holidays matched to the installed package's names.

    Warn of any holiday that has no match.
    """
    if (holidays := sample.columns.holidays) is None or not holidays.dates.country:
        return sample
    dates, saved = holidays.dates._replace(renamed=()), _names(holidays)
    matches = _by_dates(dates) if dates.seen else _by_order(saved, sample, dates)
    national = {name for _, name in dates.seen} or set(saved)
    if lost := [name for name in saved if name in national and name not in matches]:
        warn(
            f"The installed holidays package has no match for {', '.join(map(repr, lost))}, so the "
            "forecasts lose that effect. Fit again, or install the earlier release."
        )
    dates = dates._replace(renamed=tuple((new, old) for old, new in matches.items() if new != old))
    return sample._replace(columns=sample.columns._replace(holidays=holidays._replace(dates=dates)))
