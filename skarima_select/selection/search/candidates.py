"""The models fitted during a search. Each is fitted once, and ties rank in a fixed order."""

import heapq
import math
from typing import NamedTuple

import numpy as np

from skarima_select.arrays import Matrix
from skarima_select.kernels.likelihood import evaluate
from skarima_select.model.conditional import arma_slopes
from skarima_select.model.coordinates import (
    cap_ma_roots,
    partials,
    roots_beyond,
    start_for_orders,
    to_coordinates,
)
from skarima_select.model.estimate import (
    Optimum,
    best_start,
    costs,
    fit_at,
    local_optimum,
    multistart_optimum,
    precise_optimum,
    usual_starts,
)
from skarima_select.model.problem import Problem, prepare
from skarima_select.model.spec import Data, Factors, Fit, Spec, shape_of, split
from skarima_select.selection.criteria import ILL_CONDITIONED, Criterion, Evidence, ill_conditioned
from skarima_select.selection.table import OK, Table, tabulate
from skarima_select.selection.whitening import Whitener, regressor_mask

UNIT_ROOT = "MA root near the unit circle"
FAILED = "the likelihood could not be computed"
LEADING_ROWS = 6
"""This many of the best rows are searched from every usual start. The summary lists them."""
_PROBLEMS_KEPT = 16
_SAME_COST = 0.01  # Log likelihoods this close are taken to be at the same maximum.
# Estimates of an MA root pile up within a few times 1 / n of the circle. These are in those units.
_AT_CIRCLE, _DRAWN_IN = 1.0, 10.0


class Regression(NamedTuple):
    """A candidate's regression: whether it has a constant, and its columns of X."""

    constant: bool
    columns: tuple[int, ...]


class Candidate(NamedTuple):
    """A scored model. The fields up to `regression` rank it: ties go to the smaller model."""

    set_aside: bool
    score: float
    size: int
    factors: Factors
    regression: Regression
    status: str
    evidence: Evidence
    optimum: Optimum
    final: bool


def unit_root_radius(n: int) -> float:
    """Return the modulus below which a root counts as a unit root. It nears 1 as n grows."""
    return 1 + min(0.01, 2 / n)


def screen_roots(optimum: Optimum, n: int) -> str:
    """Return a fit's status, which flags an MA unit root: such a model forecasts badly.

    A lone MA term may have one, unless it cancels a non-seasonal difference. In a seasonal factor,
    such a root stands for a fixed seasonal pattern.
    """
    if not math.isfinite(optimum.cost):
        return FAILED
    arma, at = optimum.arma.tolist(), 0
    for p, d, q, period in optimum.factors:
        at += p + q
        if q and (p + q > 1 or (period == 1 and d and arma[at - 1] < 0)):
            theta, radius = arma[at - q : at], unit_root_radius(n)
            if sum(map(abs, theta)) * radius**q < 1:  # too small to have a root there
                continue
            if partials([-c * radius**j for j, c in enumerate(theta, 1)]) is None:
                return UNIT_ROOT
    return OK


def has_ma_root(optimum: Optimum, size: float) -> bool:
    """Return whether any MA factor has an inverse root of at least this modulus."""
    parts = split(optimum.factors, optimum.arma)
    return not all(roots_beyond(-theta, 1 / size) for _, theta in parts)


def _arma_information(problem: Problem, optimum: Optimum) -> Matrix:
    """Return the ARMA information matrix, from the derivatives of standardised innovations."""
    errors = evaluate(*problem.rows, shape_of(optimum.factors), optimum.arma[None])[2][0]
    standardised = errors / (np.sqrt(np.mean(errors**2)) or 1.0)
    slopes = arma_slopes(optimum.factors, optimum.arma, standardised)
    return slopes @ slopes.T


class CandidateSet:
    """Fits and remembers candidates that share a differencing and a transform."""

    def __init__(self, base: Spec, data: Data, criterion: Criterion) -> None:
        self.base, self.data, self.criterion = base, data, criterion
        self.candidates: dict[tuple[Factors, Regression], Candidate] = {}
        self._problems: dict[Regression, Problem] = {}
        self._restarted: set[tuple[Factors, Regression]] = set()
        self._checked: set[tuple[Factors, Regression]] = set()
        self.n = self.problem(Regression(base.constant, base.columns)).n
        self.whitener: Whitener | None = None
        """Set this to record the sums of squares and determinants that Cp needs."""
        self.fisher = False
        """Set this to measure and screen the information about the ARMA coefficients."""

    def spec(self, factors: Factors, regression: Regression) -> Spec:
        """Return the full specification of a candidate."""
        constant, columns = regression
        return Spec(factors, constant, self.base.box_cox, columns, self.base.terms)

    def problem(self, regression: Regression) -> Problem:
        """Return the data prepared for fitting a regression, from a cache if possible."""
        problem = self._problems.get(regression)
        if problem is None:
            problem = prepare(self.spec(self.base.factors, regression), self.data)
            if len(self._problems) >= _PROBLEMS_KEPT:
                self._problems = {}
            self._problems[regression] = problem
        return problem

    def score(self, factors: Factors, regression: Regression, near: Candidate | None) -> Candidate:
        """Fit a candidate, starting from a similar one, unless it has been fitted already."""
        known = self.candidates.get((factors, regression))
        if known is not None:
            return known
        if near is None:
            start = usual_starts(factors)[0]
        else:
            start = start_for_orders(near.optimum.x, near.factors, factors)
        optimum = local_optimum(self.problem(regression), factors, start)
        return self._record(regression, optimum, False)

    def _record(self, regression: Regression, optimum: Optimum, final: bool) -> Candidate:
        problem = self.problem(regression)
        loglik = problem.loglik(optimum.cost)
        evidence = Evidence(loglik, problem.n, len(optimum.x), problem.spec.n_regression)
        status = screen_roots(optimum, problem.n)
        if self.whitener is not None and status != FAILED:
            mask = regressor_mask(self.whitener.base, *regression)
            measures = self.whitener.measure(optimum.factors, optimum.arma, mask)
            evidence = Evidence(*evidence[:4], *measures)
        if self.fisher and status == OK:
            information = _arma_information(problem, optimum)
            status = ILL_CONDITIONED if ill_conditioned(information, problem.n) else OK
            evidence = evidence._replace(log_information=np.linalg.slogdet(information)[1])
        score = self.criterion(evidence)
        score = math.inf if math.isnan(score) else score
        rank = status != OK, score, evidence.size, optimum.factors, regression
        candidate = Candidate(*rank, status, evidence, optimum, final)
        self.candidates[optimum.factors, regression] = candidate
        return candidate

    def finalise(self, factors: Factors, regression: Regression) -> Candidate:
        """Fit a candidate exactly as `estimate` would."""
        return self._record(regression, multistart_optimum(self.problem(regression), factors), True)

    def fit_full_model(self, factors: Factors, regression: Regression) -> Candidate:
        """Fit the full model, with any MA root that reaches the unit circle drawn back from it.

        There the likelihood trades a larger determinant for a smaller sum of squares. Cp sees
        only the squares, so such a fit would make every other model look bad.
        """
        found, problem = self.finalise(factors, regression), self.problem(regression)
        at_circle = max(1 - _AT_CIRCLE / problem.n, 0.5)
        if found.status == FAILED or not has_ma_root(found.optimum, at_circle):
            return found
        arma = cap_ma_roots(factors, found.optimum.arma, max(1 - _DRAWN_IN / problem.n, 0.8))
        cost = float(costs(problem, factors, arma[None])[0])
        optimum = Optimum(factors, cost, to_coordinates(factors, arma), arma)
        held = self._record(regression, optimum, True)
        # A fit that may be chosen keeps its own row.
        aside = held._replace(set_aside=True, status=found.status)
        self.candidates[factors, regression] = aside if found.set_aside else found
        return held

    def rescore(self, criterion: Criterion) -> None:
        """Switch to another criterion, and recompute every candidate's score."""
        self.criterion = criterion
        for key, candidate in self.candidates.items():
            score = np.nan_to_num(criterion(candidate.evidence), nan=math.inf)
            self.candidates[key] = candidate._replace(score=score)

    def best(self) -> Candidate:
        """Return the best candidate so far."""
        return min(self.candidates.values())

    def winner(self) -> Fit:
        """Refit the best candidate as `estimate` would, until one stays best, and return its fit.

        The last, most precise optimisation is skipped for a model that is no longer the best once
        its other starting values have been tried.
        """
        while not (best := self.best()).final:
            key, problem = (best.factors, best.regression), self.problem(best.regression)
            if len(usual_starts(best.factors)) == 1:
                self.finalise(*key)
            elif key not in self._restarted:
                self._restarted.add(key)
                self._record(best.regression, best_start(problem, best.factors), False)
            else:
                found = precise_optimum(problem, best.factors, best.optimum.x)
                self._record(best.regression, found, True)
        return fit_at(self.problem(best.regression), best.factors, best.optimum.arma)

    def restart_leaders(self) -> bool:
        """Search the leading rows again from the usual starts, and return whether any improved.

        Each began from a neighbour's estimates, which can lead to a lower local maximum.
        """
        improved = False
        for leader in heapq.nsmallest(LEADING_ROWS, self.candidates.values()):
            key = leader.factors, leader.regression
            if leader.final or key in self._restarted or key in self._checked:
                continue
            self._checked.add(key)
            found = best_start(self.problem(leader.regression), leader.factors)
            if found.cost < leader.optimum.cost - _SAME_COST:
                self._record(leader.regression, found, False)
                self._restarted.add(key)
                improved = True
        return improved

    def table(self) -> Table:
        """Return the table of all candidates, best first."""
        ranked = sorted(self.candidates.values())
        specs = [self.spec(c.factors, c.regression) for c in ranked]
        evidence, status = [c.evidence for c in ranked], [c.status for c in ranked]
        return tabulate(specs, evidence, status, self.data.X.shape[1])
