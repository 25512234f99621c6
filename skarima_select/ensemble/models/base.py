"""What the combination asks of a source, and of the members that it proposes."""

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
    """A member that can be judged by the forecasts that it would have made."""

    def backtest(self, data: Data, backtest: Backtest) -> Matrix:
        """Return the medians that it would have forecast, by origin and lead.

        This is optional. Without it the family is refitted on each fold, which is safe but slow.
        """
        raise NotImplementedError

    def shows_season(self, data: Data, sigma: float) -> bool:
        """Whether its seasons move its forecasts by a fair share of its innovations' `sigma`."""
        start, stop, _ = observed_span(data.y)
        parts = self.parts(data, np.arange(max(stop - _LATELY, (start + stop) // 2), stop))
        season = sum(np.nan_to_num(v) for part, v in parts.items() if part.kind == "season")
        return bool(np.std(season) > _VISIBLE * sigma)


def to_weights(log_weights: Vector, share: float = 1.0) -> Vector:
    """Normalise, dropping the members that are negligible if all together have such a `share`."""
    weights = np.exp(log_weights - log_weights.max())
    order = np.argsort(-weights, kind="stable")
    weights[order[math.ceil(share * COMBINATION.max_members) :]] = 0.0
    weights[weights < COMBINATION.min_weight * weights.sum()] = 0.0
    return weights / weights.sum()


class FamilyFit(NamedTuple):
    """A source's members, heaviest first, with weights that sum to one.

    The `table` lists them and then any others that were tried. If the proposal is `sufficient`,
    no later source is asked. `log_prior` is its log odds against the plain members. A source that
    can give its joint forecasts better than by asking its members passes a `replay`.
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
    """Whether its log odds come from outside the series, and are against all the others."""
    bounded: bool = True
    """Whether y's own range limits its forecasts."""
    judged: bool = True
    """Whether the series' own recursive errors then add to them."""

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
        each = [
            one.backtest(data, backtest) for one in self.members[: COMBINATION.backtest_members]
        ]
        return np.asarray(np.average(each, axis=0, weights=self.weights[: len(each)]))

    @classmethod
    def of(
        cls, members: Sequence[EnsembleMember], weights: Vector, data: Data, **scores: Vector
    ) -> "FamilyFit":
        """Rank and tabulate members that have no likelihood. Those without weight are dropped."""
        order, specs = np.argsort(-weights, kind="stable"), [member.spec for member in members]
        evidence = [(np.nan, 1, spec.n_arma, spec.n_regression) for spec in specs]
        table = tabulate(specs, evidence, [OK] * len(specs), data.X.shape[1])
        table = table._replace(extras={"score": np.full(len(specs), np.nan), **scores})
        kept = order[: np.count_nonzero(weights)]
        return cls([members[i] for i in kept], weights[kept], table.take(order))


class ModelFamily:
    """Proposes members of one kind. A subclass supplies `fit`, and is passed to `register`."""

    name: str
    """What summaries and saved models call it. It never changes."""
    records: dict[str, type] = {}
    """The dataclasses and named tuples that its members are saved as, by their lasting names."""
    proven = False
    """Whether the benchmarks have shown its worth, and its own `log_prior` allows for that.

    An unproven family starts with lower odds, and is fitted even if another is `sufficient`.
    """

    adjusts_outliers = True
    """Whether shocks that arrive after its members were estimated are taken out of y for them."""

    def fit(self, task: FitTask) -> FamilyFit | None:
        """Fit and rank its members; None if it has none for these data."""
        raise NotImplementedError

    def refit(self, task: FitTask, members: Sequence[Any]) -> FamilyFit | None:
        """Estimate and rank again, on other data, members that it proposed before."""
        return self.fit(task)
