"""The options of a forecast history, and the labelling of its results."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd

from skarima_select import limits
from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.evaluation.recursive import Plan, default_start
from skarima_select.exceptions import InputError, InputTypeError
from skarima_select.inputs import arguments
from skarima_select.inputs.sample import Sample
from skarima_select.reporting.history import LOSSES, ForecastHistory

REFITS = ("parameters", "selection", "none")


def read_leads(name: str, h: Any) -> Integers:
    """Return one forecast lead or several as a sorted array without duplicates."""
    given = h if arguments.is_list(h) and len(h) else [h]
    for lead in (h[0], h[-1]) if isinstance(h, range) and h else ():  # before a huge one is listed
        arguments.whole(name, lead, 1, limits.MAX_LENGTH)
    return np.array(sorted({arguments.whole(name, lead, 1, limits.MAX_LENGTH) for lead in given}))


def read_start(name: str, start: Any, sample: Sample) -> int | None:
    """Return the length of the first training window, given that length or its last date."""
    if start is None:
        return None
    if arguments.is_number(start):
        if start % 1:
            raise InputError(f"{name} is {start!r}. Give a date, or a whole number of rows.")
        return int(start)
    return sample.timeline.position(start, name) + 1


@dataclass(frozen=True)
class HistoryOptions:
    """The keyword options of `forecast_history`, which describes them."""

    regression: str = "gls"
    predictor: str = "exact"
    scale: str = "original"
    window: int | None = None
    step: int = 1
    loss: str = "squared"
    coverage: float | None = 0.95

    def __post_init__(self) -> None:
        arguments.one_of("regression", self.regression, ("gls", "ols"))
        arguments.one_of("predictor", self.predictor, ("exact", "truncated"))
        arguments.one_of("scale", self.scale, ("original", "transformed"))
        arguments.one_of("loss", self.loss, LOSSES)
        coverage = self.coverage
        if coverage is not None and not (arguments.is_number(coverage) and 0 < coverage < 1):
            raise InputError(f"coverage is {coverage!r}. Give one fraction, such as 0.95.")

    @classmethod
    def of(cls, options: dict[str, Any]) -> "HistoryOptions":
        """Return the options for the keyword arguments, refusing any unknown name."""
        known = [field.name for field in fields(cls)]
        for name in options.keys() - known:
            raise InputTypeError(f"{name} is not an option. Use {', '.join(known)}.")
        return cls(**options)

    @classmethod
    def for_other_libraries(cls, options: dict[str, Any]) -> "HistoryOptions":
        """Read keyword arguments, and refuse those that only our own forecasters can follow."""
        found = cls.of(options)
        for name in ("regression", "predictor", "scale"):
            if getattr(found, name) != getattr(cls, name):
                raise InputError(
                    f"{name} applies only to skarima_select's forecasters. Leave it out."
                )
        arguments.whole("step", found.step, 1)
        return found

    @property
    def levels(self) -> list[float]:
        """The quantile levels of the interval's limits."""
        return arguments.bounds_of([] if self.coverage is None else [self.coverage])

    def plan(self, sample: Sample, h: Any, start: Any, needed: int) -> Plan:
        """Return the forecast origins and leads, for a model that needs `needed` observations."""
        leads, n = read_leads("h", h), sample.stop
        seen = np.flatnonzero(~np.isnan(sample._replace(grid=None).data().y))
        earliest = int(seen[needed - 1]) + 1 if needed <= len(seen) else n
        latest = n - int(leads[-1])
        if latest < earliest:
            works = f"Give h from 1 to {n - earliest}." if n > earliest else "Give a longer y."
            raise InputError(
                f"h is {leads[-1]}, but y has {n} rows and the model needs the first {earliest} "
                f"to be estimated. {works}"
            )
        window = None if self.window is None else arguments.whole("window", self.window, needed, n)
        first = read_start("start", start, sample)
        if first is None:
            first = max(earliest, min(window, latest) if window else default_start(n, n - latest))
        if not earliest <= first <= latest:
            label = sample.timeline.label
            raise InputError(
                f"start is {start!r}. For this model and a lead of {leads[-1]}, give a count of "
                f"observations from {earliest} to {latest}, that is an origin from "
                f"{label(earliest - 1)} to {label(latest - 1)}."
            )
        return Plan.of(n, leads, first, arguments.whole("step", self.step, 1), window)

    def check_targets(self, sample: Sample, y: Vector, targets: Integers) -> None:
        """Refuse a percentage loss if y is zero at a target."""
        if self.loss == "percentage" and not y[targets].all():
            zero = sample.timeline.label(targets[np.argmax(y[targets] == 0)])
            raise InputError(
                f"loss='percentage' divides by y, which is 0 at {zero}. Use 'absolute'."
            )

    def label(
        self, sample: Sample, plan: Plan, y: Vector, results: Matrix, name: str, out_of_sample: bool
    ) -> ForecastHistory:
        """Return the history, with a row for each target time and a column for each lead.

        `results` is indexed by output (forecast, lower limit, upper limit), origin and lead.
        """
        inside = plan.targets < len(y)
        targets, rows = np.unique(plan.targets[inside], return_inverse=True)
        self.check_targets(sample, y, targets)
        tables = np.full((3, len(targets), len(plan.leads)), np.nan)
        tables[: len(results), rows, np.nonzero(inside)[1]] = results[:, inside]
        index, leads = sample.timeline.labels(targets), pd.Index(plan.leads, name="lead")
        points, lower, upper = (pd.DataFrame(table, index, leads) for table in tables)
        actual = pd.Series(y[targets], index, name=sample.name)
        return ForecastHistory(
            actual, points, lower, upper, self.coverage, self.loss, self.step, name, out_of_sample
        )
