"""The sktime interface that every forecaster shares."""

import importlib.util
from typing import Any, Self

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster, ForecastingHorizon

from skarima_select import limits
from skarima_select.estimators.base import horizon, later_data, saving, sktime_shortcuts
from skarima_select.estimators.base.attributes import FittedAttributes
from skarima_select.estimators.base.several_series import TABLE_TIMELINE, vectorize
from skarima_select.exceptions import InputError, warn
from skarima_select.fitted.effects import effect_frame
from skarima_select.fitted.fitters.base import Chooser, Fitter
from skarima_select.fitted.forecast import Forecast
from skarima_select.fitted.model import FittedModel
from skarima_select.inputs import arguments, tidy
from skarima_select.inputs.holidays import cloning
from skarima_select.inputs.sample import Sample
from skarima_select.model.forecasting.member import Draw

_OVERRIDABLE = {"describe", "fit", "update", "predict", "predict_interval", "predict_quantiles"}
_OVERRIDABLE |= {f"_{name}" for name in _OVERRIDABLE}


class Forecaster(FittedAttributes, BaseForecaster):
    """An sktime interface to a `FittedModel`, which tidies the input and labels the output.

    A subclass stores its arguments, and names the `Fitter` that reads them.
    """

    _tags = {
        "authors": "skarima_select developers",
        "maintainers": "skarima_select developers",
        "y_inner_mtype": "pd.Series",
        "X_inner_mtype": "pd.DataFrame",
        "requires-fh-in-fit": False,
        "X-y-must-have-same-index": False,
        "capability:exogenous": True,
        "capability:missing_values": True,
        "capability:categorical_in_X": True,
        "capability:insample": True,
        "capability:pred_int": True,
        "capability:pred_int:insample": True,
        "capability:update": True,
    }

    _fitter_type: type[Fitter] = Fitter
    _vectorize = vectorize
    _panel_models: Any = None
    _y_metadata: Any
    _converter_store_y: Any

    _fh: Any

    past_only: Any = ()
    reselect = bias_adjust = regression_uncertainty = False

    @property
    def holidays(self) -> Any:
        """The `holidays` argument, or None if this forecaster does not take it."""
        return cloning.unwrapped(vars(self).get("holidays"))

    @holidays.setter
    def holidays(self, value: Any) -> None:
        self.__dict__["holidays"] = cloning.wrapped(value)

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the constructor's arguments, by name."""
        params: dict[str, Any] = super().get_params(deep)
        return {**params, "holidays": vars(self)["holidays"]} if "holidays" in params else params

    def make_fitter(self) -> Fitter:
        """Return a `Fitter` that holds the current arguments. This is for internal use."""
        given: Any = {name: getattr(self, name, None) for name in self._fitter_type.__match_args__}
        custom = None if type(self)._chooser is Forecaster._chooser else self._chooser
        given.update(custom_chooser=custom, panel=self._panel_models)
        return self._fitter_type(**given)

    def fitted_model(self) -> FittedModel:
        """Return the `FittedModel`, with the current arguments. This is for internal use."""
        return FittedModel(self.make_fitter(), *self._single_model[1:])

    fitted_state = fitted_model  # Its name up to 0.3.

    def _chooser(self, sample: Sample) -> Chooser:
        """Return the function that fits a model to arrays. A subclass may give its own."""
        return self.make_fitter().chooser(sample)

    def fit(self, y: Any, X: Any = None, fh: Any = None) -> Self:
        """Fit to a series.

        Parameters
        ----------
        y : Series, one-column DataFrame, array or list
            NaN marks a missing value. An sktime panel gives a model per series.
        X : DataFrame or array, optional
            Regressors, matched to y by label or, if either has none, by row.
        fh : optional
            A horizon for later calls to default to.
        """
        with saving.all_or_nothing(self):
            super().fit(*tidy.tidy_pair(y, X), horizon.tidy_horizon(fh))
        return self

    def fit_predict(self, y: Any, X: Any = None, fh: Any = None, X_pred: Any = None) -> Any:
        """Fit, then predict with `X_pred`, or with the later rows of X."""
        return self.fit(y, X, fh).predict(X=X if X_pred is None else X_pred)

    def reset(self) -> Self:
        """Forget all but the parameters and the configuration, as sktime does."""
        sktime_shortcuts.reset(self, BaseForecaster.reset)
        return self

    def _check_X_y(self, X: Any = None, y: Any = None, *more: Any, **options: Any) -> Any:
        if not more and not options:
            return sktime_shortcuts.check_once(self, X, y, super()._check_X_y)
        return super()._check_X_y(X, y, *more, **options)

    def _set_cutoff_from_y(self, y: Any) -> None:
        """Set the cutoff without sktime's second check of y, which takes longer than a fit."""
        plain = isinstance(y, pd.Series) and getattr(y.index, "freq", True) is not None
        if plain and hasattr(self, "_set_cutoff"):
            self._set_cutoff(y.index[-1:])
        else:
            super()._set_cutoff_from_y(y)

    def _fit(self, y: pd.Series, X: pd.DataFrame | None, fh: Any) -> Self:
        timeline = vars(self).get(TABLE_TIMELINE)
        self._fitted_model = FittedModel.fit(self.make_fitter(), y, X, timeline)
        return self

    def update(self, y: Any, X: Any = None, update_params: bool = True) -> Self:
        """Take in more data, merged with the old by label. A failed update changes nothing.

        An update without new data changes nothing either, unless it re-estimates after updates
        that did not.

        Parameters
        ----------
        y, X
            As for `fit`. Values without labels follow on from the last observation.
        update_params : bool
            If False, keep every estimate and only filter the new data. If True,
            re-estimate from the current values.
        """
        with saving.all_or_nothing(self):
            y, X = self._tidy_update(y, X)
            container = self._y_metadata, dict(self._converter_store_y)
            super().update(y, X, update_params)
            if not self._several:  # forecasts keep coming in the container that fit saw
                self._y_metadata, self._converter_store_y = container
        return self

    def update_predict_single(
        self, y: Any = None, fh: Any = None, X: Any = None, update_params: bool = True
    ) -> Any:
        """Update, then predict. X serves both."""
        with saving.all_or_nothing(self):
            return self.update(y, X, update_params).predict(fh, X)

    def update_predict(
        self,
        y: Any,
        cv: Any = None,
        X: Any = None,
        update_params: bool = True,
        reset_forecaster: bool = True,
    ) -> Any:
        """Update and predict over the windows of a splitter, as sktime does."""
        with saving.all_or_nothing(self):
            y, X = self._tidy_update(y, X)
            return super().update_predict(y, cv, X, update_params, reset_forecaster)

    def _tidy_update(self, y: Any, X: Any) -> tuple[Any, Any]:
        return later_data.tidy_update(y, X, None if self._several else self._single_model)

    def _update(self, y: pd.Series, X: pd.DataFrame | None, update_params: bool = True) -> Self:
        self._fitted_model = self.fitted_model().update(y, X, update_params)
        return self

    def _tidy_future(self, fh: Any, X: Any) -> tuple[Any, Any]:
        fitted = None if self._several else self._single_model
        fh = horizon.tidy_horizon(fh, fitted and fitted.sample)
        return fh, later_data.tidy_future(X, lambda: self._check_fh(fh), fitted)

    def predict(self, fh: Any = None, X: Any = None) -> Any:
        """Forecast, or predict one step ahead in sample.

        Parameters
        ----------
        fh : int, list of int, dates or ForecastingHorizon
            3 means steps 1 to 3, [3] step 3 alone, and 0 or less a step in sample.
        X : DataFrame or array, optional
            The kept regressors at the steps to be forecast.
        """
        fh, X = self._tidy_future(fh, X)
        container = getattr(self, "_y_metadata", {}).get("mtype")
        if X is None and not self._several and container == "pd.Series":
            return self._predict(self._check_fh(fh), None)  # sktime has nothing to convert
        return super().predict(fh, X)

    def predict_interval(self, fh: Any = None, X: Any = None, coverage: Any = 0.9) -> pd.DataFrame:
        """Return central prediction intervals, for one coverage or a list of them."""
        fh, X = self._tidy_future(fh, X)
        return super().predict_interval(fh, X, arguments.levels("coverage", coverage))

    def predict_quantiles(self, fh: Any = None, X: Any = None, alpha: Any = None) -> pd.DataFrame:
        """Return quantiles of the forecast distribution, by default at 0.05 and 0.95."""
        alpha = None if alpha is None else arguments.levels("alpha", alpha)
        return super().predict_quantiles(*self._tidy_future(fh, X), alpha)

    def predict_var(self, fh: Any = None, X: Any = None, cov: bool = False) -> pd.DataFrame:
        """Return the forecast variances on the scale of y. For covariances, use `simulate`."""
        if cov:
            warn("cov=True is not supported, so these are variances. Use simulate(...).T.cov().")
        return super().predict_var(*self._tidy_future(fh, X), cov)

    def predict_proba(self, fh: Any = None, X: Any = None, marginal: bool = True) -> Any:
        """Return the forecast distribution of each step, as an skpro distribution.

        Without skpro it is a normal one with the forecast's centre and variance.
        """
        return super().predict_proba(*self._tidy_future(fh, X), marginal)

    def predict_residuals(self, y: Any = None, X: Any = None) -> Any:
        """Return y less its predictions or, without y, the one-step errors in sample."""
        if y is None and self._several:
            parts = [member.predict_residuals() for member in self.forecasters_.to_numpy().ravel()]
            return self._y_schema.reconstruct(parts)
        if self._several:
            return super().predict_residuals(y, X)
        y, X = (self.observed(), None) if y is None else tidy.tidy_pair(y, X)
        timeline = self._single_model.sample.timeline
        index = timeline.labels(np.arange(len(y))) if tidy.is_unlabelled(y) else y.index
        fh = ForecastingHorizon(index, is_relative=False)
        return y - self._predict(fh, X).to_numpy().reshape(y.shape)

    def score(self, y: Any, X: Any = None, fh: Any = None) -> float:
        """Return the forecasts' mean absolute percentage error, as a fraction. Lower is better.

        Without `fh`, the horizon is y's labels or, if it has none, its length.
        """
        from sktime.performance_metrics.forecasting import mean_absolute_percentage_error

        y, remembered = tidy.tidy_y(y), self._fh
        if fh is None:
            fitted = None if self._several else self._single_model
            fh = later_data.horizon_of(y, remembered, fitted)
        try:
            forecasts = self.predict(fh, X)
        finally:
            self._fh = remembered
        if not self._several:  # the two may come in unlike containers
            y, forecasts = (np.reshape(np.asarray(one), (len(one), -1)) for one in (y, forecasts))
        return float(mean_absolute_percentage_error(y, forecasts, symmetric=False))

    def _forecast(self, fh: ForecastingHorizon, X: Any) -> tuple[Forecast, pd.Index]:
        """Return the forecast over a horizon that sktime has checked, and its index."""
        model = self.fitted_model()
        positions = horizon.to_positions(fh, model.sample)
        horizon.warn_if_closed(model.sample, fh)
        forecast = model.forecast(positions, X)
        return forecast, horizon.to_labels(fh, positions, model.sample, self.cutoff)

    def _tidy_forecast(self, fh: Any, X: Any) -> tuple[Forecast, pd.Index]:
        """Return one series' forecast and its index, for `fh` and X as the user gave them."""
        fh, fitted = horizon.tidy_horizon(fh, self._single_model.sample), self._single_model
        X = later_data.tidy_future(X, lambda: self._check_fh(fh), fitted)
        return self._forecast(self._check_fh(fh), X)

    def _predict(self, fh: ForecastingHorizon, X: Any) -> pd.Series:
        forecast, index = self._forecast(fh, X)
        return pd.Series(forecast.points(), index, name=self._single_model.sample.name)

    def _predict_quantiles(
        self, fh: ForecastingHorizon, X: Any, alpha: list[float]
    ) -> pd.DataFrame:
        forecast, index = self._forecast(fh, X)
        values = forecast.distribution().quantiles(alpha)
        return pd.DataFrame(values.T, index, self._get_columns("predict_quantiles", alpha=alpha))

    def _predict_proba(self, fh: ForecastingHorizon, X: Any, marginal: bool = True) -> Any:
        if importlib.util.find_spec("skpro") is None:
            warn("predict_proba gives a normal distribution, not the real one. Install skpro.")
            return super()._predict_proba(fh=fh, X=X, marginal=marginal)
        from skarima_select.estimators.base.skpro_distribution import to_skpro

        forecast, index = self._forecast(fh, X)
        return to_skpro(forecast.distribution(), index, self._get_columns("predict"))

    def _predict_var(
        self, fh: ForecastingHorizon, X: Any = None, cov: bool = False
    ) -> pd.DataFrame:
        forecast, index = self._forecast(fh, X)
        values = forecast.distribution().mean_and_variance()[1]
        return pd.DataFrame(values, index, self._get_columns("predict_var"))

    def predict_components(self, fh: Any = None, X: Any = None) -> pd.DataFrame:
        """Split the point forecast into parts that add up to it, in the units of y.

        Parameters
        ----------
        fh, X
            As for `predict`. Steps in sample give the parts of the one-step predictions.

        Returns
        -------
        DataFrame
            A row per step. The columns are `trend`, which holds the level; one for each season,
            such as `season_7`; `holidays`, `outliers` and `closed` if the model has them; and one
            for each column of X that it uses.
        """
        forecast, index = self._tidy_forecast(fh, X)
        return pd.DataFrame(forecast.components(), index)

    def effect_table(self, X: Any = None, coverage: float = 0.95) -> pd.DataFrame:
        """Tabulate what one more unit of each regressor does to the forecasts, in units of y.

        Parameters
        ----------
        X : DataFrame or array, optional
            The future at which to measure, which matters after a transform and for curved effects.
            By default the latest season's rows are repeated, or twelve rows without a season. If
            X has no future rows, its own latest rows are.
        coverage : float

        Returns
        -------
        DataFrame
            A row for each regressor, with `effect`, `lower` and `upper`. The effect is the mean
            change in the forecasts: from 0 to 1 for a flag, and otherwise per unit of a change
            about the given values. For an ensemble of counts it is the change in the mean. An
            ensemble's interval includes the disagreement between its members.
        """
        model, level = self.fitted_model(), arguments.level(coverage)
        X = later_data.tidy_future(X, lambda: ForecastingHorizon(np.arange(len(X)) + 1), model)
        return effect_frame(model, X, level)

    def simulate(
        self,
        fh: Any = None,
        X: Any = None,
        n_paths: int = 1000,
        random_state: Any = None,
        bootstrap: bool = False,
    ) -> pd.DataFrame:
        """Draw future paths of y.

        Parameters
        ----------
        fh, X
            As for `predict`, with steps after the last observation only.
        n_paths : int
        random_state : int, Generator or RandomState, optional
        bootstrap : bool
            Resample the model's residuals in place of drawing normal innovations.

        Returns
        -------
        DataFrame
            A row per step and a column per path.
        """
        forecast, index = self._tidy_forecast(fh, X)
        if forecast.positions[0] < len(forecast.data.y):
            raise InputError("fh has steps in sample. Simulate steps from 1 on.")
        reach = int(forecast.positions[-1]) + 1 - len(forecast.data.y)
        draw = Draw(
            arguments.whole("n_paths", n_paths, 1, limits.MAX_CELLS // reach),
            arguments.generator(random_state),
            arguments.flag("bootstrap", bootstrap),
        )
        paths = forecast.simulate(draw)
        return pd.DataFrame(paths.T, index, pd.RangeIndex(n_paths, name="path"))

    def forecast_history(
        self, h: Any = 1, start: Any = None, refit: str = "parameters", **options: Any
    ) -> Any:
        """Make the forecasts that this model would have made from each past origin.

        Parameters
        ----------
        h : int or list of int
            The lead or leads.
        start : date, period or int, optional
            The first origin, itself included. An int always counts the rows of the first
            window. The default is half of the series.
        refit : "parameters", "selection" or "none"
            Re-estimate at each origin; also choose the model afresh there; or keep the
            first window's estimates. If `fit` chose anything, such as orders, members, a
            transform or outliers, only "selection" is out of sample. See `out_of_sample`.
        **options
            `regression`: "gls" or "ols" coefficients. `predictor`: "exact" finite-past or
            "truncated". `scale`: "original" or "transformed". `window`: the rows of a
            rolling window. `step`: rows between origins. `loss`: "squared", "absolute" or
            "percentage". `coverage`: of the intervals, 0.95 by default, or None for none.

        Returns
        -------
        ForecastHistory
            For several series, a Series of them.
        """
        if self._several:
            table = self._per_series(lambda m: {0: m.forecast_history(h, start, refit, **options)})
            return table[0].rename("history")
        name = type(self).__name__ if refit == "selection" else self.describe()
        return self.fitted_model().history(h, start, refit, options, name)

    def history_through(
        self, y: pd.Series, X: Any, h: Any, refit: str, options: dict[str, Any]
    ) -> Any:
        """Return the forecast history over tidy later data, which had no part in the fit."""
        return self.fitted_model().history_through(y, X, h, refit, options)

    def ape_score(
        self, h: Any = 1, start: Any = None, refit: str = "parameters", **options: Any
    ) -> Any:
        """Sum the losses of `forecast_history`, over all its leads. Lower is better.

        Returns a float or, for several series, a Series with one for each.
        """
        if self._several:
            return self._per_series(lambda m: {"ape": m.ape_score(h, start, refit, **options)}).ape
        history = self.forecast_history(h, start, refit, **{**options, "coverage": None})
        return float(history.ape.sum(min_count=1))

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return saving.duplicate(self, memo)

    def __getstate__(self) -> dict[str, Any]:
        return saving.save(self)

    def __setstate__(self, saved: dict[str, Any]) -> None:
        saving.restore(self, saved)


def is_overridden(forecaster: Forecaster) -> bool:
    """Return whether a class outside this library and sktime overrides how it forecasts."""
    known = "skarima_select", "sktime"
    foreign = (k for k in type(forecaster).__mro__ if k.__module__.partition(".")[0] not in known)
    return any(not _OVERRIDABLE.isdisjoint(vars(kind)) for kind in foreign)
