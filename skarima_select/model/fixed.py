"""Estimation with some coefficients held fixed."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from skarima_select.arrays import Matrix, Vector
from skarima_select.exceptions import InputError
from skarima_select.model import boxcox
from skarima_select.model.constrained import minimise_bfgs
from skarima_select.model.coordinates import roots_beyond
from skarima_select.model.problem import design
from skarima_select.model.spec import CONSTANT, Data, Fit, Spec, split

_RANDOM_STARTS = 200


def free_arma(spec: Spec) -> list[int]:
    """Return the indices of the ARMA coefficients that are estimated."""
    return [i for i in range(spec.n_arma) if i not in dict(spec.fixed)]


def fill_in(spec: Spec, points: Matrix) -> Matrix:
    """Return whole ARMA coefficient vectors, from rows of the free coefficients."""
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
        starts = np.random.default_rng(0).uniform(-1, 1, (_RANDOM_STARTS, len(free)))
    if not np.isfinite(restricted(starts)).any():
        raise InputError(
            "fixed leaves no stationary and invertible model. Change it, or difference."
        )
    return fill_in(spec, minimise_bfgs(restricted, starts, 2)[None])[0]


def _keys(spec: Spec) -> list[Any]:
    """Return a key for each regression coefficient: `CONSTANT`, a column number or a term."""
    return [CONSTANT] * spec.constant + [*spec.columns, *spec.terms]


def free_beta(spec: Spec) -> list[int]:
    """Return the indices of the regression coefficients that are estimated."""
    return [i for i, key in enumerate(_keys(spec)) if key not in dict(spec.fixed_beta)]


def without_fixed(spec: Spec, data: Data) -> tuple[Spec, Data]:
    """Take the fixed regression effects out of the spec, and out of the transformed y."""
    values = dict(spec.fixed_beta)
    columns = tuple(c for c in spec.columns if c in values)
    known = Spec(spec.factors, CONSTANT in values, columns=columns)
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
    columns = tuple(c for c in spec.columns if c in values)
    whole = spec._replace(columns=columns, terms=rest.spec.terms)
    beta = np.array([values[key] for key in _keys(whole)])
    return replace(rest, spec=whole, beta=beta, pivot=1.0)
