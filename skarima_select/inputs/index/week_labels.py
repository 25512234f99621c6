"""Numbered weeks: ISO's, from Monday, and the MMWR weeks of health statistics, from Sunday.

In both, week 1 is the one that holds 4 January. They differ in which years have a week 53.
"""

import collections
import datetime
import re
from collections.abc import Sequence

import pandas as pd

from skarima_select.exceptions import InputError

ISO, MMWR = "W-SUN", "W-SAT"
"""The pandas frequency of each kind of week, named for its last day."""

_HEALTH = r"(?:mmwr|epi(?:demiological)?|e)"
_WEEK = rf"(?:{_HEALTH}[ _-]*)?w(?:eek|k)?[ ,./_-]*(?P<week>\d{{1,2}})"
_YEAR = r"(?P<year>\d{4})"
_NAMED = [
    re.compile(form, re.IGNORECASE)
    for form in (rf"(?:{_HEALTH} *)?{_YEAR}[ ,./_-]*{_WEEK}", rf"{_WEEK}[ ,./_-]+{_YEAR}")
]
_BARE = re.compile(rf"{_YEAR}[ ./_-](?P<week>\d{{1,2}})")
_MONTHS_A_YEAR = 13  # at most, in a fiscal calendar


def _first_week(year: int, freq: str) -> datetime.date:
    fourth = datetime.date(year, 1, 4)
    return fourth - datetime.timedelta((fourth.weekday() + (freq == MMWR)) % 7)


def _start(match: re.Match[str] | None, freq: str) -> datetime.date | None:
    """Return the first day of the week, or None if its year has no such week."""
    if match is None or not 1 < (year := int(match["year"])) < datetime.MAXYEAR:
        return None
    first = _first_week(year, freq)
    start = first + datetime.timedelta(weeks=int(match["week"]) - 1)
    return start if first <= start < _first_week(year + 1, freq) else None


def _are_bare_weeks(texts: Sequence[str], known: bool) -> bool:
    """Return whether labels such as 2020-07 are weeks, which a year with many of them shows."""
    if not all(_BARE.fullmatch(text) for text in texts):
        return False
    years = collections.Counter(text[:4] for text in set(texts))
    return known or max(years.values()) > _MONTHS_A_YEAR


def read_weeks(texts: Sequence[str], argument: str, freq: str = "") -> pd.Index | None:
    """Return numbered weeks as periods, or None if the labels are of another kind.

    `freq` is that of the series that they belong with. Without one they are ISO weeks, unless they
    are marked as health weeks or have a week 53 that only MMWR has.
    """
    known, patterns = freq in (ISO, MMWR), _NAMED
    if not any(pattern.fullmatch(texts[0]) for pattern in patterns):
        if not _are_bare_weeks(texts, known):
            return None
        patterns = [_BARE]
    matches = [next((m for p in patterns if (m := p.fullmatch(text))), None) for text in texts]
    marked = re.search(rf"mmwr|epi|(?<![a-z]){_HEALTH}[ _-]*w", texts[0], re.IGNORECASE)
    kinds, faults = (freq,) if known else (MMWR, ISO) if marked else (ISO, MMWR), []
    for kind in kinds:
        starts = [_start(match, kind) for match in matches]
        if None not in starts:
            return pd.DatetimeIndex(pd.to_datetime(pd.Index(starts))).to_period(kind)
        faults.append(texts[starts.index(None)])
    name, other = ("ISO", "MMWR") if kinds[0] == ISO else ("MMWR", "ISO")
    if known:
        cause = f"as y's are. If all are {other} weeks, fit again with this one among them"
    elif faults[0] == faults[1]:
        cause = f"nor a valid {other} week. Correct it, or label each week by its first day"
    else:
        cause = f"while '{faults[1]}' is no {other} week. Label each week by its first day"
    raise InputError(
        f"{argument} has the label '{faults[0]}', which is not a valid {name} week, {cause}."
    )
