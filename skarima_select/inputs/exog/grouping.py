"""Which regressors a search may drop, and which of them go together."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from skarima_select import limits
from skarima_select.exceptions import InputError
from skarima_select.inputs import arguments
from skarima_select.inputs.exog.columns import Columns
from skarima_select.regressors.holidays import EVENT, NAMED


def read_lags(lags: Any) -> Any:
    """Return the list of lags, or a dict of lists by column. A number k means lags 0 to k."""

    def listed(value: Any) -> list[int]:
        if arguments.is_list(value):
            return sorted({arguments.whole("lags", lag, 0, limits.MAX_COLUMNS) for lag in value})
        return list(range(arguments.whole("lags", value, 0, limits.MAX_COLUMNS) + 1))

    return {n: listed(k) for n, k in lags.items()} if isinstance(lags, Mapping) else listed(lags)


def optional_groups(columns: Columns, keep: Any, groups: Any) -> tuple[tuple[int, ...], ...]:
    """Return the groups of regressors that a search may drop, leaving out those in `keep`.

    A group enters or leaves the model whole. It is a column or a named group at one lag, or the
    holiday regressors of one role.
    """
    if groups is not None and not isinstance(groups, Mapping):
        raise InputError(f"groups is {groups!r}. Give a dict such as {{'season': ['q2', 'q3']}}.")
    names = [source.name for source in columns.sources]
    owner: dict[Any, Any] = {}
    for group, members in (groups or {}).items():
        for name in members if arguments.is_list(members) else [members]:
            if name not in names or name in owner:
                why = "is in two groups" if name in owner else "is not a column of X"
                raise InputError(
                    f"groups has {name!r}, which {why}. Use each of {names} at most once."
                )
            owner[name] = group
    found: dict[Any, list[int]] = {}
    aliases: dict[Any, Any] = {}
    for number, (source, _, lag) in enumerate(columns.without_holidays().features):
        name = names[source]
        key = (name in owner, owner.get(name, name), lag)
        found.setdefault(key, []).append(number)
        aliases[columns.name(number)] = key
        aliases.update({f"{alias}.L{lag}" if lag else alias: key for alias in (name, key[1])})
        if columns.sources[source].levels is None:  # Up to 0.3 a categorical flag had such names.
            aliases |= {f"{name}[{on}]" + f".L{lag}" * bool(lag): key for on in (1, 1.0, True)}
    for role, numbers in columns.holiday_roles().items():
        found[role] = list(numbers)
    aliases |= {"holidays": NAMED} if columns.holidays is not None else {}
    for name in keep if arguments.is_list(keep) else [] if keep is None else [keep]:
        if name not in aliases:
            raise InputError(f"keep has {name!r}, which is not in X. Use names from {names[:20]}.")
        found.pop(aliases[name], None)
        if aliases[name] == NAMED:
            found.pop(EVENT, None)
    return tuple(map(tuple, found.values()))


def read_signs(columns: Columns, monotonic_cst: Any) -> dict[int, int]:
    """Return the sign of each constrained regressor. A column's lags share its sign."""
    if monotonic_cst is None:
        return {}
    names = [source.name for source in columns.sources]
    if isinstance(monotonic_cst, Mapping | pd.Series):
        given = dict(monotonic_cst)
    elif arguments.is_list(monotonic_cst) and len(monotonic_cst) == len(names):
        given = dict(zip(names, monotonic_cst, strict=True))
    else:
        raise InputError(
            f"monotonic_cst is {monotonic_cst!r}. Give a dict such as {{'price': -1}}, or a value "
            f"for each of X's {len(names)} columns."
        )
    for name, sign in given.items():
        if name not in names:
            raise InputError(
                f"monotonic_cst has {name!r}, which is not a column of X. "
                f"Use names from {names[:20]}."
            )
        if not arguments.is_number(sign) or sign not in (-1, 0, 1):
            raise InputError(f"monotonic_cst is {sign!r} for {name!r}. Give -1, 0 or 1.")
        if sign and len(columns.sources[names.index(name)].levels or ()) > 1:
            raise InputError(
                f"monotonic_cst has {name!r}, whose categories have no order. Give it as numbers."
            )
    features = enumerate(columns.without_holidays().features)
    return {n: int(sign) for n, f in features if (sign := given.get(names[f.source]))}
