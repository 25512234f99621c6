"""What a mixture asks of each of its members."""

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
    """How far each position is past the latest value before it."""
    seen = np.flatnonzero(~np.isnan(y))
    return np.maximum(positions - seen[np.maximum(np.searchsorted(seen, positions) - 1, 0)], 1)


class Request(NamedTuple):
    """How to forecast. Without `spread`, only the centre is needed.

    The other two are options of a plain model, which a member of another kind may ignore.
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
    """Its error orders, the columns that it needs, and what it is called."""
    scale: Scale = Scale()
    """The transform of y that it models."""

    def distribution(self, data: Data, positions: Integers, request: Request) -> Pieces:
        """Its forecasts at rising positions: one step ahead in sample, and NaN without a past."""
        raise NotImplementedError

    def paths(self, data: Data, positions: Integers, request: Request, draw: Draw) -> Matrix:
        """Future paths in the units of y, one a row. They follow the first piece alone."""
        raise NotImplementedError

    @classmethod
    def distributions(
        cls, members: Sequence[Self], data: Data, positions: Integers, request: Request
    ) -> list[Pieces]:
        """The `distribution` of each of one source's members, which may share their work."""
        return [member.distribution(data, positions, request) for member in members]

    def parts(self, data: Data, positions: Integers) -> Parts:
        """What each season, column and outlier adds to its forecasts, on its own scale."""
        return {}

    def regression(self, data: Data, start: int, stop: int) -> Vector:
        """What its regressors and fixed seasons give, on its own scale and up to a constant."""
        return np.zeros(stop - start)

    def effects(self, data: Data) -> Iterable[tuple[Block, Vector]]:
        """Each of its shrunken blocks of columns, with the effect of that on the latest rows."""
        return ()

    def traits(self, data: Data) -> tuple[str, str]:
        """Its trend and its season, in a word or two each."""
        spec, seasons = self.spec, self.spec.factors[1:]
        trend = ("stationary", "changing level", "changing slope")[min(spec.unit_roots, 2)]
        trend = (
            "drift"
            if spec.constant and spec.unit_roots
            else "changing level"
            if spec.title
            else trend
        )
        if any(factor.d for factor in seasons):
            return trend, "differenced"
        if any(isinstance(term, Wave) for term in spec.terms):
            return trend, "fixed pattern"
        return trend, "seasonal ARMA" if any(f.p + f.q for f in seasons) else "none"

    def as_fit(self, data: Data) -> tuple[Fit, Data]:
        """The nearest plain model and the data that this explains, for estimates and tests."""
        return estimate(Spec(constant=True), data), data

    def with_fit(self, change: Callable[[Fit, Data], Fit], data: Data) -> Self:
        """The member with its plain fit changed, if it stores one."""
        return self

    def shortest_window(self) -> int:
        """The fewest observed values that its source could estimate it on."""
        return 1
