"""Ways to read y. Each gives the data that members see, and the way back for forecasts."""

from collections.abc import Callable

from skarima_select.ensemble.sources.base import Task
from skarima_select.ensemble.treatments import bounds, closed, cyclic, history
from skarima_select.ensemble.treatments.base import Hypothesis, Pilot
from skarima_select.ensemble.treatments.shocks import reading

Question = Callable[[Task, Pilot], list[Hypothesis]]
"""Gives rival answers, of which one leaves y as it is; or none if the question does not arise."""

QUESTIONS: tuple[Question, ...] = (
    history.launched,
    history.discontinued,
    closed.season_reaches_zero,
    history.interrupted,
    bounds.levelling_off,
    cyclic.cyclic,
    history.broken,
    reading.shocked,
)
