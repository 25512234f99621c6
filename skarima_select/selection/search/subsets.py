"""Search regressors and ARMA orders together.

ARMA estimates barely move between regressions that both include the true columns (Johansen, Riani
and Atkinson, Corollary 5). So for each set of orders a few regressions, the anchors, are fitted
exactly. The data are whitened at an anchor's estimates, and the subsets are scored by ordinary
least squares: this is the shortcut, and one such pass is a sweep. Only the best subsets are
refitted, and those of an anchor whose MA root is near the unit circle, where the estimates do move.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from skarima_select.arrays import Integers, Mask, Vector
from skarima_select.model.spec import Factors, Spec, n_arma
from skarima_select.selection.budget import Budget
from skarima_select.selection.criteria import ILL_CONDITIONED, Criterion, Evidence, aic, bic
from skarima_select.selection.search.candidates import (
    UNIT_ROOT,
    Candidate,
    CandidateSet,
    Regression,
    has_ma_root,
)
from skarima_select.selection.space import SPARE
from skarima_select.selection.table import OK, Table, concatenate
from skarima_select.selection.whitening import Whitened, Whitener, regressor_mask

_STATUSES = (OK, UNIT_ROOT, ILL_CONDITIONED)
_FINALISTS = 12
_ANCHORS = 4
# A stepwise move lists only this many of the subsets that it looked at.
_LISTED = 25
# An anchor with an inverse MA root above this size may misjudge other subsets by any amount.
_NEAR_UNIT_ROOT = 0.9
# Rows within _NEAR of the best AIC may be misranked, so some are refitted: up to _TABLE_REFITS
# if the whole table will be read, and otherwise up to _UNIT_ROOT_REFITS.
_NEAR, _TABLE_REFITS, _UNIT_ROOT_REFITS = 25.0, 400, 32


class SubsetSpace(NamedTuple):
    """The subsets to search, as flags: those always in, and a row for each optional group."""

    forced: Mask
    groups: Mask
    thorough: bool

    def everything(self) -> Mask:
        """Return a mask for every subset, ordered so that neighbours share the most work."""
        masks = self.forced[None]
        for group in self.groups[::-1]:
            masks = np.concatenate([masks, masks | group])
        return masks


class SubsetScores(NamedTuple):
    """Subsets scored by the shortcut, with the status of the anchor that each came from."""

    masks: Mask
    evidence: Evidence
    scores: Vector
    status: np.ndarray

    def take(self, rows: np.ndarray) -> "SubsetScores":
        """Return the scores of the given rows, in the given order."""
        evidence = Evidence._make([column[rows] for column in self.evidence])
        return SubsetScores(self.masks[rows], evidence, self.scores[rows], self.status[rows])


def join(sweeps: list[SubsetScores]) -> SubsetScores:
    """Merge sweeps, keeping the highest likelihood found for each subset."""
    masks, evidence, scores, status = zip(*sweeps, strict=True)
    columns = Evidence(*map(np.concatenate, zip(*evidence, strict=True)))
    joined = SubsetScores(np.vstack(masks), columns, np.hstack(scores), np.hstack(status))
    order = np.flatnonzero(np.isfinite(joined.scores))
    order = order[np.argsort(-columns.loglik[order], kind="stable")]
    return joined.take(order[np.unique(_keys(joined.masks)[order], return_index=True)[1]])


def _keys(masks: Mask) -> np.ndarray:
    packed = np.packbits(masks, axis=1)
    return packed.view(f"S{packed.shape[1]}").ravel()


class SubsetScorer(NamedTuple):
    """Scores subsets at an anchor's ARMA coefficients."""

    white: Whitened
    anchor: Evidence
    criterion: Criterion
    status: int = 0

    def __call__(self, masks: Mask, most: int | None = None) -> SubsetScores:
        """Score the masks, and keep all or the `most` best.

        One that is dependent, or too large for the data, scores infinity.
        """
        (squares, volumes, sizes), n, anchor = self.white.regress(masks), self.white.n, self.anchor
        loglik = anchor.loglik - n / 2 * (squares - anchor.log_squares)
        shared = self.white.log_det, anchor.log_information
        evidence = Evidence(loglik, n, anchor.n_arma, sizes, squares, shared[0], volumes, shared[1])
        with np.errstate(all="ignore"):
            scores = self.criterion(evidence)
        scores[~(np.isfinite(squares) & (evidence.size + 2 <= n)) | np.isnan(scores)] = np.inf
        rows: slice | Integers = slice(None)
        if most is not None and most < len(masks):
            rows = np.sort(np.argpartition(scores, most)[:most])
        count = len(scores[rows])
        columns = (c[rows] if isinstance(c, np.ndarray) else np.full(count, c) for c in evidence)
        status = np.full(count, self.status)
        return SubsetScores(masks[rows], Evidence(*columns), scores[rows], status)


def narrowed(score: SubsetScorer, choices: SubsetSpace) -> SubsetSpace:
    """Return `choices` with every group forced in that a subset needs to score near the anchor.

    A subset without a group fits no better than all the other groups together, and is no smaller
    than the forced columns. That gives a lower bound on its score.
    """
    without = score((choices.forced | choices.groups.any(axis=0)) ^ choices.groups).evidence
    bounds = score.criterion(without._replace(n_regression=choices.forced.sum()))
    threshold = score.criterion(score.anchor._replace(loglik=score.anchor.loglik - _NEAR / 2))
    needed = np.isfinite(without.log_squares) & (bounds > threshold)
    forced = choices.forced | choices.groups[needed].any(axis=0)
    return choices._replace(forced=forced, groups=choices.groups[~needed])


def walk(
    score: SubsetScorer, choices: SubsetSpace, mask: Mask, swaps: bool = True
) -> tuple[Mask, list[SubsetScores]]:
    """Add, drop or, with `swaps`, swap one group at a time while that lowers the criterion.

    With groups as many as half the rows, some noise column always passes any usual
    criterion. A group must then also gain 2 log(groups), the largest gain expected of noise.
    """
    n, count = score.white.n, len(choices.groups)
    least_gain = 2 * math.log(count) if 2 * choices.groups.sum() > n else 0.0
    here = score(mask[None])
    seen, swapping = [here], False
    while True:
        inside = (choices.groups & mask).any(axis=1)
        moves = choices.groups
        if swapping:
            pairs = choices.groups[inside][:, None] | choices.groups[~inside]
            moves = pairs.reshape(-1, len(mask))
        around = score(mask ^ moves)
        added = around.evidence.n_regression - mask.sum()
        fall = here.evidence.log_squares - around.evidence.log_squares
        gain = (n - around.evidence.size) * fall
        rows = np.flatnonzero((added <= 0) | (gain > least_gain * added))
        rows = rows[np.argsort(around.scores[rows], kind="stable")[:_LISTED]]
        seen.append(around.take(rows))
        lowest = around.scores[rows[0]] if len(rows) else math.inf
        if lowest < here.scores[0] - 1e-12 * abs(lowest):
            here, swapping = around.take(rows[:1]), False
            mask = here.masks[0]
        elif swapping or not swaps or inside.sum() * count > 1000:
            return mask, seen
        else:
            swapping = True


def screen(whitener: Whitener, choices: SubsetSpace) -> tuple[int, ...]:
    """Return the columns that stepwise BIC keeps under white noise errors."""
    white = whitener.whiten(whitener.base.without_arma().factors, np.zeros(0))
    anchor = Evidence(0.0, white.n, 0, 0, 0.0)
    mask = walk(SubsetScorer(white, anchor, bic), choices, choices.forced)[0]
    return regression_of(whitener.base, mask).columns


def regression_of(base: Spec, mask: Mask) -> Regression:
    """Return the constant and the columns that a mask over the regressors of `base` selects."""
    flags = mask.tolist()
    columns = itertools.compress(base.columns, flags[base.constant :])
    return Regression(base.constant and flags[0], tuple(columns))


class SubsetSearch:
    """Finds the best regression for given orders, and refits the finalists at the end.

    Unless it is to `list_all` the subsets that it has scored, it keeps the leaders of each sweep.
    """

    def __init__(
        self, fitted: CandidateSet, whitener: Whitener, choices: SubsetSpace, list_all: bool
    ) -> None:
        self.fitted, self.whitener, self.choices = fitted, whitener, choices
        self.sweeps: dict[Factors, SubsetScores] = {}
        self._masks = choices.everything() if choices.thorough and list_all else None
        self._list_all = list_all
        self._keys: dict[Regression, bytes] = {}
        self._leaders: dict[Factors, Candidate] = {}
        self._near_unit_root: set[Factors] = set()

    def visit(self, factors: Factors, near: Candidate | None) -> Candidate | None:
        """Alternate between fitting a regression and finding the best subset at its estimates."""
        if factors in self._leaders:
            return self._leaders[factors]
        choices, fitted = self.choices, self.fitted
        room = fitted.n - SPARE - n_arma(factors)
        if choices.forced.sum() > room and any(f.p + f.q for f in factors):
            return None
        full = choices.forced | choices.groups.any(axis=0)
        queue = [] if near is None else [near.regression]
        # The full regression anchors the first orders, and any whose every subset will be listed.
        wanted = near is None or self._masks is not None
        if wanted and full.sum() <= (room if choices.thorough else room / 2):
            queue.append(regression_of(self.whitener.base, full))
        if not queue or (near is not None and near.evidence.n_regression > room):
            queue = [regression_of(self.whitener.base, choices.forced)]
        anchors: dict[Regression, Candidate] = {}
        sweeps: list[SubsetScores] = []
        while queue and len(anchors) < _ANCHORS:
            regression = queue.pop(0)
            if regression not in anchors:
                anchor = fitted.score(factors, regression, min(anchors.values(), default=near))
                anchors[regression] = anchor
                queue += self._sweep(anchor, near, sweeps)
        if sweeps:
            self.sweeps[factors] = join(sweeps)
        optima = (a.optimum for a in anchors.values() if math.isfinite(a.optimum.cost))
        if any(f.q for f in factors) and any(
            has_ma_root(found, _NEAR_UNIT_ROOT) for found in optima
        ):
            self._near_unit_root.add(factors)
        self._leaders[factors] = min(anchors.values())
        return self._leaders[factors]

    def _sweep(
        self, anchor: Candidate, near: Candidate | None, sweeps: list[SubsetScores]
    ) -> list[Regression]:
        """Score subsets at an anchor's estimates, add them to `sweeps`, and return the best."""
        if not math.isfinite(anchor.evidence.loglik):
            return []
        white = self.whitener.whiten(anchor.factors, anchor.optimum.arma)
        status = _STATUSES.index(anchor.status) if anchor.status in _STATUSES else 0
        score = SubsetScorer(white, anchor.evidence, self.fitted.criterion, status)
        if not self.choices.thorough:
            # Swaps are many, so they are kept for orders that improve on those they came from.
            swaps = self._list_all or near is None or anchor.score <= near.score
            start = regressor_mask(self.whitener.base, *anchor.regression)
            best, found = walk(score, self.choices, start, swaps)
        else:
            if self._masks is None:
                found = [score(narrowed(score, self.choices).everything(), _LISTED)]
            else:
                found = [score(self._masks)]
            best = found[0].masks[np.lexsort((found[0].evidence.size, found[0].scores))[0]]
        sweeps += found
        return [regression_of(self.whitener.base, best)]

    def _unfitted(self) -> dict[Factors, SubsetScores]:
        fitted: dict[Factors, list[bytes]] = {}
        for factors, regression in self.fitted.candidates:
            if regression not in self._keys:
                mask = regressor_mask(self.whitener.base, *regression)
                self._keys[regression] = _keys(mask[None])[0]
            fitted.setdefault(factors, []).append(self._keys[regression])
        return {
            factors: sweep.take((_keys(sweep.masks)[:, None] != fitted[factors]).all(axis=1))
            for factors, sweep in sorted(self.sweeps.items())
        }

    def refit_unreliable(self, for_table: bool, budget: Budget) -> None:
        """Refit the rows that could be near the best, and that the shortcut may have misjudged.

        If an anchor is near an MA unit root, any subset could fit as well as the best subset of its
        orders. With `for_table`, the user will read every row, so all rows near the best are
        refitted.
        """
        fitted, base = self.fitted, self.whitener.base
        threshold, queue = aic(fitted.best().evidence) + _NEAR, []
        for factors, sweep in sorted(self.sweeps.items()):
            evidence = sweep.evidence
            if factors in self._near_unit_root and len(sweep.masks):
                evidence = evidence._replace(loglik=evidence.loglik.max())
            elif not for_table:
                continue
            bounds = aic(evidence)
            rows = np.flatnonzero((bounds < threshold) & (for_table | (sweep.status == 0)))
            # The bound favours small subsets, so rank halfway between it and the shortcut's AIC.
            ranks = bounds + np.minimum(aic(sweep.evidence) - bounds, _NEAR) / 2
            rows = rows[np.argsort(ranks[rows], kind="stable")[:_TABLE_REFITS]]
            queue += [(ranks[r], factors, regression_of(base, sweep.masks[r])) for r in rows]
        most = _TABLE_REFITS if for_table else _UNIT_ROOT_REFITS
        for _, factors, regression in sorted(queue)[:most]:
            known = fitted.candidates.get((factors, regression))
            if budget.spent():
                return
            if not for_table:  # one start is enough to correct the shortcut's error
                fitted.score(factors, regression, self._leaders[factors])
            elif known is None or not known.final:
                fitted.finalise(factors, regression)

    def refit_finalists(self) -> None:
        """Refit the subsets with the best shortcut scores, until none left beats the winner."""
        first = True
        while True:
            self.fitted.winner()
            threshold, queue = self.fitted.best().score, []
            for factors, sweep in self._unfitted().items():
                for group in (sweep.status == 0, (sweep.status > 0) & first):
                    rows = np.flatnonzero(group & (first | (sweep.scores < threshold)))
                    rows = rows[np.lexsort((sweep.evidence.size[rows], sweep.scores[rows]))]
                    for r in rows[:_FINALISTS]:
                        regression = regression_of(self.whitener.base, sweep.masks[r])
                        queue.append((sweep.scores[r], factors, regression))
            if not queue:
                return
            for _, factors, regression in sorted(queue)[: _FINALISTS * (1 + first)]:
                self.fitted.score(factors, regression, self._leaders[factors])
            first = False

    def table(self) -> Table:
        """Return one table of the refitted candidates and the shortcut scores, best first."""
        tables, base = [self.fitted.table()], self.whitener.base
        slots = [0] * base.constant + [1 + column for column in base.columns]
        for factors, sweep in self._unfitted().items():
            count = len(sweep.masks)
            included = np.zeros((count, tables[0].included.shape[1]), dtype=bool)
            included[:, slots] = sweep.masks[:, : len(slots)]
            specs, which = (base._replace(factors=factors),), np.zeros(count, dtype=np.int64)
            extras = {"shortcut": np.ones(count)}
            table = Table(specs, which, included, sweep.evidence, _STATUSES, sweep.status, extras)
            tables.append(table)
        table = concatenate(tables)
        scores = self.fitted.criterion(table.evidence)
        order = np.lexsort((table.evidence.size, scores, table.status > 0))
        return table.take(np.concatenate([[0], order[order > 0]]))
