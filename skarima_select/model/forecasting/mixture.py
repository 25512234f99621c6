"""The weighted mixture of members that a fitted forecaster holds."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple, cast

import numpy as np

from skarima_select.arrays import Integers, Vector
from skarima_select.model.forecasting.bounds import ExogRange, GrowthLimit
from skarima_select.model.forecasting.closures import Closure, closure_probabilities, while_open
from skarima_select.model.forecasting.decomposition import (
    CLOSED,
    TREND,
    Part,
    Parts,
    in_units_of_y,
    summed,
)
from skarima_select.model.forecasting.member import Member, Request
from skarima_select.model.forecasting.pieces import Adjustment, Normal
from skarima_select.model.forecasting.regarima_member import RegArimaMember
from skarima_select.model.forecasting.transform import Transform
from skarima_select.model.spec import Data, Fit


class MixtureComponent(NamedTuple):
    """Members of one model family, heaviest first, that model y under the same transforms."""

    members: tuple[Member, ...]
    weights: tuple[float, ...] = (1.0,)
    family: str = ""
    transforms: tuple[Transform, ...] = ()
    growth_limit: GrowthLimit | None = None

    def view(self, data: Data) -> Data:
        """Return the data after the transforms, as the members see it."""
        for transform in self.transforms:
            data = transform.forward(data)
        return data

    def adjustments(self, data: Data, positions: Integers) -> dict[Adjustment, Part]:
        """Return the steps from a member's forecasts to those of y, each with the part it moves.

        The growth limit comes first, and then each transform's inverse, from the last to the first.
        """
        found: dict[Adjustment, Part] = {}
        for transform in self.transforms:
            if scenarios := transform.scenarios(data, positions):
                found[functools.partial(transform.invert, scenarios)] = transform.part
            data = transform.forward(data)
        if self.growth_limit is not None:
            found[self.growth_limit.adjustment(data, positions)] = TREND
        return dict(reversed(found.items()))


class Entry(NamedTuple):
    """One member of a mixture, with its weight and the component that holds it."""

    weight: float
    member: Member
    component: MixtureComponent


class Mixture(NamedTuple):
    """Members with weights that sum to one. A single model is a mixture of one.

    Forecasts stop at the `floor` and the `ceiling`, are zero under any of the `closures`, and
    follow X only near its `exog_range`. A single model may have an ensemble for the
    `calibration` of its intervals.
    """

    components: tuple[MixtureComponent, ...]
    floor: float = -math.inf
    ceiling: float = math.inf
    closures: tuple[Closure, ...] = ()
    exog_range: ExogRange | None = None
    calibration: "Mixture | None" = None
    stop: int = 0
    """The length of the y that an ensemble was estimated on."""
    checksum: int = 0
    """A checksum of that y."""
    estimated: "Mixture | None" = None
    """The ensemble as it was estimated, if it has since been brought up to date with other data."""
    rising: bool = False
    """Whether y is a running total, which cannot fall below its latest value."""

    @classmethod
    def of(cls, fit: Fit) -> "Mixture":
        """Return a mixture of one ARIMA fit."""
        return cls((MixtureComponent((RegArimaMember(fit),)),))

    @property
    def is_single(self) -> bool:
        """Whether this is a single ARIMA fit made by `of`, and not an ensemble."""
        return not self.components[0].family

    @property
    def only(self) -> Fit:
        """The ARIMA fit of a mixture that `of` made."""
        return cast(RegArimaMember, self.components[0].members[0]).fit

    @property
    def heaviest(self) -> Entry:
        """The member with the largest weight."""
        component = max(self.components, key=lambda component: component.weights[0])
        return Entry(component.weights[0], component.members[0], component)

    def entries(self) -> list[Entry]:
        """List every member, from the largest weight to the smallest."""
        found = [Entry(w, m, c) for c in self.components for m, w in zip(*c[:2], strict=True)]
        return sorted(found, key=lambda entry: -entry.weight)

    @property
    def columns(self) -> list[int]:
        """The columns of X that some member, transform or closure uses."""
        used = {j for c in self.components for member in c.members for j in member.spec.columns}
        used |= {j for c in self.components for one in c.transforms for j in one.columns}
        return sorted(used.union(*(closure.columns for closure in self.closures)))

    def visible(self, data: Data) -> Data:
        """Return the data with closed times hidden and future X clipped, before any transform."""
        data = while_open(self.closures, data)
        return data if self.exog_range is None else self.exog_range.clip(data)

    def zero_probabilities(self, data: Data, positions: Integers) -> Vector:
        """Return the probability that y is 0 because it is closed, out of stock or ended."""
        shut, out = closure_probabilities(self.closures, data, positions), np.zeros(len(positions))
        for component in self.components:
            selling = np.ones(len(positions))
            for transform in component.transforms:
                selling *= 1 - transform.zero_probabilities(data, positions)
            out += sum(component.weights) * (1 - selling)
        return np.where(shut == 1, 1.0, shut + (1 - shut) * out)

    def floors(self, data: Data, positions: Integers) -> Vector | float:
        """Return the least value that y may take, at all positions or at each."""
        if not self.rising:
            return self.floor
        latest = np.fmax.accumulate(np.append(self.floor, data.y))
        return np.asarray(latest[np.clip(positions, 0, len(data.y))])

    def as_fit(self, data: Data) -> tuple[Fit, Data]:
        """Return the heaviest member as an ARIMA fit, with the data that it explains."""
        _, member, component = self.heaviest
        return member.as_fit(component.view(self.visible(data)))

    def valid_for(self, data: Data) -> "Mixture | None":
        """Return the mixture of the members whose scale can take the data, or None if none can."""
        kept = []
        for component in self.components:
            y = component.view(while_open(self.closures, data)).y
            usable = {scale for scale in {m.scale for m in component.members} if scale.admits(y)}
            kept.append([(m, w) for m, w in zip(*component[:2], strict=True) if m.scale in usable])
        if sum(map(len, kept)) == sum(len(component.members) for component in self.components):
            return self
        total = sum(weight for pairs in kept for _, weight in pairs)
        components = tuple(
            MixtureComponent(
                tuple(m for m, _ in pairs), tuple(w / total for _, w in pairs), *component[2:]
            )
            for component, pairs in zip(self.components, kept, strict=True)
            if pairs
        )
        return self._replace(components=components) if components else None

    def with_fits(self, change: Callable[[Fit, Data], Fit], data: Data) -> "Mixture":
        """Return the mixture with `change` applied to each ARIMA fit and the data that it sees."""
        components = []
        for component in self.components:
            view = component.view(self.visible(data))
            members = tuple(member.with_fit(change, view) for member in component.members)
            components.append(component._replace(members=members))
        return self._replace(components=tuple(components))

    def own_forecasts(self, entry: Entry, data: Data, positions: Integers) -> tuple[Vector, Parts]:
        """Return one member's medians and their parts, in the units of y.

        The floor, the ceiling and the closures have not been applied to them.
        """
        (_, member, component), visible = entry, self.visible(data)
        view = component.view(visible)
        piece = member.distribution(view, positions, Request(False))[0]
        parts = member.parts(view, positions)
        for adjust, part in component.adjustments(visible, positions).items():
            before, piece = piece.means, adjust(piece)[0]
            parts = summed([*parts.items(), (part, piece.means - before)])
        parts.pop(TREND, None)
        if not isinstance(piece, Normal):
            return piece.medians, parts
        return piece.medians, in_units_of_y(parts, piece.means, piece.scale)

    def decompose(self, data: Data, positions: Integers, points: Vector) -> Parts:
        """Return the members' parts, averaged by weight. The trend is the rest of the `points`."""
        pairs, (known, level) = [], np.zeros((2, len(points)))
        for entry in self.entries():
            medians, parts = self.own_forecasts(entry, data, positions)
            share = entry.weight * ~np.isnan(medians)
            pairs += [(part, share * np.nan_to_num(values)) for part, values in parts.items()]
            known, level = known + share, level + share * np.nan_to_num(medians)
        known = np.where((known > 0) & ~np.isnan(points), known, np.nan)
        parts = {part: values / known for part, values in summed(pairs).items()}
        if (shut := self.zero_probabilities(data, positions) > 0.5).any() or self.closures:
            parts = {part: np.where(shut, np.nan_to_num(v), v) for part, v in parts.items()}
            parts[CLOSED] = np.where(shut, -np.nan_to_num(level / known), 0 / known)
        trend = points - sum(parts.values())
        if (over := trend > self.ceiling).any():  # scale the parts down so that the trend fits
            kept = np.where(over, (self.ceiling - points) / np.where(over, trend - points, 1), 1.0)
            parts = {part: kept * values for part, values in parts.items()}
        return {TREND: np.minimum(trend, self.ceiling), **parts}
