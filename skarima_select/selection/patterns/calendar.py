"""The calendar's patterns, which every model of a series is offered."""

from collections.abc import Iterable
from dataclasses import replace

from skarima_select.model.spec import Data
from skarima_select.regressors.dated import MonthDay, MonthWave, Reach
from skarima_select.regressors.terms import Term
from skarima_select.selection.patterns.holiday_windows import find_reaches
from skarima_select.selection.patterns.month_days import find_month_days
from skarima_select.selection.space import Space


def with_calendar_patterns(space: Space, data: Data) -> Space:
    """Those of the month come first, since a payday also keeps its distance from many holidays."""
    if space.month_days:
        space = replace(space, patterns=find_month_days(space, data))
    if reaches := find_reaches(space, data):
        space = replace(space, patterns=(*space.patterns, *reaches))
    return space


def calendar_patterns_in(terms: Iterable[Term]) -> tuple[Term, ...]:
    """Those among the terms of some fitted models."""
    return tuple(dict.fromkeys(t for t in terms if isinstance(t, MonthDay | MonthWave | Reach)))
