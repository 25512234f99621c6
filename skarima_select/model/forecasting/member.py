"""What a mixture asks of each of its members, and how a plain `Fit` answers."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.model.forecast import extend, moments, sample_paths
from skarima_select.model.forecasting.components import Parts, plain_parts
from skarima_select.model.forecasting.joint import JointForecasts
from skarima_select.model.inference import regression_root
from skarima_select.model.problem import observed_span
from skarima_select.model.spec import Data, Fit, Spec
from skarima_select.model.transform import Scale

_UPPER_SCORE = 1.96
UNDAMPED_SCORE = 1.28
"""A damped member is widened until growth that goes on in full is within its 80% interval."""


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


class Atoms(NamedTuple):
    """A distribution on some rising `values`, with a row of `masses` for each position."""

    values: Vector
    masses: Matrix

    def quantile(self, level: float) -> Vector:
        """The least value that has so much mass at or below it; NaN where the masses are."""
        below = (np.cumsum(self.masses, axis=1) < level - 1e-12).sum(axis=1)
        return np.asarray(self.values.take(below, mode="clip") + 0.0 * self.masses[:, 0])

    @property
    def means(self) -> Vector:
        """The centre, which as for a normal is the median."""
        return self.quantile(0.5)


class Member(Protocol):
    """A fitted model of any kind."""

    @property
    def spec(self) -> Spec:
        """Its error orders, the columns that it needs, and what it is called."""

    @property
    def scale(self) -> Scale:
        """The transform of y that it models."""

    def distribution(
        self, data: Data, positions: Integers, request: Request
    ) -> Sequence[Normal | Atoms]:
        """Its forecasts at rising positions, with the likeliest part first.

        They are one step ahead in sample, and NaN where it has none.
        """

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
    step: float = math.inf
    """How far above the median a 97.5% point may be, over the root of the lead."""
    highest: float = math.inf
    """Above this value of y, that distance grows in proportion to the median."""


_USUAL, _UNTUNED = Request(), Tuning()


class Adapted:
    """A member whose distribution is changed after the event. Subclasses say how."""

    def __init__(self, member: Member) -> None:
        self.member, self.spec, self.scale = member, member.spec, member.scale

    def adapt(self, part: Normal, data: Data, positions: Integers) -> list[Normal]:
        """What becomes of one part of the distribution."""
        raise NotImplementedError

    def _normals(self, data: Data, positions: Integers, request: Request) -> list[Normal]:
        parts = self.member.distribution(data, positions, request)
        return [part for part in parts if isinstance(part, Normal)]

    def distribution(self, data: Data, positions: Integers, request: Request) -> list[Normal]:
        """See `Member`."""
        parts = self._normals(data, positions, request._replace(spread=True))
        return [new for part in parts for new in self.adapt(part, data, positions)]

    def paths(
        self,
        data: Data,
        positions: Integers,
        request: Request,
        count: int,
        rng: np.random.Generator,
        bootstrap: bool,
    ) -> Matrix:
        """See `Member`. Each of the member's own paths is moved and stretched."""
        old = self._normals(data, positions, request)[0]
        paths = self.member.paths(data, positions, request, count, rng, bootstrap)
        scores = (
            self.scale.forward(np.maximum(paths, 1e-300) if self.scale.power is not None else paths)
            - old.means
        ) / old.deviations
        shares, means, deviations = map(
            np.array, zip(*self.adapt(old, data, positions), strict=True)
        )
        drawn = rng.choice(len(shares), count, p=shares / shares.sum())
        return self.scale.inverse(means[drawn] + scores * deviations[drawn])

    def parts(self, data: Data, positions: Integers) -> Parts:
        """See `Member`."""
        return self.member.parts(data, positions)

    def extend(self, data: Data) -> "Fit | Member":
        """See `Member`."""
        return self.member.extend(data)

    def as_fit(self, data: Data) -> tuple[Fit, Data]:
        """See `Member`."""
        return self.member.as_fit(data)


class Damped(Adapted):
    """A member that adds only a share of its drift over the horizon.

    The past is filtered with the whole drift, or the level would lag behind the data.
    """

    def __init__(self, member: Member, given_up: float) -> None:
        super().__init__(member)
        self.given_up = given_up

    def adapt(self, part: Normal, data: Data, positions: Integers) -> list[Normal]:
        """See `Adapted`."""
        leads = np.maximum(positions + 1 - observed_span(data.y)[1], 0)
        gap = self.given_up * leads
        wider = part.deviations + np.abs(gap) / UNDAMPED_SCORE
        return [Normal(part.share, part.means - gap, wider)]


class Capped(Adapted):
    """A log model whose upper tail is held within reach of the data.

    A few noisy values say little about a ratio, and over many steps the ratios multiply.
    """

    def __init__(self, member: Member, tuning: Tuning) -> None:
        super().__init__(member)
        self.tuning = tuning

    def adapt(self, part: Normal, data: Data, positions: Integers) -> list[Normal]:
        """See `Adapted`."""
        leads = np.maximum(positions - np.flatnonzero(~np.isnan(data.y))[-1], 1)
        medians = np.maximum(
            np.minimum(self.scale.inverse(part.means), self.tuning.highest), 1e-200
        )
        widest = np.log1p(self.tuning.step * np.sqrt(leads) / medians) / _UPPER_SCORE
        return [part._replace(deviations=np.minimum(part.deviations, widest))]


class Plain:
    """A `Fit` as a member."""

    def __init__(self, fit: Fit, tuning: Tuning, joint: JointForecasts) -> None:
        self.fit, self.spec, self.scale = fit, fit.spec, Scale(fit.spec.box_cox, fit.pivot)
        self._tuning, self._joint = tuning, joint
        self._place = joint.add(fit, tuning.sigma)

    @functools.cached_property
    def tuned(self) -> Fit:
        """The fit with its sigma adjusted."""
        fit, tuning = self.fit, self._tuning
        if tuning is _UNTUNED:
            return fit
        return replace(fit, sigma=tuning.sigma * fit.sigma)

    def _root(self, data: Data, request: Request) -> Matrix | None:
        wanted = request.spread and request.regression_uncertainty
        return regression_root(self.tuned, data) if wanted else None

    def distribution(self, data: Data, positions: Integers, request: Request) -> list[Normal]:
        """See `Member`."""
        if request == _USUAL and (joint := self._joint.moments(data, positions)) is not None:
            return [Normal(1.0, joint[0][self._place], joint[1][self._place])]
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


def as_members(fits: Sequence["Fit | Member"], tunings: Sequence[Tuning] = ()) -> list[Member]:
    """A mixture's stored members, ready to forecast."""
    joint, members = JointForecasts(), list[Member]()
    for fit, tuning in zip(fits, tunings or [_UNTUNED] * len(fits), strict=True):
        member = Plain(fit, tuning, joint) if isinstance(fit, Fit) else fit
        if isinstance(fit, Fit) and tuning.drift < 1:
            member = Damped(member, (1 - tuning.drift) * float(fit.beta[0]))
        members.append(
            Capped(member, tuning) if member is not fit and tuning.step < math.inf else member
        )
    return members
