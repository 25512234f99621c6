"""The search for ARIMA members: small ARMA orders under each differencing and transform.

Each `OrderSearch` holds one set of nested models. All are probed with two orders, those near the
best get the other small orders, and the leader then tries larger ones.
"""

import functools
import itertools
import math
import operator
from typing import NamedTuple

import numpy as np

from skarima_select.ensemble.models.arima import scoring
from skarima_select.ensemble.models.base import FamilyFit, to_weights
from skarima_select.ensemble.settings import ARIMA
from skarima_select.ensemble.task import FitTask
from skarima_select.model.nested import FitBatch, NestedFits
from skarima_select.model.problem import Problem, prepare
from skarima_select.model.spec import Data, Factor, Factors, Spec, n_arma
from skarima_select.selection.search.differencing import candidate_differencings
from skarima_select.selection.search.differencing_ranking import common_positions
from skarima_select.selection.search.order_search import likeliest_subsets, usable_columns
from skarima_select.selection.search.seasons import with_fixed_season
from skarima_select.selection.space import (
    SPARE,
    Space,
    neighbouring_orders,
    order_limits,
    same_orders,
)
from skarima_select.selection.table import OK, tabulate

_TOLERANCE = 0.01
# Room for more terms than this makes no difference, and would only crowd a cache.
_AMPLE = 50
_GROWTH = ((1, 0), (0, 1), (1, -1))


class Scored(NamedTuple):
    """A fitted candidate. It is a `row` of a batch, and `total` is its score plus its penalties."""

    total: float
    score: float
    factors: Factors
    batch: FitBatch
    row: int


@functools.lru_cache(maxsize=4096)
def _within(orders: tuple[Factors, ...], limits: Factors, room: int) -> tuple[Factors, ...]:
    """Cut the orders to the limits, with their differencing. Too many terms give white noise."""
    found = []
    for factors in orders:
        pairs = zip(factors, limits, strict=True)
        cut = tuple(top._replace(p=min(f.p, top.p), q=min(f.q, top.q)) for f, top in pairs)
        found.append(cut if n_arma(cut) <= room else same_orders(limits, 0, 0))
    return tuple(dict.fromkeys(found))


@functools.lru_cache(maxsize=1024)
def _small_orders(
    orders: tuple[tuple[int, int], ...], limits: Factors, fixed: frozenset[float]
) -> tuple[Factors, ...]:
    """Return the orders with each usual seasonal part.

    A differenced season gets an MA term, one with a `fixed` pattern none, and any other both an
    ARMA(1, 1) and none.
    """
    seasons = [
        [(0, 1)] if f.d else [(0, 0)] if f.period in fixed else [(0, 0), (1, 1)] for f in limits[1:]
    ]
    choices = itertools.product(orders, *seasons)
    return tuple(tuple(Factor(p, 0, q) for p, q in choice) for choice in choices)


@functools.lru_cache(maxsize=4096)
def _penalties(orders: tuple[Factors, ...]) -> list[float]:
    return [scoring.order_penalty(factors) for factors in orders]


class OrderSearch:
    """The nested models that share a differencing, a transform and a regression."""

    def __init__(
        self, problem: Problem, space: Space, data: Data, scorer: scoring.MemberScorer
    ) -> None:
        self.space, self.data, self.scorer, spec = space, data, scorer, problem.spec
        self.limits = order_limits(space, spec, problem.n)[0]
        self.shares: dict[tuple[int, ...], float] = {spec.columns: 0.0}
        """The log weight of each subset of the columns."""
        self._fixed = frozenset(getattr(term, "period", 0) for term in spec.terms)
        self._begin(problem)

    def _begin(self, problem: Problem) -> None:
        self.problem, self._fits = problem, NestedFits(problem, _TOLERANCE)
        self.members: dict[Factors, Scored] = {}
        self._room = min(len(self.scorer.common) - SPARE - problem.spec.n_regression, _AMPLE)

    def fit(self, fits: NestedFits, orders: tuple[Factors, ...]) -> list[Scored]:
        """Fit and score some models."""
        batch, spec, penalties = fits.add(orders), fits.problem.spec, _penalties(orders)
        series = batch.errors_at(self.scorer.common, self.data)
        scores = self.scorer.scores(series, fits.problem.scale, spec, orders, batch.arma)
        driftless, members = not spec.constant and self.space.constant is None, []
        extra = scoring.differencing_penalty(spec, driftless)
        extra += self.scorer.unit_root_penalty * bool(spec.unit_roots)
        for row, score in enumerate(scores):
            score = score if math.isfinite(score) else math.inf
            members.append(Scored(score + extra + penalties[row], score, orders[row], batch, row))
        return members

    def add(self, orders: tuple[Factors, ...]) -> None:
        """Fit those of the orders that are new, once they are cut to the limits."""
        new = tuple([f for f in _within(orders, self.limits, self._room) if f not in self.members])
        if new:
            self.members.update(zip(new, self.fit(self._fits, new), strict=True))
            self.best = min(self.members.values(), key=operator.attrgetter("total"))
            """The heaviest member."""

    def add_small(self, orders: tuple[tuple[int, int], ...]) -> None:
        """Add the orders with each usual seasonal part."""
        self.add(_small_orders(orders, self.limits, self._fixed))

    def fill(self) -> None:
        """Choose the columns, and fit the rest of the small models."""
        if self.space.groups:
            self._choose_columns()
        self.add_small(((0, 0),) if self.problem.exact else ((0, 0), (0, 1), (1, 0), (1, 1)))

    def without_drift(self, threshold: float) -> list["OrderSearch"]:
        """Refit without a drift the members whose totals are within a threshold.

        The others would only trail further.
        """
        orders = tuple(one.factors for one in self.members.values() if one.total <= threshold)
        if not orders or self.problem.exact or self.space.budget.spent():
            return []
        problems = _driftless(self.problem.spec, self.space, self.data)
        twins = [OrderSearch(problem, self.space, self.data, self.scorer) for problem in problems]
        for twin in twins:
            twin.shares = self.shares
            twin.add(orders)
        return twins

    def _choose_columns(self) -> None:
        """Weigh the subsets of the columns under the best errors so far, and move to the best."""
        spec, errors = self.problem.spec, self.best.batch.optimum(self.best.row)
        self.shares = likeliest_subsets(self.space, spec, self.data, errors, ARIMA.max_subsets)
        if (columns := next(iter(self.shares))) != spec.columns:
            self._begin(prepare(spec._replace(columns=columns), self.data))


def _order_searches(problems: list[Problem], space: Space, data: Data) -> list[OrderSearch]:
    """Return a search for each problem, and for each with a fixed seasonal pattern.

    If any fits y exactly, only the simplest such is returned.
    """
    common = common_positions(problems)
    problems = [
        problem if spec is problem.spec else prepare(spec, data)
        for problem in problems
        for spec in (problem.spec, *with_fixed_season(problem.spec, len(common)))
    ]
    exact = [one for one in problems if one.exact]
    exact += [one for p in exact for one in _driftless(p.spec, space, data) if one.exact]
    exact.sort(key=lambda p: p.spec.lost + p.spec.n_regression)
    scorer = scoring.MemberScorer(data, common, space.periods)
    return [OrderSearch(problem, space, data, scorer) for problem in exact[:1] or problems]


def _driftless(spec: Spec, space: Space, data: Data) -> list[Problem]:
    """Return the problem without its drift, or [] if it has no drift that may be dropped."""
    may_go = spec.constant and spec.unit_roots and space.constant is None
    return [prepare(spec._replace(constant=False), data)] if may_go else []


def _in_reach(searches: list[OrderSearch], margin: float) -> list[OrderSearch]:
    """Return the searches within a margin of the best, with only the leading differenced ones."""
    ranked = sorted(searches, key=lambda search: search.best.total)
    differenced = [one for one in ranked if one.problem.spec.unit_roots]
    behind, threshold = differenced[ARIMA.max_differenced_searches :], ranked[0].best.total + margin
    return [one for one in searches if one.best.total <= threshold and one not in behind]


def _may_need_difference(search: OrderSearch, tried: list[OrderSearch]) -> bool:
    """Return whether the errors with one difference fewer are persistent enough to need it."""
    (first, *seasons), power = search.problem.spec.factors, search.problem.spec.box_cox
    fewer = (first._replace(d=first.d - 1), *seasons)
    for other in tried:
        if other.problem.spec.factors == fewer and other.problem.spec.box_cox == power:
            _, _, factors, batch, row = other.best
            return not n_arma(factors[:1]) or batch.arma[row, 0] > ARIMA.min_persistence
    return True


def _probed(searches: list[OrderSearch]) -> list[OrderSearch]:
    """Fit two small models in each search, and return the searches that were reached.

    A second difference is tried only if the first leaves persistent errors, and time allows.
    """
    work, budget = operator.methodcaller("add_small", ((0, 1), (1, 0))), searches[0].space.budget
    least = max(min(search.problem.spec.unit_roots for search in searches), 1)
    budget.map(work, [one for one in searches if one.problem.spec.unit_roots <= least], at_least=1)
    tried = [search for search in searches if search.members]
    rest = [one for one in searches if not one.members and _may_need_difference(one, tried)]
    budget.map(work, rest)
    return [search for search in searches if search.members]


def _grow(searches: list[OrderSearch]) -> None:
    """Try larger orders in the leading search, and give the rest any that earn their penalty."""
    leader = min(searches, key=lambda search: search.best.total)
    while True:
        before = leader.best
        leader.add(tuple(neighbouring_orders(before.factors, leader.limits, _GROWTH)))
        if leader.best is before:
            return
        for search in searches:
            if len(search.limits) == len(leader.limits):
                search.add((leader.best.factors,))


def fit_arima_models(task: FitTask) -> FamilyFit:
    """Fit and weight the members of every set of nested models that could earn weight."""
    space, data = task.space, task.data
    problems, remarks = candidate_differencings(space, data)
    temperature = scoring.temperature_for(space.periods, min(problem.n for problem in problems))
    budget, reach = space.budget, max(ARIMA.max_score_gap + 2 * task.log_share, 0.0) * temperature
    tried = _probed(_order_searches(problems, space, data))
    searches = _in_reach(tried, reach)
    budget.map(OrderSearch.fill, searches)
    threshold = min(one.best.total for one in searches) + max(reach - ARIMA.driftless_penalty, 0.0)
    driftless = [twin for search in searches for twin in search.without_drift(threshold)]
    tried, searches = tried + driftless, searches + driftless
    if not budget.cut_short:
        _grow(_in_reach(searches, reach))

    pairs = [(f, m) for f in (searches if space.groups else tried) for m in f.members.values()]
    logs = np.array([-member.total / (2 * temperature) for _, member in pairs])
    members = [member for _, member in pairs]
    if space.groups:
        members, logs = _over_subsets(pairs, logs, data)
    weights = to_weights(logs, math.exp(task.log_share))
    order = np.lexsort((-logs, weights == 0))
    members, logs, weights = [members[i] for i in order.tolist()], logs[order], weights[order]
    count, years = np.count_nonzero(weights), tried[0].scorer.years
    kept = [m.batch.fit(m.row) for m in members[:count]]
    log_priors = [logs.item(i) + members[i].score / (2 * temperature) for i in range(count)]
    fitted = scoring.as_family_fit(kept, weights[:count], log_priors, temperature, task, years)

    specs = [member.spec for member in fitted.members]
    specs += [m.batch.problem.spec.with_factors(m.factors) for m in members[count:]]
    evidence = [
        (b.problem.loglik(b.costs[row]), b.problem.n, n_arma(factors), b.betas.shape[1])
        for _, _, factors, b, row in members
    ]
    table = tabulate(specs, evidence, [OK] * len(specs), data.X.shape[1])
    problem = members[0].batch.problem
    usable = usable_columns(space, problem.spec, data).columns if space.columns else ()
    return fitted._replace(
        table=table._replace(extras={"score": np.array([member.total for member in members])}),
        remarks=remarks + order_limits(space, specs[0], problem.n)[1],
        set_aside=[column for column in space.columns if column not in usable],
    )


def _over_subsets(
    pairs: list[tuple[OrderSearch, Scored]], logs: np.ndarray, data: Data
) -> tuple[list[Scored], np.ndarray]:
    """Split each member's weight among its subsets of columns, and fit those that get any."""
    options = [
        (log + share, search, member, columns)
        for log, (search, member) in zip(logs, pairs, strict=True)
        for columns, share in search.shares.items()
    ]
    weights = to_weights(np.array([option[0] for option in options]))
    members, kept, prepared = [], [], functools.cache(functools.partial(prepare, data=data))
    for weight, (log, search, member, columns) in zip(weights, options, strict=True):
        spec = member.batch.problem.spec
        if columns != spec.columns:
            if not weight:
                continue
            problem = prepared(spec._replace(columns=columns))
            fits = NestedFits(problem, _TOLERANCE, member.batch.optimum(member.row))
            (member,) = search.fit(fits, (member.factors,))
        members.append(member)
        kept.append(log)
    return members, np.array(kept)
