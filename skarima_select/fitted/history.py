"""The forecasts that a fitted model would have made from past origins."""

from typing import TYPE_CHECKING, Any

import numpy as np

from skarima_select.arrays import Integers, Matrix
from skarima_select.evaluation.recursive import Plan, replay
from skarima_select.evaluation.variants import reestimate_regression, truncated_moments
from skarima_select.exceptions import InputError, warn
from skarima_select.fitted.future_exog import as_known_then
from skarima_select.inputs import arguments
from skarima_select.inputs.history_options import REFITS, HistoryOptions
from skarima_select.inputs.sample import Sample
from skarima_select.model import boxcox
from skarima_select.model.forecast import moments
from skarima_select.model.forecasting.member import Request
from skarima_select.model.forecasting.mixture import Mixture
from skarima_select.model.forecasting.predictive import points, predictive
from skarima_select.model.spec import Data
from skarima_select.reporting.history import ForecastHistory
from skarima_select.threads import one_core

if TYPE_CHECKING:
    from skarima_select.fitted.model import FittedModel


def recursive_history(
    model: "FittedModel",
    sample: Sample,
    h: Any,
    start: Any,
    refit: str,
    options: dict[str, Any],
    name: str,
) -> ForecastHistory:
    """Check the arguments of `forecast_history`, and make the history over a sample."""
    settings, fitter = HistoryOptions.of(options), model.fitter
    selecting = arguments.one_of("refit", refit, REFITS) == "selection"
    plan = settings.plan(sample, h, start, fitter.shortest_window(model, selecting))
    y, results = sample.y[: sample.stop], _replay(model, sample, plan, refit, settings)
    if settings.scale == "transformed":
        power = model.spec.box_cox
        with np.errstate(divide="ignore", invalid="ignore"):  # a limit may have no logarithm
            y, results = (boxcox.forward(v, power, 1.0) for v in (y, results))
    late_scale = settings.scale == "transformed" and isinstance(fitter.box_cox, str)
    uses_later_data = late_scale or sample.shared or sample.preparation_used_y
    out_of_sample = (selecting or not fitter.chooses()) and not uses_later_data
    return settings.label(sample, plan, y, results, name, out_of_sample)


def _replay(
    model: "FittedModel", sample: Sample, plan: Plan, refit: str, options: HistoryOptions
) -> Matrix:
    fitter, chosen = model.fitter, model.mixture
    set_aside: set[int] = set()
    remarks: dict[str, None] = {}

    def fit(known: Data, previous: Mixture | None) -> Mixture:
        if refit == "none" and previous is not None:
            return fitter.filtered(model, previous, known)
        stop = int(sample.from_core(np.array([len(known.y) - 1]))[0]) + 1
        try:
            if refit == "selection":
                choice = fitter.choose(sample._replace(stop=stop), known)
                set_aside.update(choice.set_aside)
                remarks.update({r.text: None for r in choice.remarks if r.loud and not remarks})
                mixture = choice.mixture
            else:
                mixture = model.reestimated(chosen, known, warm=False)
                if chosen.is_single:  # in an ensemble, a column may just lose its weight
                    set_aside.update(set(chosen.columns).difference(mixture.columns))
        except InputError as error:
            origin = sample.timeline.label(stop - 1)
            raise type(error)(
                f"In the window that ends at {origin}: {error} Or use a later start or a "
                "longer window."
            ) from error
        if (options.regression, options.predictor) == ("gls", "exact"):
            return mixture
        return mixture.with_fits(
            lambda fit, seen: reestimate_regression(fit, seen, options.regression), known
        )

    def predict(mixture: Mixture, known: Data, positions: Integers) -> Matrix:
        request = Request(
            bool(options.levels) or fitter.bias_adjust,
            fitter.regression_uncertainty,
            moments if options.predictor == "exact" else truncated_moments,
        )
        if sample.columns.past_only_lags():
            last, *ahead = sample.from_core(np.append(len(known.y) - 1, positions)).tolist()
            then = sample._replace(stop=last + 1)
            known = as_known_then(then, np.array(ahead), mixture.columns)._replace(y=known.y)
        rows = predictive(mixture, known, positions, request).quantiles([0.5, *options.levels])
        if fitter.bias_adjust and options.scale == "original":
            rows[0] = points(mixture, known, positions, request, True)
        return rows

    data = sample.data()
    if refit == "selection":
        observed = np.flatnonzero(~np.isnan(sample.y[: sample.stop]))
        sample.require_X(sample.X, observed, range(data.X.shape[1]))
    positions = sample.to_core(np.arange(sample.stop))
    with one_core():
        results = replay(data, plan, fit, predict, 1 + len(options.levels), positions)
    if given := sample.columns.given(sorted(set_aside)):
        remarks[sample.columns.explain_set_aside(given)] = None
    if remarks:
        warn("In some windows of the history: " + " ".join(remarks))
    return results
