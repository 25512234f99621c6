"""The argument `pool`, and the groups that a series belongs to."""

import contextlib
import functools
import re
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from skarima_select.exceptions import InputError
from skarima_select.inputs import arguments

_DATE_OR_PERIOD = re.compile(r"\d{4}(Q[1-4]|-\d\d(-\d\d( 00:00:00|/\d{4}-\d\d-\d\d)?)?)?")


def read_pool(value: Any) -> tuple[Hashable, ...] | None:
    """Return the names of the columns that group the series, or None for no pooling."""
    if isinstance(value, bool | np.bool_) or value is None:
        return () if value else None
    if not isinstance(value, str) and not arguments.is_list(value):
        raise InputError(
            f"pool is {value!r}. Give True, False or a list of columns that group the series."
        )
    return tuple(dict.fromkeys([value] if isinstance(value, str) else value))


def groups_of(
    X: pd.DataFrame | None, groupings: Sequence[Hashable]
) -> tuple[dict[Hashable, Any], pd.DataFrame | None]:
    """Return a series' group in each grouping, and its X without the grouping columns."""
    if X is None or not (names := [name for name in groupings if name in X]):
        return {}, X
    groups = {name: next((v for v in X[name].array if not pd.isna(v)), None) for name in names}
    return groups, X.drop(columns=names) if len(names) < X.shape[1] else None


def group_label(value: Any) -> str:
    """Return a group's label as text, so that it matches whatever dtype a table holds it in."""
    if pd.isna(value):
        return ""
    value = pd.Timestamp(value) if isinstance(value, np.datetime64) else value
    return str(value).removesuffix(".0").removesuffix(" 00:00:00")


def group_labels(values: pd.Series | pd.Index) -> np.ndarray:
    """Return the `group_label` of each value."""
    rows, items = pd.factorize(values)
    return np.asarray(np.array([*map(group_label, items), ""], dtype=object)[rows])


def _meaning(label: str) -> Hashable:
    """Return what other spellings of a label share with it: a period's start, or a flag's digit."""
    if _DATE_OR_PERIOD.fullmatch(label):
        with contextlib.suppress(ValueError):
            return pd.Period(label).asfreq("D", "start")
    return {"True": "1", "False": "0"}.get(label, label)


@functools.lru_cache(maxsize=8)
def _by_meaning(labels: tuple[str, ...]) -> dict[Hashable, int]:
    return {_meaning(label): number for number, label in enumerate(labels)}


def group_number(value: Any, labels: tuple[str, ...]) -> int:
    """Return the place of a group among the labels, or -1 if it is not one of them."""
    if (label := group_label(value)) in labels:
        return labels.index(label)
    return _by_meaning(labels).get(_meaning(label), -1)
