"""Parse times that are written as text. Ambiguous ones are refused."""

import datetime
import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from skarima_select.exceptions import InputError
from skarima_select.inputs.index.time_zones import in_local_time
from skarima_select.inputs.index.week_labels import read_weeks

Reader = Callable[[re.Match[str]], datetime.date]

YEAR_LAST = re.compile(r"\s*(\d{1,2})([/.-])(\d{1,2})\2(\d{4})(.*)")
_REMEDY = "Convert it with pd.to_datetime(..., format=...), or write dates as YYYY-MM-DD."
_MONTHS = "january february march april may june july august september october november december"
_PARTS = {
    "YEAR": r"(?P<year>\d{4})",
    "NAME": r"(?P<name>[a-z]{3,9})\.?",
    "DAY": r"(?P<day>\d{1,2})(?:st|nd|rd|th)?",
    "NUMBER": r"(?P<number>\d{1,2})",
    "_": r"[ ,./-]*",
}


def _pattern(form: str) -> re.Pattern[str]:
    return re.compile(re.sub("|".join(_PARTS), lambda part: _PARTS[part[0]], form), re.IGNORECASE)


def _month(match: re.Match[str]) -> int:
    """Return the month's number, from digits or from its English name, which may be abbreviated."""
    if "name" not in match.groupdict():
        return int(match["number"])
    return [name.startswith(match["name"].lower()) for name in _MONTHS.split()].index(True) + 1


def _first_of(months: int) -> Reader:
    """Return a parser that gives the first day of a numbered period of so many months."""
    return lambda match: datetime.date(int(match["year"]), (_month(match) - 1) * months + 1, 1)


def _date(match: re.Match[str]) -> datetime.date:
    return datetime.date(int(match["year"]), _month(match), int(match["day"]))


_KINDS: tuple[tuple[str, str, Reader, tuple[str, ...]], ...] = (
    ("quarter", "Q", _first_of(3), ("YEAR_q_NUMBER", "q_NUMBER[ ,./-]+YEAR", "NUMBERq_YEAR")),
    ("half year", "", _first_of(6), ("YEAR_[hs]NUMBER", "[hs]NUMBER[ ,./-]+YEAR")),
    ("month", "M", _first_of(1), ("YEAR_mNUMBER", "NUMBER[/.-]YEAR", "NAME_YEAR", "YEAR_NAME")),
    ("date", "", _date, ("DAY_NAME_YEAR", "NAME_DAY[ ,./-]+YEAR", "YEAR_NAME_DAY")),
)
_READERS = [(kind, freq, read, list(map(_pattern, forms))) for kind, freq, read, forms in _KINDS]
_SHORT_YEAR = _pattern(
    r"(?:[a-z]{1,9}\.?_\d{1,2}_'?\d{2}|[a-z]{3,9}_'?\d{2}|\d{1,2}_[a-z]{3,9}_\d{0,2})"
)
_FISCAL_YEAR = re.compile(
    r"(?:fy[ '-]*(?P<first>\d{4}|\d{2})|(?P<full>\d{4})(?=[/-]\d\d))"
    r"(?:[/-](?P<last>\d{4}|\d{2}))?(?!\d)",
    re.IGNORECASE,
)
_CENTURY_TURNS = 69  # FY69 is 1969 and FY68 is 2068, as for strptime


def _plain_year(match: re.Match[str]) -> str:
    """Return a fiscal year in four digits. One that spans two years is named for the second."""
    year, last = int(match["first"] or match["full"]), match["last"]
    if year < 100:
        year += 1900 if year >= _CENTURY_TURNS else 2000
    if last is not None and not str(year + 1).endswith(last):
        return match[0]
    return f" {year + (last is not None)} "


def _without_fiscal_year(text: str) -> str:
    """Rewrite a quarter such as "Q3 FY21" or "2020/21 Q3" with a plain year."""
    return _FISCAL_YEAR.sub(_plain_year, text).strip() if "q" in text.lower() else text


def named_times(texts: list[str], argument: str, like: str = "") -> pd.Index | None:
    """Parse quarters, half years, weeks, months or dates with a month name, or return None.

    `like` is the frequency of the periods that the labels belong with, if that is known.
    """
    if (weeks := read_weeks(texts, argument, like)) is not None:
        return weeks
    for kind, freq, read, patterns in _READERS:
        if not any(pattern.fullmatch(_without_fiscal_year(texts[0])) for pattern in patterns):
            continue
        dates = []
        for text in texts:
            plain = _without_fiscal_year(text)
            try:
                dates.append(read(next(m for p in patterns if (m := p.fullmatch(plain)))))
            except (ValueError, StopIteration) as error:
                raise InputError(
                    f"{argument} has the label '{text}', which is not a valid {kind}. {_REMEDY}"
                ) from error
        index = pd.DatetimeIndex(pd.to_datetime(dates))
        return index.to_period(freq) if freq else index
    return None


def _in_iso_order(texts: list[str], argument: str) -> list[str]:
    """Rewrite dates such as 31/01/2020 in ISO order. Some label must show which part is the day."""
    found = [match for text in texts if (match := YEAR_LAST.fullmatch(text))]
    if len(found) < len(texts):
        return texts
    day_first, month_first = (any(int(m[group]) > 12 for m in found) for group in (1, 3))
    odd = next((m[0] for m in found if int(m[1]) != int(m[3])), None)
    if day_first == month_first and (odd or len(found) > 1):
        raise InputError(
            f"{argument} has the date '{odd or texts[0]}', whose day and month could be swapped. "
            + _REMEDY
        )
    day, month = (1, 3) if day_first else (3, 1)
    return [f"{m[4]}-{int(m[month]):02}-{int(m[day]):02}{m[5]}" for m in found]


def read_times(texts: list[str], argument: str, like: str = "") -> pd.Index:
    """Parse text labels as an index of integers, periods or dates."""
    if all(text.isdecimal() and len(text) < 8 for text in texts):
        return pd.Index([int(text) for text in texts])
    if (named := named_times(texts, argument, like)) is not None:
        return named
    standard = _in_iso_order(texts, argument)
    offsets = {m[0] for text in texts if (m := re.search(r"(?<=:\d\d)(Z|[+-]\d\d:?\d\d)$", text))}
    dates = pd.to_datetime(standard, format="ISO8601", errors="coerce", utc=len(offsets) > 1)
    if dates.hasnans:
        text = texts[int(np.argmax(dates.isna()))]
        cause = "which is not an ISO date"
        if _SHORT_YEAR.fullmatch(text):
            cause = "which has no year of four digits, and so could be read in several ways"
        raise InputError(f"{argument} has the label '{text}', {cause}. {_REMEDY}")
    return in_local_time(dates, list(map(pd.Timestamp, standard))) if len(offsets) > 1 else dates
