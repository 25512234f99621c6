"""Sort a series' seasonal periods into roles, and derive window lengths and orders from them."""

from typing import NamedTuple

import numpy as np

from skarima_select.model.spec import Factor, Factors
from skarima_select.selection.space import SHORT, Space

MOST_ROWS = 40_000
"""The longest window: over two years of half-hours. Time and memory stop growing there."""
_LONGEST_WEEK = 7
# A seasonal ARMA factor needs this many cycles to be estimated from.
_FEWEST_CYCLES = 4


class Seasons(NamedTuple):
    """A `short` season whose every step is modelled, a `week` of several such, and `long` ones.

    For hourly data they are 24, 168 and the year. For daily data the short season is 7, and
    the `week` is 0, as is any role that is not filled.
    """

    short: int
    week: int
    long: tuple[float, ...]

    @classmethod
    def of(cls, periods: tuple[float, ...], n: int) -> "Seasons":
        """Assign a role to each period that n rows cover."""
        rest = [p for p in periods if n >= (2 * p if p <= SHORT else p + 1)]
        short = week = 0
        if rest and rest[0] % 1 == 0 and (rest[0] <= SHORT or len(rest) > 1 or n > 20 * rest[0]):
            short = int(rest.pop(0))
        if short > 1 and rest and rest[0] % short == 0 and 3 <= rest[0] / short <= _LONGEST_WEEK:
            week = int(rest.pop(0))
        return cls(short, week, tuple(rest))

    @property
    def window(self) -> int:
        """The number of rows for the regression, which is enough for each season to repeat."""
        longest = max(self.long, default=0)
        if self.week:
            return min(int(max(2.1 * longest, 52 * self.week)), MOST_ROWS)
        return min(int(max(8 * longest, 300 * self.short, 500 if longest else 2000)), MOST_ROWS)

    @property
    def recent(self) -> int:
        """The number of rows in a ridge member's short window."""
        return 8 * self.week or 26 * self.short or int(max(self.long, default=52))

    @property
    def memory(self) -> int:
        """The number of rows that the error model is estimated on."""
        return 16 * self.week or max(1000, 40 * self.short)

    @property
    def judged(self) -> int:
        """The number of rows in the backtest, which decides the weights and the spread."""
        return 8 * self.week or int(max(2 * max(self.long, default=0), 26 * self.short, 100))

    @property
    def horizon(self) -> int:
        """How far ahead such data are usually forecast."""
        return self.week or 4 * self.short or round(max(self.long, default=52) / 4)

    @property
    def patience(self) -> int:
        """The number of steps that count as one observation of a change.

        That is a day of hourly data, two days of daily data, and otherwise one step.
        """
        return self.short if self.week or self.short >= SHORT else 2 if self.short in (5, 7) else 1

    def leads(self, n: int) -> np.ndarray:
        """Return the leads of a backtest. The longest tests whether a long season is kept."""
        shares = np.array([1 / 32, 1 / 12, 1 / 6, 1 / 2, 1])
        leads = [1, *np.ceil(shares * min(self.horizon, n // 6))]
        leads += [] if self.week else [min(period // 4, n // 6) for period in self.long]
        return np.unique(np.maximum(leads, 1)).astype(np.int64)

    def error_orders(self, space: Space, n: int) -> list[Factors]:
        """Return the error orders to try: stationary, differenced and seasonally differenced."""
        periods = [p for p in (self.short, self.week) if p and _FEWEST_CYCLES * p <= n]
        seasons = [Factor(1, 0, 1, period) for period in periods]
        options = [
            (Factor(2 if seasons else 1, 0, 1), *seasons),
            (Factor(1, 1, 2 if self.week else 1), *seasons),
        ]
        if self.week and 3 * self.week <= n:
            options.append((Factor(2, 0, 1), *seasons[:1], Factor(0, 1, 1, self.week)))
        elif seasons:
            options.append((Factor(1, 0, 1), Factor(0, 1, 1, self.short)))
        else:
            options.append((Factor(1, 0, 0),))
        allowed = [o for o in options if space.D in (None, sum(f.d for f in o[1:]))]
        return list(dict.fromkeys(within(space, option) for option in allowed))

    def whitening_orders(self, space: Space, n: int) -> Factors:
        """Return the orders of the error model under which the regression is estimated by GLS."""
        periods = [p for p in (self.short, self.week) if self.week and _FEWEST_CYCLES * p <= n]
        seasons = (Factor(1, 0, 1, period) for period in periods)
        return within(space, (Factor(2, 0, 1) if n > 200 else Factor(1, 0, 1), *seasons))


def within(space: Space, factors: Factors) -> Factors:
    """Return the orders, cut to the user's limits and with any `d` that the user gave."""
    first, *seasons = factors
    d = first.d if space.d is None else space.d
    return (
        Factor(min(first.p, space.max_p), d, min(first.q, space.max_q)),
        *(Factor(min(f.p, space.max_P), f.d, min(f.q, space.max_Q), f.period) for f in seasons),
    )
