"""Whether y has a cycle that its index does not name."""

from collections.abc import Callable
from dataclasses import dataclass

from skarima_select.ensemble.settings import HISTORY
from skarima_select.ensemble.sources.base import Task
from skarima_select.ensemble.treatments.base import Hypothesis, Pilot, against_untreated
from skarima_select.model.forecasting.mixture import Treatment
from skarima_select.selection.patterns.cycle import Cycle, find_cycle
from skarima_select.selection.space import Space


@dataclass(frozen=True)
class Cyclic(Treatment):
    """Members see y as it is, and are told of a `cycle`."""

    cycle: Cycle

    def describe(self, label: Callable[[int], str]) -> str:
        """With the period."""
        return f"with a cycle of {self.cycle.period:.4g} steps"


def space_under(treatments: tuple[Treatment, ...], space: Space) -> Space:
    """The models that are on offer under some treatments."""
    cycles = (one.cycle for one in treatments if isinstance(one, Cyclic))
    return next((cycle.added_to(space) for cycle in cycles), space)


def cyclic(task: Task, pilot: Pilot) -> list[Hypothesis]:
    """Only a strong cycle is tried."""
    if not task.space.any_cycle or (cycle := find_cycle(task.space, task.data)) is None:
        return []
    return against_untreated(Cyclic(cycle), HISTORY.cycle_odds)
