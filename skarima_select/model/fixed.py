"""Estimation with some coefficients held fixed."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from skarima_select.arrays import Matrix, Vector
from skarima_select.exceptions import InputError
from skarima_select.model import boxcox
from skarima_select.model.constrained import descend
from skarima_select.model.coordinates import roots_beyond
from skarima_select.model.problem import design
from skarima_select.model.spec import CONSTANT, Data, Fit, Spec, split

_SCATTERED = 200


def free_arma(spec: Spec) -> list[int]:
    """The ARMA coefficients that are estimated."""
    return [i for i in range(spec.n_arma) if i not in dict(spec.fixed)]


def fill_in(spec: Spec, points: Matrix) -> Matrix:
    """Whole coefficient vectors, from rows of the free ones."""
    whole = np.tile([dict(spec.fixed).get(i, 0.0) for i in range(spec.n_arma)], (len(points), 1))
    whole[:, free_arma(spec)] = points
    return whole


def minimise_free(spec: Spec, cost: Callable[[Matrix], Vector], guess: Vector) -> Vector:
    """Minimise over the free coefficients, keeping the model stationary and invertible."""
    free = free_arma(spec)

    def allowed(arma: Vector) -> bool:
        parts = split(spec.factors, arma)
        return all(
            roots_beyond(phi, 1.0) and roots_beyond(-theta, 1 - 1e-4) for phi, theta in parts
        )

    def restricted(points: Matrix) -> Vector:
        whole = fill_in(spec, points)
        return np.where([allowed(row) for row in whole], cost(whole), np.nan)

    starts = np.array([guess[free], guess[free] / 2, np.zeros(len(free))])
    if not np.isfinite(restricted(starts)).any():
        starts = np.random.default_rng(0).uniform(-1, 1, (_SCATTERED, len(free)))
    if not np.isfinite(restricted(starts)).any():
        raise InputError(
            "fixed leaves no stationary and invertible model. Change it, or difference."
        )
    return fill_in(spec, descend(restricted, starts, 2)[None])[0]


def _keys(spec: Spec) -> list[Any]:
    """What identifies each regression coefficient."""
    return [CONSTANT] * spec.constant + [*spec.columns, *spec.terms]


def free_beta(spec: Spec) -> list[int]:
    """The regression coefficients that are estimated."""
    return [i for i, key in enumerate(_keys(spec)) if key not in dict(spec.fixed_beta)]


def without_fixed(spec: Spec, data: Data) -> tuple[Spec, Data]:
    """The model that is left for the transformed y less the fixed part of its regression."""
    values = dict(spec.fixed_beta)
    known = Spec(
        spec.factors, CONSTANT in values, None, tuple(c for c in spec.columns if c in values)
    )
    effect = [values[key] for key in _keys(known)] @ design(known, data, 0, len(data.y))[:-1]
    rest = spec._replace(
        constant=spec.constant and not known.constant,
        box_cox=None,
        columns=tuple(c for c in spec.columns if c not in values),
        fixed_beta=(),
    )
    return rest, data._replace(y=boxcox.forward(data.y, spec.box_cox, 1.0) - effect)


def restore_fixed(rest: Fit, spec: Spec) -> Fit:
    """Undo `without_fixed` on a fit. Its likelihood is still that of the transformed series."""
    values = dict(spec.fixed_beta) | dict(zip(_keys(rest.spec), rest.beta, strict=True))
    whole = spec._replace(
        columns=tuple(c for c in spec.columns if c in values), terms=rest.spec.terms
    )
    return replace(
        rest, spec=whole, beta=np.array([values[key] for key in _keys(whole)]), pivot=1.0
    )
