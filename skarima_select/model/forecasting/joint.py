"""Forecast all the plain members of a mixture in one compiled call."""

import functools
from collections.abc import Sequence

import numpy as np

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.kernels.schur import forecast_models
from skarima_select.model import transform
from skarima_select.model.problem import design, observed_span
from skarima_select.model.spec import Data, Factors, Fit, differencing, shape_of


@functools.lru_cache(maxsize=4096)
def _described(factors: Factors) -> tuple[Integers, Vector, int, int]:
    """A model's shape and its differencing polynomial, and the length of each."""
    shape, delta = shape_of(factors), differencing(factors)
    return shape, delta, len(shape), len(delta)


def _regressions(fits: Sequence[Fit], data: Data, start: int, stop: int) -> Matrix:
    """Each fit's regression. Those with the same regressors share one design."""
    kinds, groups = [], list[list[int]]()  # a list, since terms compare faster than they hash
    for row, fit in enumerate(fits):
        spec = fit.spec
        kind = spec.unit_roots if spec.constant else None, spec.columns, spec.terms, spec.filters
        if kind not in kinds:
            kinds.append(kind)
            groups.append([])
        groups[kinds.index(kind)].append(row)
    values = np.zeros((len(fits), stop - start))
    for rows in groups:
        if (spec := fits[rows[0]].spec).n_regression:
            betas, at = np.array([fits[row].beta for row in rows]), np.array(rows)
            values[at] = betas @ design(spec, data, start, stop)[:-1]
    return values


class JointForecasts:
    """Some fits of one series. The first that is asked for a forecast makes them all."""

    def __init__(self) -> None:
        self._entries: list[tuple[Fit, float]] = []
        self._asked: tuple[Data | None, Integers | None] = None, None
        self._found: tuple[Matrix, Matrix] | None = None

    def add(self, fit: Fit, sigma: float) -> int:
        """Take on a fit, with a factor on its sigma, and return its place."""
        self._entries.append((fit, sigma * fit.sigma))
        return len(self._entries) - 1

    def moments(self, data: Data, positions: Integers) -> tuple[Matrix, Matrix] | None:
        """The means and the standard deviations, with a row for each fit.

        It is None in sample, with gaps in y, or with too few values: each fit must then go alone.
        """
        if self._asked[0] is not data or self._asked[1] is not positions:
            self._asked, self._found = (data, positions), self._all(data, positions)
        return self._found

    def _all(self, data: Data, positions: Integers) -> tuple[Matrix, Matrix] | None:
        fits, sigmas = zip(*self._entries, strict=True)
        start, stop, gaps = observed_span(data.y)
        n, end = stop - start, int(positions[-1]) + 1
        shapes, deltas, *sizes = zip(*[_described(fit.spec.factors) for fit in fits], strict=True)
        if gaps is not None or positions[0] < stop or n + 1 < max(sizes[1]):
            return None
        regressions = _regressions(fits, data, start, end)
        scales = [(fit.spec.box_cox, fit.pivot) for fit in fits]
        scaled = {scale: transform.forward(data.y[start:stop], *scale) for scale in set(scales)}
        means, variances = forecast_models(
            np.array(sizes),
            np.concatenate(shapes),
            np.concatenate([fit.arma for fit in fits]),
            np.concatenate(deltas),
            np.array([scaled[scale] for scale in scales]) - regressions[:, :n],
            end - stop,
        )
        means += regressions[:, n:]
        if len(positions) < end - stop:
            means, variances = means[:, positions - stop], variances[:, positions - stop]
        return means, np.array(sigmas)[:, None] * np.sqrt(variances)
