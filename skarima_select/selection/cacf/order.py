"""Choose an AR order by conditional tests of the autocorrelations."""

from typing import NamedTuple

import numpy as np

from skarima_select.arrays import Vector
from skarima_select.model.methods import fit_model
from skarima_select.model.problem import Problem
from skarima_select.model.spec import Data, Factor, Fit
from skarima_select.selection.cacf.distribution import cacf_test
from skarima_select.selection.criteria import Evidence
from skarima_select.selection.space import Remark
from skarima_select.selection.table import OK, Choice, tabulate


class Rule(NamedTuple):
    """The settings of the test: `levels` holds the size of each tail at each lag.

    `ma` holds known MA coefficients, or is None if q of them are to be estimated.
    """

    levels: Vector
    sequential: bool
    q: int
    ma: Vector | None


class CacfRecord(NamedTuple):
    """The test of each lag at its level, given the MA part, on y up to position `stop`."""

    r: Vector
    tau: Vector
    pvalues: Vector
    levels: Vector
    ma: Vector
    stop: int


def order_from(pvalues: Vector, rule: Rule) -> int:
    """Return the largest rejected lag or, if sequential, the last before one is accepted."""
    rejected = pvalues < 2 * rule.levels
    if rule.sequential:
        return int(np.argmin(np.append(rejected, False)))
    return int(np.flatnonzero(np.append(True, rejected))[-1])


def choose_order(problem: Problem, data: Data, rule: Rule, offered: tuple[int, ...]) -> Choice:
    """Choose the AR order by the conditional tests, and fit it.

    An unknown MA part is estimated in turn with the tests, until an order repeats.
    """
    base, max_p = problem.spec, len(rule.levels)

    def fit(p: int) -> Fit:
        known = () if rule.ma is None else tuple(enumerate(rule.ma.tolist(), p))
        factors = (Factor(p, base.unit_roots, rule.q),)
        return fit_model(base._replace(factors=factors, fixed=known), data)

    fits, rows = [fit(p) for p in range(max_p + 1)], problem.rows.columns
    rounds, p = {}, 0
    while p not in rounds:
        ma = fits[p].arma[p:]
        result = cacf_test(rows[-1], rows[:-1].T, max_lag=max_p, ma=ma)
        rounds[p] = (order_from(result.pvalues, rule), result, ma)
        p = rounds[p][0] if rule.ma is None and rule.q else p
    visited = list(rounds)
    cycle = [rounds[start] for start in visited[visited.index(p) :]]
    p, result, ma = min(cycle, key=lambda outcome: outcome[0])
    remarks = []
    if len(cycle) > 1:
        orders = sorted(outcome[0] for outcome in cycle)
        remarks.append(Remark(f"The test cycles between AR orders {orders}; the smallest is used."))

    ranked = [p, *(other for other in range(max_p + 1) if other != p)]
    specs, evidence = [fits[i].spec for i in ranked], [Evidence.of(fits[i]) for i in ranked]
    tau, pvalues = (np.append(np.nan, by_lag)[ranked] for by_lag in (result.tau, result.pvalues))
    extras = {"tau": tau, "pvalue": pvalues}
    table = tabulate(specs, evidence, [OK] * len(ranked), data.X.shape[1])._replace(extras=extras)
    record = CacfRecord(*result, rule.levels, ma, len(data.y))
    return Choice.of(fits[p], offered, table)._replace(remarks=tuple(remarks), record=record)
