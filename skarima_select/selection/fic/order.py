"""Run one of the regression procedures on a model's residuals, and turn its result into a fit."""

import math
from typing import NamedTuple

import numpy as np

from skarima_select.arrays import Vector
from skarima_select.exceptions import TooShortError
from skarima_select.model.coordinates import roots_beyond
from skarima_select.model.estimate import costs, fit_at, multistart_optimum
from skarima_select.model.problem import Problem
from skarima_select.model.spec import Factor, Factors, Fit
from skarima_select.selection.criteria import Evidence
from skarima_select.selection.fic.hannan_rissanen import Order, Stages
from skarima_select.selection.fic.procedures import (
    PROCEDURES,
    Procedure,
    Trial,
    longest_autoregression,
)
from skarima_select.selection.space import Remark
from skarima_select.selection.table import OK, Choice, tabulate

FEWEST = 6
"""Residual degrees of freedom that the first stage needs."""


class FicRecord(NamedTuple):
    """The criterion that the procedure used, and the order of its long autoregression."""

    criterion: str
    first_stage: int


class FICSettings(NamedTuple):
    """A procedure and its settings. None leaves h_n or H_n to scale with n."""

    method: str
    limits: Order
    shortest: int | None
    longest: int | None
    delta: float
    polish: bool


def _begin(
    problem: Problem, settings: FICSettings, needed: Order = (0, 0)
) -> tuple[Procedure, list[Remark]]:
    """Run the first stage, trimmed to what the series supports."""
    free, fewest = problem.n - problem.spec.n_regression, max(FEWEST, 2 * sum(needed) + 1)
    if free < fewest:
        n = problem.spec.lost + problem.spec.n_regression + fewest
        raise TooShortError(f"y is too short for the first stage. Give at least {n} observations.")
    default = max(longest_autoregression(free), settings.shortest or 0, sum(settings.limits))
    wanted = settings.longest or default
    longest = min(wanted, free // 3)
    p, q = (min(top, free // 6) for top in settings.limits)
    limits, remarks = (max(p, needed[0]), max(q, needed[1])), []
    shortest = min(settings.shortest or math.ceil(longest / 2), longest)
    if (limits, longest) != (settings.limits, wanted):
        text = f"y is short, so the search was trimmed to orders {limits}"
        remarks = [Remark(f"{text} and a first stage of {longest}.", limits != settings.limits)]
    stages = Stages(problem.rows.columns[-1], limits, longest)
    return PROCEDURES[settings.method](stages, shortest, settings.delta), remarks


def _factors(problem: Problem, order: Order) -> Factors:
    return (Factor(order[0], problem.spec.unit_roots, order[1]),)


def _usable(problem: Problem, order: Order, arma: Vector) -> bool:
    """Return whether the coefficients are stationary, with a likelihood that can be computed."""
    stationary = roots_beyond(arma[: order[0]], 1 + 1e-6)
    return stationary and bool(np.isfinite(costs(problem, _factors(problem, order), arma[None])[0]))


def _finish(problem: Problem, order: Order, arma: Vector, polish: bool) -> tuple[Fit, list[Remark]]:
    factors, remarks = _factors(problem, order), []
    if not polish and not _usable(problem, order, arma):
        text = "The regression estimates are not stationary, so maximum likelihood was used."
        polish, remarks = True, [Remark(f"{text} Consider a larger d.")]
    arma = multistart_optimum(problem, factors, arma).arma if polish else arma
    return fit_at(problem, factors, arma), remarks


def reestimate(problem: Problem, order: Order, settings: FICSettings) -> Fit:
    """Estimate a given order by the procedure's regressions."""
    if problem.exact or not sum(order):
        return fit_at(problem, _factors(problem, order), np.zeros(sum(order)))
    procedure = _begin(problem, settings, order)[0]
    return _finish(problem, order, procedure.estimate(order), settings.polish)[0]


def choose_by_regression(problem: Problem, settings: FICSettings, width: int) -> Choice:
    """Choose the ARMA order by the procedure in `settings`, and fit it. X has `width` columns."""
    name, trials, remarks, k = "fic", [Trial(math.nan, (0, 0), np.zeros(0))], list[Remark](), 0
    if problem.exact:
        fit = reestimate(problem, (0, 0), settings)
    else:
        procedure, remarks = _begin(problem, settings)
        found, name, k = procedure.search(), procedure.criterion, procedure.k
        if found is None:
            found = Trial(math.nan, (k, 0), procedure.stages.autoregression(k))
            text = f"Every ARMA model was set aside, so the first stage's AR({k}) is used."
            remarks.append(Remark(text))
        else:
            found = found._replace(arma=procedure.estimate(found.order))
        fit, more = _finish(problem, found.order, found.arma, settings.polish)
        rest = (trial for trial in procedure.trials.values() if trial.order != found.order)
        ranked = sorted(rest, key=lambda t: (t.status != OK, np.nan_to_num(t.score), t.order))
        trials = [found, *ranked]
        remarks += more
    specs = [problem.spec._replace(factors=_factors(problem, trial.order)) for trial in trials]
    evidence = [Evidence.of(fit)]
    for spec, trial in zip(specs[1:], trials[1:], strict=True):
        loglik = problem.loglik(costs(problem, spec.factors, trial.arma[None])[0])
        evidence.append(Evidence(loglik, problem.n, spec.n_arma, spec.n_regression))
    table = tabulate(specs, evidence, [trial.status for trial in trials], width)
    table = table._replace(extras={name: np.array([trial.score for trial in trials])})
    record = FicRecord(name, k)
    return Choice.of(fit, range(width), table)._replace(remarks=tuple(remarks), record=record)
