"""`RegARIMAEnsemble`, which forecasts from a weighted mixture of many models."""

import functools
from collections.abc import Callable
from typing import Any, Self

import numpy as np
import pandas as pd

from skarima_select.ensemble.outliers.detector import outlier_adjustment_of
from skarima_select.estimators.base import saving
from skarima_select.estimators.base.attributes import outliers_frame
from skarima_select.estimators.base.selecting import SelectingForecaster
from skarima_select.exceptions import NotPooledError, warn
from skarima_select.fitted.effects import usual_steps
from skarima_select.fitted.fitters.ensemble import EnsembleFitter
from skarima_select.inputs import tidy
from skarima_select.inputs.pooling import sktime_panels
from skarima_select.inputs.pooling.groups import read_pool
from skarima_select.inputs.pooling.panel_model import (
    PanelFitter,
    PanelModel,
    PanelModels,
    estimation_stops,
)
from skarima_select.regressors.terms import Outlier
from skarima_select.reporting import naming, sections
from skarima_select.reporting.effects import effect_forms, effects_section, holiday_section
from skarima_select.reporting.summary import Section
from skarima_select.threads import one_core

# sktime's `reset` spares an attribute whose name has two underscores in a row.
_MODELS = "_panel__models"
_FITTED = "_fitted_panel_models"  # `reset` drops this one, which a fit to a panel leaves.


class RegARIMAEnsemble(SelectingForecaster):
    """Averages many regressions with ARIMA errors. The most accurate forecaster here.

    The forecast is the median of a mixture over transforms, differencing, constants, orders
    and effects of X. Intervals, variances and paths come from the same mixture. Fitted
    attributes such as `order_` describe the heaviest member; `effect_table` describes the whole.

    Parameters
    ----------
    sp, d, D, max_p, max_q, max_P, max_Q, constant
        As for `RegARIMASelector`.
    box_cox : None, float or "auto"
        "auto" mixes y and its log, or its square root if y has zeros.
    effects : "auto" or "linear"
        With regressors, or with hourly, daily or weekly data, "auto" adds ridge members.
        Their effects may be curved and may vary with the time of day or week. "linear"
        leaves them out.
    robust : bool
        Whether to take additive outliers, temporary changes and level shifts out of y before
        fitting, and allow for them in the forecasts. `outliers_` lists them. Setting `outliers`
        replaces this.
    select_regressors, keep, groups, lags
        As for `RegARIMASelector`.
    monotonic_cst : dict or list, optional
        The sign of each column's effect, as in scikit-learn: `{"price": -1, "promo": 1}`. Every
        member obeys it, and takes the effect of such a column as straight on its own scale.
    holidays, past_only, outliers, outlier_kinds
        As for `RegARIMA`.
    nonnegative : bool or "auto"
        Whether forecasts stop at zero. "auto" means so if y has never been negative.
    ceiling : float, optional
        A value that y cannot pass, such as 100 for a percentage. Forecasts slow as they near it,
        if y has, and no bound or path passes it.
    pool : bool or list of names
        Whether the series of a panel share parameters. A list names the id columns, index levels
        or fixed columns that group them. See also `pretrain` and `shared_effects_`.
    reselect : bool
        Whether every `update` builds the mixture afresh. Otherwise it re-estimates and reweighs
        the members, and starts afresh only once the data have outgrown them.
    bias_adjust : bool
        Forecast the mixture's mean in place of its median.
    regression_uncertainty : bool
        As for `RegARIMA`.
    n_jobs, time_limit, verbose
        As for `RegARIMASelector`.

    References
    ----------
    .. [1] Bates, J. M. and Granger, C. W. J. (1969). The combination of forecasts. Operational
       Research Quarterly 20(4), 451-468.
    .. [2] Kolassa, S. (2011). Combining exponential smoothing forecasts using Akaike weights.
       International Journal of Forecasting 27, 238-251.

    Examples
    --------
    >>> from sktime.datasets import load_airline
    >>> from skarima_select import RegARIMAEnsemble
    >>> RegARIMAEnsemble().fit(load_airline()).predict(fh=2).round(-1).tolist()
    [450.0, 420.0]
    """

    _tags = {"capability:pretrain": True}
    _fitter_type = EnsembleFitter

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
        effects: str = "auto",
        robust: bool = True,
        select_regressors: bool = True,
        keep: Any = (),
        groups: Any = None,
        lags: Any = 0,
        monotonic_cst: Any = None,
        holidays: Any = None,
        past_only: Any = (),
        outliers: float | str | None = None,
        outlier_kinds: Any = ("AO", "LS", "TC"),
        nonnegative: bool | str = "auto",
        ceiling: float | None = None,
        pool: Any = False,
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
        self.effects = effects
        self.robust = robust
        self.select_regressors = select_regressors
        self.keep = keep
        self.groups = groups
        self.lags = lags
        self.monotonic_cst = monotonic_cst
        self.holidays = holidays
        self.past_only = past_only
        self.outliers = outliers
        self.outlier_kinds = outlier_kinds
        self.nonnegative = nonnegative
        self.ceiling = ceiling
        self.pool = pool
        self.reselect = reselect
        self.bias_adjust = bias_adjust
        self.regression_uncertainty = regression_uncertainty
        self.n_jobs = n_jobs
        self.time_limit = time_limit
        self.verbose = verbose
        super().__init__()

    @property
    def _panel_models(self) -> PanelModels | None:
        """The panel models from `fit` or, failing those, from `pretrain`."""
        given = vars(self).get(_FITTED, vars(self).get(_MODELS))
        pretrained = getattr(self, "panel_", ())
        if given is None:
            return PanelModels(pretrained, True) if pretrained else None
        return PanelModels(given or pretrained)

    def with_panel_models(self, models: tuple[PanelModel, ...]) -> Self:
        """Return a clone whose fits share a panel's parameters. This is for the table functions."""
        twin = self.clone()
        twin.__dict__[_MODELS] = models
        return twin

    def clone(self) -> Self:
        """Return an unfitted copy. It keeps a pretrained panel model, but none from `fit`."""
        twin: Self = super().clone()
        return twin

    def _share(self, y: pd.DataFrame, X: Any) -> None:
        """Fit the panel model, before sktime's panel is taken apart."""
        if (groupings := read_pool(self.pool)) is not None:
            rows = sktime_panels.panel_rows(y, sktime_panels.with_group_columns(y, X, groupings))
            with one_core():
                stops = estimation_stops(rows.ends())
                self.__dict__[_FITTED] = PanelFitter.of(self, groupings).panel_models(rows, stops)

    def _new_members(self, y: pd.DataFrame, X: Any) -> tuple[Callable[[], Self], Any]:
        """Return a function that makes the copy for a new series, and X with the series' groups."""
        if (models := vars(self).get(_FITTED)) is None:
            return self.clone, X
        grouped = sktime_panels.with_group_columns(y, X, read_pool(self.pool) or ())
        return functools.partial(self.with_panel_models, models), grouped

    def __setstate__(self, saved: dict[str, Any]) -> None:
        super().__setstate__(saved)
        if self.is_fitted and self._several and _MODELS in vars(self):  # as saved up to 0.3
            self.__dict__[_FITTED] = self.__dict__.pop(_MODELS)

    def pretrain(self, y: Any, X: Any = None, fh: Any = None) -> Self:
        """Fit a panel model for later fits of single series to use, replacing any earlier one.

        Parameters
        ----------
        y : sktime panel
        X : DataFrame, optional
            Its regressors, and any columns that `pool` names. A series that is fitted later gives
            its groups as columns of its own X.
        fh : optional
            Not used.
        """
        with saving.all_or_nothing(self):
            y, X = tidy.tidy_pair(y, X)
            fitter = PanelFitter.of(self, read_pool(self.pool) or ())
            X = sktime_panels.with_group_columns(y, X, fitter.groupings)
            rows = sktime_panels.panel_rows(y, X)
            with one_core():
                self.__dict__[_MODELS] = fitter.panel_models(rows, [int(rows.ends().max())])
            super().pretrain(y, None, fh)  # sktime would take a panel of X apart
        return self

    def _pretrain(self, y: Any, X: Any = None, fh: Any = None) -> Self:
        self.panel_ = self.__dict__.pop(_MODELS)
        self.__dict__.pop(_FITTED, None)
        if not self.panel_:
            warn("The panel is too small for a panel model, so each series will be fitted alone.")
        return self

    @property
    def shared_effects_(self) -> pd.DataFrame:
        """Each regressor's effect for the panel and for each group, with its standard error."""
        if not (self._panel_models and self._panel_models.models):
            raise NotPooledError(
                "There is no panel model. Fit one with pool=True, or use pretrain."
            )
        return self._panel_models.models[-1].effects()

    @property
    def inclusion_(self) -> pd.Series:
        """For each regressor, the weight of the members that use it."""
        _, sample, choice = self._single_model
        shares = np.zeros(len(sample.columns.features))
        for weight, member, _ in choice.mixture.entries():
            shares[list(member.spec.columns)] += weight
        shares[[c for closure in choice.mixture.closures for c in closure.columns]] = 1.0
        names = pd.Index(map(sample.columns.name, range(len(shares))), tupleize_cols=False)
        return pd.Series(np.minimum(shares, 1.0), names, name="inclusion")

    @property
    def outliers_(self) -> pd.DataFrame:
        """The outliers that were found: their kind, time, size and t statistic.

        A size is on the log scale if the summary says that the outliers multiply y.
        """
        _, sample, choice = self._single_model
        if (adjustment := outlier_adjustment_of(choice.mixture)) is None:
            return super().outliers_
        rows = [
            (Outlier(outlier.kind, outlier.position + i), size, size / error)
            for outlier in adjustment.found
            for i, (size, error) in enumerate(zip(outlier.sizes, outlier.errors, strict=True))
        ]
        return outliers_frame(sample, *zip(*rows, strict=True))

    def predict_members(self, fh: Any = None, X: Any = None) -> pd.DataFrame:
        """Return each member's median forecast, in columns labelled by model and weight."""
        forecast, index = self._tidy_forecast(fh, X)
        entries = forecast.model.mixture.entries()
        labels = [(naming.model_name(m.spec, self._labels), weight) for weight, m, _ in entries]
        columns = pd.MultiIndex.from_tuples(labels, names=["model", "weight"])
        return pd.DataFrame(forecast.member_medians().T, index, columns)

    def forward_search(self, *arguments: Any, **options: Any) -> None:
        """Raise an error: this follows the choice of one model, so it needs `RegARIMASelector`."""
        self._single_model.require_single("forward_search")

    def _sections(self) -> list[Section]:
        found = self.outliers_[["estimate", "t"]]
        rows = [["", *found], *found.itertuples()] if len(found) else []
        _, sample, choice = self._single_model
        mixture, data, labels = choice.mixture, sample.data(), self._labels
        shares = self.inclusion_.iloc[: len(sample.columns.without_holidays().features)].items()
        steps = usual_steps(sample)
        return [
            *sections.weights(mixture, data, shares, labels),
            sections.pooling(mixture, sample.shared is not None, labels),
            effects_section(self.effect_table(), steps, effect_forms(mixture, data, labels)),
            holiday_section(mixture, data, labels),
            sections.outliers(outlier_adjustment_of(mixture), rows, labels),
        ]

    def teaching(self) -> PanelFitter | None:
        """Return its `PanelFitter`, or None if it does not pool. Kept for users of release 0.3."""
        groupings = read_pool(self.pool)
        return None if groupings is None else PanelFitter.of(self, groupings)

    def taught(self, lessons: tuple[PanelModel, ...]) -> Self:
        """Call `with_panel_models`, under the name that it had in 0.3."""
        return self.with_panel_models(lessons)

    def lessons(self) -> tuple[PanelModel, ...]:
        """Return its panel models. Kept for users of release 0.3."""
        return self._panel_models.models if self._panel_models else ()

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return settings for sktime's estimator checks."""
        undifferenced = {"d": 0, "D": 0}
        return [undifferenced, {**undifferenced, "max_q": 0, "box_cox": None, "bias_adjust": True}]
