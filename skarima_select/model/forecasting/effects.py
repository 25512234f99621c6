"""What one unit of a regressor does to a mixture's forecasts, and how sure that is."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from skarima_select.arrays import Integers, Mask, Matrix, Vector
from skarima_select.exceptions import InputError
from skarima_select.model.boxcox import Scale
from skarima_select.model.estimate import estimate, fit_at
from skarima_select.model.forecasting.bounds import Support
from skarima_select.model.forecasting.closures import closed
from skarima_select.model.forecasting.distributions import Continuous
from skarima_select.model.forecasting.member import Request
from skarima_select.model.forecasting.mixture import Mixture
from skarima_select.model.forecasting.pieces import Atoms, Normal, adjusted
from skarima_select.model.forecasting.predictive import points
from skarima_select.model.forecasting.regarima_member import RegArimaMember
from skarima_select.model.inference import Covariance, covariance_root, lengths, regression_root
from skarima_select.model.problem import prepare
from skarima_select.model.spec import Data, Fit
from skarima_select.model.theory import series_ratio
from skarima_select.model.transfer import through_coefficients


class Contrast(NamedTuple):
    """Two futures in which a `column` of X differs by `size`."""

    column: int
    low: Data
    high: Data
    size: float


def contrast(data: Data, column: int, siblings: Sequence[int] = ()) -> Contrast:
    """Set a flag to 0 and to 1, or move another column by half its deviation each way.

    `siblings` are the dummies of a category's other levels, which are 0 in both futures.
    """
    stop, low, high = len(data.y), data.X.copy(), data.X.copy()
    past = data.X[:stop, column][~np.isnan(data.y)]
    if np.isin(past, (0.0, 1.0)).all():
        low[stop:, siblings] = high[stop:, siblings] = low[stop:, column] = 0.0
        high[stop:, column] = size = 1.0
    else:
        largest = np.nanmax(np.abs(past))
        size = float(largest * (np.nanstd(past / largest) or 0.1))
        low[stop:, column] -= size / 2
        high[stop:, column] += size / 2
    return Contrast(column, data._replace(X=low), data._replace(X=high), size)


def _centres(mixture: Mixture, data: Data, positions: Integers) -> tuple[Matrix, Mask]:
    """Return a row of forecasts for each member, and whether it is discrete and so gives means."""
    visible, pieces = mixture.visible(data), []
    for component in mixture.components:
        members, steps = component.members, list(component.adjustments(visible, positions))
        each = members[0].distributions(members, component.view(visible), positions, Request())
        pieces += [adjusted(own[:1], steps)[0] for own in each]
    discrete = np.array([isinstance(piece, Atoms) for piece in pieces])
    rows = np.array([p.means if isinstance(p, Atoms) else p.medians for p in pieces])
    support = Support(mixture.floor, mixture.ceiling, closed(mixture.closures, data.X, positions))
    return support.confine(rows), discrete


def _own_errors(fit: Fit, data: Data, leads: Integers, covariance: Covariance) -> Vector:
    """Return the standard error of each column's mean effect at some leads, or NaN without it."""
    spec, found = fit.spec, np.full(data.X.shape[1], np.nan)
    own = slice(int(spec.constant), spec.constant + len(spec.columns))

    def effects(other: Fit) -> Vector:
        gains, ones = dict.fromkeys(spec.columns, 1.0), np.ones(leads[-1])
        for column, _, denominator, _ in other.spec.filters:
            gains[column] = series_ratio(ones, np.array(denominator), len(ones))[leads - 1].mean()
        return other.beta[own] * [gains[column] for column in spec.columns]

    if spec.filters:
        root = through_coefficients(effects, fit, covariance_root(fit, data, covariance))
    elif covariance.kind == "observed":
        root = regression_root(fit, data)[own]
    else:
        root = np.nan_to_num(covariance_root(fit, data, covariance)[len(fit.arma) :][own])
    found[list(spec.columns)] = lengths(root)
    return found


def _lent_errors(mixture: Mixture, data: Data, leads: Integers, covariance: Covariance) -> Vector:
    """Return each column's standard error in the heaviest member, with every column added to it.

    A member without a likelihood has only a rough stand-in, so its errors are also made robust.
    """
    fit, view = mixture.as_fit(data)
    if fit.spec.filters:
        return np.full(data.X.shape[1], np.nan)
    spec, more = fit.spec, sorted(set(view.complete_columns()).difference(fit.spec.columns))
    if 2 * (fit.n_parameters + len(more)) <= fit.nobs:
        spec = spec._replace(columns=(*spec.columns, *more), fixed_beta=())
    try:
        fit = replace(fit_at(prepare(spec, view), spec.factors, fit.arma), sigma=fit.sigma)
    except InputError:  # A ridge member may difference a season that is always closed.
        fit = estimate(spec._replace(factors=spec.factors[:1], constant=True), view)
    found = _own_errors(fit, view, leads, covariance)
    if isinstance(mixture.heaviest.member, RegArimaMember):
        return found
    return np.fmax(found, _own_errors(fit, view, leads, Covariance("hac")))


def _errors(
    mixture: Mixture, data: Data, leads: Integers, covariance: Covariance
) -> list[list[tuple[Vector, Scale]]]:
    """Return, for each member, the sources of its columns' standard errors, its own first."""
    lent, found = (
        (_lent_errors(mixture, data, leads, covariance), mixture.heaviest.member.scale),
        [],
    )
    for component in mixture.components:
        view = component.view(mixture.visible(data))
        for member in component.members:
            own = [member.fit] if isinstance(member, RegArimaMember) else []
            errors = [(_own_errors(fit, view, leads, covariance), member.scale) for fit in own]
            found.append([*errors, lent])
    return found


def _in_units_of_y(sources: list[tuple[Vector, Scale]], column: int, y: Vector) -> float:
    """Return the first known standard error, times the slope of y on its scale at some values."""
    for errors, scale in sources:
        if (error := float(errors[column])) >= 0:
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
    sources = _errors(mixture, data, positions - len(data.y) + 1, covariance)
    found = np.empty((len(contrasts), 3))
    for row, (column, low, high, size) in zip(found, contrasts, strict=True):
        (below, discrete), (above, _) = (_centres(mixture, one, positions) for one in (low, high))
        # The median of counts moves in whole steps, which says little of an effect.
        means = mean or bool(discrete.any())
        off, on = (points(mixture, one, positions, Request(), means) for one in (low, high))
        row[0], own = (on - off).mean() / size, (above - below).mean(axis=1) / size
        middles = zip(sources, (above + below) / 2, strict=True)
        errors = np.array([_in_units_of_y(one, column, middle) for one, middle in middles])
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
