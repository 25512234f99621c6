"""ARMA coefficients as the optimiser sees them: through partial autocorrelations."""

import math

import numpy as np

from skarima_select.arrays import Vector
from skarima_select.kernels.nested import start_near
from skarima_select.model.spec import Factors, shape_of, split


def partials(phi: list[float]) -> list[float] | None:
    """Step 1 - phi_1 B - ... down to its partials; None if a root is on or inside the circle."""
    found = []
    while phi:
        last = phi[-1]
        if not abs(last) < 1.0:
            return None
        found.append(last)
        phi = [(phi[j] + last * phi[-2 - j]) / (1.0 - last * last) for j in range(len(phi) - 1)]
    return found[::-1]


def from_partials(values: Vector) -> Vector:
    """Undo `partials`."""
    phi: list[float] = []
    for last in values.tolist():
        phi = [*(a - last * b for a, b in zip(phi, reversed(phi), strict=True)), last]
    return np.array(phi)


def roots_beyond(phi: Vector, radius: float) -> bool:
    """Whether every root of 1 - phi_1 B - ... is larger than the radius."""
    return partials([c * radius**lag for lag, c in enumerate(phi.tolist(), 1)]) is not None


def drawn_in(factors: Factors, arma: Vector, radius: float) -> Vector:
    """The coefficients, with each inverse MA root that is larger than the radius cut to it."""
    parts = []
    for phi, theta in split(factors, arma):
        roots = np.roots(np.r_[1.0, theta])
        roots = roots * radius / np.maximum(np.abs(roots), radius)
        parts += [phi, np.atleast_1d(np.poly(roots)).real[1:]]
    return np.concatenate(parts)


def to_coordinates(factors: Factors, arma: Vector) -> Vector:
    """Coordinates of the coefficients; zeros for a polynomial that has none."""
    x: list[float] = []
    for phi, theta in split(factors, arma):
        x += [math.atanh(r) for r in partials(phi.tolist()) or [0.0] * len(phi)]
        x += [-r for r in partials((-theta).tolist()) or [0.0] * len(theta)]
    return np.array(x)


def carry(x: Vector, source: Factors, target: Factors) -> Vector:
    """A start for the target orders from the source's optimum: cut, or padded with zeros."""
    return np.asarray(start_near(shape_of(source), x, shape_of(target)))
