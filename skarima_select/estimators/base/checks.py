"""Short cuts past sktime's checks and its reset, which take as long as many small fits."""

import copy
from typing import Any

import numpy as np
import pandas as pd

_RECORDED = ("_y_metadata", "_y_mtype_last_seen", "_converter_store_y")
_MOST_KINDS = 64
_verdicts: dict[Any, tuple[tuple[Any, ...], dict[str, Any]]] = {}


def _kind(forecaster: Any, y: Any) -> Any:
    """All that sktime's verdict on y can depend on, or None if y is not plain."""
    if type(y) is not pd.Series or y.dtype != np.float64 or not len(y):
        return None
    if not isinstance(y.index, pd.PeriodIndex | pd.DatetimeIndex | pd.RangeIndex):
        return None
    if not isinstance(y.name, str | None) or not y.index.is_monotonic_increasing:
        return None
    tags = repr(getattr(forecaster, "_tags_dynamic", None))
    return type(forecaster), tags, type(y.index), y.name


def check_once(forecaster: Any, y: Any, check: Any) -> tuple[Any, ...]:
    """What `check(y=y)` returns and records. It runs only for the first series of its kind."""
    kind = _kind(forecaster, y)
    if (known := _verdicts.get(kind)) is not None:
        vars(forecaster).update({name: copy.copy(value) for name, value in known[1].items()})
        return tuple(y if part is ... else part for part in known[0])
    result: tuple[Any, ...] = check(y=y)
    unchanged = all(part is None or part is y for part in result)
    if kind is not None and unchanged and len(_verdicts) < _MOST_KINDS:
        state = {
            name: copy.copy(vars(forecaster)[name])
            for name in _RECORDED
            if name in vars(forecaster)
        }
        _verdicts[kind] = tuple(... if part is y else part for part in result), state
    return result


def reset(forecaster: Any) -> None:
    """Have the effect of sktime's `reset`, without listing every attribute of the class."""
    params, config = forecaster.get_params(deep=False), forecaster.get_config()
    own, kind = vars(forecaster), type(forecaster)
    for name in [name for name in own if "__" not in name and not hasattr(kind, name)]:
        del own[name]
    forecaster.__init__(**params)
    forecaster.set_config(**config)
