"""The interface of a model family: `ModelFamily` fits `EnsembleMember`s into a `FamilyFit`."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from skarima_select.arrays import Matrix, Vector
from skarima_select.ensemble.backtest import Backtest
from skarima_select.ensemble.settings import COMBINATION
from skarima_select.ensemble.task import FitTask
from skarima_select.model.forecasting.member import Member
from skarima_select.model.forecasting.mixture import Mixture
from skarima_select.model.problem import observed_span
from skarima_select.model.spec import Data
from skarima_select.selection.space import Remark
from skarima_select.selection.table import OK, Table, tabulate

_LATELY = 1000
_VISIBLE = 1 / 3  # about a tenth of the variance


class EnsembleMember(Member):
    """One fitted model in an ensemble. It holds estimates, and is given the data on each call.

    A subclass is a frozen dataclass, listed in its family's `records` so that it can be saved. It
    must supply `spec` and two methods:

    `distribution(data, positions, request)`
        Return the forecast distribution at rising positions, as a list of `Normal` or `Atoms`
        pieces whose shares sum to one. Within the sample, the forecasts are one step ahead.
    `paths(data, positions, request, draw)`
        Return `draw.n_paths` future paths in the units of y, one a row, drawn with `draw.rng`.

    The rest is optional. `backtest` saves refitting the family on each fold, `distributions` lets
    members share work, `parts` gives the components of a forecast, `regression` serves the outlier
    search, and `traits` and `as_fit` serve the summary. `Member` documents these.

    Attributes
    ----------
    spec : Spec
        Its description: the `columns` of X that it needs, its `title`, and any ARIMA orders.
    scale : Scale
        The transform of y that it models. By default that is y itself.
    """

    def backtest(self, data: Data, backtest: Backtest) -> Matrix:
        """Return the medians that it would have forecast, by origin (rows) and lead (columns).

        Each must use only the values before its origin. This method is optional: without it the
        family is refitted on each fold, which is safe but slow.
        """
        raise NotImplementedError

    def shows_season(self, data: Data, sigma: float) -> bool:
        """Return whether its seasons move its forecasts by a fair share of its errors' `sigma`."""
        start, stop, _ = observed_span(data.y)
        parts = self.parts(data, np.arange(max(stop - _LATELY, (start + stop) // 2), stop))
        season = sum(np.nan_to_num(v) for part, v in parts.items() if part.kind == "season")
        return bool(np.std(season) > _VISIBLE * sigma)


def to_weights(log_weights: Vector, share: float = 1.0) -> Vector:
    """Return weights that sum to one, with 0 for the members that are negligible.

    `share` is the weight of all these members together. The less it is, the fewer are kept.
    """
    weights = np.exp(log_weights - log_weights.max())
    order = np.argsort(-weights, kind="stable")
    weights[order[math.ceil(share * COMBINATION.max_members) :]] = 0.0
    weights[weights < COMBINATION.min_weight * weights.sum()] = 0.0
    return weights / weights.sum()


class FamilyFit(NamedTuple):
    """The members that a family has fitted, and how they are to be weighted against others.

    Build one with `FamilyFit.of(members, weights, data)`, and set other fields with `_replace`.

    Attributes
    ----------
    members : sequence of EnsembleMember
        The members that have weight, heaviest first.
    weights : array
        Their weights within the family, which are positive and sum to one.
    table : Table or None
        The rows for `candidates_`: the members, and then any other models that were tried.
    remarks : sequence of Remark
        Notes for the summary. The loud ones are also issued as warnings.
    set_aside : sequence of int
        The columns of X that the family could not use, such as constant ones.
    sufficient : bool
        Whether the later families can be skipped. Those that are not `proven` are still fitted.
    log_prior : float
        The family's log odds against the ARIMA family, before the backtest.
    replay : callable or None
        A function from a `Backtest` to the family's joint forecasts, by origin and lead. Give one
        if that is better than averaging the backtests of the heaviest members.
    outside : bool
        Whether `log_prior` comes from outside the series, as from a panel. It is then the log odds
        against all other families together.
    bounded : bool
        Whether the growth of the forecasts is limited according to the past range of y.
    judged : bool
        Whether a backtest on the series updates a prior that comes from `outside`.
    """

    members: Sequence[EnsembleMember]
    weights: Vector
    table: Table | None = None
    remarks: Sequence[Remark] = ()
    set_aside: Sequence[int] = ()
    sufficient: bool = False
    log_prior: float = 0.0
    replay: Callable[[Backtest], Matrix] | None = None
    outside: bool = False
    bounded: bool = True
    judged: bool = True

    def forecasts(
        self, data: Data, backtest: Backtest, refit: Callable[[Data], Mixture | None]
    ) -> Matrix:
        """Return the family's forecasts by origin and lead, for which its heaviest members stand.

        If they have no backtest of their own, `refit` fits the family before each fold.
        """
        if self.replay is not None:
            return self.replay(backtest)
        if type(self.members[0]).backtest is EnsembleMember.backtest:
            return backtest.refitted(data, refit)
        heaviest = self.members[: COMBINATION.backtest_members]
        each = [one.backtest(data, backtest) for one in heaviest]
        return np.asarray(np.average(each, axis=0, weights=self.weights[: len(each)]))

    @classmethod
    def of(
        cls, members: Sequence[EnsembleMember], weights: Vector, data: Data, **scores: Vector
    ) -> "FamilyFit":
        """Rank and tabulate members that have no likelihood, and drop those without weight.

        The weights must sum to one. Any `scores` become further columns of the table.
        """
        order, specs = np.argsort(-weights, kind="stable"), [member.spec for member in members]
        evidence = [(np.nan, 1, spec.n_arma, spec.n_regression) for spec in specs]
        table = tabulate(specs, evidence, [OK] * len(specs), data.X.shape[1])
        table = table._replace(extras={"score": np.full(len(specs), np.nan), **scores})
        kept = order[: np.count_nonzero(weights)]
        return cls([members[i] for i in kept], weights[kept], table.take(order))


class ModelFamily:
    """A kind of model that the ensemble fits to every series.

    A subclass sets `name` and `records` and supplies `fit`, and an instance of it is passed to
    `register_family`. The ensemble calls `fit` once for each candidate transform of y, and again
    for each fold of a backtest if the members have no `backtest` of their own.

    Attributes
    ----------
    name : str
        What summaries and saved models call the family. It must never change.
    records : dict
        The dataclasses and named tuples that its members are saved as. Each key is the name of one
        in saved files, and must never change.
    proven : bool
        Whether benchmarks have shown its worth, and its own `log_prior` allows for that. An
        unproven family starts with lower odds, and is fitted even if another is `sufficient`.
    adjusts_outliers : bool
        Whether outliers that arrive in an update without a refit are removed from the y that its
        members see.
    """

    name: str
    records: dict[str, type] = {}
    proven = False

    adjusts_outliers = True

    def fit(self, task: FitTask) -> FamilyFit | None:
        """Fit and weight the members for `task.data`, or return None if none suits them."""
        raise NotImplementedError

    def refit(self, task: FitTask, members: Sequence[Any]) -> FamilyFit | None:
        """Estimate and weight previous `members` on new data. By default, this calls `fit`."""
        return self.fit(task)
