"""What a forecaster saves and copies. sktime's own bookkeeping is rebuilt on opening."""

import contextlib
import copy
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset
from sktime.datatypes import convert_to
from sktime.forecasting.base import BaseForecaster, ForecastingHorizon

from skarima_select.fitted.model import FittedModel
from skarima_select.inputs.holidays.saved_names import match_holiday_names
from skarima_select.persistence import file_format

SAVED_CANDIDATES = 2000
# These attributes, ours and sktime's, are rebuilt on opening. Any other is saved as the user's.
_REBUILT = {"_config_dynamic", "_converter_store_y", "_cutoff", "_fh", "_is_vectorized"}
_REBUILT |= {"_fitted_model", "_state", "_tags_dynamic", "_X", "_y", "_y_metadata"}
_REBUILT |= {"_y_mtype_last_seen", "_y_schema", "_yvec", "forecasters_"}


def duplicate(model: BaseForecaster, memo: dict[int, Any]) -> Any:
    """Return a deep copy that shares the data and estimates, which never change in place."""
    twin = memo[id(model)] = object.__new__(type(model))
    for name, value in vars(model).items():
        frozen = isinstance(value, FittedModel)
        setattr(twin, name, value if frozen else copy.deepcopy(value, memo))
    if "forecasters_" in vars(model):  # a DataFrame does not copy the objects in it
        twin.forecasters_ = model.forecasters_.map(copy.deepcopy)
    return twin


@contextlib.contextmanager
def all_or_nothing(model: BaseForecaster) -> Iterator[None]:
    """Put a forecaster back as it was if the block fails."""
    several = model.is_fitted and model._is_vectorized
    before = dict(vars(copy.deepcopy(model) if several else model))
    before["_converter_store_y"] = dict(before["_converter_store_y"])
    try:
        yield
    except BaseException:
        model.__dict__ = before
        raise


def save(model: BaseForecaster) -> dict[str, Any]:
    """Return the parameters, data and estimates as plain, versioned data."""
    params = {name: getattr(model, name) for name in model.get_param_names()}
    content = {"params": params, "config": dict(model._config_dynamic)}
    content["tags"] = {k: v for k, v in model._tags_dynamic.items() if k != "sktime_version"}
    saved = _REBUILT.union(params)
    content["attributes"] = {k: v for k, v in vars(model).items() if k not in saved}
    if model.is_fitted:
        content["fitted"] = _fitted_content(model)
    return file_format.to_state(content)


def _by_name(freq: Any) -> Any:
    """Return a frequency's name, or the frequency if a name would lose details such as holidays."""
    try:
        return freq.freqstr if freq is not None and to_offset(freq.freqstr) == freq else freq
    except ValueError:
        return freq


def _fitted_content(model: BaseForecaster) -> dict[str, Any]:
    content = {key: model._y_metadata[key] for key in ("mtype", "scitype")}
    if model._fh is not None:
        steps = model._fh.to_pandas()
        steps = steps.to_numpy(dtype=np.int64) if steps.dtype.kind in "iu" else steps
        content["fh"] = [steps, model._fh.is_relative]
    if isinstance(model.cutoff, pd.DatetimeIndex):
        content["freq"] = _by_name(model.cutoff.freq)
    if model._is_vectorized:
        content["members"] = model.forecasters_.to_numpy().tolist()
        content["keys"] = [model.forecasters_.index.tolist(), model.forecasters_.columns.tolist()]
        content["levels"] = model._y_schema.X_mi_index_names
        return content
    content["name"] = model._y_metadata["feature_names"][0]
    if "_fitted_model" not in vars(model):  # It keeps its data in attributes of its own.
        return content
    _, sample, choice = model._fitted_model
    if choice.table is not None and len(choice.table.which) > SAVED_CANDIDATES:
        best = choice.table.take(np.arange(SAVED_CANDIDATES))
        unlisted = len(choice.table.which) - SAVED_CANDIDATES
        choice = choice._replace(table=best._replace(unlisted=unlisted))
    return {**content, "sample": sample, "choice": choice}


def restore(model: BaseForecaster, state: dict[str, Any]) -> None:
    """Fill a blank forecaster from what `save` gave."""
    content = file_format.from_state(state)
    model.__init__(**content["params"])
    model.set_config(**content["config"])
    model.set_tags(**content.get("tags", {}))
    for name, value in content.get("attributes", {}).items():
        setattr(model, name, value)
    if "fitted" in content:
        restore_fit(model, content["fitted"])
    elif getattr(model, "_pretrained_attrs", None):
        model._state = "pretrained"


def restore_fit(model: BaseForecaster, content: dict[str, Any]) -> None:
    """Make an unfitted forecaster a fitted one, from the saved content of a fit."""
    if "members" in content:
        y = _restore_members(model, content)
    else:
        if "sample" in content:
            sample = match_holiday_names(content["sample"])
            model._fitted_model = FittedModel(model.make_fitter(), sample, content["choice"])
        model._is_vectorized, model._state = False, "fitted"
        y = model.observed()
        y = y.to_frame(content["name"]) if content["mtype"] == "pd.DataFrame" else y
    y = convert_to(y, content["mtype"], as_scitype=content["scitype"])
    _, inner, _, model._y_schema = model._check_X_y(y=y)
    model._update_y_X(inner)
    model._is_vectorized, model._state = "members" in content, "fitted"
    if "freq" in content:
        model.cutoff.freq = content["freq"]
    if "fh" in content:
        model._fh = ForecastingHorizon(content["fh"][0], is_relative=content["fh"][1])


def _restore_members(model: BaseForecaster, content: dict[str, Any]) -> pd.DataFrame:
    """Put back the forecaster of each series, and return the series as sktime had them."""
    rows, columns = content["keys"]
    model.forecasters_ = pd.DataFrame(content["members"], pd.Index(rows), columns)
    frames = [
        pd.concat([m.observed().rename(m._y_metadata["feature_names"][0]) for m in row], axis=1)
        for row in content["members"]
    ]
    if content["scitype"] == "Series":
        return frames[0]
    return pd.concat(frames, keys=rows).rename_axis(content["levels"])
