"""A copy of a forecaster for each series of an sktime panel, matched to its data by key.

sktime itself pairs the copies with the series by position, so no series could come or go.
"""

import contextlib
import copy
from collections.abc import Hashable
from typing import Any, NamedTuple

import pandas as pd
from sktime.forecasting.base import BaseForecaster
from sktime.utils.parallel import parallelize

from skarima_select.exceptions import InputError, collect_warnings, warn
from skarima_select.inputs.index import frequency
from skarima_select.inputs.index.timeline import Timeline

TABLE_TIMELINE = "_table__timeline"
"""The attribute for the timeline of y's table. sktime's `reset` keeps names with "__" in them."""
_ONLY = "forecasters"  # sktime's label for the one row or column of `forecasters_`
_FEWEST_TIMES = 3  # that show a series' own step

Key = tuple[Hashable, Hashable]
"""A series' row and column in `forecasters_`."""


class Call(NamedTuple):
    """A method to call on the copy for one series."""

    key: Key
    member: BaseForecaster
    method: str
    arguments: dict[str, Any]


def _run(call: Call, meta: Any = None) -> Any:
    """Return the call's result. An error in the input is made to name its series."""
    try:
        result = getattr(call.member, call.method)(**call.arguments)
    except InputError as error:
        name = ", ".join(repr(part) for part in call.key if part != _ONLY)
        error.args = (f"In the series {name}: {error}",)
        raise
    if call.method == "fit":  # What the panel lent it must not shape a later fit.
        for name in [name for name in vars(result) if name.startswith(("_table__", "_panel__"))]:
            del vars(result)[name]
    return result


def _timeline_for(index: pd.Index, longest: pd.Index) -> Timeline | None:
    """Return the longest series' timeline, if `index` is on it and too short to show its own."""
    if len(index) < _FEWEST_TIMES <= len(longest):
        with contextlib.suppress(InputError), collect_warnings():
            timeline = frequency.infer(longest)[0]
            return timeline if timeline.locate(index, "y")[1].all() else None
    return None


def vectorize(owner: Any, methodname: str, **arguments: Any) -> Any:
    """Take the place of sktime's `_vectorize`, its loop over a panel's series and y's columns.

    A forecaster whose series share parameters has the method `_share(y, X)` to estimate them, and
    `_new_members(y, X)`, which returns a function that makes unfitted copies, and the X for those.
    """
    (X, _), (y, schema) = (arguments.pop(name, (None, None)) for name in "Xy")
    if methodname == "fit":
        if hasattr(owner, "_share"):
            owner._share(y, X)
        owner._y_schema, owner.forecasters_ = schema, pd.DataFrame()
    if y is not None:
        SeveralSeries(owner).take_in(y, X, arguments)
    if methodname in ("fit", "update"):
        return owner
    arguments.pop("update_params", None)
    method = "predict" if methodname == "update_predict_single" else methodname
    return SeveralSeries(owner).predict_each(method, X, arguments)


class SeveralSeries:
    """The copies that a forecaster, their `owner`, keeps in its `forecasters_`."""

    def __init__(self, owner: Any) -> None:
        self.owner = owner

    def _copies(self) -> dict[Key, BaseForecaster]:
        table = self.owner.forecasters_
        rows = zip(table.index, table.to_numpy(), strict=True)
        return {(r, c): one for r, row in rows for c, one in zip(table.columns, row, strict=True)}

    def _all(self, calls: list[Call]) -> list[Any]:
        config = self.owner.get_config()
        backend, params = config["backend:parallel"], config["backend:parallel:params"]
        return list(parallelize(_run, calls, {}, backend, params))

    def take_in(self, y: Any, X: Any, arguments: dict[str, Any]) -> None:
        """Update the series that are known, and fit those that are new. Others stay as they are."""
        members, series = self._copies(), self._matched(y)
        times = [one.index for one in series.values()]
        new_member = self.owner.clone
        if series.keys() - members:
            if hasattr(self.owner, "_new_members"):
                new_member, X = self.owner._new_members(y, X)
            times += [one.observed().index for one in members.values()]
        regressors, longest = _rows_by_key(X), max(times, key=len)
        calls = []
        for key, own in series.items():
            data = {"y": own, "X": _own(regressors, key)}
            if key in members:
                refit = {"update_params": arguments["update_params"]}
                calls.append(Call(key, members[key], "update", data | refit))
                continue
            if X is not None and data["X"] is None:
                raise InputError(f"X has no rows for the series {key[0]!r} of y. Add them.")
            member = new_member()
            if timeline := _timeline_for(own.index, longest):
                vars(member)[TABLE_TIMELINE] = timeline
                data["y"] = own.set_axis(pd.Index(own.index.tolist(), name=own.index.name))
            calls.append(Call(key, member, "fit", data | {"fh": self.owner._fh}))
        members.update(zip(series, self._all(calls), strict=True))
        self._keep(members)

    def _matched(self, y: Any) -> dict[Key, Any]:
        """Return y's series under the keys of `forecasters_`, and refuse a y of another shape."""
        old = self.owner._y_schema
        if y.index.nlevels != old.X_mi_nlevels:
            raise InputError(
                f"y has {y.index.nlevels} index levels, but fit saw {old.X_mi_nlevels}. Give it "
                "the same levels, with the time last."
            )
        names, given = list(old.X_mi_columns), list(pd.DataFrame(y).columns)
        if len(given) == len(names) and (len(names) == 1 or not set(given) & set(names)):
            y = pd.DataFrame(y).set_axis(old.X_mi_columns, axis=1)  # as from an array
        elif set(given) != set(names):
            raise InputError(f"y has the columns {given}, but fit saw {names}. Give it those.")
        parts = old.items(X=pd.DataFrame(y))
        series = {(_ONLY if r is None else r, _ONLY if c is None else c): z for r, c, z in parts}
        if len(table := self.owner.forecasters_) and self._copies().keys().isdisjoint(series):
            warn(
                f"No series of y has a key that was fitted, such as {table.index[0]!r}, so all are "
                "taken as new. If they are not, check the types of the keys."
            )
        return series

    def _keep(self, members: dict[Key, BaseForecaster]) -> None:
        """Store the copies as sktime does, in `forecasters_` and in the order of their keys."""
        rows, columns = (list(dict.fromkeys(part)) for part in zip(*members, strict=True))
        if len(self.owner.forecasters_):
            with contextlib.suppress(TypeError):  # Keys of mixed types stay in order of arrival.
                rows = sorted(rows)
        table = [[members[row, column] for column in columns] for row in rows]
        self.owner.forecasters_ = pd.DataFrame(table, pd.Index(rows), columns)
        self.owner._y_schema = self._schema_of(rows)

    def _schema_of(self, rows: list[Hashable]) -> Any:
        """Return sktime's record of y's layout, for the given series."""
        schema = copy.copy(self.owner._y_schema)
        keys, columns = schema.iter_indices
        if keys is not None and list(keys) != rows:
            schema.iter_indices = pd.Index(rows).set_names(keys.names), columns
            schema.shape = len(rows), schema.shape[1]
        return schema

    def predict_each(self, method: str, X: Any, arguments: dict[str, Any]) -> Any:
        """Call a predict method on each copy. A series that has ended and is not in X is gone."""
        members, regressors = self._copies(), _rows_by_key(X)
        if regressors and _ONLY not in regressors:
            latest = max(one.cutoff[0] for one in members.values())
            members = {
                key: one
                for key, one in members.items()
                if key[0] in regressors or one.cutoff[0] == latest
            }
        calls = [
            Call(key, one, method, {**arguments, "X": _own(regressors, key)})
            for key, one in members.items()
        ]
        schema = self._schema_of(list(dict.fromkeys(row for row, _ in members)))
        wide = self.owner.forecasters_.shape[1] > 1
        layout = "multiindex" if wide else "none"
        found = schema.reconstruct(self._all(calls), col_multiindex=layout)
        return found.droplevel(1, axis=1) if wide else found


def _own(regressors: dict[Hashable, pd.DataFrame], key: Key) -> pd.DataFrame | None:
    return regressors.get(key[0], regressors.get(_ONLY))


def _rows_by_key(X: Any) -> dict[Hashable, pd.DataFrame]:
    """Split X by series. One that has only a time index serves them all."""
    if X is None or X.index.nlevels == 1:
        return {} if X is None else {_ONLY: X}
    levels = list(range(X.index.nlevels - 1))
    groups = X.groupby(level=levels if len(levels) > 1 else 0, sort=False, observed=True)
    return {key: part.droplevel(levels) for key, part in groups}
