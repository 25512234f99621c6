"""`Fitter`, through which a `FittedModel` chooses, re-estimates and updates its model."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from skarima_select.arrays import Integers
from skarima_select.exceptions import InputError
from skarima_select.fitted.forecast import Segment
from skarima_select.fitted.model import FittedModel
from skarima_select.fitted.outgrowing import moved_column
from skarima_select.inputs import arguments
from skarima_select.inputs.exog.columns import SourceColumn
from skarima_select.inputs.index.timeline import Timeline
from skarima_select.inputs.pooling.panel_model import PanelModels
from skarima_select.inputs.sample import Sample, read_sample
from skarima_select.model.forecasting.mixture import Mixture
from skarima_select.model.inference import COVARIANCES, OBSERVED, Covariance
from skarima_select.model.methods import fit_model
from skarima_select.model.problem import shortest_window
from skarima_select.model.spec import Data
from skarima_select.selection.table import Choice

Chooser = Callable[[Data], Choice]
"""Fits a model to arrays, once the forecaster's arguments have been checked."""


@dataclass(frozen=True, eq=False)
class Fitter:
    """A forecaster's arguments, with the methods that fit and re-estimate its model.

    Each field holds the argument of the same name, or None if the forecaster has no such argument.
    A subclass must supply `chooser`.
    """

    box_cox: Any
    holidays: Any
    past_only: Any
    reselect: Any
    bias_adjust: Any
    regression_uncertainty: Any
    covariance: Any
    hac_lags: Any
    verbose: Any
    custom_chooser: Callable[[Sample], Chooser] | None
    """The `_chooser` of an estimator that overrides it, which takes the place of `chooser`."""
    panel: PanelModels | None
    """The models of the panel that the series belongs to, or that `pretrain` was given."""

    detailed_holidays = warns_if_negative = False
    covariances: ClassVar[tuple[str, ...]] = ()
    """The values that `covariance` may take."""

    def chooser(self, sample: Sample) -> Chooser:
        """Check the arguments, and return the function that fits a model to arrays."""
        raise NotImplementedError

    def choose(self, sample: Sample, data: Data) -> Choice:
        """Fit a model to arrays that come from a sample."""
        return (self.custom_chooser or self.chooser)(sample)(data)

    def read(self, y: pd.Series, X: pd.DataFrame | None, timeline: Timeline | None) -> Sample:
        """Return the data as a sample on their own time grid, or on the `timeline` of a table."""
        return self._read(y, X, timeline, ())

    def _read(
        self,
        y: pd.Series,
        X: pd.DataFrame | None,
        timeline: Timeline | None,
        known: Sequence[SourceColumn],
    ) -> Sample:
        """Return the sample, taking the categories of some columns from those that are `known`."""
        names = [] if X is None else list(X.columns)
        lags, past_only = self.lags_of(names, len(y)), arguments.past_only(self.past_only, names)
        return self.with_calendar(read_sample(y, X, lags, past_only, timeline, known))

    def with_calendar(self, sample: Sample) -> Sample:
        """Return the sample with its holidays and, for a seasonal model, its seasonal grid."""
        sample = sample.with_seasonal_grid() if self.is_seasonal() else sample
        return sample.with_holidays(self.holidays, self.detailed_holidays)

    def lags_of(self, names: list[Hashable], rows: int) -> Any:
        """Return the candidate lags: one list for all the named columns of X, or one for each."""
        return (0,)

    def chosen_covariance(self) -> Covariance:
        """Return the checked `covariance` and `hac_lags`, if the forecaster has them."""
        if self.covariance is None and not self.covariances:
            return OBSERVED
        kind = arguments.one_of("covariance", self.covariance, self.covariances or COVARIANCES)
        if self.hac_lags is None:
            return Covariance(kind)
        if kind != "hac":
            raise InputError(
                f"hac_lags is given, but covariance is {kind!r}. Give covariance='hac'."
            )
        return Covariance(kind, arguments.whole("hac_lags", self.hac_lags))

    def is_seasonal(self) -> bool:
        """Return whether the model may have a season, which must then keep to the calendar."""
        return False

    def chosen_differences(self) -> list[str]:
        """Return those of "d" and "D" that the fit chooses from the data."""
        return []

    def chooses(self) -> bool:
        """Return whether a fit selects anything from the data, such as orders or a transform."""
        return True

    def late_warning(self, sample: Sample, mixture: Mixture) -> str:
        """Return a warning about the latest values, or an empty string."""
        return ""

    def shortest_window(self, model: FittedModel, selecting: bool) -> int:
        """Return the fewest observed values that a window of a history may have."""
        return 1 if selecting else shortest_window(model.spec)

    def steps_needed(self, model: FittedModel, positions: Integers) -> Integers:
        """Return the positions at which a forecast of the given ones needs its regressors."""
        return positions

    def segments(self, model: FittedModel, data: Data, positions: Integers) -> list[Segment]:
        """Split the positions wherever the mixture that predicts them changes."""
        return [Segment(model.mixture, data, positions)]

    def check_new_data(self, model: FittedModel, sample: Sample) -> None:
        """Refuse a longer sample that the model cannot take."""
        if (power := model.spec.box_cox) is not None:
            arguments.require_positive(sample.while_open(model.mixture.closures), power)

    def adapted(self, model: FittedModel, sample: Sample) -> Mixture:
        """Return the model's mixture, checked against a longer sample and made ready for it."""
        self.check_new_data(model, sample)
        return model.mixture

    def outgrown(self, model: FittedModel, sample: Sample, growth: float) -> str:
        """Return why a later sample calls for a fresh choice of model, or an empty string.

        For a single model, that is a column which was set aside as constant and has now moved.
        """
        if not model.choice.set_aside or not self.can_choose_on(sample):
            return ""
        data, choice = sample.data(), model.choice
        X = data.X[np.flatnonzero(~np.isnan(data.y[: choice.chosen_at]))]
        still = [c for c in sample.columns.given(choice.set_aside) if (X[:, c] == X[:1, c]).all()]
        return moved_column(sample, data, choice, still, growth)

    def can_choose_on(self, sample: Sample) -> bool:
        """Return whether a fresh fit can do without any columns that updates have left out."""
        return not sample.unknown_columns()

    def recounted(self, sample: Sample, mixture: Mixture) -> Mixture:
        """Return the mixture with its closures as likely as a later sample makes them."""
        return mixture

    def filtered(
        self, model: FittedModel, mixture: Mixture, data: Data, ordinary: bool = False
    ) -> Mixture:
        """Return a mixture for longer data, with its estimates unchanged.

        If the new values are known to be `ordinary`, no outliers are looked for among them.
        """
        return mixture

    def reestimate(self, model: FittedModel, mixture: Mixture, data: Data, warm: bool) -> Mixture:
        """Re-estimate a mixture on other data. If `warm`, start from its current estimates."""
        fit = mixture.only
        return Mixture.of(fit_model(fit.spec, data, fit.arma if warm else None))
