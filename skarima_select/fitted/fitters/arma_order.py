"""How the forecasters that choose only ARMA orders fit their models, to a y without gaps."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from skarima_select import limits
from skarima_select.exceptions import InputError, TooShortError
from skarima_select.fitted.fitters.base import Chooser, Fitter
from skarima_select.fitted.model import FittedModel
from skarima_select.inputs import arguments
from skarima_select.inputs.sample import Sample
from skarima_select.model.coordinates import roots_beyond
from skarima_select.model.estimate import estimate
from skarima_select.model.forecasting.mixture import Mixture
from skarima_select.model.problem import Problem, observed_span, prepare
from skarima_select.model.spec import Data, Factor, Spec
from skarima_select.model.theory import polynomial
from skarima_select.regressors.terms import Power
from skarima_select.selection.cacf.distribution import SPARE
from skarima_select.selection.cacf.order import Rule, choose_order
from skarima_select.selection.fic.order import FEWEST, FICSettings, choose_by_regression, reestimate
from skarima_select.selection.fic.procedures import PROCEDURES
from skarima_select.selection.search.differencing_ranking import best_transform
from skarima_select.selection.table import Choice


@dataclass(frozen=True, eq=False)
class OrderFitter(Fitter):
    """Reads `trend`, `d` and `box_cox`. The trend is that of the differenced series."""

    trend: str
    d: int
    max_p: int
    estimator_name = ""

    def _regression(self, sample: Sample) -> Spec:
        trend = arguments.one_of("trend", self.trend, ("n", "c", "ct"))
        d, columns = arguments.whole("d", self.d, 0, 2), range(len(sample.columns.features))
        terms = (Power(d + 1),) if trend == "ct" else ()
        return Spec((Factor(0, d, 0),), trend != "n", None, tuple(columns), terms)

    def _require_consecutive(self, sample: Sample, data: Data) -> None:
        start, _, gaps = observed_span(data.y)
        if gaps is not None:
            raise InputError(
                f"y is missing at {sample.timeline.label(start + int(np.argmax(gaps)))}, and "
                f"{self.estimator_name} needs consecutive values. Fill the gap, use the part after "
                "it, or use RegARIMASelector, which handles gaps."
            )

    def _problem(self, sample: Sample, data: Data) -> Problem:
        """Return the differenced and transformed regression, whose residuals decide the orders."""
        self._require_consecutive(sample, data)
        spec, powers = self._regression(sample), arguments.transforms(self.box_cox, sample)
        if len(powers) > 1:
            trial = spec._replace(factors=(Factor(1, spec.unit_roots, 0),))
            best = best_transform(lambda s: estimate(s, data), trial, powers, data)
            powers = (best.spec.box_cox,)
        return prepare(spec._replace(box_cox=powers[0]), data)


@dataclass(frozen=True, eq=False)
class CACFFitter(OrderFitter):
    """Chooses the AR order by conditional tests of the autocorrelations."""

    level: Any
    strategy: Any
    q: Any
    ma: Any
    estimator_name = "CACFOrderSelector"

    def _rule(self) -> Rule:
        max_p = arguments.whole("max_p", self.max_p, 1, limits.MAX_TESTED_LAGS)
        levels = list(self.level) if arguments.is_list(self.level) else [self.level] * max_p
        in_range = all(arguments.is_number(level) and 0 <= level <= 0.5 for level in levels)
        if len(levels) != max_p or not in_range:
            raise InputError(
                f"level is {self.level!r}. Give a number from 0 to 0.5, or a list of max_p "
                f"({max_p}) of them."
            )
        q = arguments.whole("q", self.q, 0, limits.MAX_TESTED_LAGS)
        ma = None if self.ma is None else polynomial("ma", self.ma, 1, stable=False)[1:]
        if ma is not None and not roots_beyond(-ma, 1 - 1e-4):
            raise InputError(
                f"ma is {self.ma!r}, with a root inside the unit circle. Give an invertible one."
            )
        if ma is not None and q not in (0, len(ma)):
            raise InputError(f"q is {q}, but ma has {len(ma)} coefficients. Leave q out.")
        strategy = arguments.one_of("strategy", self.strategy, ("largest", "sequential"))
        sequential = strategy == "sequential"
        return Rule(np.array(levels, dtype=float), sequential, q if ma is None else len(ma), ma)

    def chooser(self, sample: Sample) -> Chooser:
        """Return the function that tests each lag and fits the chosen order."""
        rule, offered = self._rule(), self._regression(sample).columns

        def choose(data: Data) -> Choice:
            problem = self._problem(sample, data)
            spare = problem.n - problem.spec.n_regression
            room = spare - SPARE - rule.q
            if room < len(rule.levels):
                remedy = f"Lower max_p to {room}" if room > 0 else "Drop regressors"
                raise TooShortError(
                    f"y leaves {spare} degrees of freedom, too few for max_p={self.max_p}. "
                    f"{remedy}, or give at least {len(rule.levels) - room} more observations."
                )
            return choose_order(problem, data, rule, offered)

        return choose

    def shortest_window(self, model: FittedModel, selecting: bool) -> int:
        """Return the fewest rows for a window, allowing for the tests if it is `selecting`."""
        spec = model.spec
        testing = spec.lost + spec.n_regression + spec.factors[0].q + self.max_p + SPARE
        return testing if selecting else super().shortest_window(model, False)


@dataclass(frozen=True, eq=False)
class FICFitter(OrderFitter):
    """Chooses and estimates the ARMA orders by regressions."""

    max_q: Any
    method: Any
    min_ar: Any
    max_ar: Any
    delta: Any
    polish: Any
    estimator_name = "FICOrderSelector"

    def _settings(self) -> FICSettings:
        top_p = arguments.whole("max_p", self.max_p, 0, limits.MAX_ORDER)
        top_q = arguments.whole("max_q", self.max_q, 0, limits.MAX_ORDER)
        shortest = longest = None
        if self.max_ar is not None:
            longest = arguments.whole("max_ar", self.max_ar, 1, limits.MAX_DEGREE)
        if self.min_ar is not None:
            shortest = arguments.whole("min_ar", self.min_ar, 1, longest or limits.MAX_DEGREE)
        (delta,) = arguments.levels("delta", [self.delta])
        method = arguments.one_of("method", self.method, PROCEDURES)
        polish = arguments.flag("polish", self.polish)
        return FICSettings(method, (top_p, top_q), shortest, longest, delta, polish)

    def chooser(self, sample: Sample) -> Chooser:
        """Return the function that runs the chosen procedure."""
        settings = self._settings()
        return lambda data: choose_by_regression(
            self._problem(sample, data), settings, data.X.shape[1]
        )

    def reestimate(self, model: FittedModel, mixture: Mixture, data: Data, warm: bool) -> Mixture:
        """Estimate the same orders by the same regressions."""
        spec = mixture.only.spec
        self._require_consecutive(model.sample, data)
        order = spec.factors[0].p, spec.factors[0].q
        return Mixture.of(reestimate(prepare(spec.without_arma(), data), order, self._settings()))

    def shortest_window(self, model: FittedModel, selecting: bool) -> int:
        """Return the fewest rows for a window, which are those that the regressions need."""
        spec = model.spec
        return spec.lost + spec.n_regression + max(FEWEST, 0 if selecting else 2 * spec.n_arma + 1)
