"""Fit a panel model to a panel's labelled rows, and give one series its shared parameters."""

import contextlib
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skarima_select import limits
from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.ensemble.pooling.estimation import Panel, PanelEstimates, estimate_panel
from skarima_select.ensemble.pooling.shared_parameters import SharedParameters
from skarima_select.ensemble.settings import POOL
from skarima_select.exceptions import InputError, warn
from skarima_select.inputs import arguments
from skarima_select.inputs.exog import kinds
from skarima_select.inputs.exog.columns import Columns, describe
from skarima_select.inputs.holidays.columns import Holidays
from skarima_select.inputs.index.timeline import Timeline
from skarima_select.inputs.pooling.groups import group_label, group_number
from skarima_select.inputs.pooling.sampling import MOST_STEPS
from skarima_select.inputs.sample import Sample

_COMMON_ENDS, _OTHER_ENDS = 3, 3
_MOST_LEVELS = 12


def estimation_stops(ends: Integers) -> list[int]:
    """Return the cutoffs at which to fit panel models, given the end of each series.

    They are the commonest ends, and a few more so that every series has one at or before its end.
    """
    values, counts = np.unique(ends, return_counts=True)
    common = values[np.argsort(-counts, kind="stable")[:_COMMON_ENDS]]
    others = ends[~np.isin(ends, common)]
    levels = np.arange(_OTHER_ENDS) / _OTHER_ENDS
    spread = np.quantile(others, levels, method="lower") if len(others) else others
    return sorted({*common.tolist(), *spread.tolist()})


class PanelRows(NamedTuple):
    """Rows of several `series`, each at a position on the `timeline`. X holds any groups too.

    With `fills_zeros`, y is 0 wherever a series has no row. X must then hold no regressor.
    """

    y: Vector
    X: pd.DataFrame
    series: Integers
    positions: Integers
    timeline: Timeline
    fills_zeros: bool = False

    def between(self, start: int, stop: int) -> "PanelRows":
        """Return the rows from `start` to `stop`, sorted, with series and positions from 0.

        Rows with a missing or huge y are dropped, and so is any series that repeats a position.
        """
        rows = np.flatnonzero((self.positions >= start) & (self.positions < stop))
        rows = rows[np.abs(self.y[rows]) <= limits.MAX_VALUE]
        rows = rows[np.lexsort((self.positions[rows], self.series[rows]))]
        repeated = (np.diff(self.series[rows]) == 0) & (np.diff(self.positions[rows]) == 0)
        rows = rows[~np.isin(self.series[rows], self.series[rows[1:][repeated]])]
        series = np.unique(self.series[rows], return_inverse=True)[1]
        X, positions = self.X.iloc[rows].reset_index(drop=True), self.positions[rows] - start
        timeline = self.timeline.starting_at(start)
        return PanelRows(self.y[rows], X, series, positions, timeline, self.fills_zeros)

    def ends(self) -> Integers:
        """Return the position after each series' last row."""
        return np.asarray(pd.Series(self.positions).groupby(self.series).max().to_numpy() + 1)

    def by_series(self, values: Matrix, length: int) -> Matrix:
        """Return the rows' values as an array by series and position, NaN where there is no row."""
        table = np.full((self.series[-1] + 1, length, *values.shape[1:]), np.nan)
        table[self.series, self.positions] = values
        return table


class PanelModel(NamedTuple):
    """The model of a panel, fitted to the positions before `stop`.

    `inputs` numbers its regressors among the `columns`. `labels` lists the groups of each grouping.
    """

    estimates: PanelEstimates
    timeline: Timeline
    stop: int
    columns: Columns
    inputs: tuple[int, ...]
    groupings: tuple[Hashable, ...]
    labels: tuple[tuple[str, ...], ...]

    @property
    def names(self) -> tuple[Hashable, ...]:
        """The names of the model's regressors."""
        return tuple(map(self.columns.name, self.inputs))

    def codes(self, groups: Mapping[Hashable, Any]) -> Integers:
        """Return a series' group number at each level, or -1 for a group that was not seen."""
        pairs = zip(self.groupings, self.labels, strict=True)
        return np.array([0, *(group_number(groups.get(name), labels) for name, labels in pairs)])

    def positions(self, labels: pd.Index) -> list[int]:
        """Return the labels' positions, or an empty list unless all are on the panel's grid."""
        with contextlib.suppress(InputError):
            return list(self.timeline.positions(labels, "y").tolist())
        return []

    def share_with(self, sample: Sample, groups: Mapping[Hashable, Any]) -> Sample | None:
        """Return the sample with its shared parameters, or None if it is off the panel's grid.

        The sample also takes the panel's holidays, since it may not have seen them all.
        """
        ends = self.positions(sample.timeline.labels(np.array([0, len(sample.y)])))
        if not ends or ends[1] != ends[0] + len(sample.y) or sample.grid is not None:
            return None
        if missing := [name for name in self.groupings if name not in groups]:
            warn(f"X has no column {missing[0]!r}, so y is pooled with no such group. Add it.")
        if sample.columns.holidays and (holidays := self.columns.holidays):
            columns = sample.columns.without_holidays().with_holidays(holidays)
            sample = sample._replace(columns=columns)
        shared = SharedParameters.of(self.estimates, self.codes(groups), ends[0], self.names)
        return sample._replace(shared=shared)

    def effects(self) -> pd.DataFrame:
        """Tabulate each regressor's effect for the panel, and for each group of each grouping."""
        design, rows = self.estimates.design, []
        panel, *levels = self.estimates.coefficients.levels
        for i, name in enumerate(self.names):
            mean, shared = panel.values[0, i], panel.errors[0, i]
            between_groups = sum(one.variance[i] / len(one.values) for one in levels)
            found = [("panel", "all", mean, shared + between_groups)]
            for by, labels, level in zip(self.groupings, self.labels, levels, strict=True):
                values, variances = mean + level.values[:, i], shared + level.errors[:, i]
                found += [(str(by), *row) for row in zip(labels, values, variances, strict=True)]
            step = (np.log(1.01) if design.logs[i] else 1.0) / design.spread[i]
            is_flag = design.low[i] == 0 and design.high[i] == 1
            per = "for 1% more" if design.logs[i] else "when it is on" if is_flag else "for 1 more"
            unit = f"{'%' if design.width else 'units of y'} {per}"
            for by, label, value, variance in found:
                effect, slope = design.effect(step * value)
                rows.append((name, by, label, effect, slope * step * np.sqrt(variance), unit))
        header = ["regressor", "by", "group", "effect", "std_error", "unit"]
        return pd.DataFrame(rows, columns=header)


class PanelModels(NamedTuple):
    """A panel's models, one for each of some cutoffs, earliest first."""

    models: tuple[PanelModel, ...]
    pretrained: bool = False

    def model_for(self, index: pd.Index) -> PanelModel | None:
        """Return the latest model that was fitted to no data after a series' end.

        If there is none, a pretrained model is used all the same, with a warning.
        """
        for model in reversed(self.models):
            if any(position + 1 >= model.stop for position in model.positions(index[-1:])):
                return model
        if not self.pretrained:
            return None
        if (model := self.models[-1]).positions(index[-1:]):
            warn(
                f"The pretrained panel goes on to {model.timeline.label(model.stop - 1)}, after y "
                "ends, so these forecasts are not out of sample. To judge them, pretrain up to y's "
                "end."
            )
        return model


def _groups(
    rows: PanelRows, groupings: Sequence[Hashable]
) -> tuple[Integers, tuple[tuple[str, ...], ...]]:
    """Return each series' group number at each level, and the labels of each grouping's groups."""
    firsts = np.flatnonzero(np.diff(rows.series, prepend=-1))
    codes, labels = [np.zeros(len(firsts), dtype=np.int64)], []
    for name in groupings:
        counts = rows.X[name].groupby(rows.series).nunique()
        if (counts > 1).mean() > 0.5:
            raise InputError(
                f"pool has {name!r}, which changes within series. Name a fixed column."
            )
        texts = np.array([group_label(value) for value in rows.X[name].iloc[firsts]])
        own, numbers = np.unique(texts[texts != ""], return_inverse=True)
        if not len(own):
            raise InputError(f"pool has {name!r}, which is always blank. Leave it out.")
        codes.append(np.full(len(firsts), -1))
        codes[-1][texts != ""] = numbers
        labels.append(tuple(own.tolist()))
    return np.column_stack(codes), tuple(labels)


def _regressors(
    rows: PanelRows, left_out: Collection[Hashable], length: int
) -> tuple[Columns, Matrix]:
    """Return the columns that vary within some series, and their values by series and position.

    A value that cannot be read counts as blank. Blanks take the last value before them.
    """
    usable, same = {}, np.diff(rows.series) == 0
    for name, given in rows.X.items():
        if name in left_out or not np.diff(codes := kinds.value_codes(given))[same].any():
            continue
        if kinds.has_number_dtype(column := kinds.standard(given)):
            usable[name] = column.astype(float).where(lambda x: x.abs() <= limits.MAX_VALUE)
        elif not kinds.has_label_dtype(column):
            continue
        elif codes.max() >= _MOST_LEVELS:
            usable[name] = pd.to_numeric(column.astype(object), errors="coerce").astype(float)
        else:
            with contextlib.suppress(InputError):
                alone = column.to_frame()
                describe(alone, np.ones(len(alone), bool), (0,), ()).read(alone, [0])
                usable[name] = column
    X = pd.DataFrame(usable, rows.X.index)
    columns = describe(X, np.ones(len(X), bool), (0,), ())
    stored = columns.read(X, range(len(usable)))
    table = rows.by_series(columns.expand(stored), length)
    latest = np.where(np.isnan(table), 0, np.arange(length)[:, None])
    return columns, np.take_along_axis(table, np.maximum.accumulate(latest, axis=1), axis=1)


class PanelFitter(NamedTuple):
    """The arguments of a forecaster that are needed to fit a panel model."""

    groupings: tuple[Hashable, ...]
    sp: Any
    holidays: Any
    past_only: Collection[Hashable]

    @classmethod
    def of(cls, forecaster: Any, groupings: tuple[Hashable, ...]) -> "PanelFitter":
        """Return the fitter for an ensemble's arguments."""
        past_only = forecaster.past_only
        past_only = past_only if arguments.is_list(past_only) else [past_only]
        return cls(groupings, forecaster.sp, forecaster.holidays, past_only)

    def panel_model(self, panel: PanelRows, stop: int) -> PanelModel | None:
        """Return the model fitted to the rows before `stop` alone, or None if there is no fit."""
        length = min(stop, MOST_STEPS)
        if not len((rows := panel.between(stop - length, stop)).y):
            return None
        y, (codes, labels) = rows.by_series(rows.y, length), _groups(rows, self.groupings)
        if rows.fills_zeros:
            y = np.where(np.cumsum(~np.isnan(y), axis=1) > 0, np.nan_to_num(y), np.nan)
        columns, X = _regressors(rows, {*self.groupings, *self.past_only}, length)
        sizes = np.abs(y) / (np.fmax.reduce(np.abs(y), axis=1, keepdims=True) + 1e-300)
        usual = np.nansum(sizes, axis=0) / np.maximum(np.isfinite(y).sum(axis=0), 1)
        if self.holidays is not None:
            holidays = Holidays.of(self.holidays, rows.timeline, usual, True)
            flags = holidays.values(rows.timeline, length)[:, : POOL.max_regressors]
            columns = columns.with_holidays(holidays)
            X = np.concatenate([X, np.broadcast_to(flags, (len(y), *flags.shape))], axis=2)
        seen = X[~np.isnan(y)]
        inputs = np.flatnonzero(np.fmax.reduce(seen) > np.fmin.reduce(seen))[: POOL.max_regressors]
        timeline = rows.timeline
        # At the greatest length allowed, no seasonal period is dropped as too long for the data.
        whole = Sample(timeline, usual, np.empty((length, 0)), Columns(), None, limits.MAX_LENGTH)
        periods = arguments.periods(self.sp, whole)
        if (estimates := estimate_panel(Panel(y, X[..., inputs], codes, periods))) is None:
            return None
        used = tuple(inputs.tolist())
        return PanelModel(estimates, timeline, length, columns, used, self.groupings, labels)

    def panel_models(self, panel: PanelRows, stops: Iterable[int]) -> tuple[PanelModel, ...]:
        """Return a model for each cutoff at which one can be fitted, earliest first."""
        models = (self.panel_model(panel, stop) for stop in sorted(set(stops)) if stop > 0)
        return tuple(filter(None, models))
