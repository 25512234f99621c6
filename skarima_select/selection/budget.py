"""How many threads a search may use, and for how long."""

import math
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
_FEWEST_ROWS = 500


class Budget:
    """Runs a search's independent steps. The kernels release the GIL, so threads serve.

    No step's input depends on another in its batch, so the number of jobs changes no result.
    """

    def __init__(self, jobs: int = 1, seconds: float = math.inf) -> None:
        self.jobs, self._deadline = jobs, time.monotonic() + seconds
        self.cut_short = self.trimmed = False

    def spent(self, within: float = 0.0) -> bool:
        """Return whether the time is up, or will be `within` so many seconds.

        A true result marks the search as cut short, so ask only when work would be skipped.
        """
        self.cut_short = self.cut_short or time.monotonic() + within > self._deadline
        return self.cut_short

    @property
    def unlimited(self) -> bool:
        """Whether there is no time limit."""
        return self._deadline == math.inf

    def rows(self, wanted: int, per_second: float) -> int:
        """Return how many of the wanted rows can be processed in the time that is left."""
        affordable = max((self._deadline - time.monotonic()) * per_second, _FEWEST_ROWS)
        self.trimmed = self.trimmed or bool(affordable < wanted)
        return int(min(wanted, affordable))

    def map(
        self, function: Callable[[Item], Result], items: Iterable[Item], at_least: int = 0
    ) -> list[Result | None]:
        """Apply the function. Once time is up, all but the first `at_least` items give None."""

        def run(numbered: tuple[int, Item]) -> Result | None:
            return None if numbered[0] >= at_least and self.spent() else function(numbered[1])

        if self.jobs == 1:
            return list(map(run, enumerate(items)))
        with ThreadPoolExecutor(self.jobs) as pool:
            return list(pool.map(run, enumerate(items)))
