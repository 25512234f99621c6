"""Data made ready for the kernels: transformed, differenced, screened and scaled.

This work does not depend on the ARMA orders, so a search does it once. The
regressors become orthonormal and y becomes its unit-length OLS residual, which is
what makes every later step independent of the units.
"""

import math
from typing import NamedTuple

import numpy as np

from skarima_select.arrays import Integers, Mask, Matrix, Vector
from skarima_select.exceptions import InputError, TooShortError
from skarima_select.kernels.kalman import predict_gaps
from skarima_select.kernels.likelihood import Route
from skarima_select.kernels.linear import ROUNDING, difference, divide_series, orthonormalise
from skarima_select.model import boxcox
from skarima_select.model.spec import Data, Spec, differencing
from skarima_select.regressors.terms import write_terms

_MAX_DUMMY_CELLS = 4_000_000


class KernelData(NamedTuple):
    """The data arguments of the likelihood kernels. `kernels.likelihood` describes them."""

    columns: Matrix
    route: Route
    fillers: int
    n: int


class Problem(NamedTuple):
    """A regression and its differencing, ready for any ARMA orders.

    `spec` lacks any regressors that are collinear. The raw regressors and y are
    `upper.T` times the kernels' rows. `used` lists the positions whose innovations
    count. When the regression is `exact`, y's row is zero and `scale` a rounding error.
    """

    spec: Spec
    rows: KernelData
    upper: Matrix
    scale: float
    exact: bool
    pivot: float
    used: Integers
    n: int
    """Number of innovations."""
    offset: float
    """The log likelihood at a cost of zero."""

    def loglik(self, cost: float) -> float:
        """Return the log likelihood of the untransformed y, given the optimiser's cost."""
        return self.offset - cost


def design(spec: Spec, data: Data, start: int, stop: int) -> Matrix:
    """Return the regressors at positions start to stop, one a row, and a spare last row for y."""
    rows = np.empty((spec.n_regression + 1, stop - start))
    at = int(spec.constant)
    if spec.constant:
        degree = spec.unit_roots
        rows[0] = np.arange(start + 1.0, stop + 1.0) if degree else 1.0
        if degree > 1:
            rows[0] = rows[0] ** degree / math.factorial(degree)
    if spec.columns:
        rows[at : at + len(spec.columns)] = data.X[start:stop, spec.columns].T
    for column, _, denominator, rest in spec.filters:
        if column in spec.columns:
            row = rows[at + spec.columns.index(column)]
            row[:] = divide_series(row - rest, np.array(denominator)) + rest / sum(denominator)
    if spec.terms:
        write_terms(spec.terms, start, data.calendar, rows[at + len(spec.columns) : -1])
    return rows


def observed_span(y: Vector) -> tuple[int, int, Mask | None]:
    """Return the first observed position, the one after the last, and the gaps between them.

    The gaps are a mask over that span, or None if there are none.
    """
    missing = np.isnan(y)
    if len(y) and not np.count_nonzero(missing):
        return 0, len(y), None
    seen = np.flatnonzero(~missing)
    if not len(seen):
        raise TooShortError("y has no observed values here. Give it at least one.")
    start, stop = int(seen[0]), int(seen[-1]) + 1
    return start, stop, missing[start:stop] if len(seen) < stop - start else None


def shortest_window(spec: Spec, coefficients: int | None = None) -> int:
    """Return the fewest observed values that leave a degree of freedom for the variance."""
    coefficients = spec.n_arma + spec.n_regression if coefficients is None else coefficients
    return spec.lost + (1 if coefficients == spec.constant else coefficients + 1)


def require_length(spec: Spec, have: int, coefficients: int) -> None:
    """Refuse a series that is too short for so many coefficients."""
    needed = shortest_window(spec, coefficients)
    if have < needed:
        raise TooShortError(
            f"y has {have} observed values, but this model needs at least {needed}: it loses "
            f"{spec.lost} to differencing and has {coefficients} coefficients. Lower the orders, "
            "drop regressors, or let RegARIMASelector choose."
        )


def prepare(spec: Spec, data: Data) -> Problem:
    """Make the data ready for the spec's regression and differencing."""
    start, stop, gaps = observed_span(data.y)
    y = data.y[start:stop]
    have = len(y) - (0 if gaps is None else int(gaps.sum()))
    if have <= spec.lost:
        require_length(spec, have, spec.n_arma + spec.n_regression)
    pivot = boxcox.pivot_for(spec, y[0])
    raw = design(spec, data, start, stop)
    raw[-1] = boxcox.forward(y, spec.box_cox, pivot)
    delta = differencing(spec.factors)
    if gaps is None:
        white, sizes = difference(raw, delta)
        used = np.arange(start + spec.lost, stop)
    else:
        white, used = _difference_over_gaps(raw, delta, gaps)
        sizes, used = np.abs(raw[:, ~gaps]).max(axis=1), used + start
    if spec.box_cox is not None:
        sizes[-1] = max(sizes[-1], float(y[0]) ** spec.box_cox)
    upper = orthonormalise(white, sizes)

    pivots = upper.diagonal().tolist()
    exact = not pivots[-1]
    if not all(pivots[:-1]):
        kept = np.append(upper.diagonal()[:-1] > 0, True)
        spec = _keep(spec, kept)
        raw, white, upper = raw[kept], white[kept], upper[np.ix_(kept, kept)]
    n = len(used)
    if exact:
        upper[-1, -1] = max(ROUNDING * (sizes[-1] or 1.0), 1e-300) * math.sqrt(n)
    if gaps is None:
        rows = KernelData(white, None, 0, n)
    else:
        rows = _rows_with_gaps(spec, raw, upper, gaps, n)
    scale = float(upper[-1, -1])
    offset = 0.0 if spec.box_cox is None else boxcox.log_jacobian(data.y[used], spec.box_cox)
    offset -= n * (0.5 * (math.log(2 * math.pi / n) + 1) + math.log(scale))
    return Problem(spec, rows, upper, scale, exact, pivot, used, n, offset)


def _keep(spec: Spec, kept: Mask) -> Spec:
    flags = iter(kept.tolist())
    return spec._replace(
        constant=spec.constant and next(flags),
        columns=tuple(column for column in spec.columns if next(flags)),
        terms=tuple(term for term in spec.terms if next(flags)),
    )


def _difference_over_gaps(raw: Matrix, delta: Vector, gaps: Mask) -> tuple[Matrix, Integers]:
    """Difference rows that have gaps, by whitening them as if the differences were white noise."""
    predicted, variances, _ = predict_gaps(np.ones(1), np.ones(1), delta, raw, 0, 0)
    used = np.flatnonzero(~gaps & np.isfinite(variances))
    if len(used) != (~gaps).sum() - (len(delta) - 1):
        raise InputError(
            "y is never observed in some season, so seasonal differencing leaves that season's "
            "level unknown. Set D to 0, or give a value in every season."
        )
    return np.ascontiguousarray((raw - predicted)[:, used] / np.sqrt(variances[used])), used


def _rows_with_gaps(spec: Spec, raw: Matrix, upper: Matrix, gaps: Mask, n: int) -> KernelData:
    """Choose the cheaper of two exact routes: a dummy per gap, or the Kalman filter."""
    delta, holes, seen = differencing(spec.factors), np.flatnonzero(gaps), np.flatnonzero(~gaps)
    rows = raw - raw[:, :1] if spec.lost else raw.copy()
    for j in range(len(rows)):
        rows[j, holes] = np.interp(holes, seen, rows[j, seen])
        rows[j] = (rows[j] - upper[:j, j] @ rows[:j]) / upper[j, j]
    count, period = len(holes), max(f.period for f in spec.factors)
    cheaper = count * (period + count) < (period + spec.lost) ** 2 / 2
    if cheaper and count * len(gaps) < _MAX_DUMMY_CELLS:
        dummies = np.zeros((count, len(gaps)))
        dummies[np.arange(count), holes] = 1.0
        return KernelData(difference(np.vstack([dummies, rows]), delta)[0], None, count, n)
    rows[-1, holes] = np.nan
    return KernelData(rows, delta, 0, n)
