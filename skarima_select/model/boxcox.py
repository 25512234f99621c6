"""The Box-Cox transform, measured from a pivot.

(y^lambda - 1) / lambda loses every digit when y^lambda is tiny. Measured from a
typical value of y in place of 1, it differs only by a constant and loses none.
"""

import math
from typing import NamedTuple

import numpy as np

from skarima_select import limits
from skarima_select.arrays import Vector
from skarima_select.model.spec import Spec

LARGEST = 1e150
"""The cap on a back-transformed value, so that it and its square stay finite."""


def pivot_for(spec: Spec, first: float) -> float:
    """Return y's first value if a constant or differencing absorbs the shift, and otherwise 1."""
    absorbed = spec.box_cox is not None and (spec.constant or spec.lost)
    return float(first) if absorbed and first else 1.0


def forward(y: Vector, power: float | None, pivot: float) -> Vector:
    """Return (y^power - pivot^power) / power, with the log at 0 and y itself for None.

    A positive power treats negative values as zero. Removing an outlier can leave such values.
    """
    if power is None:
        return y
    if power == 0:
        return np.log(y / pivot)
    with np.errstate(divide="ignore"):  # a zero has a log of -inf, which gives the right result
        logs = np.log((np.maximum(y, 0.0) if power > 0 else y) / pivot)
    return np.asarray(pivot**power * np.expm1(power * logs) / power)


def inverse(z: Vector, power: float | None, pivot: float) -> Vector:
    """Undo `forward`. Values beyond the transform's range go to 0 or to `LARGEST`."""
    if power is None:
        return z
    logs = z
    if power != 0:
        with np.errstate(divide="ignore"):
            logs = np.log1p(np.maximum(power * z / pivot**power, -1.0)) / power
    return np.exp(np.minimum(logs + math.log(pivot), math.log(LARGEST)))


def logs_of(y: Vector) -> Vector:
    """Return log y for a Jacobian.

    A zero stands for anything under half the least positive value, so it counts as a quarter of
    that.
    """
    if (positive := y > 0).all():
        return np.log(y)
    return np.log(np.where(positive, y, y[positive].min() / 4 if positive.any() else 1.0))


def log_jacobian(y: Vector, power: float | None) -> float:
    """Return the term that turns the log density of the transformed values into that of y."""
    return 0.0 if power is None else (power - 1.0) * float(logs_of(y).sum())


def offset(power: float | None, pivot: float) -> float:
    """Return the textbook transform, whose pivot is 1, less `forward`."""
    return 0.0 if power is None else float(forward(np.array(pivot), power, 1.0))


class Scale(NamedTuple):
    """A Box-Cox transform or, if it has a `width`, asinh((y - pivot) / width).

    With a `ceiling` c, a positive y is first stretched to y / (1 - y / c).
    """

    power: float | None = None
    pivot: float = 1.0
    width: float = 0.0
    ceiling: float = math.inf

    @property
    def is_identity(self) -> bool:
        """Whether it leaves y as it is."""
        return self.power is None and not self.width and self.ceiling == math.inf

    def admits(self, y: Vector) -> bool:
        """Return whether every value can be transformed."""
        if self.power is None:
            return True
        return not (y < (0.0 if self.power > 0 else 1 / limits.MAX_VALUE)).any()

    def forward(self, y: Vector) -> Vector:
        """Transform y."""
        if self.ceiling < math.inf:
            y = y / np.clip(1 - y / self.ceiling, 1e-15, 1.0)
        if self.width:
            return np.arcsinh((y - self.pivot) / self.width)
        with np.errstate(divide="ignore"):  # a forecast may have come down to zero
            return forward(y, self.power, self.pivot)

    def inverse(self, z: Vector) -> Vector:
        """Undo `forward`."""
        if self.width:
            longest = math.log(LARGEST / limits.MAX_VALUE)
            y = self.pivot + self.width * np.sinh(np.clip(z, -longest, longest))
        else:
            y = inverse(z, self.power, self.pivot)
        return y if self.ceiling == math.inf else y / np.maximum(1 + y / self.ceiling, 1.0)
