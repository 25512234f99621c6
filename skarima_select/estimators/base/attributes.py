"""The fitted attributes, diagnostics and summary that every forecaster has."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from skarima_select.arrays import Vector
from skarima_select.exceptions import SeveralSeriesError
from skarima_select.fitted.candidates import seasonal_order
from skarima_select.fitted.intervention import intervention_report
from skarima_select.fitted.model import FittedModel
from skarima_select.fitted.smoothing import residual_series, smoothed_table
from skarima_select.inputs import arguments
from skarima_select.inputs.sample import Sample
from skarima_select.model.inference import lengths, thin_coefficients
from skarima_select.model.spec import Fit
from skarima_select.regressors.terms import Outlier, Wave
from skarima_select.reporting import naming, sections
from skarima_select.reporting.coefficients import coefficient_table
from skarima_select.reporting.diagnosis import diagnosis
from skarima_select.reporting.intervention import Intervention
from skarima_select.reporting.summary import Section, Summary
from skarima_select.selection import criteria
from skarima_select.selection.outliers import outliers_in
from skarima_select.threads import one_core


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
    fitted_model: Callable[[], FittedModel]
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

    def _index(self) -> pd.Index:
        """Return the coefficients' names. An ensemble's say which member they belong to."""
        model = self._single_model
        return pd.Index(model.coefficient_names(), name=model.source, tupleize_cols=False)

    def _standard_errors(self) -> Vector:
        return lengths(self.fitted_model().covariance_root())

    def _coefficients(self, coverage: float = 0.95) -> pd.DataFrame:
        values, level = self._single_model.coefficients(), arguments.level(coverage)
        return coefficient_table(self._index(), values, self._standard_errors(), level)

    @property
    def params_(self) -> pd.Series:
        """The estimates, with the signs of R and statsmodels. An ensemble's are one member's."""
        return pd.Series(self._single_model.coefficients(), self._index(), name="estimate")

    @property
    def stderr_(self) -> pd.Series:
        """Standard errors; NaN where the likelihood gives none."""
        return pd.Series(self._standard_errors(), self._index(), name="stderr")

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
        """Give normal confidence intervals for `params_`. For an ensemble, see `effect_table`."""
        return self._coefficients(coverage)[["lower", "upper"]]

    def cov_params(self) -> pd.DataFrame:
        """Return the covariance matrix of `params_`, of the kind that `covariance` names.

        A coefficient without a standard error, such as a fixed one, has NaN.
        """
        self._single_model.require_single("cov_params").warn_if_stale()
        root = self.fitted_model().covariance_root()
        return pd.DataFrame(np.einsum("ik,jk->ij", root, root), *[self.params_.index] * 2)

    def coef_table(self, coverage: float = 0.95) -> pd.DataFrame:
        """Tabulate `params_`: `estimate`, `stderr`, `z`, `pvalue`, `lower` and `upper`.

        Tests and intervals use the normal distribution, and ignore any search that chose the
        model. Call `.to_latex()` on the result for a paper.
        """
        self._single_model.require_single("coef_table").warn_if_stale()
        return self._coefficients(coverage)

    @property
    def pvalues_(self) -> pd.Series:
        """The two-sided p-value of each of `params_`, as in `coef_table`."""
        self.fitted_model().require_single("pvalues_")
        return self._coefficients()["pvalue"]

    def residuals(self, standardized: bool = False) -> pd.Series:
        """Return the one-step errors on the model's scale, which is after any transform.

        With `standardized`, each is divided by its own standard deviation. They are NaN where y is
        missing, and at the values that differencing uses up. `predict_residuals` gives the errors
        in units of y.
        """
        model = self.fitted_model().require_single("residuals")
        return residual_series(model, arguments.flag("standardized", standardized))

    def smooth(self) -> pd.DataFrame:
        """Estimate each missing value of y, and any structural components, from all the data.

        Returns
        -------
        DataFrame
            By time, `y` with its gaps filled, and its `stderr`, which is 0 where y was observed.
            After a transform, a filled value is the median. A structural model adds those that it
            has of `level`, `slope` and `season`, on the model's scale and each with a standard
            error such as `level_stderr`; and `adjusted`, which is y without its season.

        Notes
        -----
        The estimates of the model are taken as true, unless `regression_uncertainty` is set. A
        value stays NaN if a regressor is missing there too.

        References
        ----------
        .. [1] de Jong, P. (1991). The diffuse Kalman filter. Annals of Statistics 19, 1073-1083.
        """
        with one_core():
            return smoothed_table(self.fitted_model().require_single("smooth"))

    def intervention(
        self,
        time: Any,
        kind: str = "step",
        *,
        decay: float | None = None,
        coverage: float = 0.95,
        n_boot: int | None = None,
        random_state: Any = 0,
    ) -> Intervention:
        """Estimate what an event did to y, by refitting this model with a column for it.

        The forecaster itself is not changed. Fit it without a column of X for the event.

        Parameters
        ----------
        time : date, period or label
            The first time that the event affects.
        kind : "step", "pulse", "ramp" or "decay"
            An effect that lasts; that is over after one step; that grows by the same amount each
            step; or that fades geometrically.
        decay : float, optional
            The share of a decaying effect that is left after each step. By default it is estimated.
        coverage : float
        n_boot : int, optional
            The number of simulated series that calibrate the intervals and the p-value, each of
            which needs a fit. 0 uses Student's t. The default is 499, or 0 beyond 2,000 values.
        random_state : int, Generator or RandomState, optional

        Returns
        -------
        Intervention

        References
        ----------
        .. [1] Box, G. E. P. and Tiao, G. C. (1975). Intervention analysis with applications to
           economic and environmental problems. Journal of the American Statistical Association 70,
           70-79.
        """
        model, level = self.fitted_model().require_single("intervention"), arguments.level(coverage)
        with one_core():
            return intervention_report(model, time, kind, decay, level, n_boot, random_state)

    def diagnose(self, lags: int | None = None) -> pd.DataFrame:
        """Check the fit: portmanteau, score and normality tests, and remarks on the roots.

        `lags` is for the portmanteau tests. A test has a remark when its p-value is under 0.05.
        """
        lags = None if lags is None else arguments.whole("lags", lags, 1)
        model = self.fitted_model()
        table = diagnosis(*model.heaviest(), model.period, lags, model.fitter.chosen_differences())
        return table.rename_axis(model.source)

    def _subject(self) -> str:
        name = self._single_model.sample.name
        return name if isinstance(name, str) and len(name) <= 16 else "y"

    def _equation(self) -> list[str]:
        return naming.equation(self._heaviest_fit, self._subject(), self._labels)

    def _estimates_section(self) -> Section:
        model = self.fitted_model()
        covariance = model.fitter.chosen_covariance()
        thin = thin_coefficients(*model.heaviest(), covariance)
        return sections.estimates(self._coefficients(), covariance, self.nobs_, thin)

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
