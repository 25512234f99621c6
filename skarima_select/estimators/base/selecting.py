"""The base class of the forecasters that try many models."""

import pandas as pd

from skarima_select.estimators.base.forecaster import Forecaster
from skarima_select.inputs import arguments


class SelectingForecaster(Forecaster):
    """A forecaster that keeps a table of the models that it tried."""

    @property
    def candidates_(self) -> pd.DataFrame:
        """Every model tried, best first."""
        return self._single_model.candidates()

    def __dynamic_tags__(self) -> None:
        has_past_only = not (isinstance(self.past_only, tuple | list) and not self.past_only)
        lags = getattr(self, "lags", 0)
        if has_past_only or not (arguments.is_number(lags) and lags == 0):
            # A lag needs earlier rows.
            self.set_tags(**{"capability:non_contiguous_X": False})
