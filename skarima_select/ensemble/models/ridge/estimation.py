"""Estimate the ridge members: feasible GLS with a ridge penalty on each block of columns.

For each scale of y, the columns pass through the errors' filter once. Their cross-products, summed
fold by fold, then give the coefficients for every window and every fold.
"""

import itertools
import math
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from skarima_select.arrays import Integers, Mask, Matrix, Vector
from skarima_select.ensemble.backtest import Backtest, Recursion, coprime_stride
from skarima_select.ensemble.models.ridge import penalties as ridge
from skarima_select.ensemble.models.ridge.design import RidgeDesign, build_design, is_event, is_slow
from skarima_select.ensemble.models.ridge.member import RidgeMember
from skarima_select.ensemble.models.ridge.spread import Spread
from skarima_select.ensemble.season_windows import Seasons
from skarima_select.ensemble.settings import RIDGE
from skarima_select.model.boxcox import Scale
from skarima_select.model.recursion import ErrorModel, fit_errors
from skarima_select.model.spec import Data, Factor, Factors, Spec
from skarima_select.regressors.bases import (
    Block,
    Dummies,
    Flags,
    Harmonics,
    Input,
    Level,
    Pattern,
    Rows,
    Trend,
)
from skarima_select.regressors.terms import Outlier, Term, Wave
from skarima_select.selection.space import Space

_PRUNINGS = 4
_NO_TREND = "without its trend"
# The first round only has to find the errors' model, so a fixed filter and some rows serve.
_FIRST_AR, _FIRST_ROWS = 0.7, 5000


class Backtested(NamedTuple):
    """A member, with its recursion, its innovations from its `start` on, and its backtest."""

    member: RidgeMember
    recursion: Recursion
    innovations: Vector
    forecasts: Matrix


def scales_for(space: Space, y: Vector) -> list[Scale]:
    """Return the scales to fit on: a log, root or asinh, as y's signs allow, and y itself."""
    middle = float(np.median(y))
    pivot = middle if middle > 0 else float(np.abs(y).mean())
    if len(space.transforms) == 1:
        return [Scale(space.transforms[0], pivot)]
    width = float(np.median(np.abs(y - middle)) / ndtri(0.75)) or pivot
    options = Scale(0.0, pivot), Scale(0.5, pivot), Scale(None, middle, 2 * width)
    return [next(scale for scale in options if scale.admits(y)), Scale()]


def _part(products: Matrix, kept: Mask) -> Matrix:
    """Return the cross-products of the `kept` columns and y."""
    chosen = np.flatnonzero(np.append(kept, True))
    return products[chosen[:, None], chosen]


class ScaleFit:
    """The regressions of y on one scale."""

    def __init__(
        self,
        space: Space,
        data: Data,
        seasons: Seasons,
        rows: Rows,
        design: RidgeDesign,
        scale: Scale,
    ) -> None:
        self.space, self.seasons, self.design, self.scale = space, seasons, design, scale
        self.X = data.X
        self.start, z = rows.start, scale.forward(data.y[rows.start : rows.stop])
        self.observed, self.seen = ~np.isnan(z), np.flatnonzero(~np.isnan(z))
        self.centre, self.size = float(z[self.seen].mean()), float(z[self.seen].std())
        self.z = (z - self.centre) / self.size
        self.usual = np.median(data.y[self.start + self.seen])
        design.matrix[:, -1] = np.nan_to_num(self.z)
        stride = coprime_stride(len(self.seen), _FIRST_ROWS, seasons.week or seasons.short)
        white = design.matrix[self.seen[1::stride]]
        white -= _FIRST_AR * design.matrix[self.seen[:-1:stride]]
        products, start = white.T @ white, np.ones(len(design.group))
        self.penalties = ridge.best_penalties(products, len(white), design.group, start)
        self.beta = ridge.solve(products, self.penalties)

    def _last(self, count: int) -> int:
        """Return the row from which the last `count` values are observed."""
        return int(self.seen[-min(count, len(self.seen))])

    def strongest(self) -> list[int]:
        """Return the columns of X whose effects are the largest."""
        sizes = dict.fromkeys(self.space.regressors, 0.0)
        squares = np.bincount(self.design.block, self.beta**2)
        for block, size in zip(self.design.blocks, squares, strict=True):
            for column in sizes.keys() & block.columns:
                sizes[column] += size
        return sorted(sizes, key=sizes.__getitem__, reverse=True)[: RIDGE.max_varying_regressors]

    def _whiten(self) -> tuple[Matrix, Mask]:
        """Return the filtered columns with Huber's weights, and a mask of the rows that count."""
        matrix, first = self.design.matrix, self._last(self.seasons.memory)
        factors = self.seasons.whitening_orders(self.space, len(self.seen))
        residuals = self.z[first:] - matrix[first:, :-1] @ self.beta
        model = ErrorModel(factors, fit_errors(residuals, factors).arma)
        white, used = model.filter(matrix, self.observed)
        settling = sum(f.p * f.period for f in factors[:2])
        used[: min(settling, self.seen[len(self.seen) // 8])] = False
        sizes = np.abs(white[:, -1] - white[:, :-1] @ self.beta)
        bound = RIDGE.huber_threshold * np.median(sizes[used]) / ndtri(0.75)
        bound = bound + 1e-3 * sizes[used].mean() + 1e-12
        white *= np.sqrt(used * bound / np.maximum(sizes, bound))[:, None]
        return white, used

    def _passing(
        self, products: Matrix, count: int, found: ridge.Posterior, sets: ridge.Sets
    ) -> Mask:
        """Prune, and test the rest again: the dropped columns made the errors look too small."""
        kept = ridge.prune(found, self.penalties, sets)
        for _ in range(0 if kept.all() else _PRUNINGS):
            places = np.cumsum(kept) - 1
            left = [(places[own], threshold) for own, threshold in sets if kept[own].all()]
            found = ridge.posterior(_part(products, kept), count, self.penalties[kept])
            still = ridge.prune(found, self.penalties[kept], left)
            kept[kept] = still
            if still.all():
                break
        return kept

    def _prune(self, products: Matrix, count: int) -> tuple[Mask, Mask]:
        """Return masks of the columns that are kept, and of those of the dropped regressors."""
        design, found = self.design, ridge.posterior(products, count, self.penalties)
        sets = []
        for group in self.space.groups:
            optional = set(group).intersection(self.space.regressors)
            own = np.flatnonzero(design.using(optional))
            if len(own):
                # Each penalty is tuned to the data, so gives a useless regressor one more chance.
                chances = len(set(design.group[own])) - 1
                sets.append((own, RIDGE.regressor_threshold + RIDGE.block_threshold * chances))
        passed = (
            1  # The threshold starts high, since an overfitted model lets too many pass a low one.
        )
        for _ in range(_PRUNINGS):
            noise_odds = max((len(sets) - passed + 1) / (passed + 1), 1.0)
            extra = RIDGE.multiplicity_factor * math.log(noise_odds)
            kept = self._passing(products, count, found, [(own, t + extra) for own, t in sets])
            before, passed = passed, sum(bool(kept[own].any()) for own, _ in sets)
            if not extra or passed <= before:
                break
        found = ridge.posterior(_part(products, kept), count, self.penalties[kept])
        groups = design.group[kept]
        sets = [(np.flatnonzero(groups == g), RIDGE.block_threshold) for g in np.unique(groups)[1:]]
        useless = ~kept
        kept[kept] = ridge.prune(found, self.penalties[kept], sets)
        return kept, useless

    def windows(self, cuts: Integers) -> Iterator[tuple[str, Matrix]]:
        """Yield each window's name and coefficients, with a row estimated up to each cut."""
        (white, used), design = self._whiten(), self.design
        parts = (white[a:b].T @ white[a:b] for a, b in itertools.pairwise([0, *cuts]))
        products, count = list(itertools.accumulate(parts)), int(used.sum())
        self.penalties = ridge.best_penalties(products[-1], count, design.group, self.penalties)
        kept, useless = self._prune(products[-1], count)
        signs = np.array(
            [self.space.signs.get(b.columns[0], 0) if b.columns else 0 for b in design.blocks]
        )[design.block]
        while signs[kept].any():
            signed = signs[kept] * ridge.solve(_part(products[-1], kept), self.penalties[kept])
            if signed.min() >= 0:
                break
            worst = np.flatnonzero(kept)[np.argmin(signed)]
            kept[worst], useless[worst] = False, True
        whole = np.zeros((len(cuts), len(kept)))
        whole[:, kept] = [ridge.solve(_part(one, kept), self.penalties[kept]) for one in products]
        whole[whole * signs < 0] = 0.0
        yield "", whole
        trend = design.where(lambda block: isinstance(block.basis, Trend))
        if RIDGE.try_without_trend and whole[-1, trend].any():
            yield _NO_TREND, whole * ~trend
        recent = self.seasons.recent
        if count < 1.5 * recent:
            return
        # A short window either corrects the long one's coefficients, or forgets them.
        quick = ~design.where(is_slow) & ~useless
        spans = [slice(self._first_of(recent, cut), cut) for cut in cuts]
        products = []
        for span in spans:
            part = white[span][:, np.append(quick, True)]
            products.append(part.T @ part)
        # What has not happened in the window, such as a rare promotion, is not forgotten.
        lately = self.X[self.start + self.seen[-recent:]]
        still = {c for c in self.space.regressors if not np.ptp(lately[:, c])}
        events = design.where(is_event) | design.using(still)
        starts = [(f"adjusted to the last {recent:,} rows", whole)]
        starts += [] if self.seasons.week else [(f"from the last {recent:,} rows", whole * events)]
        for name, prior in starts:
            for span, one, beta in zip(spans, products, prior, strict=True):
                left = white[span, -1] - white[span, :-1] @ beta
                one[-1] = one[:, -1] = np.append((left @ white[span, :-1])[quick], left @ left)
            first = np.full(quick.sum(), 10.0)
            penalties = ridge.best_penalties(products[-1], recent, design.group[quick], first)
            found = prior.copy()
            found[:, quick] += [ridge.solve(one, penalties) for one in products]
            yield name, np.where(found * signs < 0, 0.0, found)

    def _first_of(self, count: int, cut: int) -> int:
        return int(self.seen[max(int(np.searchsorted(self.seen, cut)) - count, 0)])

    def members(
        self, name: str, betas: Matrix, backtest: Backtest, orders: list[Factors]
    ) -> Iterator[Backtested]:
        """Yield a window's backtested member for each error model."""
        first = self._first_of(self.seasons.memory, backtest.cuts[0] - self.start)
        start, own = self.start + first, self._last(self.seasons.memory)
        regression = self.design.matrix[first:, :-1] @ betas.T
        residuals = self.z[first:, None] - regression
        series, whole = residuals[own - first :, -1].copy(), self._member(name, betas[-1])
        for factors in orders if name != _NO_TREND else [o for o in orders if o[0].d]:
            model = ErrorModel(factors, fit_errors(series, factors).arma)
            filled = residuals.copy()
            innovations, usable = model.filter(filled, self.observed[first:])
            if 2 * usable.sum() < self.observed[first:].sum():  # gaps defeat this differencing
                continue
            values = self.centre + self.size * (regression[:, -1] + filled[:, -1])
            recursion = Recursion(
                self.scale, model, self.size, start, values, backtest.cuts, innovations.T.copy()
            )
            spread = Spread.flat(self.seasons.horizon, np.abs(innovations[usable, -1]).mean())
            spec = whole.spec._replace(factors=factors, constant=not any(f.d for f in factors))
            member = replace(whole, spec=spec, arma=model.arma, start=start, spread=spread)
            forecasts = recursion.forecasts(backtest)
            forecasts[np.isnan(forecasts)] = self.usual
            latest = np.where(usable, innovations[:, -1], np.nan)
            yield Backtested(member, recursion, latest, forecasts)

    def _member(self, name: str, beta: Vector) -> RidgeMember:
        """Return a window's regression as a member, as yet with white noise for its errors."""
        design = self.design
        used = np.bincount(design.block, beta != 0) > 0
        blocks = tuple(itertools.compress(design.blocks, used))
        slopes = dict.fromkeys(sorted({c for block in blocks for c in block.columns}), 0.0)
        for number in np.flatnonzero(used):
            block, own = design.blocks[number], beta[design.block == number]
            if isinstance(block.basis, Input | Flags) and block.pattern == Pattern():
                own = np.broadcast_to(own / getattr(block.basis, "scale", 1.0), len(block.columns))
                for column, slope in zip(block.columns, own, strict=True):
                    slopes[column] += slope
        outliers = beta[1 : 1 + len(self.space.terms)]
        kind = "ridge, asinh scale" if self.scale.width else "ridge"
        spec = Spec(
            (Factor(),),
            True,
            self.scale.power,
            tuple(slopes),
            (*_seasonal_terms(blocks), *self.space.terms),
            variant=f"{kind}, {name}" if name else kind,
        )
        return RidgeMember(
            spec,
            self.scale,
            self.centre,
            self.size,
            blocks,
            beta[used[design.block]],
            np.zeros(0),
            self.size * np.array([*slopes.values(), *outliers]),
            self.start,
            Spread.flat(self.seasons.horizon, 1.0),
        )


def _seasonal_terms(blocks: tuple[Block, ...]) -> Iterator[Term]:
    """Yield the terms that describe a member: each season's highest harmonic, and its peaks."""
    highest: dict[float, int] = {}
    for block in blocks:
        basis, pattern = block.basis, block.pattern
        if isinstance(basis, Harmonics) and pattern == Pattern():
            highest[basis.period] = basis.last
        elif isinstance(basis, Level) and pattern.period > 1:
            period = pattern.period * pattern.days
            last = min((pattern.last + 1) * pattern.days - 1, period // 2)
            highest[period] = max(last, highest.get(period, 0))
    yield from (Wave(period, harmonic, True) for period, harmonic in highest.items())
    for basis in (block.basis for block in blocks if isinstance(block.basis, Dummies)):
        yield from (term for term in basis.terms if not isinstance(term, Outlier))


def _in_the_running(
    new: list[Backtested], earlier: list[Backtested], backtest: Backtest, margin: float
) -> list[Factors]:
    """Return the orders of the new members near the best, or none if an earlier member is best."""
    errors = backtest.relative_errors(np.array([one.forecasts for one in new + earlier]))
    near = (errors < 1 + margin) & (errors.argmin() < len(new))
    return [one.member.spec.factors for one in itertools.compress(new, near)]


def backtested_members(
    space: Space, data: Data, seasons: Seasons, seen: Integers, backtest: Backtest
) -> list[Backtested]:
    """Fit members on the `seen` positions. A scale's longest window screens the other models."""
    rows = Rows(data.X, data.calendar, int(seen[0]), int(seen[-1]) + 1)
    scales, varying = scales_for(space, data.y[~np.isnan(data.y)]), list(space.regressors)
    if seasons.short and len(varying) > RIDGE.max_varying_regressors:
        simple = build_design(space, data, seasons, rows, ())
        varying = ScaleFit(space, data, seasons, rows, simple, scales[0]).strongest()
    design = build_design(space, data, seasons, rows, varying)
    orders, found, first = seasons.error_orders(space, len(seen)), list[Backtested](), 0.0
    margin = RIDGE.error_model_margin if space.regressors and not seasons.week else math.inf
    leaders = list[Backtested]()
    for scale in scales:
        # A scale's first member bears the cost of its regression, so it needs that much time.
        if found and space.budget.spent(within=first):
            break
        began, count = time.monotonic(), len(found)
        fit = ScaleFit(space, data, seasons, rows, design, scale)
        for name, betas in fit.windows(backtest.cuts - rows.start):
            for one in fit.members(name, betas, backtest, orders):
                found.append(one)
                first = first or time.monotonic() - began
                if space.budget.spent(within=first / 4):
                    return found
            if not name and len(seen) >= RIDGE.min_rows_to_screen and (new := found[count:]):
                orders, leaders = _in_the_running(new, leaders, backtest, margin), new
            if not orders:
                return found
    return found
