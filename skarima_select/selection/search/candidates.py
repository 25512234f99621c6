"""The models fitted during a search. Each is fitted once, and ties rank in a fixed order."""

import math
from typing import NamedTuple

import numpy as np

from skarima_select.arrays import Matrix
from skarima_select.kernels.likelihood import evaluate
from skarima_select.model.conditional import arma_slopes
from skarima_select.model.coordinates import carry, drawn_in, partials, roots_beyond, to_coordinates
from skarima_select.model.estimate import (
    Optimum,
    best_start,
    complete,
    costs,
    local_optimum,
    multistart_optimum,
    settle,
    usual_starts,
)
from skarima_select.model.problem import Problem, prepare
from skarima_select.model.spec import Data, Factors, Fit, Spec, shape_of, split
from skarima_select.selection.criteria import ILL_CONDITIONED, Criterion, Evidence, ill_conditioned
from skarima_select.selection.table import OK, Table, tabulate
from skarima_select.selection.whitening import Whitener, regressor_mask

UNIT_ROOT = "MA root near the unit circle"
FAILED = "the likelihood could not be computed"
_PROBLEMS_KEPT = 16
# Estimates of an MA root pile up within a few times 1 / n of the circle. These are in those units.
_AT_CIRCLE, _DRAWN_IN = 1.0, 10.0


class Regression(NamedTuple):
    """The part of a candidate that is not its orders."""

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
    """A root smaller than this counts as on the circle. A long series can tell them apart."""
    return 1 + min(0.01, 2 / n)


def screen_roots(optimum: Optimum, n: int) -> str:
    """Set aside an MA root at the unit circle: it fits the sample and forecasts badly.

    A lone MA term may have one, unless it cancels a plain difference. At a season, such a root
    stands for a fixed pattern.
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
    """Whether any MA factor has an inverse root of at least this size."""
    parts = split(optimum.factors, optimum.arma)
    return not all(roots_beyond(-theta, 1 / size) for _, theta in parts)


def _arma_information(problem: Problem, optimum: Optimum) -> Matrix:
    """Inner products of the innovations' derivatives, for innovations of unit variance."""
    errors = evaluate(*problem.rows, shape_of(optimum.factors), optimum.arma[None])[2][0]
    standardised = errors / (np.sqrt(np.mean(errors**2)) or 1.0)
    slopes = arma_slopes(optimum.factors, optimum.arma, standardised)
    return slopes @ slopes.T


class CandidateSet:
    """Fits and remembers candidates that share a differencing and a transform."""

    def __init__(self, frame: Spec, data: Data, criterion: Criterion) -> None:
        self.frame, self.data, self.criterion = frame, data, criterion
        self.candidates: dict[tuple[Factors, Regression], Candidate] = {}
        self._problems: dict[Regression, Problem] = {}
        self._restarted: set[tuple[Factors, Regression]] = set()
        self.n = self.problem(Regression(frame.constant, frame.columns)).n
        self.whitener: Whitener | None = None
        """Set this to have the evidence in full."""
        self.fisher = False
        """Set this to measure and screen the information about the ARMA coefficients."""

    def spec(self, factors: Factors, regression: Regression) -> Spec:
        """The candidate as a full specification."""
        constant, columns = regression
        return Spec(factors, constant, self.frame.box_cox, columns, self.frame.terms)

    def problem(self, regression: Regression) -> Problem:
        """The prepared data for a regression."""
        problem = self._problems.get(regression)
        if problem is None:
            problem = prepare(self.spec(self.frame.factors, regression), self.data)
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
            start = carry(near.optimum.x, near.factors, factors)
        optimum = local_optimum(self.problem(regression), factors, start)
        return self._record(regression, optimum, False)

    def _record(self, regression: Regression, optimum: Optimum, final: bool) -> Candidate:
        problem = self.problem(regression)
        loglik = problem.loglik(optimum.cost)
        evidence = Evidence(loglik, problem.n, len(optimum.x), problem.spec.n_regression)
        status = screen_roots(optimum, problem.n)
        if self.whitener is not None and status != FAILED:
            mask = regressor_mask(self.whitener.frame, *regression)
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

    def yardstick(self, factors: Factors, regression: Regression) -> Candidate:
        """Fit the full model, with any MA root that reaches the unit circle drawn back from it.

        There the likelihood trades a larger determinant for a smaller sum of squares. Cp sees
        only the squares, so such a fit would make every other model look bad.
        """
        found, problem = self.finalise(factors, regression), self.problem(regression)
        at_circle = max(1 - _AT_CIRCLE / problem.n, 0.5)
        if found.status == FAILED or not has_ma_root(found.optimum, at_circle):
            return found
        arma = drawn_in(factors, found.optimum.arma, max(1 - _DRAWN_IN / problem.n, 0.8))
        cost = float(costs(problem, factors, arma[None])[0])
        optimum = Optimum(factors, cost, to_coordinates(factors, arma), arma)
        held = self._record(regression, optimum, True)
        # A fit that may be chosen keeps its own row.
        aside = held._replace(set_aside=True, status=found.status)
        self.candidates[factors, regression] = aside if found.set_aside else found
        return held

    def rescore(self, criterion: Criterion) -> None:
        """Change the criterion."""
        self.criterion = criterion
        for key, candidate in self.candidates.items():
            score = np.nan_to_num(criterion(candidate.evidence), nan=math.inf)
            self.candidates[key] = candidate._replace(score=score)

    def best(self) -> Candidate:
        """The leader so far."""
        return min(self.candidates.values())

    def winner(self) -> Fit:
        """Refit the leader as `estimate` would, until one keeps its lead, and return it.

        The last and closest search is spared for a model that its other starts have unseated.
        """
        while not (best := self.best()).final:
            key, problem = (best.factors, best.regression), self.problem(best.regression)
            if len(usual_starts(best.factors)) == 1:
                self.finalise(*key)
            elif key not in self._restarted:
                self._restarted.add(key)
                self._record(best.regression, best_start(problem, best.factors), False)
            else:
                found = settle(problem, best.factors, best.optimum.x)
                self._record(best.regression, found, True)
        return complete(self.problem(best.regression), best.factors, best.optimum.arma)

    def table(self) -> Table:
        """Every candidate, best first."""
        ranked = sorted(self.candidates.values())
        specs = [self.spec(c.factors, c.regression) for c in ranked]
        evidence, status = [c.evidence for c in ranked], [c.status for c in ranked]
        return tabulate(specs, evidence, status, self.data.X.shape[1])
