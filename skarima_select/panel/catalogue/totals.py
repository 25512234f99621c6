"""Sum the series of each group, path by path, without holding the paths of all the series."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skarima_select.arrays import Matrix, Vector
from skarima_select.exceptions import InputError
from skarima_select.inputs.pooling.groups import group_label
from skarima_select.panel.catalogue.outlook import Setting, Visits
from skarima_select.panel.catalogue.queries import Horizon, Sampling, quantiles_of
from skarima_select.panel.catalogue.shards import Part

Group = tuple[str, ...]
"""The text of a group's values in the columns that totals are taken by."""


class GroupSum(NamedTuple):
    """The summed means and paths of some series of the group that has the `values`."""

    values: tuple[Any, ...]
    means: Vector
    paths: Matrix

    def plus(self, other: "GroupSum | None") -> "GroupSum":
        """Return the sum with other series of the group."""
        if other is None:
            return self
        return GroupSum(self.values, self.means + other.means, self.paths + other.paths)


class Sums(NamedTuple):
    """The sums of some series by group, and the messages about those series."""

    groups: dict[Group, GroupSum]
    messages: pd.DataFrame


@dataclass(frozen=True)
class Summing:
    """Work on a batch that sums its series by group: at each step, or also `over_time`."""

    setting: Setting
    horizon: Horizon
    sampling: Sampling
    over_time: bool

    def __call__(self, part: Part) -> Sums:
        """Return the batch's sums."""
        visits, groups, labels = Visits(part), dict[Group, GroupSum](), part.groups.to_numpy(object)
        for visit in visits:
            with visit.attempt():
                outlook = visit.outlook(self.setting, self.horizon.of(visit.ids))
                if visit.record is not None and not visit.record.on_grid:
                    raise InputError("Its step is not the panel's. Sum it in a panel of its own.")
                means, paths = (
                    outlook.means(),
                    self.sampling.together(outlook, self.horizon.longest),
                )
                if self.over_time:
                    means, paths = means.sum(keepdims=True), paths.sum(axis=1, keepdims=True)
                values = tuple(labels[visit.number])
                group = tuple(map(group_label, values))
                groups[group] = GroupSum(values, means, paths).plus(groups.get(group))
        return Sums(groups, visits.messages())


def added(parts: Iterable[Sums]) -> list[Sums]:
    """Return a list of at most one `Sums`, which is that of all the parts."""
    groups, messages = dict[Group, GroupSum](), []
    for part in parts:
        groups |= {group: one.plus(groups.get(group)) for group, one in part.groups.items()}
        messages.append(part.messages)
    return [Sums(groups, pd.concat(messages))] if messages else []


def finished(parts: Iterable[Sums], messages: list[pd.DataFrame]) -> Iterator[GroupSum]:
    """Yield each group's sum from parts that come group after group, and gather their messages."""
    last: dict[Group, GroupSum] = {}
    for part in parts:
        messages.append(part.messages)
        for group, one in part.groups.items():
            if group not in last:
                yield from last.values()
            last = {group: one.plus(last.get(group))}
    yield from last.values()


def tabulated(
    sums: Iterable[GroupSum], by: list[Any], levels: list[float]
) -> tuple[pd.DataFrame, Matrix]:
    """Return a row for each group and step: its values of `by`, then its mean and quantiles."""
    labels, values = [], [np.zeros((0, 1 + len(levels)))]
    for one in sums:
        labels += [one.values] * len(one.means)
        values.append(np.column_stack([one.means, quantiles_of(one.paths, levels)]))
    return pd.DataFrame(labels, range(len(labels)), by), np.vstack(values)
