"""Saving and copying a forecaster without sktime's own internals."""

import copy
from typing import Any, Self

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset
from sktime.datatypes import convert_to
from sktime.forecasting.base import BaseForecaster, ForecastingHorizon

from skarima_select.estimators import saving
from skarima_select.estimators.sample import Sample
from skarima_select.selection.table import Choice

SAVED_CANDIDATES = 2000


class PersistentForecaster(BaseForecaster):
    """Stores parameters, data and estimates, and rebuilds sktime's bookkeeping on opening."""

    _sample: Sample
    _choice: Choice
    _fh: Any

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = memo[id(self)] = object.__new__(type(self))
        for name, value in vars(self).items():
            frozen = isinstance(value, Sample | Choice)
            setattr(twin, name, value if frozen else copy.deepcopy(value, memo))
        if "forecasters_" in vars(self):  # a DataFrame does not copy the objects in it
            twin.forecasters_ = self.forecasters_.map(copy.deepcopy)
        return twin

    def __getstate__(self) -> dict[str, Any]:
        content = {"params": self.get_params(deep=False), "config": dict(self._config_dynamic)}
        if self.is_fitted:
            content["fitted"] = self._fitted_content()
        return saving.to_state(content)

    def _fitted_content(self) -> dict[str, Any]:
        content = {key: self._y_metadata[key] for key in ("mtype", "scitype")}
        if self._fh is not None:
            steps = self._fh.to_pandas()
            steps = steps.to_numpy(dtype=np.int64) if steps.dtype.kind in "iu" else steps
            content["fh"] = [steps, self._fh.is_relative]
        if isinstance(self.cutoff, pd.DatetimeIndex):
            freq = self.cutoff.freq  # by name, unless it has more to it, such as holidays
            content["freq"] = (
                freq if freq is None or to_offset(freq.freqstr) != freq else freq.freqstr
            )
        if self._is_vectorized:
            content["members"] = self.forecasters_.to_numpy().tolist()
            content["keys"] = [self.forecasters_.index.tolist(), self.forecasters_.columns.tolist()]
            content["levels"] = self._y_schema.X_mi_index_names
            return content
        choice = self._choice
        if choice.table is not None and len(choice.table.which) > SAVED_CANDIDATES:
            table, unlisted = choice.table, len(choice.table.which) - SAVED_CANDIDATES
            choice = choice._replace(
                table=table.take(np.arange(SAVED_CANDIDATES))._replace(unlisted=unlisted)
            )
        return {
            **content,
            "name": self._y_metadata["feature_names"][0],
            "sample": self._sample,
            "choice": choice,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        content = saving.from_state(state)
        self.__init__(**content["params"])  # type: ignore[misc]
        self.set_config(**content["config"])
        if "fitted" in content:
            self._restore(content["fitted"])

    def _restore(self, content: dict[str, Any]) -> None:
        if "members" in content:
            y = self._restore_members(content)
        else:
            self._sample, self._choice = content["sample"], content["choice"]
            y = self._sample.series()
            y = y.to_frame(content["name"]) if content["mtype"] == "pd.DataFrame" else y
        y = convert_to(y, content["mtype"], as_scitype=content["scitype"])
        _, inner, _, self._y_schema = self._check_X_y(y=y)
        self._update_y_X(inner)
        self._is_vectorized, self._state = "members" in content, "fitted"
        if "freq" in content:
            self.cutoff.freq = content["freq"]
        if "fh" in content:
            self._fh = ForecastingHorizon(content["fh"][0], is_relative=content["fh"][1])

    def _restore_members(self, content: dict[str, Any]) -> pd.DataFrame:
        """Put back the forecaster of each series, and return the series as sktime had them."""
        rows, columns = content["keys"]
        self.forecasters_ = pd.DataFrame(content["members"], pd.Index(rows), columns)
        frames = [
            pd.concat([m.observed().rename(m._y_metadata["feature_names"][0]) for m in row], axis=1)
            for row in content["members"]
        ]
        if content["scitype"] == "Series":
            return frames[0]
        return pd.concat(frames, keys=rows).rename_axis(content["levels"])
