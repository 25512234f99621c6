"""What a forecaster holds once it is fitted."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple, cast

import numpy as np

from skarima_select.arrays import Integers, Vector
from skarima_select.model.forecasting.bounds import ExogRange, GrowthLimit
from skarima_select.model.forecasting.closures import Closure, closed, while_open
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
from skarima_select.model.forecasting.plain import Plain
from skarima_select.model.forecasting.transform import Transform
from skarima_select.model.spec import Data, Fit


class MixtureComponent(NamedTuple):
    """One source's members, heaviest first, which see y through the same treatments."""

    members: tuple[Member, ...]
    weights: tuple[float, ...] = (1.0,)
    family: str = ""
    transforms: tuple[Transform, ...] = ()
    growth_limit: GrowthLimit | None = None

    def view(self, data: Data) -> Data:
        """The data that the members see."""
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
    """A member in its place in a mixture."""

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
    """The length of the y that an ensemble was estimated on, and then a checksum of that y."""
    checksum: int = 0
    estimated: "Mixture | None" = None
    """The ensemble as it was estimated, if it has since been brought up to date with other data."""

    @classmethod
    def of(cls, fit: Fit) -> "Mixture":
        """One plain model."""
        return cls((MixtureComponent((Plain(fit),)),))

    @property
    def is_plain(self) -> bool:
        """Whether `of` made it."""
        return not self.components[0].family

    @property
    def only(self) -> Fit:
        """The fit, in a mixture that `of` made."""
        return cast(Plain, self.components[0].members[0]).fit

    @property
    def lead(self) -> Entry:
        """The heaviest member."""
        component = max(self.components, key=lambda component: component.weights[0])
        return Entry(component.weights[0], component.members[0], component)

    def entries(self) -> list[Entry]:
        """Every member, heaviest first."""
        found = [Entry(w, m, r) for r in self.components for m, w in zip(*r[:2], strict=True)]
        return sorted(found, key=lambda entry: -entry.weight)

    @property
    def columns(self) -> list[int]:
        """The columns of X that some member, treatment or closure uses."""
        used = {c for r in self.components for member in r.members for c in member.spec.columns}
        used |= {c for r in self.components for one in r.transforms for c in one.columns}
        return sorted(used.union(*(closure.columns for closure in self.closures)))

    def visible(self, data: Data) -> Data:
        """The data within the guards, before any treatment."""
        data = while_open(self.closures, data)
        return data if self.exog_range is None else self.exog_range.clip(data)

    def as_fit(self, data: Data) -> tuple[Fit, Data]:
        """The heaviest member as a plain fit, with the data that it explains."""
        _, member, component = self.lead
        return member.as_fit(component.view(self.visible(data)))

    def admitting(self, data: Data) -> "Mixture | None":
        """The members whose scale can take what they see of the data; None if there are none."""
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
        """The mixture with each plain fit changed, given the data that it sees."""
        components = []
        for component in self.components:
            view = component.view(self.visible(data))
            members = tuple(member.with_fit(change, view) for member in component.members)
            components.append(component._replace(members=members))
        return self._replace(components=tuple(components))

    def own_forecasts(self, entry: Entry, data: Data, positions: Integers) -> tuple[Vector, Parts]:
        """One member's medians and their parts, in the units of y and before the guards."""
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
        """The members' parts, averaged by weight. The trend is what they leave of the points."""
        pairs, (known, level) = [], np.zeros((2, len(points)))
        for entry in self.entries():
            medians, parts = self.own_forecasts(entry, data, positions)
            share = entry.weight * ~np.isnan(medians)
            pairs += [(part, share * np.nan_to_num(values)) for part, values in parts.items()]
            known, level = known + share, level + share * np.nan_to_num(medians)
        known = np.where((known > 0) & ~np.isnan(points), known, np.nan)
        parts = {part: values / known for part, values in summed(pairs).items()}
        if self.closures:
            shut = closed(self.closures, data.X, positions)
            parts = {part: np.where(shut, np.nan_to_num(v), v) for part, v in parts.items()}
            parts[CLOSED] = np.where(shut, -np.nan_to_num(level / known), 0 / known)
        trend = points - sum(parts.values())
        if (over := trend > self.ceiling).any():  # what the parts take off shrinks to fit
            kept = np.where(over, (self.ceiling - points) / np.where(over, trend - points, 1), 1.0)
            parts = {part: kept * values for part, values in parts.items()}
        return {TREND: np.minimum(trend, self.ceiling), **parts}
