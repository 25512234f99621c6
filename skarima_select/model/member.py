"""What a mixture asks of each of its members, and how a plain `Fit` answers."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.model.components import Parts, plain_parts
from skarima_select.model.forecast import extend, moments, sample_paths
from skarima_select.model.inference import regression_root
from skarima_select.model.spec import Data, Fit, Spec
from skarima_select.model.transform import Scale


class Request(NamedTuple):
    """How to forecast. Without `spread`, only the centre is needed.

    The other two are options of a plain model, which a member of another kind may ignore.
    """

    spread: bool = True
    regression_uncertainty: bool = False
    predictor: Callable[..., tuple[Vector, Vector]] = moments


class Normal(NamedTuple):
    """A share of a member's distribution that is normal on the member's scale."""

    share: float
    means: Vector
    deviations: Vector


class Member(Protocol):
    """A fitted model of any kind."""

    @property
    def spec(self) -> Spec:
        """Its error orders, the columns that it needs, and what it is called."""

    @property
    def scale(self) -> Scale:
        """The transform of y that it models."""

    def distribution(self, data: Data, positions: Integers, request: Request) -> list[Normal]:
        """Its forecasts at rising positions: one step ahead in sample, and NaN if it has none."""

    def paths(
        self,
        data: Data,
        positions: Integers,
        request: Request,
        count: int,
        rng: np.random.Generator,
        bootstrap: bool,
    ) -> Matrix:
        """Future paths on the scale of y, one a row."""

    def parts(self, data: Data, positions: Integers) -> Parts:
        """What each season, column and outlier adds to its forecasts, on its own scale."""

    def extend(self, data: Data) -> "Fit | Member":
        """The same estimates, brought up to date with longer data."""

    def as_fit(self, data: Data) -> tuple[Fit, Data]:
        """The plain model inside it and the data that this explains, for estimates and tests."""


class Tuning(NamedTuple):
    """How an ensemble adjusts a plain member: factors on drift and sigma, and its prior weight."""

    drift: float = 1.0
    sigma: float = 1.0
    log_prior: float = 0.0


class Plain:
    """A `Fit` as a member."""

    def __init__(self, fit: Fit, tuning: Tuning | None) -> None:
        self.fit = self.tuned = fit
        self.spec, self.scale = fit.spec, Scale(fit.spec.box_cox, fit.pivot)
        if tuning is not None:
            beta = fit.beta.copy()
            beta[:1] *= tuning.drift if fit.spec.constant else 1.0
            self.tuned = replace(fit, beta=beta, sigma=tuning.sigma * fit.sigma)

    def _root(self, data: Data, request: Request) -> Matrix | None:
        wanted = request.spread and request.regression_uncertainty
        return regression_root(self.tuned, data) if wanted else None

    def distribution(self, data: Data, positions: Integers, request: Request) -> list[Normal]:
        """See `Member`."""
        root = self._root(data, request)
        found = request.predictor(self.tuned, data, positions, spread=request.spread, root=root)
        return [Normal(1.0, *found)]

    def paths(
        self,
        data: Data,
        positions: Integers,
        request: Request,
        count: int,
        rng: np.random.Generator,
        bootstrap: bool,
    ) -> Matrix:
        """See `Member`."""
        root = self._root(data, request)
        return sample_paths(self.tuned, data, positions, count, rng, bootstrap=bootstrap, root=root)

    def parts(self, data: Data, positions: Integers) -> Parts:
        """See `Member`."""
        return plain_parts(self.tuned, data, positions)

    def extend(self, data: Data) -> Fit:
        """See `Member`."""
        return extend(self.fit, data)

    def as_fit(self, data: Data) -> tuple[Fit, Data]:
        """See `Member`."""
        return self.fit, data
