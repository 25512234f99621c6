"""The two ways of going through the ARMA orders: exhaustively, or step by step."""

import heapq
import itertools
from collections.abc import Callable

from skarima_select.model.spec import Factors, n_arma
from skarima_select.selection.budget import Budget
from skarima_select.selection.search.candidates import Candidate
from skarima_select.selection.space import all_orders, neighbouring_orders, same_orders

Visit = Callable[[Factors, Candidate | None], Candidate | None]
"""Scores some orders, starting from a nearby candidate. None if they are too large."""

_LEADERS = 2
_STARTS = ((0, 0), (0, 1), (1, 0), (1, 1))
_NEIGHBOURS = ((-1, 0), (0, -1), (1, 0), (0, 1), (-1, -1), (-1, 1), (1, -1), (1, 1))
_NESTED = ((-1, 0), (0, -1))


def exhaustive(limits: Factors, visit: Visit, budget: Budget) -> None:
    """Fit every set of orders, smallest first, starting each from the best model nested in it."""
    seen: dict[Factors, Candidate | None] = {}

    def look(factors: Factors) -> Candidate | None:
        nested = [
            c for f in neighbouring_orders(factors, limits, _NESTED) if (c := seen[f]) is not None
        ]
        return visit(factors, max(nested, key=lambda c: c.evidence.loglik, default=None))

    for total, group in itertools.groupby(sorted(all_orders(limits), key=n_arma), n_arma):
        batch = list(group)
        seen.update(zip(batch, budget.map(look, batch, at_least=not total), strict=True))


def stepwise(limits: Factors, visit: Visit, budget: Budget) -> None:
    """Fit a few small models, then the neighbours of the best two until those stop changing."""
    seen: dict[Factors, Candidate] = {}
    expanded: set[Factors] = set()

    def look(batch: list[Factors], near: Candidate | None) -> None:
        found = budget.map(lambda factors: visit(factors, near), batch, at_least=not seen)
        seen.update((c.factors, c) for c in found if c is not None)

    for p, q in _STARTS:
        look([same_orders(limits, p, q)], min(seen.values(), default=None))
    while True:
        leaders = heapq.nsmallest(_LEADERS, seen.values())
        leader = next((c for c in leaders if c.factors not in expanded), None)
        if leader is None:
            return
        expanded.add(leader.factors)
        look([leader.factors, *neighbouring_orders(leader.factors, limits, _NEIGHBOURS)], leader)
