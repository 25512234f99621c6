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
    """Longer seasons that only shrinkage members take on, such as the year of hourly data."""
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
    """Which of the columns are the holidays', by role."""
    terms: tuple[Term, ...] = ()
    patterns: tuple[Term, ...] = ()
    """What screening y has found. Plain models take these, and shrinkage members shrink them."""
    month_days: bool = False
    """Whether to screen for times of the month, and then for a cycle of any length."""
    any_cycle: bool = False
    budget: Budget = field(default_factory=Budget)

    @functools.cached_property
    def kept(self) -> tuple[int, ...]:
        """The columns that every model has."""
        return tuple(sorted(set(self.columns).difference(*self.groups)))

    def narrowed(self, columns: Collection[int]) -> "Space":
        """The space with only those of its columns that are listed."""
        groups = (tuple(c for c in group if c in columns) for group in self.groups)
        kept = tuple(c for c in self.columns if c in columns)
        roles = {role: tuple(c for c in own if c in columns) for role, own in self.holidays.items()}
        holidays = {role: own for role, own in roles.items() if own}
        return replace(self, columns=kept, groups=tuple(filter(None, groups)), holidays=holidays)

    def without(self, columns: Collection[int]) -> "Space":
        """The space without the listed columns."""
        return self.narrowed(set(self.columns).difference(columns))

    @functools.cached_property
    def regressors(self) -> tuple[int, ...]:
        """The columns that are not the holidays'."""
        return tuple(sorted(set(self.columns).difference(*self.holidays.values())))


class Remark(NamedTuple):
    """Something that the summary should say. If `loud`, the user is also warned."""

    text: str
    loud: bool = True


def constants(space: Space, frame: Spec) -> tuple[bool, ...]:
    """Whether to try the frame with a constant, without one, or both."""
    if space.constant is not None:
        return (space.constant,)
    if frame.unit_roots > 1:
        return (False,)
    # A zero mean of log y would depend on the units of y.
    needed = space.needs_mean or frame.box_cox is not None
    return (True,) if needed and not frame.unit_roots else (True, False)


def order_limits(space: Space, frame: Spec, n: int) -> tuple[Factors, list[Remark]]:
    """The largest orders that n differenced observations support."""
    tops = (space.max_p, space.max_q), (space.max_P, space.max_Q)
    limits, remarks = _limits(tops, frame.factors, n)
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
    """Every set of orders within the limits, each after those nested in it."""
    choices = [
        [Factor(p, f.d, q, f.period) for p in range(f.p + 1) for q in range(f.q + 1)]
        for f in limits
    ]
    return list(itertools.product(*choices))


def count_orders(limits: Factors) -> int:
    """The length of `all_orders`."""
    return math.prod((f.p + 1) * (f.q + 1) for f in limits)


def uniform(limits: Factors, p: int, q: int) -> Factors:
    """The same small orders at every period, as far as the limits allow."""
    return tuple(Factor(min(p, f.p), f.d, min(q, f.q), f.period) for f in limits)


@functools.lru_cache(maxsize=4096)
def moved(factors: Factors, limits: Factors, moves: tuple[tuple[int, int], ...]) -> list[Factors]:
    """The orders reached by adding one of the moves to (p, q) of one factor."""
    return [
        (*factors[:i], Factor(f.p + p, f.d, f.q + q, f.period), *factors[i + 1 :])
        for i, (f, limit) in enumerate(zip(factors, limits, strict=True))
        for p, q in moves
        if 0 <= f.p + p <= limit.p and 0 <= f.q + q <= limit.q
    ]
