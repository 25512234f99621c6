"""Many models, averaged."""

import bisect
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd

from skarima_select.arrays import Integers
from skarima_select.ensemble.combination import combine, filtered
from skarima_select.ensemble.pooling.loan import Loan
from skarima_select.ensemble.sources.base import Options, Task
from skarima_select.ensemble.treatments.shocks.reading import shocks_of
from skarima_select.estimators.base import borrowing, pooling
from skarima_select.estimators.base.attributes import outliers_frame
from skarima_select.estimators.base.borrowing import Borrowing
from skarima_select.estimators.base.history import Chooser
from skarima_select.estimators.base.model_search import SearchForecaster
from skarima_select.estimators.base.stretches import Stretch
from skarima_select.estimators.base.threads import one_core
from skarima_select.exceptions import NotPooledError, warn
from skarima_select.inputs import arguments, tidy
from skarima_select.inputs.columns import Source
from skarima_select.inputs.panel import Lesson, Teaching, learning_stops
from skarima_select.inputs.sample import Sample
from skarima_select.model.forecasting.guards import Closure, closed, while_open
from skarima_select.model.forecasting.mixture import Mixture
from skarima_select.model.spec import Data
from skarima_select.regressors.terms import Outlier
from skarima_select.reporting import naming, sections
from skarima_select.reporting.effects import effect_sections
from skarima_select.reporting.summary import Section
from skarima_select.selection.outliers import outliers_in
from skarima_select.selection.patterns.finding import calendar_patterns_in, with_calendar_patterns
from skarima_select.selection.space import Space
from skarima_select.selection.table import Choice

# sktime's `reset` spares an attribute whose name has two underscores in a row.
_LESSONS, _LENDING = "_panel__lessons", "_panel__lending"


def _until_refused(mixture: Mixture, data: Data) -> Data:
    """The data up to the first value that none of the members can take."""
    stops = range(min(mixture.stop, len(data.y)), len(data.y) + 1)
    at = bisect.bisect(stops, False, key=lambda n: mixture.admitting(data.window(0, n)) is None)
    return data.window(0, stops[at])


def _same_reading(one: Mixture, other: Mixture) -> bool:
    """Whether two states of one ensemble forecast alike."""
    pairs = zip(one.readings, other.readings, strict=True)
    return one.floor == other.floor and all(a.treatments == b.treatments for a, b in pairs)


class RegARIMAEnsemble(SearchForecaster):
    """Averages many regressions with ARIMA errors. The most accurate forecaster here.

    The forecast is the median of a mixture over transforms, differencing, constants, orders
    and effects of X. Intervals, variances and paths come from the same mixture. Fitted
    attributes such as `order_` describe the heaviest member.

    Parameters
    ----------
    sp, d, D, max_p, max_q, max_P, max_Q, constant
        As for `RegARIMASelector`.
    box_cox : None, float or "auto"
        "auto" mixes y and its log, or its square root if y has zeros.
    effects : "auto" or "linear"
        With regressors, or with hourly, daily or weekly data, "auto" adds shrinkage members.
        Their effects may be curved and may vary with the time of day or week. "linear"
        leaves them out.
    robust : bool
        Whether to take wild values, slumps and level shifts out of y before fitting, and allow
        for them in the forecasts. `outliers_` lists them. Setting `outliers` replaces this.
    select_regressors, keep, groups, lags
        As for `RegARIMASelector`.
    holidays, past_only, outliers, outlier_kinds
        As for `RegARIMA`.
    nonnegative : bool or "auto"
        Whether forecasts stop at zero. "auto" means so if y has never been negative.
    ceiling : float, optional
        A value that y cannot pass, such as 100 for a percentage. Forecasts slow as they near it,
        if y has, and no bound or path passes it.
    pool : bool or list of names
        Whether to learn across the series of a panel. A list names the id columns, index levels or
        fixed columns that group them. See also `pretrain` and `shared_effects_`.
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

    _tags = {"capability:pretrain": True}

    _borrowing: Borrowing | None = None
    _tries_cycles = _closes_by_season = _detailed_holidays = True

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

    def teaching(self) -> Teaching | None:
        """For the library's own use: how it learns from a panel, if `pool` asks for that."""
        groupings = pooling.read_pool(self.pool)
        past_only = self.past_only if arguments.is_list(self.past_only) else [self.past_only]
        return None if groupings is None else Teaching(groupings, self.sp, self.holidays, past_only)

    def taught(self, lessons: tuple[Lesson, ...]) -> Self:
        """For the library's own use: a clone whose fits borrow from some lessons."""
        twin = self.clone()
        twin.__dict__[_LESSONS] = lessons
        return twin

    def lessons(self) -> tuple[Lesson, ...]:
        """For the library's own use: what it has been taught, or else pretrained on."""
        return tuple(vars(self).get(_LESSONS) or getattr(self, "panel_", ()))

    def clone(self) -> Self:
        """An unfitted copy, which keeps what was pretrained."""
        twin: Self = super().clone()
        if vars(self).get(_LENDING):  # sktime is making a copy for each series of the panel
            twin.__dict__[_LESSONS] = self.__dict__[_LESSONS]
        return twin

    def fit(self, y: Any, X: Any = None, fh: Any = None) -> Self:
        """Fit to a series or to each of a panel's, as `RegARIMA` does. See also `pool`."""
        if (teaching := self.teaching()) is None or not pooling.has_several(y):
            return super().fit(y, X, fh)
        with self._all_or_nothing():
            y, X = tidy.tidy_pair(y, X)
            X = pooling.with_group_columns(y, X, teaching.groupings)
            rows = pooling.panel_rows(y, X)
            with one_core():
                self.__dict__[_LESSONS] = teaching.lessons(rows, learning_stops(rows.ends()))
            self.__dict__[_LENDING] = True
            super().fit(y, X, fh)
            del self.__dict__[_LENDING]
            for member in self.forecasters_.to_numpy().ravel():
                vars(member).pop(_LESSONS, None)
        return self

    def pretrain(self, y: Any, X: Any = None, fh: Any = None) -> Self:
        """Learn from a panel, for later fits of single series. It replaces any earlier panel.

        Parameters
        ----------
        y : sktime panel
        X : DataFrame, optional
            Its regressors, and any columns that `pool` names. A series that is fitted later gives
            its groups as columns of its own X.
        fh : optional
            Not used.
        """
        with self._all_or_nothing():
            y, X = tidy.tidy_pair(y, X)
            teaching = self.teaching() or self.clone().set_params(pool=True).teaching()
            rows = pooling.panel_rows(y, pooling.with_group_columns(y, X, teaching.groupings))
            with one_core():
                self.__dict__[_LESSONS] = teaching.lessons(rows, [int(rows.ends().max())])
            super().pretrain(y, None, fh)  # sktime would take a panel of X apart
        return self

    def _pretrain(self, y: Any, X: Any = None, fh: Any = None) -> Self:
        self.panel_ = self.__dict__.pop(_LESSONS)
        if not self.panel_:
            warn("The panel is too small to learn from, so each series will be fitted alone.")
        return self

    @property
    def shared_effects_(self) -> pd.DataFrame:
        """Each regressor's effect for the panel and for each group, with its standard error."""
        if not (lessons := self.lessons()):
            raise NotPooledError(
                "Nothing has been learnt from a panel. Fit one with pool=True, or use pretrain."
            )
        return pooling.effects_frame(lessons[-1])

    def _read(self, y: pd.Series, X: pd.DataFrame | None, known: Sequence[Source] = ()) -> Sample:
        groupings, lessons = pooling.read_pool(self.pool), self.lessons()
        if groupings is None and not lessons:
            return super()._read(y, X)
        groups, X = borrowing.groups_of(X, groupings or ())
        lesson = borrowing.lesson_for(lessons, y.index, _LESSONS not in vars(self))
        sample = super()._read(y, X, lesson.columns.sources if lesson else ())
        sample, self._borrowing = borrowing.borrow(
            sample, lesson, groups, _LESSONS in vars(self) or bool(lessons)
        )
        return sample

    def _borrows(self) -> bool:
        return self._borrowing is not None

    def _loan(self, sample: Sample) -> Loan | None:
        return self._borrowing and self._borrowing.loan_for(sample)

    def _chooser(self, sample: Sample) -> Chooser:
        options = Options(
            arguments.one_of("effects", self.effects, ("auto", "linear")) == "auto",
            arguments.flag("robust", self.robust) and self.outliers in (None, False),
            ceiling=arguments.ceiling(self.ceiling, sample),
        )

        def search(space: Space, data: Data, closures: tuple[Closure, ...]) -> Choice:
            return combine(Task(space, data, options, closures=closures, loan=self._loan(sample)))

        return self._searcher(sample, search)

    def _task(self, mixture: Mixture, data: Data) -> Task:
        """That of bringing a fitted mixture to other data."""
        space = self._space(self._sample.while_open(mixture.closures))
        outliers = outliers_in(mixture.lead.member.spec)
        space = replace(space, terms=tuple(o for o in outliers if o.position < len(data.y)))
        terms = (term for entry in mixture.entries() for term in entry.member.spec.terms)
        space = replace(space, patterns=calendar_patterns_in(terms))
        options, closures = self._choice.record_of(Options), mixture.closures
        return Task(
            space,
            while_open(closures, data),
            options,
            closures=closures,
            loan=self._loan(self._sample),
        )

    def _reestimate(self, mixture: Mixture, data: Data, warm: bool) -> Mixture:
        if (usable := mixture.admitting(data)) is None:
            return self._chooser(self._sample)(data).mixture
        task = self._task(usable, data)._replace(warm=warm)
        task = task._replace(
            space=with_calendar_patterns(replace(task.space, patterns=()), task.data)
        )
        return self._limited(combine(task, usable).mixture, data)

    def _filtered(self, mixture: Mixture, data: Data) -> Mixture:
        estimated = mixture.estimated or mixture
        while (usable := estimated.admitting(data)) is None:
            estimated = self._chooser(self._sample)(_until_refused(estimated, data)).mixture
        found = self._limited(filtered(self._task(usable, data), usable), data)
        return found._replace(estimated=estimated)

    def _stretches(self, data: Data, positions: Integers) -> list[Stretch]:
        """At each time since the estimates, shocks are judged by the values before that time."""
        mixture, stop = self._choice.mixture, len(data.y)
        if mixture.estimated is None or positions[0] >= stop:
            return super()._stretches(data, positions)
        estimated, found = mixture.estimated.admitting(data) or mixture, list[Stretch]()
        origins = np.minimum(np.maximum(positions, estimated.stop), stop)
        task = self._task(mixture, data)
        for origin in np.unique(origins).tolist():
            known, own = data.window(0, origin), positions[origins == origin]
            then = estimated
            if origin > estimated.stop or own[-1] == origin:
                then = filtered(task._replace(data=task.data.window(0, origin)), estimated)
            then = self._limited(then, known)
            if found and _same_reading(found[-1].mixture, then):
                own = np.concatenate([found.pop().positions, own])
            found.append(Stretch(then, known, own))
        return found

    def _shortest_window(self, selecting: bool) -> int:
        entries = self._choice.mixture.entries()
        return 1 if selecting else min(entry.member.shortest_window() for entry in entries)

    def _adapted_to(self, sample: Sample) -> Choice:
        self._check_more(sample)
        if self._choice.mixture.admitting(sample.data()) is not self._choice.mixture:
            warn("y is no longer positive, so the ensemble has dropped its log members.")
        return self._choice

    def _check_more(self, sample: Sample) -> None:
        arguments.ceiling(self.ceiling, sample)
        arguments.transforms(self.box_cox, sample.while_open(self._choice.mixture.closures))

    def describe(self) -> str:
        """Name the mixture in one line."""
        count = len(self.fitted_state().choice.mixture.entries())
        return f"{count} model{'s' * (count > 1)}, led by {super().describe()}"

    @property
    def inclusion_(self) -> pd.Series:
        """For each regressor, the weight of the members that use it."""
        sample, choice = self.fitted_state()
        shares = np.zeros(len(sample.columns.features))
        for weight, member, _ in choice.mixture.entries():
            shares[list(member.spec.columns)] += weight
        shares[[c for closure in choice.mixture.closures for c in closure.columns]] = 1.0
        names = pd.Index(map(sample.columns.name, range(len(shares))), tupleize_cols=False)
        return pd.Series(np.minimum(shares, 1.0), names, name="inclusion")

    @property
    def outliers_(self) -> pd.DataFrame:
        """The shocks that were found: their kind, time, size and t.

        A size is on the log scale if the summary says that the shocks multiply y.
        """
        sample, choice = self.fitted_state()
        if (shocks := shocks_of(choice.mixture)) is None:
            return super().outliers_
        rows = [
            (Outlier(shock.kind, shock.position + i), size, size / error)
            for shock in shocks.found
            for i, (size, error) in enumerate(zip(shock.sizes, shock.errors, strict=True))
        ]
        return outliers_frame(sample, *zip(*rows, strict=True))

    def predict_members(self, fh: Any = None, X: Any = None) -> pd.DataFrame:
        """Each member's median forecast, in columns labelled by model and weight."""
        mixture = self.fitted_state().choice.mixture
        fh, X = self._tidy_future(fh, X)
        data, positions, index = self._locate(self._check_fh(fh), X)
        stretches = [
            [
                np.clip(then.own_forecasts(entry, known, at)[0], then.floor, then.ceiling)
                for entry in then.entries()
            ]
            for then, known, at in self._stretches(data, positions)
        ]
        values = np.where(closed(mixture.closures, data.X, positions), 0.0, np.hstack(stretches))
        labels = [(naming.model_name(m.spec, self._labels), w) for w, m, _ in mixture.entries()]
        return pd.DataFrame(
            values.T, index, pd.MultiIndex.from_tuples(labels, names=["model", "weight"])
        )

    def _sections(self) -> list[Section]:
        found = self.outliers_[["estimate", "t"]]
        rows = [["", *found], *found.itertuples()] if len(found) else []
        given = len(self._sample.columns.without_holidays().features)
        shares = self.inclusion_.iloc[:given].items()
        parts = sections.weights(self._choice.mixture, self._sample.data(), shares, self._labels)
        return [
            *parts,
            sections.borrowed(self._choice.mixture, self._borrowing is not None, self._labels),
            *effect_sections(self._choice.mixture, self._sample.data(), self._labels),
            sections.outliers(shocks_of(self._choice.mixture), rows, self._labels),
        ]

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Settings for sktime's estimator checks."""
        return [
            {"d": 0, "D": 0},
            {"d": 0, "D": 0, "max_q": 0, "box_cox": None, "bias_adjust": True},
        ]
