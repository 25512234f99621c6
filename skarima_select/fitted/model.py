"""A fitted model that needs no estimator: its data, its mixture, and how that was chosen."""

import contextlib
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
import pandas as pd

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.ensemble.settings import UPDATES
from skarima_select.exceptions import InputError, OneModelError, collect_warnings, warn
from skarima_select.fitted import data_warnings
from skarima_select.fitted.candidates import candidates_frame, seasonal_order
from skarima_select.fitted.forecast import Forecast
from skarima_select.fitted.future_exog import for_forecast
from skarima_select.fitted.history import recursive_history
from skarima_select.fitted.outgrowing import contradicted_closure
from skarima_select.inputs import arguments
from skarima_select.inputs.index.timeline import Timeline
from skarima_select.inputs.sample import Sample
from skarima_select.model.forecast import extend
from skarima_select.model.forecasting.closures import while_open
from skarima_select.model.forecasting.mixture import Mixture
from skarima_select.model.inference import covariance_root
from skarima_select.model.spec import Data, Fit, Spec
from skarima_select.model.transfer import all_lambdas, own_denominators
from skarima_select.reporting.history import ForecastHistory
from skarima_select.reporting.naming import arma_names, model_name, regression_names, reported_beta
from skarima_select.selection.table import Choice
from skarima_select.threads import one_core

if TYPE_CHECKING:
    from skarima_select.fitted.fitters.base import Fitter


class FittedModel(NamedTuple):
    """An immutable fitted model, on which every estimator, table function and saved file rests.

    It takes the sorted pandas objects that `inputs.tidy` gives. Position 0 is y's first time.
    """

    fitter: "Fitter"
    sample: Sample
    choice: Choice

    @classmethod
    def fit(
        cls,
        fitter: "Fitter",
        y: pd.Series,
        X: pd.DataFrame | None = None,
        timeline: Timeline | None = None,
    ) -> Self:
        """Fit to a series. `timeline` is the grid of a table that the series comes from."""
        for name in ("bias_adjust", "regression_uncertainty", "reselect"):
            arguments.flag(name, getattr(fitter, name))
        fitter.chosen_covariance()
        model = cls._chosen(fitter, fitter.read(y, X, timeline))
        if fitter.verbose:
            print(model.candidates().to_string(max_rows=None if fitter.verbose > 1 else 20))
        return model

    @classmethod
    def _chosen(cls, fitter: "Fitter", sample: Sample, asked: bool = True) -> Self:
        """Choose a model afresh, and give all the warnings about it as one.

        If the user has not `asked` for a search, the remarks on it are left to the summary.
        """
        with one_core():
            data = sample.data()
            choice = fitter.choose(sample, data)._replace(chosen_at=len(data.y))
            late = fitter.late_warning(sample, choice.mixture)
        choice = data_warnings.with_remarks(choice, sample, fitter.holidays, late)
        if loud := [one.text for one in choice.remarks if one.loud and (asked or one.text == late)]:
            warn(" ".join(loud))
        return cls(fitter, sample, choice)

    @property
    def mixture(self) -> Mixture:
        """The members and their weights. A single model is a mixture of one."""
        return self.choice.mixture

    @property
    def spec(self) -> Spec:
        """The specification of the model, or of the heaviest member of an ensemble."""
        return self.mixture.heaviest.member.spec

    @property
    def period(self) -> int:
        """The model's first seasonal period, or the index's, or 1."""
        usual = (int(period) for period in self.sample.calendar.seasons() if period % 1 == 0)
        return seasonal_order(self.spec)[3] or next(usual, 1)

    def heaviest(self) -> tuple[Fit, Data]:
        """Return the model, or its heaviest member, as a `Fit` with the data that it explains."""
        return self.mixture.as_fit(self.sample.data())

    def require_single(self, what: str) -> Self:
        """Return this model, after checking that it is not an ensemble, which lacks `what`."""
        if not self.mixture.is_single:
            raise OneModelError(
                f"{what} needs one model, and an ensemble is a mixture of many. Fit a "
                "RegARIMASelector for that. For the ensemble's own effects, use effect_table()."
            )
        return self

    def warn_if_stale(self) -> None:
        """Warn that standard errors are wrong if the estimates are older than the data."""
        if self.choice.stale:
            warn(
                "The estimates are older than the latest update, so their standard errors and "
                "tests are not valid. Call update with update_params=True, or fit again."
            )

    @property
    def source(self) -> str | None:
        """For an ensemble, words to say that a result describes only one of its members."""
        weight = self.mixture.heaviest.weight
        return None if self.mixture.is_single else f"heaviest member ({weight:.0%} of the weight)"

    def coefficient_names(self) -> list[Hashable]:
        """Return the names of the ARMA, the regression and any denominator coefficients."""
        spec, sources = self.heaviest()[0].spec, self.sample.columns.sources
        parts = own_denominators(spec).items()
        lambdas = [f"{sources[i].name}.den.L{j + 1}" for i, own in parts for j in range(len(own))]
        return [*arma_names(spec), *regression_names(spec, self.sample.labels()), *lambdas]

    def coefficients(self) -> Vector:
        """Return the estimates that `coefficient_names` names."""
        fit = self.heaviest()[0]
        return np.concatenate([fit.arma, reported_beta(fit), all_lambdas(fit.spec)])

    def covariance_root(self) -> Matrix:
        """Return a square root of the `coefficients`' covariance, of the kind that was asked."""
        return covariance_root(*self.heaviest(), self.fitter.chosen_covariance())

    def describe(self) -> str:
        """Name the model in one line."""
        name, count = model_name(self.spec, self.sample.labels()), len(self.mixture.entries())
        return (
            name if self.mixture.is_single else f"{count} model{'s' * (count > 1)}, led by {name}"
        )

    def candidates(self) -> pd.DataFrame:
        """Return every model that was tried, best first."""
        return candidates_frame(self.choice.candidates, self.sample.labels())

    def forecast(self, positions: Integers, X: pd.DataFrame | None = None) -> Forecast:
        """Forecast at increasing positions. Those in sample are predicted one step ahead."""
        needed = self.fitter.steps_needed(self, positions)
        data = for_forecast(self.sample, X, needed, self.mixture.columns)
        positions = self.sample.to_core(positions)
        data_warnings.warn_of_future(self.sample, self.mixture, data, positions)
        return Forecast(self, data, positions)

    def update(
        self,
        y: pd.Series,
        X: pd.DataFrame | None = None,
        reestimate: bool = True,
        ordinary: bool = False,
    ) -> Self:
        """Return the model with more data, merged by label, and re-estimated if that is asked.

        A caller that checks the new values itself may call them `ordinary`. That saves the search
        for outliers among them, and leaves the members' likelihoods to `with_likelihoods`.
        """
        chosen_at = self.choice.chosen_at or len(self.sample.data().y)
        dated = self._replace(choice=self.choice._replace(chosen_at=chosen_at))
        with one_core():
            return dated._updated(y, X, reestimate, ordinary)

    def _updated(
        self, y: pd.Series, X: pd.DataFrame | None, reestimate: bool, ordinary: bool
    ) -> Self:
        fitter, old, afresh = self.fitter, self.sample, reestimate and self.fitter.reselect
        if (finer := old.regridded_for(y.index)) is not None:
            closed = old.timeline.has_opening_hours
            news = "values at times that were taken as closed" if closed else "a 53rd week"
            warn(f"y has {news}, so the model is fitted afresh.")
            every = list(range(len(finer.columns.features)))
            return self._chosen(fitter, fitter.with_calendar(finer.joined(y, X, every)))
        if reestimate and (wider := old.widened_for(y.index, X)) is not None:
            used = old.columns.sources_of(self._columns_needed(afresh))
            needed = [n for n, one in enumerate(wider.columns.features) if one.source in used]
            if fitter.can_choose_on(sample := wider.joined(y, X, needed)):
                return self.rechosen(sample)
        sample = old.joined(y, X, self._columns_needed(afresh))
        if sample.has_same_data(old) and not (reestimate and self.choice.stale):
            return self
        if reestimate and sample.grid is not None:  # It may now show that it follows the sun.
            sample = sample.with_seasonal_grid()
        if afresh or (reestimate and fitter.outgrown(self, sample, UPDATES.growth)):
            return self.rechosen(sample)
        if odd := contradicted_closure(old, sample, self.mixture):
            with contextlib.suppress(InputError):  # A given log could not take the closed times.
                found = self.rechosen(sample)
                if not reestimate:
                    warn(f"{odd}, a time that was taken as closed, so the model is fitted afresh.")
                return found
            warn(
                f"{odd}, a time that was taken as closed. The model leaves such values out and "
                "forecasts 0, since its box_cox could not take the zeros."
            )
        mixture, data = fitter.adapted(self, sample), sample.data()
        data_warnings.warn_if_first_holidays(sample, fitter.holidays)
        if reestimate:
            mixture = self.reestimated(fitter.recounted(sample, mixture), data, warm=True)
        else:
            mixture = fitter.filtered(self, mixture, data, ordinary)
            mixture = mixture if ordinary else mixture.with_fits(extend, data)
        if late := fitter.late_warning(sample, mixture):
            warn(late)
        choice = self.choice._replace(mixture=mixture, stale=not reestimate)
        return self._replace(sample=sample, choice=choice)

    def with_likelihoods(self) -> Self:
        """Return the model with its members' likelihoods covering all of its data."""
        if not self.choice.stale:
            return self
        mixture = self.mixture.with_fits(extend, self.sample.data())
        return self._replace(choice=self.choice._replace(mixture=mixture))

    def rechosen(self, sample: Sample) -> Self:
        """Return the model that a fresh fit to a later sample chooses."""
        fitter, rows = self.fitter, np.flatnonzero(~np.isnan(sample.y[: sample.stop]))
        features = sample.columns.without_holidays().features
        offered = [n for n, f in enumerate(features) if not np.isnan(sample.X[rows[-1], f.source])]
        if set(offered).intersection(sample.unknown_columns()):
            sample = sample.with_blanks_filled(rows, offered)
        if sample.shared is None:  # A pooled series keeps its panel's holidays.
            sample = sample.with_holidays(fitter.holidays, fitter.detailed_holidays)
        return self._chosen(fitter, sample, asked=fitter.reselect)

    def _columns_needed(self, selecting: bool) -> list[int]:
        """Return the regressors that new data must have: all, if the model is to be chosen anew."""
        return list(range(len(self.sample.columns.features))) if selecting else self.mixture.columns

    def reestimated(self, mixture: Mixture, data: Data, warm: bool) -> Mixture:
        """Return a mixture re-estimated on other data, leaving out the times that are closed."""
        found = self.fitter.reestimate(self, mixture, while_open(mixture.closures, data), warm)
        return found._replace(closures=mixture.closures)

    def history(
        self, h: Any, start: Any, refit: str, options: dict[str, Any], name: str
    ) -> ForecastHistory:
        """Return the forecasts from past origins. `forecast_history` describes the arguments."""
        return recursive_history(self, self.sample, h, start, refit, options, name)

    def history_through(
        self, y: pd.Series, X: Any, h: Any, refit: str, options: dict[str, Any]
    ) -> ForecastHistory:
        """Return the history over later data, which have had no part in choosing the model."""
        with collect_warnings():  # A gap before the later data is the caller's intent.
            longer = self.sample.joined(y, X, self._columns_needed(refit == "selection"))
        self.fitter.check_new_data(self, longer)
        return recursive_history(self, longer, h, self.sample.stop, refit, options, self.describe())
