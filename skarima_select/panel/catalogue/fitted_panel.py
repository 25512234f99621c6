"""A fitted panel as an immutable value, whose shards are in memory or with Dask's workers."""

import functools
import itertools
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from skarima_select.arrays import Matrix
from skarima_select.ensemble import registry
from skarima_select.ensemble.settings import UPDATES
from skarima_select.exceptions import InputError, warn
from skarima_select.inputs import arguments, tidy
from skarima_select.inputs.conversion import in_pandas
from skarima_select.inputs.index.timeline import show
from skarima_select.panel import long_table, partitions, running
from skarima_select.panel.catalogue import reviewing, shards, totals
from skarima_select.panel.catalogue.outlook import Outlook, Setting
from skarima_select.panel.catalogue.queries import Answer, Horizon, Query, Sampling
from skarima_select.panel.catalogue.refitting import CHANGED, NEEDS, STOPPED, RefitTask
from skarima_select.panel.catalogue.shards import Shard, Work
from skarima_select.panel.long_table import Keys
from skarima_select.panel.running import RunContext, RunOptions, Tables, packed


class FittedPanel(NamedTuple):
    """The shards, and what they share. `update` returns a new one.

    On Dask each shard is a delayed one that the workers hold.
    """

    setting: Setting
    keys: Keys
    columns: list[Any]
    """The names of the regressors."""
    shards: list[Any]
    models: pd.DataFrame
    options: RunOptions
    pooled_at: int = 0
    """The number of steps that any panel model was fitted to."""
    polars_schema: Any = None

    @property
    def on_dask(self) -> bool:
        """Whether the shards are with Dask's workers."""
        return not isinstance(self.shards[0], Shard)

    @classmethod
    def fit(cls, task: RefitTask, data: Any, future: Any, keys: Keys, options: RunOptions) -> Self:
        """Fit every series of a table."""
        schema = running.polars_schema(data, keys)
        data, future = running.checked(data, future, keys)
        calendar, on_dask = running.calendar_of(data, keys, options), long_table.is_dask(data)
        empty = [None] * (data.npartitions if on_dask else 1)
        setting, regressors = Setting(task.forecaster, calendar), keys.regressors(data)
        blank = cls(setting, keys, regressors, empty, pd.DataFrame(), options, 0, schema)
        return blank._with_rows(task, data, future, on_dask)

    def update(self, data: Any, future: Any, refit: bool | str) -> Self:
        """Return the panel with further rows."""
        keys = self.keys
        data, future = self._own_kind(data, "data", True), self._own_kind(future, "future", False)
        if extra := [name for name in keys.regressors(data) if name not in self.columns]:
            warn(f"data has the column {extra[0]!r}, which fit did not see. It is ignored.")
            data = data.drop(columns=extra)
        times = running.times_of(data, keys)
        calendar, advance = shards.extended(self.setting.calendar, times)
        if advance > 1:
            rows = _dask_table(self.shards, "rows") if self.on_dask else self.shards[0].rows
            shards.refuse_jump(calendar, running.times_of(rows, keys), times)
        task = RefitTask(self.setting.forecaster, refit, advance)
        longer = self._replace(setting=self.setting._replace(calendar=calendar))
        return longer._with_rows(task, data, future, self.on_dask)

    def _own_kind(self, table: Any, argument: str, target: bool) -> Any:
        """Return a table in Dask if the panel is there, and otherwise in pandas."""
        if table is None and not target:
            return None
        if self.on_dask:
            return partitions.checked(table, argument, self.keys.named(target))
        return long_table.to_pandas(table, argument, self.keys.named(target))

    def _context(self, task: RefitTask) -> RunContext:
        return RunContext(task, self.keys, self.setting.calendar, registry.registered())

    def _needs_panel_model(self, task: RefitTask) -> bool:
        """Return whether the shared parameters are to be estimated, for the fits that follow."""
        calendar = self.setting.calendar
        if not task.pooled or task.refit is False:
            return False
        seasons = calendar.timeline.seasons() if calendar.timeline else ()
        wait = min(UPDATES.panel_model_age * max(seasons, default=1), self.pooled_at / 10)
        return task.refit is True or calendar.length - self.pooled_at >= wait

    def _with_rows(self, task: RefitTask, data: Any, future: Any, on_dask: bool) -> Self:
        keys, context = self.keys, self._context(task)
        if on_dask:
            import dask

            count, facts = len(self.shards), packed(context)
            pasts = partitions.by_series(data, keys, count)
            aheads = [None] * count if future is None else partitions.by_series(future, keys, count)
            triples = zip(self.shards, pasts, aheads, strict=True)
            merged = list(
                dask.persist(*(dask.delayed(shards.merged)(*one, facts) for one in triples))
            )
            rows, plan = (_dask_table(merged, name) for name in ("rows", "plan"))
        else:
            merged = [shards.merged(self.shards[0], data, future, context)]
            rows, plan = merged[0][:2]
        if rows is None or (not on_dask and not len(rows)):
            raise InputError("data has no rows. Give every row a series.")
        context, pooled_at = running.with_shared_columns(context, rows), self.pooled_at
        if self._needs_panel_model(task):
            context, pooled_at = (
                running.with_panel_models(context, rows, plan),
                context.calendar.length,
            )
        if on_dask:
            facts = packed(context)
            done = dask.persist(*(dask.delayed(shards.renewed)(one, facts) for one in merged))
            found = list(dask.persist(*(one[0] for one in done)))
            parts = [tables for tables in dask.compute(*(one[1] for one in done)) if tables]
        else:
            shard, tables = shards.renewed(merged[0], context, *self.options[2:])
            found, parts = [shard], [tables]
        models, tally = (
            pd.concat([one[name] for one in parts]) for name in ("models", running.TALLY)
        )
        if not models.pop(CHANGED).any():
            return self
        models = models.sort_values(keys.ids) if on_dask else models
        running.report(models, tally, keys, self.columns, "models_")
        setting = Setting(context.task.forecaster, context.calendar)  # type: ignore[attr-defined]
        return self._replace(
            setting=setting, shards=found, models=models.reset_index(drop=True), pooled_at=pooled_at
        )

    def times(self, h: int) -> pd.Index:
        """Return the h times after the panel's last."""
        timeline, length = self.setting.calendar[:2]
        if timeline is None:
            raise InputError(
                "The series share no grid of times, so they have no totals. Give freq."
            )
        return timeline.labels(length + np.arange(h))

    def _checked_future(self, future: Any, h: int) -> Any:
        """Return the future table, and refuse one that no series could be forecast from."""
        future, calendar = self._own_kind(future, "future", False), self.setting.calendar
        needed = list(dict.fromkeys(itertools.chain.from_iterable(self.models[NEEDS])))
        if missing := [name for name in needed if future is None or name not in future.columns]:
            fault = (
                "future is not given" if future is None else f"future has no column {missing[0]!r}"
            )
            raise InputError(
                f"{fault}, but the models use {needed}. Give the ids, the time and those columns, "
                "or name them in the forecaster's past_only."
            )
        if needed and calendar.timeline is not None:
            given = calendar.read(pd.Series(running.times_of(future, self.keys).dropna()))
            at, on_grid = calendar.timeline.locate(
                tidy.tidy_index(pd.Index(given), "future"), "future"
            )
            if len(lacking := np.setdiff1d(calendar.length + np.arange(h), at[on_grid])):
                raise InputError(
                    f"future has no row at {calendar.timeline.label(lacking[0])}, and lacks "
                    f"{len(lacking):,} of the {h:,} times to forecast. Add them, or lower h."
                )
        return future

    def _map(
        self, work: Work, future: Any, by: list[Any], gather: Callable[[Iterable[Any]], Any]
    ) -> list[Any]:
        """Return what `gather` makes of each shard's results: at once, or delayed on Dask."""
        context = self._context(RefitTask(self.setting.forecaster))
        if not self.on_dask:
            return [
                gather(
                    shards.each_part(self.shards[0], future, context, work, by, *self.options[2:])
                )
            ]
        import dask

        count, facts = len(self.shards), packed((context, work, by))
        aheads = (
            [None] * count if future is None else partitions.by_series(future, self.keys, count)
        )
        pairs = zip(self.shards, aheads, strict=True)
        return [dask.delayed(_on_shard)(*pair, facts, gather) for pair in pairs]

    def ask(
        self, question: Callable[[Outlook], Answer], horizon: Horizon | None, future: Any
    ) -> Any:
        """Return every series' answer to a question, which is about the past without a horizon."""
        if horizon is not None:
            future = self._checked_future(future, horizon.longest)
        query = Query(question, self.setting, horizon or Horizon(1), self.keys.time_col)
        parts = self._map(query, future, [], _joined_tables)
        tables = running.as_dask(parts) if self.on_dask else parts[0]
        messages = tables["messages"]
        self._report(messages.compute() if self.on_dask else messages, horizon is not None)
        return tables["answers"] if self.on_dask else self.like_data(tables["answers"])

    def totals(
        self,
        horizon: Horizon,
        future: Any,
        by: Any,
        levels: list[float],
        sampling: Sampling,
        over_time: bool,
    ) -> tuple[pd.DataFrame, Matrix]:
        """Return a row for each group, and each step unless `over_time`: its mean and quantiles."""
        by = list(dict.fromkeys(by)) if arguments.is_list(by) else [by]
        for name in by:
            if name not in (known := [*self.keys.ids, *self.columns]):
                raise InputError(f"by has {name!r}, which is not a column. Use names from {known}.")
        self.times(1)
        future, messages = self._checked_future(future, horizon.longest), list[pd.DataFrame]()
        work = totals.Summing(self.setting, horizon, sampling, over_time)
        if self.on_dask:
            import dask

            parts = self._map(work, future, by, totals.added)
            while len(parts) > 1:  # The workers add them up in pairs.
                pairs = (parts[first : first + 2] for first in range(0, len(parts), 2))
                parts = [dask.delayed(_added)(pair) for pair in pairs]
            sums = parts[0].compute()
        else:
            sums = self._map(work, future, by, iter)[0]
        found = totals.tabulated(totals.finished(sums, messages), by, levels)
        self._report(pd.concat(messages), True, "in the totals")
        return found

    def review(self, horizon: Horizon, future: Any) -> pd.DataFrame:
        """Return the table of the series that need a look."""
        work = reviewing.Examining(self.setting, horizon.longest)
        parts = self._map(work, self._checked_future(future, horizon.longest), [], _chained)
        if self.on_dask:
            import dask

            parts = list(dask.compute(*parts))
        return reviewing.review_table(_chained(parts), self.keys.ids)

    def _report(self, messages: pd.DataFrame, ahead: bool, place: str = "in the result") -> None:
        """Warn once each of the series that failed, that gave a warning, or whose data stopped."""
        failed = messages["status"] != "ok"
        stopped = self.models[self.models[STOPPED] & ahead]
        for table, fault in (
            (messages[failed], f"failed, and have no part {place}"),
            (messages[~failed], "gave a warning"),
            (stopped, "have had no value for a long time"),
        ):
            if len(table):
                first = table[:1].to_dict("records")[0]
                name = ", ".join(repr(first[column]) for column in self.keys.ids)
                warn(f"{len(table):,} series {fault}. The first is {name}: {first['message']}")

    def only(self, series: Any) -> Self:
        """Return a panel in memory of some series: a table of their ids, or a list of those."""
        ids = self.keys.ids
        if not hasattr(series, "columns"):
            rows = [one if isinstance(one, tuple) else (one,) for one in series]
            if odd := [row for row in rows if len(row) != len(ids)]:
                raise InputError(f"{odd[0]!r} is not a value for each of {ids}. Give a tuple.")
            series = pd.DataFrame(rows, columns=ids)
        series = long_table.with_ids_of(self.models, in_pandas(series)[ids], ids)
        if (numbers := long_table.numbers_in(series, self.models[ids])).min() < 0:
            name = ", ".join(map(show, series.iloc[np.argmin(numbers)]))
            raise KeyError(f"The panel has no series {name}. models_ lists those that it has.")
        parts = [one.only(series) for one in self.shards]
        if self.on_dask:
            import dask

            parts = list(dask.compute(*parts))
        models = self.models.iloc[pd.unique(numbers)]
        return self._replace(shards=[shards.joined(parts)], models=models, polars_schema=None)

    def rows_of(self, future: Any) -> pd.DataFrame:
        """Return the rows of a future table that belong to this panel's series, in pandas."""
        ids = self.models[self.keys.ids]
        if long_table.is_dask(future):
            return future.map_partitions(functools.partial(shards.rows_of, ids=ids)).compute()
        return shards.rows_of(long_table.to_pandas(future, "future", self.keys.named(False)), ids)

    def like_data(self, table: pd.DataFrame) -> Any:
        """Return a table in polars if the panel was fitted to one."""
        if self.polars_schema is None:
            return table
        return long_table.to_polars(table.rename(columns=str), self.polars_schema)


def _dask_table(delayed: list[Any], name: str) -> Any:
    """Return the shards' rows or plans as a Dask table, or None if they have none."""
    import dask

    parts = [dask.delayed(_table_of)(shard, name) for shard in delayed]
    return running.as_dask(parts, persist=False).get(name)


def _table_of(shard: Shard, name: str) -> Tables:
    table = getattr(shard, name)
    return {} if table is None or not len(table) else {name: table}


def _on_shard(shard: Shard, future: Any, facts: tuple[Any, ...], gather: Any) -> Any:
    return gather(shards.each_part(shard, future, *facts))


def _joined_tables(parts: Iterable[Tables]) -> Tables:
    parts = list(parts)
    return {name: running.stacked([one[name] for one in parts]) for name in (parts or [{}])[0]}


def _chained(parts: Iterable[list[Any]]) -> list[Any]:
    return list(itertools.chain.from_iterable(parts))


def _added(parts: list[list[totals.Sums]]) -> list[totals.Sums]:
    return totals.added(_chained(parts))
