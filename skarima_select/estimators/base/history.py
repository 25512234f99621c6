"""The forecasts that one of our fitted forecasters would have made from past origins."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from skarima_select.arrays import Integers, Matrix
from skarima_select.estimators.base.threads import one_core
from skarima_select.evaluation.recursive import Plan, replay
from skarima_select.evaluation.variants import truncated_moments, vary
from skarima_select.exceptions import InputError, warn
from skarima_select.inputs import arguments
from skarima_select.inputs.future import as_known_then
from skarima_select.inputs.history_options import REFITS, HistoryOptions
from skarima_select.inputs.sample import Sample
from skarima_select.model import transform
from skarima_select.model.forecast import moments
from skarima_select.model.forecasting.member import Request
from skarima_select.model.forecasting.mixture import Mixture
from skarima_select.model.forecasting.predictive import points, predictive
from skarima_select.model.spec import Data
from skarima_select.reporting.history import ForecastHistory
from skarima_select.selection.table import Choice

Chooser = Callable[[Data], Choice]
"""Fits a forecaster, whose arguments have been checked, to arrays."""


class Replay(NamedTuple):
    """A fitted model, with the forecaster's own ways of fitting it again to earlier data."""

    sample: Sample
    chosen: Mixture
    chooser: Callable[[Sample], Chooser]
    reestimate: Callable[[Mixture, Data, bool], Mixture]
    filtered: Callable[[Mixture, Data], Mixture]
    shortest_window: Callable[[bool], int]
    bias_adjust: bool
    regression_uncertainty: bool
    chooses: bool
    """Whether anything but estimates was taken from the whole sample."""
    chooses_transform: bool
    borrows: bool
    """Whether it holds what a panel taught up to the sample's end."""

    def history(
        self, h: Any, start: Any, refit: str, options: dict[str, Any], name: str
    ) -> ForecastHistory:
        """Check the arguments of `Forecaster.forecast_history`, and make the history."""
        settings, sample = HistoryOptions.of(options), self.sample
        selecting = arguments.one_of("refit", refit, REFITS) == "selection"
        plan = settings.plan(sample, h, start, self.shortest_window(selecting))
        y, results = sample.y[: sample.stop], self._replay(plan, refit, settings)
        if settings.scale == "transformed":
            power = self.chosen.lead.member.spec.box_cox
            with np.errstate(divide="ignore", invalid="ignore"):  # a limit may have no logarithm
                y, results = (transform.forward(v, power, 1.0) for v in (y, results))
        late_scale = settings.scale == "transformed" and self.chooses_transform
        honest = (selecting or not self.chooses) and not (late_scale or self.borrows)
        return settings.label(sample, plan, y, results, name, honest and not sample.read_by_y)

    def _replay(self, plan: Plan, refit: str, options: HistoryOptions) -> Matrix:
        sample, chosen = self.sample, self.chosen
        set_aside: set[int] = set()
        remarks: dict[str, None] = {}

        def fit(known: Data, previous: Mixture | None) -> Mixture:
            if refit == "none" and previous is not None:
                return self.filtered(previous, known)
            stop = int(sample.from_core(np.array([len(known.y) - 1]))[0]) + 1
            try:
                if refit == "selection":
                    choice = self.chooser(sample._replace(stop=stop))(known)
                    set_aside.update(choice.set_aside)
                    remarks.update({r.text: None for r in choice.remarks if r.loud and not remarks})
                    model = choice.mixture
                else:
                    model = chosen.refitted(lambda m, d: self.reestimate(m, d, False), known)
                    if chosen.is_plain:  # in an ensemble, a column may just lose its weight
                        set_aside.update(set(chosen.columns).difference(model.columns))
            except InputError as error:
                origin = sample.timeline.label(stop - 1)
                raise type(error)(
                    f"In the window that ends at {origin}: {error} Or use a later start or a "
                    "longer window."
                ) from error
            if (options.regression, options.predictor) == ("gls", "exact"):
                return model
            return model.with_fits(lambda fit, seen: vary(fit, seen, options.regression), known)

        def predict(model: Mixture, known: Data, positions: Integers) -> Matrix:
            request = Request(
                bool(options.levels) or self.bias_adjust,
                self.regression_uncertainty,
                moments if options.predictor == "exact" else truncated_moments,
            )
            if sample.columns.past_only_lags():
                last, *ahead = sample.from_core(np.append(len(known.y) - 1, positions)).tolist()
                then = sample._replace(stop=last + 1)
                known = as_known_then(then, np.array(ahead), model.columns)._replace(y=known.y)
            law = predictive(model, known, positions, request)
            rows = law.quantiles([0.5, *options.levels])
            if self.bias_adjust and options.scale == "original":
                rows[0] = points(model, known, positions, request, True)
            return rows

        data = sample.data()
        if refit == "selection":
            sample.require_X(
                sample.X, np.flatnonzero(~np.isnan(sample.y[: sample.stop])), range(data.X.shape[1])
            )
        with one_core():
            results = replay(
                data,
                plan,
                fit,
                predict,
                1 + len(options.levels),
                sample.to_core(np.arange(sample.stop)),
            )
        if given := sample.columns.given(sorted(set_aside)):
            remarks[sample.columns.explain_set_aside(given)] = None
        if remarks:
            warn("In some windows of the history: " + " ".join(remarks))
        return results
