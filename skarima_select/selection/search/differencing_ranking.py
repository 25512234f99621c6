"""Choose the differencing and the transform.

Likelihoods of differently differenced data describe different observations. So a few small ARMA
models are fitted under each differencing and transform, and each is scored by the AICc of its
one-step densities over the observations that all of them predict.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from skarima_select.arrays import Integers
from skarima_select.model import boxcox
from skarima_select.model.boxcox import Scale
from skarima_select.model.diagnostics import NEAR_UNIT_ROOT
from skarima_select.model.estimate import Optimum
from skarima_select.model.nested import NestedFits
from skarima_select.model.problem import Problem, prepare
from skarima_select.model.spec import Data, Factors, Fit, Spec, n_arma, split
from skarima_select.selection.criteria import Evidence, aicc
from skarima_select.selection.search.candidates import unit_root_radius
from skarima_select.selection.space import SPARE, Space, constants, order_limits, same_orders

# Added to AICc; chosen on the M3 data.
SECOND_DIFFERENCE_PENALTY, SECOND_DIFFERENCE_SPAN = 15.0, 40.0
"""A second difference fits a short series well but forecasts badly. Scaled by min(1, span / n)."""
PERSISTENCE_PENALTY, PERSISTENCE_SPAN = 10.0, 15.0
"""Scaled by phi^(n / span): near a unit root, the likelihood favours stationarity unduly."""
OVERDIFFERENCING_PENALTY = 100.0
"""The penalty for a model whose MA root cancels its difference."""
SEASONAL_DIFFERENCE_PENALTY = 2.0
SEASONAL_UNIT_ROOT_PENALTY = 100.0
"""The penalty for a seasonal AR root so near one that it stands in for a seasonal difference."""
TRANSFORM_PENALTY = 2.0

Powers = tuple[float | None, ...]

_SMALL_MODEL_TOLERANCE = 0.02


class ScoredDifferencing(NamedTuple):
    """A differencing and transform, as a spec with white noise errors, and its score."""

    base: Spec
    score: float


def usable_transforms(powers: Powers, data: Data) -> Powers:
    """Return the first Box-Cox power, and those of the others whose domain includes y."""
    return powers[0], *(power for power in powers[1:] if Scale(power).admits(data.y))


def best_transform(fit: Callable[[Spec], Fit], spec: Spec, powers: Powers, data: Data) -> Fit:
    """Fit one model under each transform, and return the best by penalised likelihood."""
    fits = [fit(spec._replace(box_cox=power)) for power in usable_transforms(powers, data)]
    return min(fits, key=lambda f: TRANSFORM_PENALTY * (f is not fits[0]) - 2 * f.loglik)


def common_positions(problems: list[Problem]) -> Integers:
    """Return the positions of the observations that every one of the problems predicts."""
    shortest = min(problems, key=lambda problem: problem.n).used
    if all(p.rows.route is None and not p.rows.fillers for p in problems):
        return shortest
    return functools.reduce(np.intersect1d, (problem.used for problem in problems))


def differencing_penalty(spec: Spec, n: int, optimum: Optimum, space: Space) -> float:
    """Return the penalty on a small model's AICc for its differencing and transform."""
    first, near = optimum.factors[0], 1 / unit_root_radius(n)
    fading: float = min(1.0, SECOND_DIFFERENCE_SPAN / n)
    phi = max(float(optimum.arma[0]), 0.0) if first.p else 0.0
    persistence, unit_roots = math.pow(phi, n / PERSISTENCE_SPAN), spec.unit_roots
    parts = zip(optimum.factors[1:], split(optimum.factors, optimum.arma)[1:], strict=True)
    seasonal_root = any(not f.d and ar.sum() > NEAR_UNIT_ROOT for f, (ar, _) in parts)
    return (
        SECOND_DIFFERENCE_PENALTY * fading * (first.d > 1)
        + SEASONAL_DIFFERENCE_PENALTY * (unit_roots > first.d)
        + SEASONAL_UNIT_ROOT_PENALTY * (seasonal_root and space.D is None)
        + PERSISTENCE_PENALTY * persistence * (unit_roots < 2)
        + OVERDIFFERENCING_PENALTY * bool(first.d and first.q and optimum.arma[first.p] < -near)
        + TRANSFORM_PENALTY * (spec.box_cox != space.transforms[0])
    )


@functools.lru_cache(maxsize=1024)
def _small_models(largest: Factors, room: int) -> tuple[Factors, ...]:
    """Return the orders MA(1), AR(1) and ARMA(1, 1), with white noise for any that is too large."""
    small = (same_orders(largest, *pq) for pq in ((0, 1), (1, 0), (1, 1)))
    return tuple(
        dict.fromkeys(f if n_arma(f) <= room else same_orders(largest, 0, 0) for f in small)
    )


def _score_small_models(problem: Problem, space: Space, data: Data, common: Integers) -> float:
    """Return the lowest penalised AICc of the small models, over the common positions of y."""
    spec, n, k = problem.spec, len(common), problem.spec.n_regression
    orders = _small_models(order_limits(space, spec, problem.n)[0], n - k - SPARE)
    batch = NestedFits(problem, _SMALL_MODEL_TOLERANCE).add(orders)
    series = batch.errors_at(common, data)
    series[:, 0] *= series[:, 0]
    np.log(series[:, 1], out=series[:, 1])
    shared = boxcox.log_jacobian(data.y[common], spec.box_cox)
    shared -= n * (math.log(problem.scale) + 0.5)
    scores = []
    for row, (squares, log_det) in enumerate(series.sum(axis=2).tolist()):
        optimum = batch.optimum(row)
        loglik = shared - (log_det + n * math.log(2 * math.pi * max(squares, 1e-30) / n)) / 2
        score = aicc(Evidence(loglik, n, len(optimum.x), k))
        scores.append(score + differencing_penalty(spec, problem.n, optimum, space))
    return float(min(scores))


def rank_differencings(
    problems: list[Problem], space: Space, data: Data
) -> list[ScoredDifferencing]:
    """Score each differencing and transform, best first. An exact fit of y wins outright."""
    exact = [problem for problem in problems if problem.exact]
    if exact or len(problems) == 1:
        return [ScoredDifferencing((exact or problems)[0].spec, 0.0)]
    common = common_positions(problems)

    def judge(problem: Problem) -> ScoredDifferencing:
        score = _score_small_models(problem, space, data, common)
        if problem.spec.unit_roots and len(constants(space, problem.spec)) > 1:
            driftless = prepare(problem.spec._replace(constant=False), data)
            score = min(score, _score_small_models(driftless, space, data, common))
        return ScoredDifferencing(problem.spec, score)

    judged = filter(None, space.budget.map(judge, problems, at_least=1))
    return sorted(judged, key=lambda scored: scored.score)
