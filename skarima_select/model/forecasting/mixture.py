"""What a forecaster holds once it is fitted."""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from skarima_select.arrays import Integers, Vector
from skarima_select.model.forecasting.components import CLOSED, TREND, Parts, in_units_of_y, summed
from skarima_select.model.forecasting.guards import Closure, Reach, closed, while_open
from skarima_select.model.forecasting.member import Member, Request, Tuning, as_members
from skarima_select.model.forecasting.shocks import Scenarios, Shocked, Shocks
from skarima_select.model.spec import Data, Fit


class Mixture(NamedTuple):
    """Members with weights that sum to one, heaviest first. A single model is a mixture of one.

    Forecasts stop at the `floor`, are zero under any of the `closures`, and follow X only
    within its `reach`. The members see y without its `shocks`. A single model may have `rivals`,
    which widen its intervals.
    """

    fits: tuple[Fit | Member, ...]
    weights: tuple[float, ...] = (1.0,)
    tunings: tuple[Tuning, ...] = ()
    floor: float = -math.inf
    closures: tuple[Closure, ...] = ()
    reach: Reach | None = None
    shocks: Shocks | None = None
    rivals: "Mixture | None" = None

    @property
    def columns(self) -> list[int]:
        """The columns of X that some member or closure uses."""
        used = {column for fit in self.fits for column in fit.spec.columns}
        return sorted(used.union(*(closure.columns for closure in self.closures)))

    @property
    def only(self) -> Fit:
        """The fit, in a mixture that is one plain model."""
        (fit,) = self.fits
        assert isinstance(fit, Fit)
        return fit

    def members(self) -> list[Member]:
        """The members as they forecast."""
        members = as_members(self.fits, self.tunings)
        memo: dict[bytes, Scenarios] = {}
        return [Shocked(one, self.shocks, memo) if self.shocks else one for one in members]

    def keeping(self, flags: Sequence[bool]) -> "Mixture":
        """The flagged members, with the weight of the others shared among them."""
        weights = tuple(itertools.compress(self.weights, flags))
        return self._replace(
            fits=tuple(itertools.compress(self.fits, flags)),
            weights=tuple(weight / sum(weights) for weight in weights),
            tunings=tuple(itertools.compress(self.tunings, flags)),
        )

    def visible(self, data: Data) -> Data:
        """The data as the members see them."""
        data = while_open(self.closures, data)
        data = data if self.shocks is None else self.shocks.removed(data)
        return data if self.reach is None else self.reach.clip(data)

    def components(self, data: Data, positions: Integers, points: Vector) -> Parts:
        """The members' parts, averaged by weight. The trend is what they leave of the points."""
        visible, pairs, known, level = self.visible(data), [], 0.0 * points, 0.0 * points
        for member, weight in zip(self.members(), self.weights, strict=True):
            total = member.distribution(visible, positions, Request(spread=False))[0].means
            share = weight * ~np.isnan(total)
            parts = in_units_of_y(member.parts(visible, positions), total, member.scale)
            pairs += [(part, share * np.nan_to_num(values)) for part, values in parts.items()]
            known, level = known + share, level + share * np.nan_to_num(member.scale.inverse(total))
        known = np.where(known > 0, known, np.nan)
        parts = {part: values / known for part, values in summed(pairs).items()}
        if self.closures:
            shut = closed(self.closures, data.X, positions)
            parts = {part: np.where(shut, np.nan_to_num(v), v) for part, v in parts.items()}
            parts[CLOSED] = np.where(shut, -np.nan_to_num(level / known), 0.0 * points)
        return {TREND: points - sum(parts.values(), 0.0 * points), **parts}

    def refitted(self, fit: "Callable[[Mixture, Data], Mixture]", data: Data) -> "Mixture":
        """What a function makes of this mixture and the open times of other data."""
        return fit(self, while_open(self.closures, data))._replace(closures=self.closures)

    def extend(self, data: Data) -> "Mixture":
        """The same estimates and weights, brought up to date with longer data."""
        data = self.visible(data)
        return self._replace(fits=tuple(member.extend(data) for member in self.members()))
