"""The interface that every member of a mixture implements."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, Self

import numpy as np

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.model.boxcox import Scale
from skarima_select.model.estimate import estimate
from skarima_select.model.forecast import moments
from skarima_select.model.forecasting.decomposition import Parts
from skarima_select.model.forecasting.pieces import Pieces
from skarima_select.model.spec import Data, Fit, Spec
from skarima_select.regressors.bases import Block
from skarima_select.regressors.terms import Wave


def leads_past(y: Vector, positions: Integers) -> Integers:
    """Return how many steps each position is past the latest observed value before it."""
    seen = np.flatnonzero(~np.isnan(y))
    return np.maximum(positions - seen[np.maximum(np.searchsorted(seen, positions) - 1, 0)], 1)


class Request(NamedTuple):
    """How to forecast. Without `spread`, only the centre is needed.

    The other two fields are options of an ARIMA member, which other members may ignore.
    """

    spread: bool = True
    regression_uncertainty: bool = False
    predictor: Callable[..., tuple[Vector, Vector]] = moments


class Draw(NamedTuple):
    """How to draw paths. With `bootstrap`, past innovations stand in for normal ones."""

    n_paths: int
    rng: np.random.Generator
    bootstrap: bool = False


class Member:
    """A fitted model of any kind. It holds no data, and must supply the first two methods."""

    spec: Spec
    """Its ARIMA orders, the columns of X that it needs, and its name."""
    scale: Scale = Scale()
    """The transform of y that it models."""
    is_empirical = False
    """Whether its distribution has an atom at each past value of y, and so grows with y."""

    def distribution(self, data: Data, positions: Integers, request: Request) -> Pieces:
        """Return the forecast distribution at some rising positions.

        In sample it is one step ahead, and NaN where there are too few earlier values.
        """
        raise NotImplementedError(f"{type(self).__name__} needs a method called distribution.")

    def paths(self, data: Data, positions: Integers, request: Request, draw: Draw) -> Matrix:
        """Simulate future paths in the units of y, one a row, from the first piece alone."""
        raise NotImplementedError(f"{type(self).__name__} needs a method called paths.")

    @classmethod
    def distributions(
        cls, members: Sequence[Self], data: Data, positions: Integers, request: Request
    ) -> list[Pieces]:
        """Return the `distribution` of each member of one model family. They may share work."""
        return [member.distribution(data, positions, request) for member in members]

    def parts(self, data: Data, positions: Integers) -> Parts:
        """Return what each season, column and outlier adds to the forecasts, on its own scale."""
        return {}

    def regression(self, data: Data, start: int, stop: int) -> Vector:
        """Return the effect of regressors and fixed seasons, on its scale and up to a constant."""
        return np.zeros(stop - start)

    def column_effects(self, data: Data, start: int, stop: int) -> dict[int, Vector] | None:
        """Return each column's part of `regression`, or None if it cannot be split by column."""
        return None

    def effects(self, data: Data) -> Iterable[tuple[Block, Vector]]:
        """Return each ridge-penalised block of columns, with its effect on the latest rows."""
        return ()

    def traits(self, data: Data) -> tuple[str, str]:
        """Describe its trend and its season for the summary, in a word or two each."""
        spec, seasons = self.spec, self.spec.factors[1:]
        trend = ("stationary", "changing level", "changing slope")[min(spec.unit_roots, 2)]
        if spec.constant and spec.unit_roots:
            trend = "drift"
        elif spec.title:
            trend = "changing level"
        if any(factor.d for factor in seasons):
            return trend, "differenced"
        if any(isinstance(term, Wave) for term in spec.terms):
            return trend, "fixed pattern"
        return trend, "seasonal ARMA" if any(f.p + f.q for f in seasons) else "none"

    def as_fit(self, data: Data) -> tuple[Fit, Data]:
        """Return the nearest ARIMA fit and the data that it explains, for estimates and tests."""
        return estimate(Spec(constant=True), data), data

    def with_fit(self, change: Callable[[Fit, Data], Fit], data: Data) -> Self:
        """Return the member with `change` applied to its ARIMA fit, if it stores one."""
        return self

    def shortest_window(self) -> int:
        """Return the fewest observed values that its model family could estimate it on."""
        return 1
