"""Estimate the panel model: the coefficients, then the groups' paths, then the dynamics."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.ensemble.backtest import coprime_stride
from skarima_select.ensemble.pooling.coefficients import (
    Changes,
    Coefficients,
    Moments,
    by_group,
    fit_coefficients,
)
from skarima_select.ensemble.pooling.design import PanelDesign, fitted_by, mean_of
from skarima_select.ensemble.pooling.dynamics import (
    SHARES,
    TAILS,
    Dynamics,
    DynamicsRows,
    ForecastIndex,
    local_forecasts,
    rows_for,
)
from skarima_select.ensemble.settings import POOL

_FEWEST_SERIES, _FEWEST_ROWS = 2, 30
_CLOSED, _CLIP_AT = 0.97, 5.0
# A small panel is sampled densely, or the sample would decide its forecasts.
_ROWS_A_VALUE, _COPIES_A_VALUE = 16, 4
_IRRATIONALS, _OFFSET = np.sqrt([2.0, 3.0, 7.0, 5.0]), 0.5
_ALONE = 0.1  # the prior variance of a coefficient, for a series that has no neighbours


class PanelEstimates(NamedTuple):
    """A fitted panel model. `coefficients`, `paths` and `sizes` have an entry for each level."""

    design: PanelDesign
    coefficients: Coefficients
    paths: tuple[Matrix, ...]
    """What each group adds at each step."""
    sizes: Coefficients
    """The same hierarchy for the log of a series' size, from which a cold start begins."""
    young: Dynamics
    old: Dynamics


class Panel(NamedTuple):
    """y by series and step, X with a layer for each regressor, and each series' groups.

    The first column of `codes` is all zeros, for the panel itself.
    """

    y: Matrix
    X: Matrix
    codes: Integers
    periods: tuple[float, ...]


def _in_order_of_values(panel: Panel) -> Panel:
    """Sort the series by their values, so that neither their names nor their order matter."""
    y, X = np.nan_to_num(panel.y), np.nan_to_num(panel.X)
    steps = np.sqrt(np.arange(1.0, y.shape[1] + 1))
    order = np.lexsort([steps @ X.sum(axis=2).T, (y * steps).sum(axis=1), np.abs(y).sum(axis=1)])
    return Panel(panel.y[order], panel.X[order], panel.codes[order], panel.periods)


def _while_selling(y: Matrix) -> Matrix:
    """Return y without the zeros before each launch, and steps at which nearly all are closed."""
    y = np.where(np.cumsum(np.abs(np.nan_to_num(y)) > 0, axis=1) > 0, y, np.nan)
    zeros = np.where(np.isnan(y), np.nan, y == 0)
    shut = mean_of(zeros, 0) > _CLOSED
    return np.where(shut & (mean_of(zeros.reshape(1, -1))[0] < 0.5), np.nan, y)


def _paths(z: Matrix, codes: Integers) -> tuple[list[Matrix], Matrix]:
    """Return each group's path, and what each series itself has added to those of its groups."""
    known, steps, prior = ~np.isnan(z), np.arange(z.shape[1]), POOL.group_prior_series
    counts = [by_group(1.0 * known, own) + (prior if i else 1e-9) for i, own in enumerate(codes.T)]
    paths, left = [np.zeros(count.shape) for count in counts], z.copy()
    for bound in 2 * _CLIP_AT, _CLIP_AT, _CLIP_AT, _CLIP_AT:
        left -= mean_of(left)[:, None]
        for i, own in enumerate(codes.T):
            limit = bound * np.median(mean_of(np.abs(left))) + 1e-12
            clipped = np.clip(np.nan_to_num(left), -limit, limit)
            step = (by_group(clipped, own) - bool(i) * prior * paths[i]) / counts[i]
            paths[i] += step
            left -= step[own] * (own >= 0)[:, None]
    some = known.any(axis=0)
    paths[0][0] = np.interp(steps, steps[some], paths[0][0, some])
    pull = 1 / np.maximum(counts[0], 2)
    for own, count in zip(codes.T[1:], counts[1:], strict=True):
        pull = pull + (own >= 0)[:, None] / count[own]
    pull = np.minimum(pull, 0.6)
    return paths, np.nan_to_num(left) * pull / (1 - pull)


def paths_of(paths: tuple[Matrix, ...] | list[Matrix], codes: Integers) -> Matrix:
    """Return, for each series, the panel's path and the same with its groups' added."""
    each = [path[own] * (own >= 0)[:, None] for path, own in zip(paths, codes.T, strict=True)]
    return np.stack([each[0], np.sum(each, axis=0)], axis=1)


class TrainingRows(NamedTuple):
    """The rows to fit the dynamics to, their `actual` values, and the local forecasts' errors."""

    rows: DynamicsRows
    actual: Vector
    alone: Vector
    origins: Integers
    targets: Integers


class Scaled(NamedTuple):
    """Some scaled series, which begin at `starts`. Forecasts may use the first `known` steps."""

    z: Matrix
    columns: Matrix
    known: int
    starts: Integers
    prior: Matrix
    paths: Matrix

    def training_rows(
        self, index: ForecastIndex, design: PanelDesign, variance: Vector
    ) -> TrainingRows:
        """Estimate each series' coefficients with the panel and without, and build the rows."""
        past, (i, t, leads) = self.z[:, : self.known], index
        moments = Changes.of(past, self.columns, design).moments(self.prior, design.noise)
        pooled = self.z - fitted_by(self.columns, moments.posterior(self.prior, variance))
        unpooled = moments.posterior(0 * self.prior, 0 * variance + _ALONE)
        alone = self.z - fitted_by(self.columns, unpooled)
        steps = np.clip(self.starts[:, None] + np.arange(self.known), 0, None)
        path = np.take_along_axis(self.paths[:, 1], steps, axis=1)
        levels = mean_of(pooled[:, : self.known] - path)
        rows = rows_for(pooled[:, : self.known], levels, self.paths, self.starts, index, design)
        errors = alone[i, t + leads] - local_forecasts(alone[:, : self.known], index, design.cycle)
        origins, actual = self.starts[i] + t, pooled[i, t + leads] - rows.base
        return TrainingRows(rows, actual, errors, origins, origins + leads)


def _even_points(count: int, first: int, dimensions: int) -> Matrix:
    """Return rows of numbers from 0 to 1, whose columns fill the cube more evenly than random ones.

    They are a Kronecker sequence, so the first few columns alone are even too.
    """
    return np.asarray(np.outer(_IRRATIONALS[first:][:dimensions], np.arange(count) + _OFFSET) % 1)


def _origins(shares: Vector, design: PanelDesign, length: int) -> Integers:
    """Return origins, more of them late. If there is a cycle, each comes after a whole one."""
    first = max(design.cycle - 1, min(2, length - 2))
    origins = length - 1 - (length - 1 - first) * shares**1.3
    return origins.astype(np.int64).clip(first, length - 2)


def _observed(z: Matrix, index: ForecastIndex, fewest: int) -> ForecastIndex:
    """Keep the forecasts with an observed origin and target, and at least `fewest` past values."""
    (i, t, leads), seen = index, np.pad(~np.isnan(z), ((0, 0), (0, index.leads.max())))
    usable = np.flatnonzero(seen[i, t] & seen[i, t + leads] & (seen.cumsum(axis=1)[i, t] >= fewest))
    return ForecastIndex(*(part[usable[: POOL.max_training_rows]] for part in index))


def _old(whole: Scaled, design: PanelDesign) -> tuple[Scaled, ForecastIndex]:
    """Sample whole series, and forecasts to make from the times when they were no longer young."""
    some = np.linspace(0, len(whole.z) - 1, min(len(whole.z), POOL.max_whole_series)).astype(int)
    z = whole.z[some]
    count = min(3 * POOL.max_training_rows, _ROWS_A_VALUE * z.size)
    series, origins, leads = _even_points(count, 0, 3)
    index = ForecastIndex(
        (len(z) * series).astype(int),
        _origins(origins, design, whole.known),
        1 + (design.horizon * leads).astype(int),
    )
    starts, prior, paths = whole.starts[some], whole.prior[some], whole.paths[some]
    scaled = Scaled(z, whole.columns[some], whole.known, starts, prior, paths)
    return scaled, _observed(z, index, design.max_young_length + 1)


def _young(whole: Scaled, added: Matrix, design: PanelDesign) -> tuple[Scaled, ForecastIndex]:
    """Sample copies of series, cut to a few values, and forecasts to make from their ends.

    What a series added to its groups' path is taken out, as it would be for a new one.
    """
    count = min(POOL.max_truncated_copies, _COPIES_A_VALUE * whole.z.size)
    known = design.max_young_length
    series, origins, ages = _even_points(count, 0, 3)
    some, origins = (len(whole.z) * series).astype(int), _origins(origins, design, whole.known)
    starts, ages = origins + 1 - known, np.ceil(known * ages**1.3)
    steps = starts[:, None] + np.arange(known + design.horizon)
    inside = (steps >= np.maximum(origins + 1 - ages, 0)[:, None]) & (steps < whole.known)
    rows = some[:, None], np.clip(steps, 0, whole.known - 1)
    paths = whole.paths[some]
    paths[:, 1] -= added[some]
    z = np.where(inside, whole.z[rows], np.nan)
    scaled = Scaled(z, whole.columns[rows], known, starts, whole.prior[some], paths)
    size = min(2 * POOL.max_training_rows, count * design.horizon)
    turns, series = np.divmod(np.arange(size), count)  # Each copy has every lead in turn.
    first = (design.horizon * _even_points(count, 3, 1)[0]).astype(int)
    stride = coprime_stride(design.horizon, 3, design.horizon)
    leads = 1 + (first[series] + stride * turns) % design.horizon
    index = ForecastIndex(series, np.full(size, known - 1), leads)
    return scaled, _observed(scaled.z, index, 1)


def _median_regression(
    columns: Matrix, y: Vector, origins: int, start: Vector | None = None
) -> Vector:
    """Return the coefficients of least absolute deviations with a ridge penalty, by reweighting."""
    sizes = np.sqrt((columns**2).mean(axis=0)) + 1e-9
    columns = (columns / sizes).astype(np.float32)
    beta = 0 * sizes if start is None else start * sizes
    for _ in range(3 if start is None else 2):
        misses = np.abs(y - columns @ beta.astype(np.float32))
        roots = np.maximum(misses, 0.3 * np.median(misses) + 1e-9) ** -0.5
        weighted = columns * (roots / np.sqrt(roots @ roots)).astype(np.float32)[:, None]
        faintness = np.minimum(1.25 * misses.mean() / sizes, 2)  # a strong season is shrunk less
        gram = weighted.T @ weighted + np.diag(POOL.ridge_penalty / origins * faintness)
        weighted_y = (y * roots / np.sqrt(roots @ roots)).astype(np.float32)
        beta = np.linalg.solve(gram, weighted.T @ weighted_y)
    return np.asarray(beta / sizes)


def _spread(columns: Matrix, errors: Vector) -> Vector:
    """Fit a gamma regression to the errors' sizes, scaled so that 80% intervals hold 80%."""
    sizes, beta = np.abs(errors) + 1e-9, np.zeros(columns.shape[1])
    beta[0], inverse = np.log(sizes.mean()), np.linalg.inv(columns.T @ columns + np.eye(len(beta)))
    for _ in range(6):
        beta += inverse @ (columns.T @ (np.minimum(sizes / np.exp(columns @ beta), 6.0) - 1))
    bounds = np.linspace(1, 3, 50)
    bound = np.interp(0.9, ndtr(bounds[:, None] / TAILS) @ SHARES, bounds)
    beta[0] += np.log(np.quantile(sizes / np.exp(columns @ beta), 0.8) / bound)
    return beta


def _dynamics(
    scaled: Scaled, index: ForecastIndex, design: PanelDesign, variance: Vector
) -> Dynamics | None:
    """Fit the dynamics, or return None if there are too few rows.

    The gain is measured on the latest targets, by a fit to the earlier ones, before all are fitted.
    """
    if len(index.series) < _FEWEST_ROWS:
        return None
    rows, actual, alone, origins, targets = scaled.training_rows(index, design, variance)
    columns, late = rows.columns(), targets > np.quantile(targets, 1 - POOL.holdout_share)
    if min(late.sum(), (~late).sum()) < _FEWEST_ROWS / 3:
        late = index.series % 3 == 0
    if late.all() or not late.any():
        return None
    # Without these weights the noisiest series would decide.
    weights = np.exp(-POOL.noise_weight_exponent * rows.spread[:, 1])
    X, y = weights[:, None] * columns, weights * actual
    first = _median_regression(X[~late], y[~late], len(np.unique(origins[~late])))
    errors = actual - columns @ first
    # Errors are compared in units of each series' noise, so that an erratic one does not decide.
    units = np.exp(rows.spread[late, 1]) * design.noise
    losses = [np.minimum(np.abs(e[late]) / units, 20.0).mean() + 1e-9 for e in (alone, errors)]
    centre = _median_regression(X, y, len(np.unique(origins)), first)
    return Dynamics(centre, _spread(rows.spread, errors), float(np.log(losses[0] / losses[1])))


def _likeness(z: Matrix, shared: Matrix) -> float:
    """Return the mean correlation between the changes of each series and of its shared part."""
    own, others = np.diff(z), np.diff(shared + 0 * z)
    sizes = np.sqrt(mean_of(own**2) * mean_of(others**2))
    return float(np.mean(mean_of(own * others) / (sizes + 1e-300)))


def estimate_panel(panel: Panel) -> PanelEstimates | None:
    """Fit the panel model, or return None if the panel is too small."""
    _, X, codes, periods = panel = _in_order_of_values(panel)
    y = _while_selling(panel.y)
    if np.count_nonzero(np.isfinite(y).sum(axis=1) > 2) < _FEWEST_SERIES:
        return None
    design = PanelDesign.of(y, X, periods)
    starts = np.zeros(len(y), np.int64)
    sizes = design.sizes(y)
    z, columns = design.forward(y, sizes), design.columns(X, np.arange(y.shape[1]))
    changes, beta = Changes.of(z, columns, design), np.zeros((len(y), columns.shape[2]))
    for _ in range(2):
        errors = mean_of(changes.errors(beta))
        noise = float(np.median(errors[errors > 0])) if errors.any() else 1e-3
        moments = changes.moments(beta, noise)
        effects = fit_coefficients(moments, codes)
        beta = moments.posterior(effects.shared(codes), effects.own)
    design, adjusted = design._replace(noise=noise), z - fitted_by(columns, beta)
    paths, added = _paths(adjusted, codes)
    whole = Scaled(z, columns, y.shape[1], starts, effects.shared(codes), paths_of(paths, codes))
    old = _dynamics(*_old(whole, design), design, effects.own)
    if (young := _dynamics(*_young(whole, added, design), design, effects.own)) is None:
        return None
    likeness = _likeness(z, whole.paths[:, 1] - added + fitted_by(columns, whole.prior))
    young, old = young._replace(likeness=likeness), (old or young)._replace(likeness=likeness)
    levels = mean_of((adjusted - whole.paths[:, 1])[:, -design.max_young_length :])
    if design.width:
        levels = np.log(np.maximum(sizes * np.sinh(levels), 1e-3 * sizes))
    trust = np.isfinite(y[:, -design.max_young_length :]).sum(axis=1) / noise**2
    centred = Moments(trust[:, None, None], (trust * levels)[:, None])
    size_effects = fit_coefficients(centred, codes, float(np.mean(levels**2) + 1))
    return PanelEstimates(design, effects, tuple(paths), size_effects, young, old)
