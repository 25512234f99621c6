"""ARMA coefficients as the optimiser sees them: through partial autocorrelations."""

import math

import numpy as np

from skarima_select.arrays import Vector
from skarima_select.kernels.nested import start_near
from skarima_select.model.spec import Factors, shape_of, split


def partials(phi: list[float]) -> list[float] | None:
    """Return the partial autocorrelations of 1 - phi_1 B - ..., by Durbin-Levinson step-down.

    Returns None if a root is on or inside the unit circle.
    """
    found = []
    while phi:
        last = phi[-1]
        if not abs(last) < 1.0:
            return None
        found.append(last)
        phi = [(phi[j] + last * phi[-2 - j]) / (1.0 - last * last) for j in range(len(phi) - 1)]
    return found[::-1]


def from_partials(values: Vector) -> Vector:
    """Return the AR coefficients that have these partial autocorrelations."""
    phi: list[float] = []
    for last in values.tolist():
        phi = [*(a - last * b for a, b in zip(phi, reversed(phi), strict=True)), last]
    return np.array(phi)


def roots_beyond(phi: Vector, radius: float) -> bool:
    """Return whether every root of 1 - phi_1 B - ... has a modulus above the radius."""
    return partials([c * radius**lag for lag, c in enumerate(phi.tolist(), 1)]) is not None


def cap_ma_roots(factors: Factors, arma: Vector, radius: float) -> Vector:
    """Return the coefficients with the modulus of each inverse MA root capped at the radius."""
    parts = []
    for phi, theta in split(factors, arma):
        roots = np.roots(np.r_[1.0, theta])
        roots = roots * radius / np.maximum(np.abs(roots), radius)
        parts += [phi, np.atleast_1d(np.poly(roots)).real[1:]]
    return np.concatenate(parts)


def to_coordinates(factors: Factors, arma: Vector) -> Vector:
    """Return the optimiser's coordinates, with zeros for a polynomial with an unstable root."""
    x: list[float] = []
    for phi, theta in split(factors, arma):
        x += [math.atanh(r) for r in partials(phi.tolist()) or [0.0] * len(phi)]
        x += [-r for r in partials((-theta).tolist()) or [0.0] * len(theta)]
    return np.array(x)


def start_for_orders(x: Vector, source: Factors, target: Factors) -> Vector:
    """Turn one model's coordinates into a start for other orders, by cutting or zero-padding."""
    return np.asarray(start_near(shape_of(source), x, shape_of(target)))


def start_at(factors: Factors, arma: Vector) -> Vector:
    """Return starting coordinates at the coefficients, kept away from the optimiser's bounds."""
    return start_for_orders(to_coordinates(factors, arma), factors, factors)
