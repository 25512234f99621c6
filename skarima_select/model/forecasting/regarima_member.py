"""An ARIMA `Fit` as a member of a mixture. Many such fits are forecast in one compiled call."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.kernels.schur import forecast_models
from skarima_select.model import boxcox
from skarima_select.model.forecast import sample_paths
from skarima_select.model.forecasting.decomposition import Parts, arima_parts
from skarima_select.model.forecasting.member import Draw, Member, Request
from skarima_select.model.forecasting.pieces import Normal, Pieces
from skarima_select.model.inference import regression_root
from skarima_select.model.problem import design, observed_span, shortest_window
from skarima_select.model.spec import Data, Factors, Fit, differencing, shape_of

# A compiled call cannot be interrupted, so beyond this horizon each fit has one of its own.
_JOINT_HORIZON = 1000


@functools.lru_cache(maxsize=4096)
def _described(factors: Factors) -> tuple[Integers, Vector, int, int]:
    """Return a model's shape and its differencing polynomial, and the length of each."""
    shape, delta = shape_of(factors), differencing(factors)
    return shape, delta, len(shape), len(delta)


def _regressions(fits: Sequence[Fit], data: Data, start: int, stop: int) -> Matrix:
    """Return each fit's regression effect. Fits with the same regressors share one design."""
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
            betas = np.array([fits[row].beta for row in rows])
            values[np.array(rows)] = betas @ design(spec, data, start, stop)[:-1]
    return values


def _jointly(fits: Sequence[Fit], data: Data, positions: Integers) -> tuple[Matrix, Matrix] | None:
    """Return the means and standard deviations, a row for each fit, from one compiled call.

    Returns None in sample, with gaps, with too few values, or beyond `_JOINT_HORIZON`.
    """
    start, stop, gaps = observed_span(data.y)
    n, end = stop - start, int(positions[-1]) + 1
    shapes, deltas, *sizes = zip(*[_described(fit.spec.factors) for fit in fits], strict=True)
    ahead = stop <= positions[0] and end <= stop + _JOINT_HORIZON
    if gaps is not None or not ahead or n + 1 < max(sizes[1]):
        return None
    regressions = _regressions(fits, data, start, end)
    scales = [(fit.spec.box_cox, fit.pivot) for fit in fits]
    scaled = {scale: boxcox.forward(data.y[start:stop], *scale) for scale in set(scales)}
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
    return means, np.array([fit.sigma for fit in fits])[:, None] * np.sqrt(variances)


def _root(fit: Fit, data: Data, request: Request) -> Matrix | None:
    return regression_root(fit, data) if request.spread and request.regression_uncertainty else None


def regarima_moments(
    fits: Sequence[Fit], data: Data, positions: Integers, request: Request
) -> tuple[Matrix, Matrix]:
    """Return the means and standard deviations, with a row for each fit on its own scale."""
    if request == Request() and (joint := _jointly(fits, data, positions)) is not None:
        return joint
    each = [
        request.predictor(f, data, positions, spread=request.spread, root=_root(f, data, request))
        for f in fits
    ]
    return np.array([one[0] for one in each]), np.array([one[1] for one in each])


@dataclass(frozen=True, eq=False)
class RegArimaMember(Member):
    """A member that is a regression with ARIMA errors, with its estimates taken as true."""

    fit: Fit

    def __post_init__(self) -> None:
        spec = self.fit.spec
        vars(self).update(spec=spec, scale=boxcox.Scale(spec.box_cox, self.fit.pivot))

    def distribution(self, data: Data, positions: Integers, request: Request) -> Pieces:
        """Return the forecast distribution, which is one normal on the fit's scale."""
        means, deviations = regarima_moments([self.fit], data, positions, request)
        return [Normal(1.0, means[0], deviations[0], self.scale)]

    def paths(self, data: Data, positions: Integers, request: Request, draw: Draw) -> Matrix:
        """Simulate future paths by passing random innovations through the model."""
        root, (n_paths, rng, bootstrap) = _root(self.fit, data, request), draw
        return sample_paths(self.fit, data, positions, n_paths, rng, bootstrap=bootstrap, root=root)

    def parts(self, data: Data, positions: Integers) -> Parts:
        """Return the parts of the forecasts, which include any seasons in the ARIMA errors."""
        return arima_parts(self.fit, data, positions)

    def regression(self, data: Data, start: int, stop: int) -> Vector:
        """Return the effect of the regressors, including any constant or drift."""
        return _regressions([self.fit], data, start, stop)[0]

    def column_effects(self, data: Data, start: int, stop: int) -> dict[int, Vector]:
        """Return each column, after any filter, times its coefficient."""
        spec = self.fit.spec
        effects = self.fit.beta[:, None] * design(spec, data, start, stop)[:-1]
        return dict(zip(spec.columns, effects[int(spec.constant) :], strict=False))

    def as_fit(self, data: Data) -> tuple[Fit, Data]:
        """Return the member's own fit, and the data unchanged."""
        return self.fit, data

    def with_fit(self, change: Callable[[Fit, Data], Fit], data: Data) -> Self:
        """Return a copy of the member with `change` applied to its fit."""
        return replace(self, fit=change(self.fit, data))

    def shortest_window(self) -> int:
        """Return the fewest observed values that its orders and regressors need."""
        return shortest_window(self.spec)
