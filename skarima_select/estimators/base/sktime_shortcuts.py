"""Short cuts past sktime's checks and its reset, which take as long as many small fits.

They lean on sktime's private parts, so each is used only if it is seen to do what sktime does.
"""

import copy
import enum
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

_MOST_KINDS = 64
_check_results: dict[Any, tuple[tuple[int, ...], dict[str, Any]]] = {}
_resets_alike: dict[type, bool] = {}


def _kind(data: Any) -> Any:
    """Return a cache key with all that sktime's check of y or X can depend on.

    It is None for unusual data, whose check must not be cached.
    """
    if type(data) is pd.Series and data.dtype == np.float64 and isinstance(data.name, str | None):
        contents: Any = data.name
    elif type(data) is pd.DataFrame and data.columns.is_unique:
        contents = tuple(data.dtypes)
        if not all(isinstance(dtype, np.dtype) and dtype.kind in "fiub" for dtype in contents):
            return None
    else:
        return None if data is not None else ()
    timed = isinstance(data.index, pd.PeriodIndex | pd.DatetimeIndex | pd.RangeIndex)
    plain = timed and data.size and data.index.is_monotonic_increasing
    return (type(data.index), contents) if plain else None


def check_once(forecaster: Any, X: Any, y: Any, check: Any) -> tuple[Any, ...]:
    """Call `check(X, y)`, or replay the result and side effects that it had on similar data."""
    tags = repr(getattr(forecaster, "_tags_dynamic", None))
    kind = type(forecaster), tags, _kind(X), None if type(y) is pd.DataFrame else _kind(y)
    if (known := _check_results.get(kind)) is not None:
        vars(forecaster).update({name: copy.copy(value) for name, value in known[1].items()})
        return tuple((X, y, None)[place] for place in known[0])
    # Only a new forecaster shows all that the check records of y.
    if None in kind or (y is not None and forecaster.is_fitted):
        return tuple(check(X, y))
    before = {name: (v, dict(v) if type(v) is dict else v) for name, v in vars(forecaster).items()}
    result: tuple[Any, ...] = check(X, y)
    state = {
        name: value
        for name, value in vars(forecaster).items()
        if name not in before
        or value is not before[name][0]
        or (type(value) is dict and value != before[name][1])
    }
    places = {id(X): 0, id(y): 1, id(None): 2}
    unchanged = isinstance(result, tuple) and all(id(part) in places for part in result)
    if unchanged and _is_generic(state) and len(_check_results) < _MOST_KINDS:
        _check_results[kind] = tuple(places[id(part)] for part in result), copy.deepcopy(state)
    return result


def _is_generic(value: Any) -> bool:
    """Return whether a value holds nothing specific to one series, such as its data or length."""
    if isinstance(value, dict | list | tuple):
        return all(map(_is_generic, value.values() if isinstance(value, dict) else value))
    is_flag = isinstance(value, int) and value in (0, 1)
    return is_flag or isinstance(value, str | enum.Enum | None)


def _quick_reset(forecaster: Any) -> None:
    params, config = forecaster.get_params(deep=False), forecaster.get_config()
    own, kind = vars(forecaster), type(forecaster)
    for name in [name for name in own if "__" not in name and not hasattr(kind, name)]:
        del own[name]
    forecaster.__init__(**params)
    forecaster.set_config(**config)


def reset(forecaster: Any, public: Callable[[Any], Any]) -> None:
    """Have the effect of sktime's `public` reset, without listing every attribute of the class."""
    if (kind := type(forecaster)) not in _resets_alike:
        twins = [object.__new__(kind) for _ in range(2)]
        for twin, way in zip(twins, (_quick_reset, public), strict=True):
            twin.__dict__ = {**vars(forecaster), "stray": 0, "kept__stray": 0}
            way(twin)
        quick, full = (repr(sorted(vars(twin).items())) for twin in twins)
        _resets_alike[kind] = quick == full
    (_quick_reset if _resets_alike[kind] else public)(forecaster)
