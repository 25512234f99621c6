"""The argument `pool`, and the groups that a series belongs to."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from skarima_select.exceptions import InputError
from skarima_select.inputs import arguments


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
    return "" if pd.isna(value) else str(value).removesuffix(".0")
