"""The fitted attributes, diagnostics and summary that every forecaster has."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from skarima_select.arrays import Vector
from skarima_select.exceptions import SeveralSeriesError
from skarima_select.fitted.candidates import seasonal_order
from skarima_select.fitted.model import FittedModel
from skarima_select.inputs import arguments
from skarima_select.inputs.sample import Sample
from skarima_select.model.inference import standard_errors
from skarima_select.model.spec import Fit
from skarima_select.regressors.terms import Outlier, Wave
from skarima_select.reporting import naming, sections
from skarima_select.reporting.diagnosis import diagnosis
from skarima_select.reporting.summary import Section, Summary
from skarima_select.selection import criteria
from skarima_select.selection.outliers import outliers_in


def outliers_frame(
    sample: Sample, found: Sequence[Outlier], sizes: Any, scores: Any
) -> pd.DataFrame:
    """Return the `outliers_` table from some outliers, their sizes and their t statistics."""
    positions = np.array([outlier.position for outlier in found], dtype=np.int64)
    times = sample.timeline.labels(sample.from_core(positions))
    columns = {"kind": [o.kind for o in found], "time": times, "estimate": sizes, "t": scores}
    return pd.DataFrame(columns, [naming.term_name(outlier, sample.labels()) for outlier in found])


class FittedAttributes:
    """Fitted attributes and the summary, worked out on demand from the stored state."""

    _fitted_model: FittedModel
    check_is_fitted: Any
    forecasters_: Any

    @property
    def _several(self) -> bool:
        """Whether sktime has fitted a copy of this forecaster to each of several series."""
        self.check_is_fitted()
        return bool(getattr(self, "_is_vectorized", False))

    @property
    def _single_model(self) -> FittedModel:
        if self._several:
            raise SeveralSeriesError(
                "This forecaster was fitted to several series. Take one from its forecasters_."
            )
        return self._fitted_model

    @property
    def _heaviest_fit(self) -> Fit:
        return self._single_model.heaviest()[0]

    @property
    def _labels(self) -> naming.Labels:
        return self._single_model.sample.labels()

    @property
    def order_(self) -> tuple[int, int, int]:
        """The non-seasonal order (p, d, q)."""
        return self._single_model.spec.factors[0][:3]

    @property
    def seasonal_order_(self) -> tuple[int, int, int, int]:
        """The seasonal order (P, D, Q, s), which is all zero when there is no season."""
        return seasonal_order(self._single_model.spec)

    @property
    def seasonal_orders_(self) -> list[tuple[int, int, int, int]]:
        """(P, D, Q, s) for every season that has a factor; `seasonal_order_` is the first."""
        return [(*factor,) for factor in self._single_model.spec.factors[1:]]

    @property
    def harmonics_(self) -> dict[float, int]:
        """For each season carried by Fourier terms, how many harmonics it has."""
        return {t.period: t.harmonic for t in self._single_model.spec.terms if isinstance(t, Wave)}

    @property
    def outliers_(self) -> pd.DataFrame:
        """The outliers that were found: their kind, time, size after any transform, and t."""
        sample, found = self._single_model.sample, outliers_in(self._single_model.spec)
        sizes = self._heaviest_fit.beta[-len(found) :] if found else np.zeros(0)
        scores = sizes / self._standard_errors()[-len(found) :] if found else sizes
        return outliers_frame(sample, found, sizes, scores)

    @property
    def constant_(self) -> bool:
        """Whether the model has a mean or a drift."""
        return self._single_model.spec.constant

    @property
    def box_cox_(self) -> float | None:
        """The Box-Cox power, or None."""
        return self._single_model.spec.box_cox

    @property
    def regressors_(self) -> list[Hashable]:
        """The columns of X that the model uses, which are those that `predict` needs."""
        _, sample, choice = self._single_model
        return list(map(self._labels.column, sample.columns.given(choice.mixture.columns)))

    def _names(self) -> list[Hashable]:
        spec = self._heaviest_fit.spec
        return naming.arma_names(spec) + naming.regression_names(spec, self._labels)

    def _estimates(self) -> Vector:
        return np.concatenate([self._heaviest_fit.arma, naming.reported_beta(self._heaviest_fit)])

    def _standard_errors(self) -> Vector:
        return standard_errors(*self._single_model.heaviest())

    def _by_name(self, values: Vector, name: str) -> pd.Series:
        return pd.Series(values, pd.Index(self._names(), tupleize_cols=False), name=name)

    @property
    def params_(self) -> pd.Series:
        """The estimates, with the signs of R and statsmodels."""
        return self._by_name(self._estimates(), "estimate")

    @property
    def stderr_(self) -> pd.Series:
        """Standard errors; NaN where the likelihood gives none."""
        return self._by_name(self._standard_errors(), "stderr")

    @property
    def sigma2_(self) -> float:
        """The maximum likelihood estimate of the innovation variance, after any transform."""
        return self._heaviest_fit.sigma**2

    @property
    def loglik_(self) -> float:
        """The log likelihood of y as given, the transform's Jacobian included."""
        return self._heaviest_fit.loglik

    @property
    def nobs_(self) -> int:
        """The observations behind the likelihood: those observed, less d + sD."""
        return self._heaviest_fit.nobs

    @property
    def aic_(self) -> float:
        """Akaike's information criterion."""
        return float(criteria.aic(criteria.Evidence.of(self._heaviest_fit)))

    @property
    def aicc_(self) -> float:
        """AIC corrected for small samples."""
        return float(criteria.aicc(criteria.Evidence.of(self._heaviest_fit)))

    @property
    def bic_(self) -> float:
        """Schwarz's Bayesian information criterion."""
        return float(criteria.bic(criteria.Evidence.of(self._heaviest_fit)))

    def observed(self) -> pd.Series:
        """Return the series that the model has seen, updates included, on its regular grid."""
        return self._single_model.sample.series()

    def describe(self) -> str:
        """Name the fitted model in one line."""
        return self._single_model.describe()

    def conf_int(self, coverage: float = 0.95) -> pd.DataFrame:
        """Give normal confidence intervals for `params_`."""
        (level,) = arguments.levels("coverage", [coverage])
        estimates, margins = self.params_, ndtri((1 + level) / 2) * self._standard_errors()
        return pd.DataFrame({"lower": estimates - margins, "upper": estimates + margins})

    def diagnose(self, lags: int | None = None) -> pd.DataFrame:
        """Check the fit: portmanteau, score and normality tests, and remarks on the roots.

        `lags` is for the portmanteau tests. A test has a remark when its p-value is under 0.05.
        """
        lags = None if lags is None else arguments.whole("lags", lags, 1)
        return diagnosis(*self._single_model.heaviest(), self._single_model.period, lags)

    def _subject(self) -> str:
        name = self._single_model.sample.name
        return name if isinstance(name, str) and len(name) <= 16 else "y"

    def _equation(self) -> list[str]:
        return naming.equation(self._heaviest_fit, self._subject(), self._labels)

    def _estimates_section(self) -> Section:
        return sections.estimates(self._names(), self._estimates(), self._standard_errors())

    def _sections(self) -> list[Section]:
        """Return the sections of the summary that lie between its heading and its notes."""
        return [
            Section("Equation", self._equation()),
            self._estimates_section(),
            sections.fit_statistics(*self._single_model.heaviest()),
        ]

    def _per_series(self, row: Any) -> pd.DataFrame:
        """Return a table with a row per series, made by calling `row` on its fitted forecaster."""
        members = self.forecasters_
        if members.shape[1] == 1:
            members = members.iloc[:, 0]
        else:
            members = members.iloc[0] if len(members) == 1 else members.stack()
        return pd.DataFrame([row(member) for member in members], members.index)

    def _overview(self) -> dict[str, Any]:
        names = "order seasonal_order constant box_cox regressors nobs sigma2 loglik aicc"
        return {"model": self.describe(), **{n: getattr(self, n + "_") for n in names.split()}}

    def summary(self) -> Any:
        """Describe the fit: equation, estimates, criteria, diagnostics and runners-up.

        Returns
        -------
        str
            Text that a notebook shows as tables. For several series, a DataFrame with
            a row for each.
        """
        if self._several:
            return self._per_series(FittedAttributes._overview)
        _, sample, choice = self._single_model
        missing = int(np.isnan(sample.y[: sample.stop]).sum())
        span = (
            f"{'y' if sample.name is None else sample.name}: {sample.stop - missing:,} "
            f"observations, {sample.timeline.label(0)} to {sample.timeline.label(sample.stop - 1)}"
        ) + (f", {missing:,} missing" if missing else "")
        head = Section(f"{type(self).__name__}: {self.describe()}", [span])
        notes = Section("Notes", [remark.text for remark in choice.remarks])
        return Summary.of([head, *self._sections(), notes])
