"""Find the day-of-month and holiday-window terms, which every model of a series is offered."""

from collections.abc import Iterable
from dataclasses import replace

from skarima_select.model.spec import Data
from skarima_select.regressors.dated import HolidayWindow, MonthDay, MonthWave
from skarima_select.regressors.terms import Term
from skarima_select.selection.patterns.holiday_windows import find_holiday_windows
from skarima_select.selection.patterns.month_days import find_month_days
from skarima_select.selection.space import Space


def with_calendar_patterns(space: Space, data: Data) -> Space:
    """Return the space with the day-of-month and holiday-window terms that are found in y.

    Days of the month are found first, since a payday also lies at a fixed distance from many
    holidays and would pass for their effect.
    """
    if space.month_days:
        space = replace(space, patterns=find_month_days(space, data))
    if reaches := find_holiday_windows(space, data):
        space = replace(space, patterns=(*space.patterns, *reaches))
    return space


def calendar_patterns_in(terms: Iterable[Term]) -> tuple[Term, ...]:
    """Return the distinct day-of-month and holiday-window terms among the given terms."""
    return tuple(
        dict.fromkeys(t for t in terms if isinstance(t, MonthDay | MonthWave | HolidayWindow))
    )
