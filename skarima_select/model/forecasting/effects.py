"""What one unit of a regressor does to a mixture's forecasts, and how sure that is."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from skarima_select.arrays import Integers, Mask, Matrix, Vector
from skarima_select.exceptions import InputError
from skarima_select.model.boxcox import Scale
from skarima_select.model.estimate import estimate, fit_at
from skarima_select.model.forecasting.bounds import Support
from skarima_select.model.forecasting.closures import closure_probabilities
from skarima_select.model.forecasting.distributions import Continuous
from skarima_select.model.forecasting.member import Request
from skarima_select.model.forecasting.mixture import Mixture
from skarima_select.model.forecasting.pieces import Atoms, Normal, adjusted
from skarima_select.model.forecasting.predictive import points
from skarima_select.model.forecasting.regarima_member import RegArimaMember
from skarima_select.model.forecasting.transform import Transform
from skarima_select.model.inference import Covariance, covariance_root, lengths, regression_root
from skarima_select.model.problem import design, prepare
from skarima_select.model.spec import Data, Fit, Spec
from skarima_select.model.transfer import through_coefficients


class Contrast(NamedTuple):
    """Two futures in which an input, whose lags are some `columns` of X, differs by `size`."""

    columns: tuple[int, ...]
    low: Data
    high: Data
    size: float


def contrast(
    data: Data, lags: Mapping[int, int], siblings: Mapping[int, Sequence[int]]
) -> Contrast:
    """Set a flag to 0 and to 1, or move another input by half its deviation each way.

    `lags` gives the lag of each of its columns, and `siblings` the dummies of a category's other
    levels at that lag, which are 0 in both futures.
    """
    low, high, size = data.X.copy(), data.X.copy(), 1.0
    past = data.X[: len(data.y), next(iter(lags))][~np.isnan(data.y)]
    if not (is_flag := np.isin(past, (0.0, 1.0)).all()):
        largest = np.nanmax(np.abs(past))
        size = float(largest * (np.nanstd(past / largest) or 0.1))
    for column, lag in lags.items():
        rows = slice(len(data.y) + lag, None)
        if is_flag:
            low[rows, siblings.get(column, [])] = high[rows, siblings.get(column, [])] = 0.0
            low[rows, column], high[rows, column] = 0.0, 1.0
        else:
            low[rows, column] -= size / 2
            high[rows, column] += size / 2
    return Contrast(tuple(lags), data._replace(X=low), data._replace(X=high), size)


class Measure(NamedTuple):
    """The contrasts, the positions that they are averaged over, and the kind of standard error."""

    contrasts: Sequence[Contrast]
    positions: Integers
    covariance: Covariance

    def of_transform(self, transform: Transform) -> Vector:
        """Return the standard error of each effect that a transform holds, or NaN."""
        found = np.full(len(self.contrasts), np.nan)
        for i, (columns, low, high, size) in enumerate(self.contrasts):
            if not set(columns).isdisjoint(transform.columns):
                each = (transform.scenarios(one, self.positions) for one in (high, low))
                above, below = (one[0].stderr if one else 0.0 for one in each)
                found[i] = (
                    np.abs(above - below).mean() / size
                    if np.any(above) or np.any(below)
                    else np.nan
                )
        return found

    def errors(self, fit: Fit, data: Data) -> Vector:
        """Return each effect's standard error on a fit's scale, or NaN if it lacks the input."""
        spec, stop, end = fit.spec, len(data.y), int(self.positions[-1]) + 1
        own = slice(int(spec.constant), spec.constant + len(spec.columns))

        def slopes(spec: Spec) -> Matrix:
            bare = Spec(columns=spec.columns, filters=spec.filters)
            found = np.zeros((len(self.contrasts), len(spec.columns)))
            for row, (columns, low, high, size) in zip(found, self.contrasts, strict=True):
                if not set(columns).isdisjoint(spec.columns):
                    above, below = (design(bare, one, stop, end)[:-1] for one in (high, low))
                    row[:] = (
                        np.nan_to_num(above - below)[:, self.positions - stop].mean(axis=1) / size
                    )
            return found

        if spec.filters:
            root = covariance_root(fit, data, self.covariance)
            root = through_coefficients(lambda f: slopes(f.spec) @ f.beta[own], fit, root)
        elif self.covariance.kind == "observed":
            root = slopes(spec) @ regression_root(fit, data)[own]
        else:
            root = covariance_root(fit, data, self.covariance)[len(fit.arma) :]
            root = slopes(spec) @ np.nan_to_num(root[own])
        lacks = [set(one.columns).isdisjoint(spec.columns) for one in self.contrasts]
        return np.where(lacks, np.nan, lengths(root))


def _centres(mixture: Mixture, data: Data, positions: Integers) -> tuple[Matrix, Mask]:
    """Return a row of forecasts for each member, and whether it is discrete and so gives means."""
    visible, pieces = mixture.visible(data), []
    for component in mixture.components:
        members, steps = component.members, list(component.adjustments(visible, positions))
        each = members[0].distributions(members, component.view(visible), positions, Request())
        pieces += [adjusted(own[:1], steps)[0] for own in each]
    discrete = np.array([isinstance(piece, Atoms) for piece in pieces])
    rows = np.array([p.means if isinstance(p, Atoms) else p.medians for p in pieces])
    shut = closure_probabilities(mixture.closures, data, positions) > 0.5
    support = Support(mixture.floor, mixture.ceiling, shut)
    return support.confine(rows), discrete


def _lent_errors(mixture: Mixture, data: Data, measure: Measure) -> Vector:
    """Return each effect's standard error in the heaviest member, with every column added to it.

    A member without a likelihood has only a rough stand-in, so its errors are also made robust.
    """
    fit, view = mixture.as_fit(data)
    if fit.spec.filters:
        return np.full(len(measure.contrasts), np.nan)
    spec, more = fit.spec, sorted(set(view.complete_columns()).difference(fit.spec.columns))
    if 2 * (fit.n_parameters + len(more)) <= fit.nobs:
        spec = spec._replace(columns=(*spec.columns, *more), fixed_beta=())
    try:
        fit = replace(fit_at(prepare(spec, view), spec.factors, fit.arma), sigma=fit.sigma)
    except InputError:  # A ridge member may difference a season that is always closed.
        fit = estimate(spec._replace(factors=spec.factors[:1], constant=True), view)
    found = measure.errors(fit, view)
    if isinstance(mixture.heaviest.member, RegArimaMember):
        return found
    return np.fmax(found, measure._replace(covariance=Covariance("hac")).errors(fit, view))


def _errors(mixture: Mixture, data: Data, measure: Measure) -> list[list[tuple[Vector, Scale]]]:
    """Return, for each member, the sources of its effects' standard errors, its own first."""
    lent, found = (
        (_lent_errors(mixture, data, measure), mixture.heaviest.member.scale),
        [],
    )
    for component in mixture.components:
        view = component.view(mixture.visible(data))
        taken = [
            (measure.of_transform(t), Scale(0.0))
            for t in component.transforms
            if getattr(t, "log", False)
        ]
        for member in component.members:
            own = [member.fit] if isinstance(member, RegArimaMember) else []
            errors = [(measure.errors(fit, view), member.scale) for fit in own]
            found.append([*errors, *taken, lent])
    return found


def _in_units_of_y(sources: list[tuple[Vector, Scale]], which: int, y: Vector) -> float:
    """Return the first known standard error, times the slope of y on its scale at some values."""
    for errors, scale in sources:
        if (error := float(errors[which])) >= 0:
            step = 1e-6 * np.abs(y) + 1e-300
            if scale.is_identity:
                return error
            y, step = (values[(y > 0) | (scale.power is None)] for values in (y, step))
            slopes = 2 * step / (scale.forward(y + step) - scale.forward(y - step))
            return error * float(slopes.mean()) if len(y) else 0.0
    return math.nan


def effects(
    mixture: Mixture,
    contrasts: Sequence[Contrast],
    positions: Integers,
    levels: Sequence[float],
    *,
    mean: bool,
    covariance: Covariance,
) -> Matrix:
    """Return a row for each contrast: the mean change in the forecasts per unit, and its bounds.

    The bounds are the `levels` of a mixture with a normal for each member, about its own effect.
    """
    mixture, data = mixture._replace(calibration=None), contrasts[0].low
    weights = [weight for component in mixture.components for weight in component.weights]
    sources = _errors(mixture, data, Measure(contrasts, positions, covariance))
    found = np.empty((len(contrasts), 3))
    for which, (row, (_, low, high, size)) in enumerate(zip(found, contrasts, strict=True)):
        (below, discrete), (above, _) = (_centres(mixture, one, positions) for one in (low, high))
        # The median of counts moves in whole steps, which says little of an effect.
        means = mean or bool(discrete.any())
        off, on = (points(mixture, one, positions, Request(), means) for one in (low, high))
        row[0], own = (on - off).mean() / size, (above - below).mean(axis=1) / size
        middles = zip(sources, (above + below) / 2, strict=True)
        errors = np.array([_in_units_of_y(one, which, middle) for one, middle in middles])
        row[1:] = _bounds(weights, own, errors, levels)
        row[1:] = np.minimum(row[1], row[0]), np.maximum(row[2], row[0])
    return found


def _bounds(weights: list[float], means: Vector, errors: Vector, levels: Sequence[float]) -> Vector:
    """Return quantiles of a mixture of normals. An unknown error counts as none, unless all are."""
    if np.isnan(errors).all() and not means.any():
        return np.full(len(levels), np.nan)
    errors = np.fmax(errors, 1e-9 * np.abs(means).max() + 1e-300)
    normals = [Normal(1.0, m[None], e[None]) for m, e in zip(means, errors, strict=True)]
    free = Support(-math.inf, math.inf, np.zeros(1, dtype=bool))
    return Continuous(list(zip(weights, normals, strict=True)), free).solve(levels)[:, 0]
