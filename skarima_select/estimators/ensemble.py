"""Many models, averaged."""

import contextlib
import math
from typing import Any

import numpy as np
import pandas as pd

from skarima_select.estimators.base.history import Chooser
from skarima_select.estimators.base.model_search import SearchForecaster
from skarima_select.exceptions import InputError, TooShortError, warn
from skarima_select.inputs import arguments
from skarima_select.inputs.sample import Sample
from skarima_select.model import transform
from skarima_select.model.estimate import estimate, refine
from skarima_select.model.forecast import moments
from skarima_select.model.mixture import Mixture
from skarima_select.model.problem import shortest_window
from skarima_select.model.spec import Data
from skarima_select.reporting import naming, sections
from skarima_select.reporting.summary import Section
from skarima_select.selection.ensemble.averaging import average
from skarima_select.selection.ensemble.weighting import mix, reweigh
from skarima_select.selection.search.frame_ranking import usable_transforms
from skarima_select.selection.space import Space
from skarima_select.selection.table import Choice


class RegARIMAEnsemble(SearchForecaster):
    """Averages many regressions with ARIMA errors. The most accurate forecaster here.

    The forecast is the median of a mixture over transforms, differencing, constants, orders
    and subsets of X. Intervals, variances and paths come from the same mixture. Fitted
    attributes such as `order_` describe the heaviest member.

    Parameters
    ----------
    sp, d, D, max_p, max_q, max_P, max_Q, constant
        As for `RegARIMASelector`.
    box_cox : None, float or "auto"
        "auto" mixes y and, if it is positive, its log.
    select_regressors, keep, groups, lags
        As for `RegARIMASelector`.
    outliers, outlier_kinds
        As for `RegARIMA`.
    nonnegative : bool or "auto"
        Whether forecasts stop at zero. "auto" means so if y has never been negative.
    reselect : bool
        Whether `update` builds the mixture afresh, in place of re-estimating and
        reweighing its members.
    bias_adjust : bool
        Forecast the mixture's mean in place of its median.
    regression_uncertainty : bool
        As for `RegARIMA`.
    n_jobs, time_limit, verbose
        As for `RegARIMASelector`.

    Examples
    --------
    >>> from sktime.datasets import load_airline
    >>> from skarima_select import RegARIMAEnsemble
    >>> RegARIMAEnsemble().fit(load_airline()).predict(fh=2).round(-1).tolist()
    [450.0, 420.0]
    """

    def __init__(
        self,
        *,
        sp: Any = None,
        d: int | None = None,
        D: int | None = None,
        max_p: int = 3,
        max_q: int = 2,
        max_P: int = 1,
        max_Q: int = 1,
        constant: bool | str = "auto",
        box_cox: float | str | None = "auto",
        select_regressors: bool = True,
        keep: Any = (),
        groups: Any = None,
        lags: Any = 0,
        outliers: float | str | None = None,
        outlier_kinds: Any = ("AO", "LS", "TC"),
        nonnegative: bool | str = "auto",
        reselect: bool = False,
        bias_adjust: bool = False,
        regression_uncertainty: bool = False,
        n_jobs: int | None = 1,
        time_limit: float | None = None,
        verbose: int = 0,
    ) -> None:
        self.sp = sp
        self.d = d
        self.D = D
        self.max_p = max_p
        self.max_q = max_q
        self.max_P = max_P
        self.max_Q = max_Q
        self.constant = constant
        self.box_cox = box_cox
        self.select_regressors = select_regressors
        self.keep = keep
        self.groups = groups
        self.lags = lags
        self.outliers = outliers
        self.outlier_kinds = outlier_kinds
        self.nonnegative = nonnegative
        self.reselect = reselect
        self.bias_adjust = bias_adjust
        self.regression_uncertainty = regression_uncertainty
        self.n_jobs = n_jobs
        self.time_limit = time_limit
        self.verbose = verbose
        super().__init__()

    def _floored(self, mixture: Mixture, data: Data) -> Mixture:
        wanted = arguments.flag_or_auto("nonnegative", self.nonnegative)
        stop = not (data.y < 0).any() if wanted is None else wanted
        return mixture._replace(floor=0.0 if stop else -math.inf)

    def _chooser(self, sample: Sample) -> Chooser:
        def search(space: Space, data: Data) -> Choice:
            choice = average(space, data)
            return choice._replace(mixture=self._floored(choice.mixture, data))

        return self._searcher(sample, search)

    def _reestimate(self, mixture: Mixture, data: Data, warm: bool) -> Mixture:
        fits, log_priors = [], []
        for fit, tuning in zip(mixture.fits, mixture.tunings, strict=True):
            with contextlib.suppress(InputError):  # an early window may carry only some members
                fits.append(refine(fit, data) if warm else estimate(fit.spec, data))
                log_priors.append(tuning.log_prior)
        if not fits:
            raise TooShortError("y has too few observed values for any member.")
        temperature = self._choice.details["temperature"]
        return self._floored(reweigh(fits, log_priors, data, temperature), data)

    def _shortest_window(self, selecting: bool) -> int:
        return 1 if selecting else min(shortest_window(f.spec) for f in self._choice.mixture.fits)

    def _admit(self, sample: Sample) -> Choice:
        """Let go of the log members, and the floor, when the new data call for it."""
        data, choice = sample.data(), self._choice
        mixture, powers = (
            choice.mixture,
            usable_transforms(arguments.transforms(self.box_cox, sample), data),
        )
        weights = np.array(mixture.weights) * [fit.spec.box_cox in powers for fit in mixture.fits]
        if not weights.all():
            warn("y is no longer positive, so the ensemble has dropped its log members.")
            if not weights.any():
                return self._chooser(sample)(data)
            mixture = mix(
                mixture.fits, weights / weights.sum(), [t.log_prior for t in mixture.tunings]
            )
        return choice._replace(mixture=self._floored(mixture, data))

    def describe(self) -> str:
        """Name the mixture in one line."""
        return f"{len(self.fitted_state().choice.mixture.fits)} models, led by {super().describe()}"

    @property
    def inclusion_(self) -> pd.Series:
        """For each regressor, the weight of the members that use it."""
        sample, choice = self.fitted_state()
        shares = np.zeros(len(sample.columns.features))
        for fit, weight in zip(choice.mixture.fits, choice.mixture.weights, strict=True):
            shares[list(fit.spec.columns)] += weight
        names = pd.Index(map(sample.columns.name, range(len(shares))), tupleize_cols=False)
        return pd.Series(np.minimum(shares, 1.0), names, name="inclusion")

    @property
    def regressors_(self) -> list[Any]:
        """The columns that some member uses, which are those that `predict` needs."""
        return list(map(self._labels.column, self._choice.mixture.columns))

    def predict_members(self, fh: Any = None, X: Any = None) -> pd.DataFrame:
        """Each member's median forecast, in columns labelled by model and weight."""
        mixture = self.fitted_state().choice.mixture
        fh, X = self._tidy_future(fh, X)
        data, positions, index = self._locate(self._check_fh(fh), X)
        rows = [
            transform.inverse(moments(f, data, positions, spread=False)[0], f.spec.box_cox, f.pivot)
            for f in mixture.tuned()
        ]
        names = [naming.model_name(fit.spec, self._labels) for fit in mixture.fits]
        columns = pd.MultiIndex.from_arrays([names, mixture.weights], names=["model", "weight"])
        return pd.DataFrame(np.maximum(rows, mixture.floor).T, index, columns)

    def _sections(self) -> list[Section]:
        found = self.outliers_[["estimate", "t"]]
        rows = [["", *found], *found.itertuples()] if len(found) else []
        parts = sections.weights(self._choice.mixture, self.inclusion_.items(), self._labels)
        return [*parts, Section("Outliers, in the heaviest member", table=rows)]

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Settings for sktime's estimator checks."""
        return [
            {"d": 0, "D": 0},
            {"d": 0, "D": 0, "max_q": 0, "box_cox": None, "bias_adjust": True},
        ]
