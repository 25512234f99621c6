"""Rolling-origin forecasts: those that a model would have made from each of several origins."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.model.spec import Data

Model = TypeVar("Model")


class Plan(NamedTuple):
    """Where to forecast from and to. Each origin is the length of y known at the time."""

    origins: Integers
    leads: Integers
    window: int | None = None

    @classmethod
    def of(
        cls, n: int, leads: Integers, start: int, step: int = 1, window: int | None = None
    ) -> "Plan":
        """Plan every `step`-th origin from `start` on that has a target among n observations."""
        return cls(np.arange(start, n - leads.min() + 1, step), leads, window)

    @property
    def targets(self) -> Integers:
        """The position that is forecast, by origin and lead. Some lie beyond the data."""
        return self.origins[:, None] + self.leads - 1

    def first_row(self, origin: int) -> int:
        """Return the first row of the estimation window that ends at an origin."""
        return 0 if self.window is None else max(origin - self.window, 0)

    def actuals(self, y: Vector) -> Matrix:
        """Return the observed value at each target, by origin and lead, or NaN if there is none."""
        return np.append(y, np.nan)[np.minimum(self.targets, len(y))]


def default_start(n: int, longest_lead: int) -> int:
    """Return the first origin: half of n, or less if the longest lead would have no target."""
    return min((n + 1) // 2, n - longest_lead)


def replay(
    data: Data,
    plan: Plan,
    fit: Callable[[Data, Model | None], Model],
    predict: Callable[[Model, Data, Integers], Matrix],
    outputs: int = 1,
    grid: Integers | None = None,
) -> Matrix:
    """Fit and forecast at each origin in turn, and return an array by output, origin and lead.

    `fit` gets the data known at the origin and the model from the origin before, and
    nothing else, so the future cannot leak. `predict` gives a row per output. If the plan
    counts other positions than the data do, `grid` holds the data's position for each.
    """
    results = np.full((outputs, len(plan.origins), len(plan.leads)), np.nan)
    model, grid = None, np.arange(len(data.y)) if grid is None else grid
    for row, (origin, targets) in enumerate(zip(plan.origins.tolist(), plan.targets, strict=True)):
        known = data.window(grid[plan.first_row(origin)], grid[origin - 1] + 1)
        model = fit(known, model)
        inside = np.maximum(grid[targets[targets < len(grid)]], len(known.y))
        results[:, row, : len(inside)] = predict(model, known, inside)
    return results
