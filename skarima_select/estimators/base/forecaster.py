"""The sktime face that every forecaster shares."""

import contextlib
import copy
import importlib.util
from collections.abc import Hashable, Iterator, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster, ForecastingHorizon

from skarima_select import limits
from skarima_select.arrays import Integers, Vector
from skarima_select.estimators.base import cautions, checks, cloning, later_data, state
from skarima_select.estimators.base.attributes import FittedAttributes
from skarima_select.estimators.base.components import components_frame
from skarima_select.estimators.base.history import Chooser, Replay
from skarima_select.estimators.base.stretches import Joined, Stretch
from skarima_select.estimators.base.threads import one_core
from skarima_select.exceptions import InputError, collect_warnings, warn
from skarima_select.inputs import arguments, horizon, tidy
from skarima_select.inputs.columns import Source
from skarima_select.inputs.future import for_forecast
from skarima_select.inputs.sample import Sample, read_sample
from skarima_select.inputs.timeline import Timeline
from skarima_select.model.forecast import extend
from skarima_select.model.forecasting.laws import Predictive
from skarima_select.model.forecasting.member import Draw, Request
from skarima_select.model.forecasting.mixture import Mixture
from skarima_select.model.forecasting.predictive import points, predictive, simulate
from skarima_select.model.methods import fit_model
from skarima_select.model.problem import shortest_window
from skarima_select.model.spec import Data
from skarima_select.selection.table import Choice


class Forecaster(FittedAttributes, BaseForecaster):
    """Checks and labels data around the array core. Subclasses say how a model is arrived at.

    The public methods tidy any input that sktime would refuse, and then call sktime's own.
    Code outside the forecasters uses `fitted_state`, `history_through` and `direct.DirectFit`,
    and nothing private.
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

    _y_metadata: Any
    _converter_store_y: Any

    _fh: Any

    past_only: Any = ()
    _table_timeline: Timeline | None = None
    """The grid of the table that y comes from, if y shares it."""
    _detailed_holidays = False
    reselect = bias_adjust = regression_uncertainty = False

    @property
    def holidays(self) -> Any:
        """The argument of that name, if this forecaster takes it."""
        return cloning.unwrapped(vars(self).get("holidays"))

    @holidays.setter
    def holidays(self, value: Any) -> None:
        self.__dict__["holidays"] = cloning.wrapped(value)

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The arguments, by name."""
        params: dict[str, Any] = super().get_params(deep)
        return {**params, "holidays": vars(self)["holidays"]} if "holidays" in params else params

    def _chooser(self, sample: Sample) -> Chooser:
        """Check the arguments, and return the function that fits this forecaster to arrays."""
        raise NotImplementedError

    def _shortest_window(self, selecting: bool) -> int:
        """The fewest observed values that a window of a history may have."""
        return 1 if selecting else shortest_window(self._lead.spec)

    def _chooses(self) -> bool:
        """Whether `fit` chooses anything from the data, beyond the estimates."""
        return True

    def _borrows(self) -> bool:
        """Whether the model has learnt from a panel."""
        return False

    def _is_seasonal(self) -> bool:
        """Whether the model may have a season, which must then keep to the calendar."""
        return False

    def _with_calendar(self, sample: Sample) -> Sample:
        sample = sample.with_seasonal_grid() if self._is_seasonal() else sample
        return sample.with_holidays(self.holidays, self._detailed_holidays)

    def _caution(self, sample: Sample, mixture: Mixture) -> str:
        """Anything about the latest data that the user should be warned of."""
        return ""

    def _filtered(self, mixture: Mixture, data: Data) -> Mixture:
        """The model for longer data, without estimating it again."""
        return mixture

    def _lags(self, names: list[Hashable], rows: int) -> Any:
        """The lags on offer, for all the named columns of X or for each."""
        return (0,)

    def _reestimate(self, mixture: Mixture, data: Data, warm: bool) -> Mixture:
        """Estimate the same model on other data; if `warm`, also from its current values."""
        fit = mixture.only
        return Mixture.of(fit_model(fit.spec, data, fit.arma if warm else None))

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
        with self._all_or_nothing():
            super().fit(*tidy.tidy_pair(y, X), horizon.tidy_horizon(fh))
        return self

    def fit_predict(self, y: Any, X: Any = None, fh: Any = None, X_pred: Any = None) -> Any:
        """Fit, then predict with `X_pred`, or with the later rows of X."""
        return self.fit(y, X, fh).predict(X=X if X_pred is None else X_pred)

    def reset(self) -> Self:
        """Forget all but the parameters and the configuration, as sktime does."""
        checks.reset(self, BaseForecaster.reset)
        return self

    def _check_X_y(self, X: Any = None, y: Any = None, *more: Any, **options: Any) -> Any:
        if not more and not options:
            return checks.check_once(self, X, y, super()._check_X_y)
        return super()._check_X_y(X, y, *more, **options)

    def _set_cutoff_from_y(self, y: Any) -> None:
        """As sktime does, without its second check of y, which takes longer than a fit."""
        plain = isinstance(y, pd.Series) and getattr(y.index, "freq", True) is not None
        if plain and hasattr(self, "_set_cutoff"):
            self._set_cutoff(y.index[-1:])
        else:
            super()._set_cutoff_from_y(y)

    def _fit(self, y: pd.Series, X: pd.DataFrame | None, fh: Any) -> Self:
        for name in ("bias_adjust", "regression_uncertainty", "reselect"):
            arguments.flag(name, getattr(self, name))
        sample = self._read(y, X)
        with one_core():
            self._adopt(sample, self._chooser(sample)(sample.data()))
        return self

    def _read(self, y: pd.Series, X: pd.DataFrame | None, known: Sequence[Source] = ()) -> Sample:
        """The data of a fit, on their grid and with their calendar."""
        names = [] if X is None else list(X.columns)
        lags, past_only = self._lags(names, len(y)), arguments.past_only(self.past_only, names)
        return self._with_calendar(read_sample(y, X, lags, past_only, self._table_timeline, known))

    def _adopt(self, sample: Sample, choice: Choice) -> None:
        """Take on a new model, with one warning for all that the user should know of it."""
        choice = cautions.with_remarks(
            choice, sample, self.holidays, self._caution(sample, choice.mixture)
        )
        if loud := [remark.text for remark in choice.remarks if remark.loud]:
            warn(" ".join(loud))
        self._sample, self._choice = sample, choice

    @contextlib.contextmanager
    def _all_or_nothing(self) -> Iterator[None]:
        """Put the forecaster back as it was if the block fails."""
        several = self.is_fitted and self._several
        before = dict(vars(copy.deepcopy(self) if several else self))
        before["_converter_store_y"] = dict(before["_converter_store_y"])
        try:
            yield
        except BaseException:
            self.__dict__ = before
            raise

    def update(self, y: Any, X: Any = None, update_params: bool = True) -> Self:
        """Take in more data, merged with the old by label. A failed update changes nothing.

        Nor does one with nothing new, unless it re-estimates after updates that did not.

        Parameters
        ----------
        y, X
            As for `fit`. Values without labels follow on from the last observation.
        update_params : bool
            If False, keep every estimate and only filter the new data. If True,
            re-estimate from the current values.
        """
        with self._all_or_nothing():
            y, X = self._tidy_more(y, X)
            container = self._y_metadata, dict(self._converter_store_y)
            with one_core():
                super().update(y, X, update_params)
            if not self._several:  # forecasts keep coming in the container that fit saw
                self._y_metadata, self._converter_store_y = container
        return self

    def update_predict_single(
        self, y: Any = None, fh: Any = None, X: Any = None, update_params: bool = True
    ) -> Any:
        """Update, then predict. X serves both."""
        with self._all_or_nothing():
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
        with self._all_or_nothing():
            y, X = self._tidy_more(y, X)
            return super().update_predict(y, cv, X, update_params, reset_forecaster)

    def _tidy_more(self, y: Any, X: Any) -> tuple[Any, Any]:
        return later_data.tidy_more(y, X, None if self._several else self.fitted_state())

    def _update(self, y: pd.Series, X: pd.DataFrame | None, update_params: bool = True) -> Self:
        mixture, afresh = self._choice.mixture, update_params and self.reselect
        needed = range(len(self._sample.columns.features)) if afresh else mixture.columns
        if (finer := self._sample.with_room_for(y.index)) is not None:
            closed = self._sample.timeline.has_opening_hours
            news = "values at times that were taken as closed" if closed else "a 53rd week"
            warn(f"y has {news}, so the model is fitted afresh.")
            every = list(range(len(finer.columns.features)))
            sample, afresh = self._with_calendar(finer.joined(y, X, every)), True
        else:
            sample = self._sample.joined(y, X, list(needed))
            if sample.holds_same(self._sample) and not (update_params and self._choice.stale):
                return self
            if update_params and sample.grid is not None:  # it may now show that it follows the sun
                sample = sample.with_seasonal_grid()
        if afresh:
            sample = sample.with_holidays(self.holidays, self._detailed_holidays)
            self._adopt(sample, self._chooser(sample)(sample.data()))
            return self
        choice = self._adapted_to(sample)
        cautions.warn_if_first_holidays(self._sample, sample, self.holidays)
        cautions.warn_if_open(self._sample, sample, choice.mixture)
        if update_params:
            mixture = choice.mixture.refitted(self._updated, sample.data())
        else:
            mixture = self._filtered(choice.mixture, sample.data()).with_fits(extend, sample.data())
        if caution := self._caution(sample, mixture):
            warn(caution)
        self._sample = sample
        self._choice = choice._replace(mixture=mixture, stale=not update_params)
        return self

    def _adapted_to(self, sample: Sample) -> Choice:
        """The current choice, made fit for the longer sample."""
        self._check_more(sample)
        return self._choice

    def _check_more(self, sample: Sample) -> None:
        """Refuse a longer sample that the model cannot take."""
        if self.box_cox_ is not None:
            arguments.require_positive(
                sample.while_open(self._choice.mixture.closures), self.box_cox_
            )

    def _updated(self, mixture: Mixture, data: Data) -> Mixture:
        """The model, re-estimated on a longer sample."""
        return self._reestimate(mixture, data, True)

    def _tidy_future(self, fh: Any, X: Any) -> tuple[Any, Any]:
        fh, fitted = horizon.tidy_horizon(fh), None if self._several else self.fitted_state()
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
        """Central prediction intervals, for one coverage or a list of them."""
        return super().predict_interval(
            *self._tidy_future(fh, X), arguments.levels("coverage", coverage)
        )

    def predict_quantiles(self, fh: Any = None, X: Any = None, alpha: Any = None) -> pd.DataFrame:
        """Quantiles of the forecast distribution; by default 0.05 and 0.95."""
        alpha = None if alpha is None else arguments.levels("alpha", alpha)
        return super().predict_quantiles(*self._tidy_future(fh, X), alpha)

    def predict_var(self, fh: Any = None, X: Any = None, cov: bool = False) -> pd.DataFrame:
        """Forecast variances on the scale of y. For covariances, use `simulate`."""
        if cov:
            warn("cov=True is not supported, so these are variances. Use simulate(...).T.cov().")
        return super().predict_var(*self._tidy_future(fh, X), cov)

    def predict_proba(self, fh: Any = None, X: Any = None, marginal: bool = True) -> Any:
        """The forecast distribution of each step, as an skpro distribution.

        Without skpro it is a normal one with the forecast's centre and variance.
        """
        return super().predict_proba(*self._tidy_future(fh, X), marginal)

    def predict_residuals(self, y: Any = None, X: Any = None) -> Any:
        """y less its predictions. Without y, the one-step errors on the data already seen."""
        if y is None and self._several:
            parts = [member.predict_residuals() for member in self.forecasters_.to_numpy().ravel()]
            return self._y_schema.reconstruct(parts)
        if self._several:
            return super().predict_residuals(y, X)
        y, X = (self.observed(), None) if y is None else tidy.tidy_pair(y, X)
        index = self._sample.timeline.labels(np.arange(len(y))) if tidy.is_bare(y) else y.index
        fh = ForecastingHorizon(index, is_relative=False)
        return y - self._predict(fh, X).to_numpy().reshape(y.shape)

    def score(self, y: Any, X: Any = None, fh: Any = None) -> float:
        """The mean absolute percentage error of the forecasts of y, as a fraction. Lower is better.

        Without `fh`, the horizon is y's labels or, if it has none, its length.
        """
        from sktime.performance_metrics.forecasting import mean_absolute_percentage_error

        y, remembered = tidy.tidy_y(y), self._fh
        if fh is None:
            fitted = None if self._several else self.fitted_state()
            fh = later_data.horizon_of(y, remembered, fitted)
        try:
            forecasts = self.predict(fh, X)
        finally:
            self._fh = remembered
        if not self._several:  # the two may come in unlike containers
            y, forecasts = (np.reshape(np.asarray(one), (len(one), -1)) for one in (y, forecasts))
        return float(mean_absolute_percentage_error(y, forecasts, symmetric=False))

    def _locate(self, fh: ForecastingHorizon, X: Any) -> tuple[Data, Integers, pd.Index]:
        positions = horizon.to_positions(fh, self._sample)
        cautions.warn_if_closed(self._sample, fh)
        data = for_forecast(
            self._sample, X, self._steps_needed(positions), self._choice.mixture.columns
        )
        labels = horizon.to_labels(fh, positions, self._sample, self.cutoff)
        positions = self._sample.to_core(positions)
        cautions.warn_of_future(self._sample, self._choice.mixture, data, positions)
        cautions.warn_if_unobserved(self._sample, positions)
        return data, positions, labels

    def _steps_needed(self, positions: Integers) -> Integers:
        """Where a forecast at the positions needs its regressors."""
        return positions

    def _stretches(self, data: Data, positions: Integers) -> list[Stretch]:
        """The positions, split wherever the model that predicts them changes."""
        return [Stretch(self._choice.mixture, data, positions)]

    def _distribution(self, data: Data, positions: Integers) -> Predictive | Joined:
        request = Request(True, self.regression_uncertainty)
        laws = [predictive(*stretch, request) for stretch in self._stretches(data, positions)]
        return laws[0] if len(laws) == 1 else Joined(laws)

    def _points(self, data: Data, positions: Integers) -> Vector:
        request = Request(True, self.regression_uncertainty)
        stretches = self._stretches(data, positions)
        return np.concatenate([points(*one, request, self.bias_adjust) for one in stretches])

    def _predict(self, fh: ForecastingHorizon, X: Any) -> pd.Series:
        data, positions, index = self._locate(fh, X)
        values = self._points(data, positions)
        return pd.Series(values, index, name=self._sample.name)

    def _predict_quantiles(
        self, fh: ForecastingHorizon, X: Any, alpha: list[float]
    ) -> pd.DataFrame:
        data, positions, index = self._locate(fh, X)
        values = self._distribution(data, positions).quantiles(alpha)
        return pd.DataFrame(values.T, index, self._get_columns("predict_quantiles", alpha=alpha))

    def _predict_proba(self, fh: ForecastingHorizon, X: Any, marginal: bool = True) -> Any:
        if importlib.util.find_spec("skpro") is None:
            warn(
                "predict_proba gives a normal distribution in place of the real one. Install skpro."
            )
            return super()._predict_proba(fh=fh, X=X, marginal=marginal)
        from skarima_select.estimators.base.distribution import to_skpro

        data, positions, index = self._locate(fh, X)
        return to_skpro(self._distribution(data, positions), index, self._get_columns("predict"))

    def _predict_var(
        self, fh: ForecastingHorizon, X: Any = None, cov: bool = False
    ) -> pd.DataFrame:
        data, positions, index = self._locate(fh, X)
        values = self._distribution(data, positions).mean_and_variance()[1]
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
        sample = self.fitted_state().sample
        fh, X = self._tidy_future(fh, X)
        data, positions, index = self._locate(self._check_fh(fh), X)
        values, stretches = self._points(data, positions), self._stretches(data, positions)
        return components_frame(sample, stretches, values, index)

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
        choice = self.fitted_state().choice
        fh, X = self._tidy_future(fh, X)
        data, positions, index = self._locate(self._check_fh(fh), X)
        if positions[0] < len(data.y):
            raise InputError("fh has steps in sample. Simulate steps from 1 on.")
        reach = int(positions[-1]) + 1 - len(data.y)
        draw = Draw(
            arguments.whole("n_paths", n_paths, 1, limits.MAX_CELLS // reach),
            arguments.generator(random_state),
            arguments.flag("bootstrap", bootstrap),
        )
        request = Request(True, self.regression_uncertainty)
        paths = simulate(choice.mixture, data, positions, request, draw)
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
        return self._replay(self._sample).history(h, start, refit, options, name)

    def _replay(self, sample: Sample) -> Replay:
        return Replay(
            sample,
            self._choice.mixture,
            self._chooser,
            self._reestimate,
            self._filtered,
            self._shortest_window,
            self.bias_adjust,
            self.regression_uncertainty,
            self._chooses(),
            isinstance(getattr(self, "box_cox", None), str),
            self._borrows(),
        )

    def history_through(
        self, y: pd.Series, X: Any, h: Any, refit: str, options: dict[str, Any]
    ) -> Any:
        """The history over tidy later data, which have had no part in choosing the model."""
        sample, columns = self._sample, self._choice.mixture.columns
        needed = range(len(sample.columns.features)) if refit == "selection" else columns
        with collect_warnings():  # a gap before the later data is the caller's intent
            longer = sample.joined(y, X, list(needed))
        self._check_more(longer)
        return self._replay(longer).history(h, sample.stop, refit, options, self.describe())

    def ape_score(
        self, h: Any = 1, start: Any = None, refit: str = "parameters", **options: Any
    ) -> Any:
        """Sum the losses of `forecast_history`, over all its leads. Lower is better.

        Returns a float or, for several series, a Series with one for each.
        """
        if self._several:
            table = self._per_series(lambda m: {"ape": m.ape_score(h, start, refit, **options)})
            return table["ape"]
        history = self.forecast_history(h, start, refit, **{**options, "coverage": None})
        return float(history.ape.sum(min_count=1))

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return state.duplicate(self, memo)

    def __getstate__(self) -> dict[str, Any]:
        return state.save(self)

    def __setstate__(self, saved: dict[str, Any]) -> None:
        state.restore(self, saved)
