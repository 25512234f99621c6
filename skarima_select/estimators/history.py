"""`forecast_history` and `ape_score`, for our forecasters and for any other."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from skarima_select.arrays import Integers, Matrix
from skarima_select.estimators import arguments, tidy
from skarima_select.estimators.fitted import FittedModel
from skarima_select.estimators.replaying import Options
from skarima_select.estimators.sample import Sample, read_sample
from skarima_select.estimators.threads import one_core
from skarima_select.evaluation.recursive import Plan, replay
from skarima_select.evaluation.variants import truncated_moments, vary
from skarima_select.exceptions import InputError, InputTypeError, warn
from skarima_select.model import transform
from skarima_select.model.forecast import moments
from skarima_select.model.mixture import Mixture, Predictive
from skarima_select.model.problem import shortest_window
from skarima_select.model.spec import Data
from skarima_select.reporting.history import ForecastHistory
from skarima_select.selection.table import Choice

Chooser = Callable[[Data], Choice]
_REFITS = ("parameters", "selection", "none")


class Replayable(FittedModel):
    """A fitted model that can go back over its own data."""

    bias_adjust = False
    regression_uncertainty = False

    def _chooser(self, sample: Sample) -> Chooser:
        """Check the arguments, and return the function that fits this forecaster to arrays."""
        raise NotImplementedError

    def _reestimate(self, mixture: Mixture, data: Data, warm: bool) -> Mixture:
        """Estimate the same model on other data; if `warm`, also from its current values."""
        raise NotImplementedError

    def _shortest_window(self, selecting: bool) -> int:
        """The fewest observed values that a window may have."""
        return 1 if selecting else shortest_window(self._lead.spec)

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
            first window's estimates. For a selector only "selection" is wholly out of
            sample: the others use a model that was chosen on all of the data.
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
        settings, sample = Options.of(options), self._sample
        selecting = arguments.one_of("refit", refit, _REFITS) == "selection"
        plan = settings.plan(sample, h, start, self._shortest_window(selecting))
        y, results = sample.y[: sample.stop], self._replay(plan, refit, settings)
        if settings.scale == "transformed":
            with np.errstate(divide="ignore", invalid="ignore"):  # a limit may have no logarithm
                y, results = (transform.forward(v, self.box_cox_, 1.0) for v in (y, results))
        name = type(self).__name__ if selecting else self.describe()
        return settings.label(sample, plan, y, results, name)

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

    def _replay(self, plan: Plan, refit: str, options: Options) -> Matrix:
        sample, chosen = self._sample, self._choice.mixture
        set_aside: set[int] = set()
        remarks: dict[str, None] = {}

        def fit(known: Data, previous: Mixture | None) -> Mixture:
            if refit == "none" and previous is not None:
                return previous
            try:
                if refit == "selection":
                    choice = self._chooser(sample._replace(stop=len(known.y)))(known)
                    set_aside.update(choice.set_aside)
                    remarks.update({r.text: None for r in choice.remarks if r.loud and not remarks})
                    model = choice.mixture
                else:
                    model = self._reestimate(chosen, known, False)
                    set_aside.update(set(chosen.columns).difference(model.columns))
            except InputError as error:
                origin = sample.timeline.label(len(known.y) - 1)
                raise type(error)(
                    f"In the window that ends at {origin}: {error} Or use a later start or a "
                    "longer window."
                ) from error
            if (options.regression, options.predictor) == ("gls", "exact"):
                return model
            fits = (vary(f, known, options.regression) for f in model.fits)
            return model._replace(fits=tuple(fits))

        def predict(model: Mixture, known: Data, positions: Integers) -> Matrix:
            law = Predictive(
                model,
                known,
                positions,
                spread=bool(options.levels) or self.bias_adjust,
                regression_uncertainty=self.regression_uncertainty,
                predictor=moments if options.predictor == "exact" else truncated_moments,
            )
            rows = law.quantiles([0.5, *options.levels])
            if self.bias_adjust and options.scale == "original":
                rows[0] = law.mean_and_variance()[0]
            return rows

        data = sample.data()
        if refit == "selection":
            sample.require_X(sample.X, np.flatnonzero(~np.isnan(data.y)), range(data.X.shape[1]))
        with one_core():
            results = replay(data, plan, fit, predict, 1 + len(options.levels))
        if set_aside:
            remarks[sample.columns.explain_set_aside(sorted(set_aside))] = None
        if remarks:
            warn("In some windows of the history: " + " ".join(remarks))
        return results


def require_forecaster(forecaster: Any) -> None:
    """Refuse anything but an sktime forecaster."""
    if isinstance(forecaster, type) or not hasattr(forecaster, "predict_interval"):
        raise InputTypeError(
            f"forecaster is {forecaster!r}. Give an instance of an sktime forecaster."
        )


def forecast_history(
    forecaster: Any,
    y: Any,
    X: Any = None,
    h: Any = 1,
    start: Any = None,
    refit: str = "parameters",
    **options: Any,
) -> ForecastHistory:
    """Make the forecasts that any sktime forecaster would have made of y.

    The arguments after X are those of the method of the same name. The forecaster is
    cloned, so it is left as it is. One from another library is fitted afresh at each
    origin, or only updated if `refit` is "none"; `regression`, `predictor` and `scale`
    do not apply to it.
    """
    require_forecaster(forecaster)
    if isinstance(forecaster, Replayable):
        ours: Any = forecaster
        return ours.clone().fit(y, X).forecast_history(h, start, refit, **options)
    settings = Options.of(options)
    arguments.one_of("refit", refit, _REFITS)
    for name in ("regression", "predictor", "scale"):
        if getattr(settings, name) != getattr(Options, name):
            raise InputError(f"{name} applies only to skarima_select's forecasters. Leave it out.")
    y, X = tidy.tidy_pair(y, X)
    sample = read_sample(tidy.one_series(y), None)
    plan = settings.plan(sample, h, start, 1)
    results = _refit_plainly(forecaster, sample, X, plan, refit == "none", settings)
    return settings.label(sample, plan, sample.y, results, type(forecaster).__name__)


def _refit_plainly(
    forecaster: Any,
    sample: Sample,
    X: pd.DataFrame | None,
    plan: Plan,
    keep: bool,
    options: Options,
) -> Matrix:
    y = sample.with_frequency()
    X = None if X is None else X.reindex(y.index)
    intervals = options.coverage is not None and forecaster.get_tag("capability:pred_int")
    results = np.full((3, *plan.targets.shape), np.nan)
    model, seen = None, 0

    def rows(start: int, stop: int) -> tuple[pd.Series, pd.DataFrame | None]:
        return y.iloc[start:stop], None if X is None else X.iloc[start:stop]

    for row, origin in enumerate(plan.origins.tolist()):
        leads = [lead for lead in plan.leads.tolist() if origin + lead <= len(y)]
        if model is None or not keep:
            try:
                model = forecaster.clone().fit(*rows(plan.first_row(origin), origin), fh=leads)
            except ValueError as error:
                label = sample.timeline.label(origin - 1)
                raise InputError(
                    f"forecaster failed on the {origin} rows up to {label}: {error} If they are "
                    "too few, use a later start."
                ) from error
        else:
            model.update(*rows(seen, origin), update_params=False)
        seen, future = origin, rows(origin, origin + leads[-1])[1]
        results[0, row, : len(leads)] = np.ravel(model.predict(leads, future))
        if intervals:
            limits = model.predict_interval(leads, future, coverage=float(options.coverage or 0))
            results[1:, row, : len(leads)] = limits.to_numpy().T
    return results
