"""Choose the differencing and the transform, which together make a model's frame.

Likelihoods of differently differenced data describe different observations. So a
few small models are fitted in each frame, and each is scored by the AICc of its
one-step densities over the observations that every frame predicts.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from skarima_select.arrays import Integers
from skarima_select.model import boxcox
from skarima_select.model.boxcox import Scale
from skarima_select.model.estimate import Optimum
from skarima_select.model.nested import NestedFits
from skarima_select.model.problem import Problem, prepare
from skarima_select.model.spec import Data, Factors, Fit, Spec, n_arma
from skarima_select.selection.criteria import Evidence, aicc
from skarima_select.selection.search.candidates import unit_root_radius
from skarima_select.selection.space import SPARE, Space, constants, order_limits, uniform

# Added to AICc; chosen on the M3 data.
SECOND_DIFFERENCE_HANDICAP, SECOND_DIFFERENCE_SPAN = 15.0, 40.0
"""A second difference fits a short series well and extrapolates it badly. Fades as span / n."""
PERSISTENCE_HANDICAP, PERSISTENCE_SPAN = 10.0, 15.0
"""Times phi^(n / span): near a unit root, the likelihood favours stationarity unduly."""
OVERDIFFERENCING_HANDICAP = 100.0
"""For a model whose MA root cancels its difference."""
SEASONAL_DIFFERENCE_HANDICAP = 2.0
TRANSFORM_HANDICAP = 2.0

Powers = tuple[float | None, ...]

_PROBE_TOLERANCE = 0.02


class ScoredDifferencing(NamedTuple):
    """A frame, as a spec with white noise errors, and its score."""

    frame: Spec
    score: float


def usable_transforms(powers: Powers, data: Data) -> Powers:
    """Leave out the optional transforms that cannot take y."""
    return powers[0], *(power for power in powers[1:] if Scale(power).admits(data.y))


def best_transform(fit: Callable[[Spec], Fit], spec: Spec, powers: Powers, data: Data) -> Fit:
    """Fit one model under each transform, and keep the likeliest."""
    fits = [fit(spec._replace(box_cox=power)) for power in usable_transforms(powers, data)]
    return min(fits, key=lambda f: TRANSFORM_HANDICAP * (f is not fits[0]) - 2 * f.loglik)


def common_positions(problems: list[Problem]) -> Integers:
    """The observations that every one of the problems predicts."""
    shortest = min(problems, key=lambda problem: problem.n).used
    if all(p.rows.route is None and not p.rows.fillers for p in problems):
        return shortest
    return functools.reduce(np.intersect1d, (problem.used for problem in problems))


def differencing_penalty(spec: Spec, n: int, optimum: Optimum, space: Space) -> float:
    """What is added to the AICc of a small model that was fitted to n observations in a frame."""
    first, near = optimum.factors[0], 1 / unit_root_radius(n)
    fading: float = min(1.0, SECOND_DIFFERENCE_SPAN / n)
    phi = max(float(optimum.arma[0]), 0.0) if first.p else 0.0
    persistence = math.pow(phi, n / PERSISTENCE_SPAN)
    return (
        SECOND_DIFFERENCE_HANDICAP * fading * (first.d > 1)
        + SEASONAL_DIFFERENCE_HANDICAP * (spec.unit_roots > first.d)
        + PERSISTENCE_HANDICAP * persistence * (spec.unit_roots < 2)
        + OVERDIFFERENCING_HANDICAP * bool(first.d and first.q and optimum.arma[first.p] < -near)
        + TRANSFORM_HANDICAP * (spec.box_cox != space.transforms[0])
    )


@functools.lru_cache(maxsize=1024)
def _small_models(largest: Factors, room: int) -> tuple[Factors, ...]:
    """The pure MA, pure AR and mixed models of order one, or white noise if there is no room."""
    small = (uniform(largest, *pq) for pq in ((0, 1), (1, 0), (1, 1)))
    return tuple(dict.fromkeys(f if n_arma(f) <= room else uniform(largest, 0, 0) for f in small))


def _probe(problem: Problem, space: Space, data: Data, common: Integers) -> float:
    """The best score of the small models: AICc from the densities of y at the common positions."""
    spec, n, k = problem.spec, len(common), problem.spec.n_regression
    orders = _small_models(order_limits(space, spec, problem.n)[0], n - k - SPARE)
    batch = NestedFits(problem, _PROBE_TOLERANCE).add(orders)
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
    """Score the frames, best first. One that explains y exactly wins outright."""
    exact = [problem for problem in problems if problem.exact]
    if exact or len(problems) == 1:
        return [ScoredDifferencing((exact or problems)[0].spec, 0.0)]
    common = common_positions(problems)

    def judge(problem: Problem) -> ScoredDifferencing:
        score = _probe(problem, space, data, common)
        if problem.spec.unit_roots and len(constants(space, problem.spec)) > 1:
            driftless = prepare(problem.spec._replace(constant=False), data)
            score = min(score, _probe(driftless, space, data, common))
        return ScoredDifferencing(problem.spec, score)

    judged = filter(None, space.budget.map(judge, problems, at_least=1))
    return sorted(judged, key=lambda framing: framing.score)
