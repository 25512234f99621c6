"""What a forecaster holds once it is fitted."""

import math
from collections.abc import Callable
from typing import NamedTuple, cast

import numpy as np

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.model.forecasting.components import (
    CLOSED,
    TREND,
    Part,
    Parts,
    in_units_of_y,
    summed,
)
from skarima_select.model.forecasting.guards import Closure, ColumnRange, closed, while_open
from skarima_select.model.forecasting.member import (
    Adjustment,
    Member,
    Movement,
    Normal,
    Request,
    adjusted,
)
from skarima_select.model.forecasting.plain import Plain
from skarima_select.model.spec import Data, Fit


class Treatment:
    """A way to read y. Each method leaves things as they are, unless a subclass says otherwise."""

    saturates = False
    """Whether the way back slows and bounds any growth, so that members need not."""

    @property
    def columns(self) -> tuple[int, ...]:
        """Those of X that it needs."""
        return ()

    @property
    def part(self) -> Part:
        """The component that gets what the way back adds."""
        return TREND

    def applied(self, data: Data) -> Data:
        """The data that members see."""
        return data

    def way_back(self, data: Data, positions: Integers) -> Adjustment | None:
        """What turns their distributions at the positions into those of the untreated data."""
        return None

    def restored(self, forecasts: Matrix, origins: Integers, leads: Integers) -> Matrix:
        """The same for point forecasts from past origins, with a row for each."""
        return forecasts

    def describe(self, label: Callable[[int], str]) -> str:
        """How y is read, in a few words, given the names of positions."""
        return ""


class Reading(NamedTuple):
    """One source's members, heaviest first, which see y through the same treatments."""

    members: tuple[Member, ...]
    weights: tuple[float, ...] = (1.0,)
    source: str = ""
    treatments: tuple[Treatment, ...] = ()

    def view(self, data: Data) -> Data:
        """The data that the members see."""
        for treatment in self.treatments:
            data = treatment.applied(data)
        return data

    def ways_back(self, data: Data, positions: Integers) -> dict[Adjustment, Part]:
        """What undoes the treatments, the last one first, each with its component."""
        found = {}
        for treatment in self.treatments:
            if adjustment := treatment.way_back(data, positions):
                found[adjustment] = treatment.part
            data = treatment.applied(data)
        return dict(reversed(found.items()))


class Entry(NamedTuple):
    """A member in its place in a mixture."""

    weight: float
    member: Member
    reading: Reading


class Mixture(NamedTuple):
    """Members with weights that sum to one. A single model is a mixture of one.

    Forecasts stop at the `floor` and the `ceiling`, are zero under any of the `closures`, and
    follow X only near its `column_range`. A single model may have an ensemble for the
    `calibration` of its intervals.
    """

    readings: tuple[Reading, ...]
    floor: float = -math.inf
    ceiling: float = math.inf
    closures: tuple[Closure, ...] = ()
    column_range: ColumnRange | None = None
    calibration: "Mixture | None" = None
    stop: int = 0
    """The length of the y that an ensemble was estimated on, and then a checksum of that y."""
    checksum: int = 0
    estimated: "Mixture | None" = None
    """The ensemble as it was estimated, if it has since been brought up to date with other data."""

    @classmethod
    def of(cls, fit: Fit) -> "Mixture":
        """One plain model."""
        return cls((Reading((Plain(fit),)),))

    @property
    def is_plain(self) -> bool:
        """Whether `of` made it."""
        return not self.readings[0].source

    @property
    def only(self) -> Fit:
        """The fit, in a mixture that `of` made."""
        return cast(Plain, self.readings[0].members[0]).fit

    @property
    def lead(self) -> Entry:
        """The heaviest member."""
        reading = max(self.readings, key=lambda reading: reading.weights[0])
        return Entry(reading.weights[0], reading.members[0], reading)

    def entries(self) -> list[Entry]:
        """Every member, heaviest first."""
        found = [Entry(w, m, r) for r in self.readings for m, w in zip(*r[:2], strict=True)]
        return sorted(found, key=lambda entry: -entry.weight)

    @property
    def columns(self) -> list[int]:
        """The columns of X that some member, treatment or closure uses."""
        used = {c for r in self.readings for member in r.members for c in member.spec.columns}
        used |= {c for r in self.readings for one in r.treatments for c in one.columns}
        return sorted(used.union(*(closure.columns for closure in self.closures)))

    def visible(self, data: Data) -> Data:
        """The data within the guards, before any treatment."""
        data = while_open(self.closures, data)
        return data if self.column_range is None else self.column_range.clip(data)

    def as_fit(self, data: Data) -> tuple[Fit, Data]:
        """The heaviest member as a plain fit, with the data that it explains."""
        _, member, reading = self.lead
        return member.as_fit(reading.view(self.visible(data)))

    def admitting(self, data: Data) -> "Mixture | None":
        """The members whose scale can take what they see of the data; None if there are none."""
        kept = []
        for reading in self.readings:
            y = reading.view(while_open(self.closures, data)).y
            usable = {scale for scale in {m.scale for m in reading.members} if scale.admits(y)}
            kept.append([(m, w) for m, w in zip(*reading[:2], strict=True) if m.scale in usable])
        if sum(map(len, kept)) == sum(len(reading.members) for reading in self.readings):
            return self
        total = sum(weight for pairs in kept for _, weight in pairs)
        readings = tuple(
            Reading(tuple(m for m, _ in pairs), tuple(w / total for _, w in pairs), *reading[2:])
            for reading, pairs in zip(self.readings, kept, strict=True)
            if pairs
        )
        return self._replace(readings=readings) if readings else None

    def with_fits(self, change: Callable[[Fit, Data], Fit], data: Data) -> "Mixture":
        """The mixture with each plain fit changed, given the data that it sees."""
        readings = []
        for reading in self.readings:
            view = reading.view(self.visible(data))
            members = tuple(member.with_fit(change, view) for member in reading.members)
            readings.append(reading._replace(members=members))
        return self._replace(readings=tuple(readings))

    def refitted(self, fit: "Callable[[Mixture, Data], Mixture]", data: Data) -> "Mixture":
        """What a function makes of this mixture and the open times of other data."""
        return fit(self, while_open(self.closures, data))._replace(closures=self.closures)

    def own_forecasts(self, entry: Entry, data: Data, positions: Integers) -> tuple[Vector, Parts]:
        """One member's medians and their parts, in the units of y and before the guards."""
        (_, member, reading), visible = entry, self.visible(data)
        view = reading.view(visible)
        piece = member.distribution(view, positions, Request(False))[0]
        parts = member.parts(view, positions)
        for adjust, part in reading.ways_back(visible, positions).items():
            before, piece = piece.means, adjusted([piece], [adjust])[0]
            if isinstance(piece, Normal) or isinstance(adjust, Movement):
                parts = summed([*parts.items(), (part, piece.means - before)])
        parts.pop(TREND, None)
        if not isinstance(piece, Normal):
            return piece.medians, parts
        return piece.medians, in_units_of_y(parts, piece.means, piece.scale)

    def components(self, data: Data, positions: Integers, points: Vector) -> Parts:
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
