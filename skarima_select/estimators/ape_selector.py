"""Choose among any sktime forecasters, or combine them, by their recursive errors."""

import copy
import functools
import operator
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.special import ndtri
from sktime.forecasting.base import BaseForecaster, ForecastingHorizon
from tqdm.auto import tqdm

from skarima_select.arrays import Integers, Vector
from skarima_select.ensemble import registry
from skarima_select.estimators.base import horizon, later_data, saving
from skarima_select.estimators.base.candidate_forecasters import (
    Contest,
    describe_failure,
    judge,
    read_candidates,
)
from skarima_select.estimators.base.forecaster import Forecaster
from skarima_select.estimators.base.several_series import vectorize
from skarima_select.estimators.base.sktime_fit import SktimeFit, joined_rows
from skarima_select.estimators.regarima import RegARIMA
from skarima_select.evaluation.combination_weights import combination_weights
from skarima_select.evaluation.recursive import Plan
from skarima_select.exceptions import InputError, SeveralSeriesError, is_collecting, warn
from skarima_select.inputs import arguments, tidy
from skarima_select.inputs.history_options import REFITS, HistoryOptions
from skarima_select.inputs.index.timeline import show
from skarima_select.inputs.sample import read_sample
from skarima_select.reporting.comparison import plot_excess_losses, rank_histories, ranking_summary
from skarima_select.reporting.history import ForecastHistory
from skarima_select.reporting.summary import Summary


class APESelector(BaseForecaster):
    """Chooses the forecaster whose past forecasts would have been best, or combines several.

    Every candidate forecasts from the same origins, and sees no value of y after an origin. The one
    with the least accumulated prediction error is then fitted to all of y. A candidate that fails
    is left out, with one warning for all.

    Parameters
    ----------
    forecasters : dict, list or forecaster
        Any sktime forecasters, by name; or one, with a `param_grid`.
    param_grid : dict or list of dicts, optional
        The values to try for each parameter, as in a grid search.
    h : int or list of int
        The lead or leads that are scored. For a whole horizon give `range(1, 13)`, say.
    start : date, period or int, optional
        The first origin, as in `forecast_history`. The default is half of the series.
    step : int
        The steps between origins. With `start`, it keeps a costly candidate to a few fits.
    refit : "selection", "parameters" or "none"
        What is done again at each origin: the whole fit; only the estimates of the model that was
        chosen at the first; or nothing. Another library's forecaster is fitted afresh under both of
        the first two.
    loss : "squared", "absolute" or "percentage"
    combine : bool
        Whether to average the candidates' points and quantiles, with weights from their errors.
        The fewer the origins, the more equal the weights.
    n_jobs : int
        The processes that judge the candidates; -1 is every core.

    Attributes
    ----------
    results_ : DataFrame
        By name, best first: `ape`, `rmse`, `weight`, the `pvalue` of the model confidence set, and
        a `message` that says why a candidate failed.
    best_name_ : str
    best_forecaster_ : forecaster
        The best candidate, fitted to all of y.
    best_params_ : dict
        Its values from `param_grid`.
    weights_ : Series
    histories_ : dict of ForecastHistory

    References
    ----------
    .. [1] Findley, D. F. Asymptotic second moment properties of out-of-sample forecast errors of
       misspecified regARIMA models and the optimality of GLS.
    .. [2] Bates, J. M. and Granger, C. W. J. (1969). The combination of forecasts. Operational
       Research Quarterly 20(4), 451-468.
    .. [3] Hansen, P. R., Lunde, A. and Nason, J. M. (2011). The model confidence set. Econometrica
       79(2), 453-497.

    Examples
    --------
    >>> from sktime.datasets import load_airline
    >>> from skarima_select import APESelector, RegARIMA
    >>> model = RegARIMA(order=(0, 1, 1), seasonal_order=(0, 1, 1, 12))
    >>> APESelector(model, param_grid={"box_cox": [None, 0]}).fit(load_airline()).best_params_
    {'box_cox': 0}
    """

    _tags = {
        **Forecaster._tags,
        "capability:insample": False,
        "capability:pred_int:insample": False,
    }
    _tags["capability:non_contiguous_X"] = False
    _y_metadata: Any
    _converter_store_y: Any

    _vectorize = vectorize

    def __init__(
        self,
        forecasters: Any,
        *,
        param_grid: Any = None,
        h: Any = 1,
        start: Any = None,
        step: int = 1,
        refit: str = "selection",
        loss: str = "squared",
        combine: bool = False,
        n_jobs: int | None = 1,
    ) -> None:
        self.forecasters = forecasters
        self.param_grid = param_grid
        self.h = h
        self.start = start
        self.step = step
        self.refit = refit
        self.loss = loss
        self.combine = combine
        self.n_jobs = n_jobs
        super().__init__()

    def fit(self, y: Any, X: Any = None, fh: Any = None) -> Self:
        """Judge the candidates on y, and fit those that earn weight. See `RegARIMA.fit`."""
        with saving.all_or_nothing(self):
            super().fit(*tidy.tidy_pair(y, X), horizon.tidy_horizon(fh))
        return self

    def _fit(self, y: pd.Series, X: pd.DataFrame | None, fh: Any) -> Self:
        self._sample, self._exog = read_sample(y, None), X
        self._choose(self.start, {})
        return self

    def _choose(self, start: Any, earlier: dict[str, ForecastHistory]) -> None:
        """Judge the candidates, adding to any `earlier` histories, and fit those with weight."""
        candidates = read_candidates(self.forecasters, self.param_grid)
        options = HistoryOptions(step=self.step, loss=self.loss, coverage=None)
        plan = options.plan(self._sample, self.h, start, 1)
        if np.isnan(plan.actuals(self._sample.y)).all():
            raise InputError("y has no value that the origins forecast. Give an earlier start.")
        options.check_targets(
            self._sample, self._sample.y, plan.targets[plan.targets < len(self._sample.y)]
        )
        contest = Contest(
            self._sample, self._exog, plan, arguments.one_of("refit", self.refit, REFITS), options
        )
        histories, failures = self._judged(candidates, contest, earlier)
        members: dict[str, SktimeFit] = {}
        while histories:
            table = self._weighed(histories, plan)
            for name in table.index[table["weight"] > 0].difference(list(members)):
                try:
                    data = self._sample.series(), self._exog, self._sample.timeline
                    members[name] = SktimeFit(candidates[name][0], *data, self._longest_step(plan))
                except Exception as error:  # noqa: BLE001  # A forecaster may raise anything.
                    failures[name] = describe_failure(error)
            if histories.keys().isdisjoint(failures):
                break
            histories = {name: one for name, one in histories.items() if name not in failures}
        if failures:
            name, reason = next(iter(failures.items()))
            if not histories:
                raise InputError(
                    f"None of the forecasters could be used. {name!r} failed: {reason}"
                )
            warn(
                f"{len(failures)} of {len(candidates)} candidates failed and were left out; see "
                f"results_. The first is {name!r}: {reason}"
            )
        results = table.reindex([*table.index, *failures]).fillna({"weight": 0.0})
        results["message"] = [failures.get(name, "") for name in results.index]
        self.results_ = results[["ape", "rmse", "weight", "pvalue", "message"]].rename_axis("name")
        self.histories_, self._first_origin = histories, int(plan.origins[0])
        self.best_name_ = table.index[0]
        self.best_params_ = candidates[self.best_name_][1]
        self._members = {name: members[name] for name in table.index[table["weight"] > 0]}
        self._judged_up_to = self._sample.stop

    def _longest_step(self, plan: Plan) -> int:
        """Return the steps to fit for, which matters to a forecaster that needs its horizon."""
        given = [] if self._fh is None else self._steps(self._fh).tolist()
        return int(max([*given, plan.leads[-1]]))

    def _judged(
        self, candidates: dict[str, Any], contest: Contest, earlier: dict[str, ForecastHistory]
    ) -> tuple[dict[str, ForecastHistory], dict[str, str]]:
        """Return the histories, and the reasons for any failures, by name."""
        later = contest
        if earlier:  # Only the origins with a target in the new data are run again.
            origins, leads, _ = contest.plan
            fresh = origins[origins + leads[-1] > self._judged_up_to]
            # A history starts at an origin that reaches its longest lead.
            reaching = origins[origins + leads[-1] <= self._sample.stop][-1]
            later = contest._replace(
                plan=Plan(origins[origins >= fresh.min(initial=reaching)], leads)
            )
        calls = (
            delayed(judge)(later if name in earlier else contest, forecaster, registry.registered())
            for name, (forecaster, _) in candidates.items()
        )
        found = Parallel(arguments.jobs(self.n_jobs), return_as="generator")(calls)
        bar = tqdm(found, total=len(candidates), unit="candidate", delay=2, disable=is_collecting())
        histories, failures = {}, {}
        for name, history in zip(candidates, bar, strict=True):
            if isinstance(history, str):
                failures[name] = history
                continue
            if name in earlier:
                parts = ("actual", "forecasts", "lower", "upper")
                both = {
                    p: getattr(history, p).combine_first(getattr(earlier[name], p)) for p in parts
                }
                history = replace(history, **both)
            histories[name] = replace(history, name=name, out_of_sample=True)
        return histories, failures

    def _weighed(self, histories: dict[str, ForecastHistory], plan: Plan) -> pd.DataFrame:
        """Return the candidates best first, with their weights."""
        table = rank_histories(histories)[0]
        if not arguments.flag("combine", self.combine):
            return table.assign(weight=np.eye(len(table))[0])
        errors = table["ape"].to_numpy() ** (0.5 if self.loss == "squared" else 1.0)
        scored = ~np.isnan(plan.actuals(self._sample.y))
        origins, targets = int(scored.any(axis=1).sum()), len(np.unique(plan.targets[scored]))
        return table.assign(weight=combination_weights(errors, origins, targets))

    def update(self, y: Any, X: Any = None, update_params: bool = True) -> Self:
        """Take in more data, merged with the old by label. A failed update changes nothing.

        With `update_params`, the candidates are judged at the new origins too, and the choice is
        made again. Without it, the choice, the weights and the estimates stay.
        """
        with saving.all_or_nothing(self):
            if y is None or not np.size(y) or not self.is_fitted or self._is_vectorized:
                return super().update(y, X, update_params)
            bare, X = tidy.is_unlabelled(y), self._named(X)
            y, X = tidy.tidy_pair(y, X, None, self._sample.timeline)
            if bare:
                y = later_data.following(y, self._sample)
                X = None if X is None else later_data.following(X, self._sample)
            container = self._y_metadata, dict(self._converter_store_y)
            super().update(y, X, update_params)
            self._y_metadata, self._converter_store_y = container
        return self

    def _update(self, y: pd.Series, X: pd.DataFrame | None, update_params: bool = True) -> Self:
        old, exog, stop = self._sample, self._exog, self._judged_up_to
        self._sample = old.joined(y, None, [])
        self._exog = None if exog is None else joined_rows(exog, X)
        if self._exog is not None and len(lacking := y.dropna().index.difference(self._exog.index)):
            raise InputError(f"X has no row at {show(lacking[0])}. Pass X with y's new rows.")
        judged = old.timeline.labels(np.arange(stop))
        same = self._sample.stop >= stop and np.array_equal(
            old.y[:stop], self._sample.y[:stop], True
        )
        if exog is not None and self._exog is not None:
            same = same and exog.reindex(judged).equals(self._exog.reindex(judged))
        if not same:
            self._judged_up_to = 0
        if update_params and not (same and self._sample.stop == stop):
            reusable = self._judged_up_to and self.refit == "selection"
            self._choose(self._first_origin, self.histories_ if reusable else {})
        elif not (same and self._sample.has_same_data(old)):
            self._members = copy.deepcopy(self._members)
            for member in self._members.values():
                member.update(y, X)
        return self

    def _named(self, X: Any) -> Any:
        """Give an array the column names that `fit` saw."""
        if X is None or self._exog is None or not tidy.is_unlabelled(X):
            return X
        table, names = tidy.as_frame(X), self._exog.columns
        if table.shape[1] != len(names):
            raise InputError(f"X has {table.shape[1]} columns, but fit saw {len(names)}. Give all.")
        return tidy.Unlabelled(table.set_axis(names, axis=1))

    def _tidy_future(self, fh: Any, X: Any) -> tuple[Any, Any]:
        self.check_is_fitted()
        fh = horizon.tidy_horizon(fh)
        if X is not None and not self._is_vectorized and tidy.is_unlabelled(X := self._named(X)):
            positions = horizon.to_positions(self._check_fh(fh), self._sample)
            X = horizon.label_rows(tidy.as_frame(X), positions, self._sample)
        return fh, tidy.tidy_X(tidy.as_frame(X))

    def predict(self, fh: Any = None, X: Any = None) -> Any:
        """Return the winner's forecasts or, with `combine`, the weighted mean of all."""
        return super().predict(*self._tidy_future(fh, X))

    def predict_interval(self, fh: Any = None, X: Any = None, coverage: Any = 0.9) -> pd.DataFrame:
        """Return central prediction intervals, for one coverage or a list of them."""
        return super().predict_interval(
            *self._tidy_future(fh, X), arguments.levels("coverage", coverage)
        )

    def predict_quantiles(self, fh: Any = None, X: Any = None, alpha: Any = None) -> pd.DataFrame:
        """Return the winner's quantiles or, with `combine`, the weighted mean of all.

        A candidate without quantiles takes the others' spread around its own points. If none has
        any, the spread is that of a normal distribution with their recursive errors.
        """
        alpha = None if alpha is None else arguments.levels("alpha", alpha)
        return super().predict_quantiles(*self._tidy_future(fh, X), alpha)

    def _steps(self, fh: ForecastingHorizon) -> Integers:
        return horizon.to_positions(fh, self._sample) - self._sample.stop + 1

    def _forecast(self, fh: ForecastingHorizon, X: Any, levels: Sequence[float]) -> pd.DataFrame:
        """Return a column of points, and one for each level."""
        steps, weights = self._steps(fh), self.weights_[list(self._members)].to_numpy()
        each = np.array([one.predict(steps, X, levels) for one in self._members.values()])
        own = np.array([one.has_intervals for one in self._members.values()])
        if levels and not own.all():
            if own.any():
                spread = np.average(each[own, :, 1:] - each[own, :, :1], 0, weights[own])
            else:
                spread = np.outer(self._recursive_deviations(steps, weights), ndtri(levels))
            points = each[~own, :, :1]
            floor = np.minimum(points, 0.0) if np.nanmin(self._sample.y) >= 0 else -np.inf
            each[~own, :, 1:] = np.maximum(points + spread, floor)
        index = horizon.to_labels(fh, self._sample.stop - 1 + steps, self._sample, self.cutoff)
        return pd.DataFrame(np.tensordot(weights, each, 1), index)

    def _recursive_deviations(self, steps: Integers, weights: Vector) -> Vector:
        """Return the RMSE of the combined histories, which past their leads grows as a walk's."""
        each = (self.histories_[name].errors for name in self._members)
        errors = functools.reduce(operator.add, map(operator.mul, each, weights))
        variances = (errors**2).mean().dropna()
        leads = variances.index.to_numpy()
        if steps.max() > leads[-1]:
            warn(
                f"No candidate in use has intervals, and errors are known only up to lead "
                f"{leads[-1]}. Beyond it the intervals widen as a random walk's, which may be far "
                f"too fast. Fit with h=range(1, {steps.max() + 1})."
            )
        return np.sqrt(np.interp(steps, leads, variances) * np.maximum(steps / leads[-1], 1.0))

    def _predict(self, fh: ForecastingHorizon, X: Any) -> pd.Series:
        return self._forecast(fh, X, ())[0].rename(self._sample.name)

    def _predict_quantiles(
        self, fh: ForecastingHorizon, X: Any, alpha: list[float]
    ) -> pd.DataFrame:
        columns = self._get_columns("predict_quantiles", alpha=alpha)
        return self._forecast(fh, X, alpha).iloc[:, 1:].set_axis(columns, axis=1)

    def _require_one_series(self) -> None:
        self.check_is_fitted()
        if self._is_vectorized:
            raise SeveralSeriesError(
                "This forecaster was fitted to several series. Take one from its forecasters_."
            )

    @property
    def best_forecaster_(self) -> Any:
        """The candidate with the least error, fitted to all of y."""
        self._require_one_series()
        return self._members[self.best_name_].model

    @property
    def weights_(self) -> pd.Series:
        """Each candidate's share of the forecast, by name."""
        self._require_one_series()
        return self.results_["weight"].copy()

    def observed(self) -> pd.Series:
        """Return the series that it has seen, updates included, on its regular grid."""
        self._require_one_series()
        return self._sample.series()

    def describe(self) -> str:
        """Name the winner, or the combination, in one line."""
        weights = self.weights_[list(self._members)]
        if len(weights) == 1:
            return f"{self.best_name_}: {self._members[self.best_name_].describe()}"
        named = ", ".join(f"{name} {weight:.0%}" for name, weight in weights[:3].items())
        return f"a combination of {named}" + f" and {len(weights) - 3} more" * (len(weights) > 3)

    def summary(self) -> Summary:
        """Describe the choice: the origins, each candidate's error and weight, and any failures."""
        title, history = f"APESelector: {self.describe()}", self.histories_[self.best_name_]
        return ranking_summary(title, history, self.results_)

    def plot(self, ax: Any = None) -> Any:
        """Draw the best ten candidates' accumulated errors, less the winner's. Returns the axes."""
        self._require_one_series()
        return plot_excess_losses(rank_histories(self.histories_)[1], self.loss, ax)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return saving.duplicate(self, memo)

    def __getstate__(self) -> dict[str, Any]:
        return saving.save(self)

    def __setstate__(self, saved: dict[str, Any]) -> None:
        saving.restore(self, saved)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return settings for sktime's estimator checks."""
        from sktime.forecasting.naive import NaiveForecaster

        rivals = {"mean": RegARIMA(), "naive": NaiveForecaster()}
        return [
            {"forecasters": RegARIMA(), "param_grid": {"order": [(0, 0, 0), (0, 1, 0)]}},
            {"forecasters": rivals, "combine": True, "step": 20},
        ]
