"""The models that a search may consider, and how short data narrow them."""

import functools
import itertools
import math
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from skarima_select.model.spec import Factor, Factors, Spec
from skarima_select.regressors.terms import Term
from skarima_select.selection.budget import Budget

SHORT = 24
"""The longest period that always gets a seasonal factor, and orders above 1."""
SPARE = 3
"""Observations that a candidate needs beyond its coefficients, so that its AICc is finite."""


@dataclass(frozen=True)
class Space:
    """A search's limits. None leaves a choice to the search."""

    periods: tuple[float, ...] = ()
    further_periods: tuple[float, ...] = ()
    """Longer seasons that only ridge members model, such as the year of hourly data."""
    d: int | None = None
    D: int | None = None
    max_p: int = 5
    max_q: int = 5
    max_P: int = 2
    max_Q: int = 2
    constant: bool | None = None
    needs_mean: bool = False
    """Whether a search may not drop the constant of a model without differencing."""
    transforms: tuple[float | None, ...] = (None,)
    columns: tuple[int, ...] = ()
    groups: tuple[tuple[int, ...], ...] = ()
    """The columns that may be left out, in the sets that go together."""
    holidays: dict[str, tuple[int, ...]] = field(default_factory=dict)
    """The columns that are holiday regressors, by role."""
    signs: dict[int, int] = field(default_factory=dict)
    """1 for each column that must not lower y, and -1 for each that must not raise it."""
    terms: tuple[Term, ...] = ()
    patterns: tuple[Term, ...] = ()
    """Terms found by screening y. ARIMA members include them, and ridge members shrink them."""
    month_days: bool = False
    """Whether to screen y for day-of-month effects."""
    any_cycle: bool = False
    """Whether to screen y for a cycle of any length."""
    budget: Budget = field(default_factory=Budget)

    @functools.cached_property
    def kept(self) -> tuple[int, ...]:
        """The columns that every model has."""
        return tuple(sorted(set(self.columns).difference(*self.groups)))

    def narrowed(self, columns: Collection[int]) -> "Space":
        """Return the space restricted to the listed columns."""
        groups = (tuple(c for c in group if c in columns) for group in self.groups)
        kept = tuple(c for c in self.columns if c in columns)
        roles = {role: tuple(c for c in own if c in columns) for role, own in self.holidays.items()}
        holidays = {role: own for role, own in roles.items() if own}
        return replace(self, columns=kept, groups=tuple(filter(None, groups)), holidays=holidays)

    def without(self, columns: Collection[int]) -> "Space":
        """Return the space without the listed columns."""
        return self.narrowed(set(self.columns).difference(columns))

    @functools.cached_property
    def regressors(self) -> tuple[int, ...]:
        """The columns that are not holiday regressors."""
        return tuple(sorted(set(self.columns).difference(*self.holidays.values())))


class Remark(NamedTuple):
    """Something that the summary should say. If `loud`, the user is also warned."""

    text: str
    loud: bool = True


def constants(space: Space, base: Spec) -> tuple[bool, ...]:
    """Return the values of `constant` to try with this differencing and transform."""
    if space.constant is not None:
        return (space.constant,)
    if base.unit_roots > 1:
        return (False,)
    # A zero mean of log y would depend on the units of y.
    needed = space.needs_mean or base.box_cox is not None
    return (True,) if needed and not base.unit_roots else (True, False)


def order_limits(space: Space, base: Spec, n: int) -> tuple[Factors, list[Remark]]:
    """Return the largest orders that n differenced observations support, and remarks on any cut."""
    tops = (space.max_p, space.max_q), (space.max_P, space.max_Q)
    limits, remarks = _limits(tops, base.factors, n)
    return limits, list(remarks)


@functools.lru_cache(maxsize=4096)
def _limits(
    tops: tuple[tuple[int, int], ...], factors: Factors, n: int
) -> tuple[Factors, tuple[Remark, ...]]:
    limits, cuts, loud = [], [], False
    for f in factors:
        seasonal = f.period > 1
        room = max(0, (n - f.period // 2) // f.period) if seasonal else n // 3
        wanted = tops[seasonal]
        wanted = (min(wanted[0], 1), min(wanted[1], 1)) if f.period > SHORT else wanted
        limits.append(Factor(min(wanted[0], room), f.d, min(wanted[1], room), f.period))
        if room < max(wanted):
            cuts.append(f"{'P and Q' if seasonal else 'p and q'} at most {room}")
            loud = loud or room < (1 if seasonal else 3)
    text = f"y is short, so the search was trimmed to {'; '.join(cuts)}."
    return tuple(limits), (Remark(text, loud),) if cuts else ()


def all_orders(limits: Factors) -> list[Factors]:
    """Return every set of orders within the limits, each after those nested in it."""
    choices = [
        [Factor(p, f.d, q, f.period) for p in range(f.p + 1) for q in range(f.q + 1)]
        for f in limits
    ]
    return list(itertools.product(*choices))


def count_orders(limits: Factors) -> int:
    """Return the length of `all_orders` without building the list."""
    return math.prod((f.p + 1) * (f.q + 1) for f in limits)


def same_orders(limits: Factors, p: int, q: int) -> Factors:
    """Return the orders (p, q) at every period, capped by the limits."""
    return tuple(Factor(min(p, f.p), f.d, min(q, f.q), f.period) for f in limits)


@functools.lru_cache(maxsize=4096)
def neighbouring_orders(
    factors: Factors, limits: Factors, moves: tuple[tuple[int, int], ...]
) -> list[Factors]:
    """Return the orders within the limits that result from adding a move to one factor's (p, q)."""
    return [
        (*factors[:i], Factor(f.p + p, f.d, f.q + q, f.period), *factors[i + 1 :])
        for i, (f, limit) in enumerate(zip(factors, limits, strict=True))
        for p, q in moves
        if 0 <= f.p + p <= limit.p and 0 <= f.q + q <= limit.q
    ]
