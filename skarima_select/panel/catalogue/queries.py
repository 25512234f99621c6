"""The questions that a fitted panel answers for each series, as work on a batch of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skarima_select.arrays import Matrix
from skarima_select.exceptions import InputError
from skarima_select.fitted.monitoring import MEMORY
from skarima_select.inputs import arguments
from skarima_select.inputs.pooling.groups import group_label
from skarima_select.panel import fitting
from skarima_select.panel.catalogue.copula import coupled
from skarima_select.panel.catalogue.outlook import Outlook, Setting, Visits
from skarima_select.panel.catalogue.shards import Part
from skarima_select.panel.fitting import SeriesFit
from skarima_select.panel.running import Tables

Answer = tuple[pd.Index | None, Sequence[Any], Matrix]
"""The times of some rows, if they have any, the names of their columns, and their values."""


class Horizon(NamedTuple):
    """One number of steps for all series, or one for each by the text of its ids."""

    longest: int
    by_id: dict[tuple[str, ...], int] | None = None

    def of(self, ids: dict[Any, Any]) -> int:
        """Return a series' number of steps."""
        if self.by_id is None:
            return self.longest
        if (h := self.by_id.get(tuple(map(group_label, ids.values())))) is None:
            raise InputError("h has no lead time for this series. Add it.")
        return h


class Sampling(NamedTuple):
    """How many paths to draw, and from which seed."""

    n_paths: int
    seed: int

    def alone(self, outlook: Outlook) -> Matrix:
        """Return a series' paths, which are independent of the others'."""
        return outlook.paths(self.n_paths, outlook.generator(self.seed))

    def together(self, outlook: Outlook, longest: int) -> Matrix:
        """Return a series' paths, which move with the others' for up to the `longest` horizon."""
        paths = np.pad(self.alone(outlook), ((0, 0), (0, longest - outlook.h)))
        return coupled(paths, outlook.past_errors(MEMORY), self.seed)[:, : outlook.h]


def quantiles_of(draws: Matrix, levels: Sequence[float]) -> Matrix:
    """Return a row of quantiles for each column of draws. Those of counts are whole numbers."""
    return np.asarray(np.quantile(draws, levels, axis=0, method="inverted_cdf").T)


def forecasts(coverages: list[float], outlook: Outlook) -> Answer:
    """Return the point forecasts, the means and the bounds."""
    names = ["forecast", "mean", *fitting.value_columns(coverages)[1:]]
    return outlook.times, names, outlook.table(arguments.bounds_of(coverages))


def lead_time_demand(levels: list[float], sampling: Sampling, outlook: Outlook) -> Answer:
    """Return the mean and the quantiles of the sum over the horizon."""
    quantiles = quantiles_of(sampling.alone(outlook).sum(axis=1, keepdims=True), levels)
    return None, ["mean", *levels], np.column_stack([[outlook.means().sum()], quantiles])


def paths(sampling: Sampling, outlook: Outlook) -> Answer:
    """Return a column for each path."""
    return outlook.times, range(sampling.n_paths), sampling.together(outlook, outlook.h).T


def components(outlook: Outlook) -> Answer:
    """Return the parts of the point forecasts. Those of another kind of model are all trend."""
    if outlook.forecast is None:
        return outlook.times, ["trend"], outlook.table([])[:, :1]
    parts = outlook.forecast.components()
    return outlook.times, list(parts), np.column_stack(list(parts.values()))


def fitted_values(target_col: Any, outlook: Outlook) -> Answer:
    """Return the past values, and their predictions from one step before."""
    if (fit := outlook.fit) is None:
        return None, [], np.zeros((0, 0))
    y = fit.sample.series()
    if isinstance(fit, SeriesFit):
        fitted = fit.model.forecast(np.arange(len(y))).points()
    else:
        fitted = fit.predict(np.arange(1 - len(y), 1), None, [])[:, 0]
    return y.index, [target_col, "fitted"], np.column_stack([y.to_numpy(), fitted])


@dataclass(frozen=True)
class Query:
    """Work on a batch that asks each series the same question."""

    ask: Callable[[Outlook], Answer]
    setting: Setting
    horizon: Horizon
    time_col: Any

    def __call__(self, part: Part) -> Tables:
        """Return the batch's `answers`, with their ids and times, and its `messages`."""
        visits, answers = Visits(part), dict[int, Answer]()
        for visit in visits:
            with visit.attempt():
                outlook = visit.outlook(self.setting, self.horizon.of(visit.ids))
                answers[visit.number] = self.ask(outlook)
        answers = {number: answer for number, answer in answers.items() if len(answer[2])}
        sizes = [len(values) for *_, values in answers.values()]
        labels = part.ids.iloc[np.repeat(np.array(list(answers), int), sizes)].reset_index(
            drop=True
        )
        if times := [index for index, *_ in answers.values() if index is not None]:
            labels[self.time_col] = times[0].append(times[1:]).array
        # A regressor may be named like a column of the labels.
        values = _stacked(list(answers.values()))
        values.columns = [f"X.{name}" if name in labels else name for name in values]
        return {"answers": pd.concat([labels, values], axis=1), "messages": visits.messages()}


def _stacked(answers: list[Answer]) -> pd.DataFrame:
    """Return the answers' values as one table. A column that one of them lacks is 0 there."""
    places = {name: None for _, names, _ in answers for name in names}
    numbers = {name: number for number, name in enumerate(places)}
    table, row = np.zeros((sum(len(values) for *_, values in answers), len(numbers))), 0
    for _, names, values in answers:
        table[row : row + len(values), [numbers[name] for name in names]] = values
        row += len(values)
    return pd.DataFrame(table, columns=pd.Index(list(numbers), tupleize_cols=False))
