"""Walks over ARMA orders."""

import heapq
from collections.abc import Callable

from skarima_select.model.spec import Factors
from skarima_select.selection.board import Candidate
from skarima_select.selection.space import all_orders, moved, uniform

Visit = Callable[[Factors, Candidate | None], Candidate | None]
"""Scores some orders, starting from a nearby candidate. None if they are too large."""

_LEADERS = 2
_STARTS = ((0, 0), (0, 1), (1, 0), (1, 1))
_NEIGHBOURS = ((-1, 0), (0, -1), (1, 0), (0, 1), (-1, -1), (-1, 1), (1, -1), (1, 1))
_NESTED = ((-1, 0), (0, -1))


def exhaustive(limits: Factors, visit: Visit) -> None:
    """Visit every order, each from the best model nested in it."""
    seen: dict[Factors, Candidate | None] = {}
    for factors in all_orders(limits):
        nested = [c for f in moved(factors, limits, _NESTED) if (c := seen[f]) is not None]
        seen[factors] = visit(factors, max(nested, key=lambda c: c.evidence.loglik, default=None))


def stepwise(limits: Factors, visit: Visit) -> None:
    """From a few small models, try the neighbours of the leaders until no new one leads."""
    seen: dict[Factors, Candidate] = {}
    expanded: set[Factors] = set()

    def look(factors: Factors, near: Candidate | None) -> None:
        found = visit(factors, near)
        if found is not None:
            seen[factors] = found

    for p, q in _STARTS:
        look(uniform(limits, p, q), min(seen.values(), default=None))
    while True:
        leaders = heapq.nsmallest(_LEADERS, seen.values())
        leader = next((c for c in leaders if c.factors not in expanded), None)
        if leader is None:
            return
        expanded.add(leader.factors)
        for factors in (leader.factors, *moved(leader.factors, limits, _NEIGHBOURS)):
            look(factors, leader)
