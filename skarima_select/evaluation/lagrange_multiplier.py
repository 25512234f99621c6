"""Score (Lagrange multiplier) tests for further terms, which need no fit of the larger model."""

from dataclasses import replace

import numpy as np

from skarima_select.arrays import Matrix, Vector
from skarima_select.exceptions import InputError
from skarima_select.model.conditional import slopes
from skarima_select.model.diagnostics import TestResult, chi_squared
from skarima_select.model.inference import linearise, on_grid, whitened_regressors
from skarima_select.model.spec import Data, Factor, Fit, lag_polynomial, split


def _explained(rows: Matrix, errors: Vector) -> tuple[float, int]:
    """Return the sum of squares of the errors that the rows explain, and the rank of the rows."""
    scaled = rows.T / np.abs(rows).max(axis=1, initial=1e-300)
    solution, _, rank, _ = np.linalg.lstsq(scaled, errors, rcond=1e-9)
    return float(errors @ scaled @ solution), int(rank)


def score_test(
    name: str, fit: Fit, data: Data, more: list[Factor], X: Matrix | None = None
) -> TestResult:
    """Test for further AR and MA terms at the factors' periods, and for the columns of X."""
    positions, errors, existing, free = linearise(fit, data)
    spec, spread = fit.spec, on_grid(positions, errors)
    periods = [f.period for f in spec.factors]
    known = dict(zip(periods, split(spec.factors, fit.arma), strict=True))
    added = [existing[:0]]
    for factor in more:
        if factor.p and factor.q:
            raise InputError(
                "AR and MA terms cannot be tested at once. Under the null the two new polynomials "
                "share a common factor, which cancels whatever its value, so their scores are "
                "collinear and the statistic does not exist. Test each on its own."
            )
        phi, theta = known.get(factor.period, (np.zeros(0), np.zeros(0)))
        part = -phi if factor.p else theta
        order = len(part) + factor.p + factor.q
        rows = slopes(lag_polynomial(part, factor.period), factor.period, order, spread)
        added.append(rows[len(part) :, positions - positions[0]])
    if X is not None:
        columns = tuple(range(X.shape[1]))
        alone = spec._replace(constant=False, columns=columns, terms=(), filters=())
        trial = replace(fit, spec=alone, beta=np.zeros(X.shape[1]))
        white = whitened_regressors(trial, data._replace(X=X), positions)
        nonzero = np.abs(white).max(axis=1) > 1e-12 * np.nanmax(np.abs(X), axis=0)
        added.append(white * nonzero[:, None])
    before, old_rank = _explained(existing[free], errors)
    after, rank = _explained(np.vstack([existing[free], *added]), errors)
    if rank == old_rank or rank >= len(errors):
        raise InputError(
            "There is nothing to test: the added terms are collinear with the model's, or y is too "
            "short for them. Test other or fewer terms."
        )
    return chi_squared(name, (after - before) / float(np.mean(errors**2)), rank - old_rank)
