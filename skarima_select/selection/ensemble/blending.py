"""Put the plain members and the shrinkage members into one mixture."""

import contextlib
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.exceptions import InputError, TooShortError
from skarima_select.model.estimate import estimate, refine
from skarima_select.model.forecasting.member import Tuning
from skarima_select.model.forecasting.mixture import Mixture
from skarima_select.model.spec import Data, Fit
from skarima_select.regressors.holidays import NAMED_AROUND
from skarima_select.selection.criteria import Evidence
from skarima_select.selection.ensemble import spread
from skarima_select.selection.ensemble.averaging import average
from skarima_select.selection.ensemble.backtest import SHARPNESS, Backtest
from skarima_select.selection.ensemble.cycles import MOST_ROWS, Cycles
from skarima_select.selection.ensemble.shrinkage import ShrinkageFit
from skarima_select.selection.ensemble.shrinking import Trial, shrinkage_trials
from skarima_select.selection.ensemble.weighting import reweigh, to_weights
from skarima_select.selection.search.seasons import covered_periods
from skarima_select.selection.space import Space
from skarima_select.selection.table import NEGLIGIBLE, OK, Choice, Table, concatenate, tabulate

FEWEST_ROWS, MOST_COLUMNS = 40, 300
# The plain members' forecasts are judged by those of the heaviest few.
_JUDGED = 5
# The rows that can be fitted in a second, with room to spare for a slow machine.
_ROWS_A_SECOND = 10_000


class Shrunken(NamedTuple):
    """The shrinkage members, with their relative errors and weights, and their joint forecasts."""

    backtest: Backtest
    members: list[ShrinkageFit]
    errors: Vector
    weights: Vector
    forecasts: Matrix


def window_for(space: Space, data: Data) -> tuple[Cycles, Integers] | None:
    """The seasons and the observed positions for shrinkage members; None if they have no use.

    They need regressors or a season beyond those of monthly and quarterly data.
    """
    periods = (*space.periods, *space.further_periods)
    if not space.columns and not any(12 % period for period in periods):
        return None
    seen = np.flatnonzero(~np.isnan(data.y))
    if len(seen) < FEWEST_ROWS or len(space.regressors) > MOST_COLUMNS or space.constant is False:
        return None
    length = Cycles.of(periods, min(seen[-1] - seen[0] + 1, MOST_ROWS)).window
    length = space.budget.rows(min(length, seen[-1] - seen[0] + 1), _ROWS_A_SECOND)
    seen = seen[seen > seen[-1] - length]
    cycles, values = Cycles.of(periods, seen[-1] - seen[0] + 1), data.y[seen]
    varies = np.ptp(values) > 1e-9 * np.abs(values).max()
    roomy = len(seen) >= max(
        FEWEST_ROWS, 3 * (len({*space.kept} & {*space.regressors}) + len(space.terms))
    )
    return (cycles, seen) if varies and roomy and cycles.error_orders(space, len(seen)) else None


def _calibrated(
    trial: Trial, backtest: Backtest, joint: Matrix, own: Vector, period: int
) -> ShrinkageFit:
    """The member, with the spread of the joint forecasts' errors as they look on its scale."""
    member, scale = trial.member, trial.member.scale
    if scale.power is not None:
        joint = np.maximum(joint, np.nanmin(backtest.actual) / 2)
    errors = own * (scale.forward(backtest.actual) - scale.forward(joint)) / member.size
    psi = member.errors.psi(int(backtest.leads[-1]))
    arguments = trial.shocks, member.start, psi, errors, backtest.origins, backtest.leads, period
    return replace(member, spread=spread.measure(member.spread, *arguments))


def _own_share(backtest: Backtest, forecasts: Matrix, weights: Vector, joint: Matrix) -> Vector:
    """The share of the joint error, by lead, that the members' disagreement does not supply.

    It rises where few errors that do not overlap were seen, since those understate the next.
    """
    apart = np.nanmean(np.tensordot(weights, np.abs(forecasts - joint), 1), axis=0)
    missed = np.nanmean(np.abs(backtest.actual - joint), axis=0) + 1e-300
    unseen = 1 + 2 * backtest.leads / (backtest.cuts[-1] - backtest.cuts[0])
    return np.asarray(np.sqrt(np.maximum(unseen - 2 * np.minimum(apart / missed, 1) ** 2, 0.25)))


def weigh(backtest: Backtest, trials: list[Trial], cycles: Cycles) -> Shrunken:
    """Weigh the members, and give those that count their spread."""
    forecasts = np.array([trial.forecasts for trial in trials])
    errors = backtest.relative_errors(forecasts)
    weights = to_weights(-SHARPNESS * np.log(errors))
    joint = np.tensordot(weights, forecasts, 1)
    own = _own_share(backtest, forecasts, weights, joint)
    members = [
        _calibrated(trial, backtest, joint, own, cycles.short) if weight else trial.member
        for trial, weight in zip(trials, weights, strict=True)
    ]
    return Shrunken(backtest, members, errors, weights, joint)


def shrink(space: Space, data: Data) -> Shrunken | None:
    """Fit and weigh the shrinkage members, if the data have a use for them."""
    if (window := window_for(space, data)) is None:
        return None
    backtest, trials = shrinkage_trials(space, data, *window)
    return weigh(backtest, trials, window[0]) if trials else None


def _plain_share(plain: Mixture, shrunken: Shrunken, data: Data) -> float:
    fits = [fit for fit in plain.fits[:_JUDGED] if isinstance(fit, Fit)]
    each = [shrunken.backtest.of_plain(fit, data) for fit in fits]
    joint = np.average(each, axis=0, weights=plain.weights[:_JUDGED])
    errors = shrunken.backtest.relative_errors(np.array([joint, shrunken.forecasts]))
    odds = errors**-SHARPNESS
    return float(odds[0] / odds.sum())


def blend(plain: Mixture | None, shrunken: Shrunken, data: Data) -> tuple[Mixture, Vector]:
    """The mixture, and the weight in it of each plain and then each shrinkage member."""
    share = 0.0 if plain is None else _plain_share(plain, shrunken, data)
    plain = plain or Mixture((), ())
    fits = (*plain.fits, *shrunken.members)
    tunings = (*plain.tunings, *[Tuning()] * len(shrunken.members))
    weights = np.concatenate([share * np.array(plain.weights), (1 - share) * shrunken.weights])
    weights = to_weights(np.log(weights + 1e-300))
    order = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights)].tolist()
    heaviest = tuple(fits[i] for i in order)
    return Mixture(
        heaviest, tuple(weights[order].tolist()), tuple(tunings[i] for i in order)
    ), weights


def _table(plain: Table | None, shrunken: Shrunken, weights: Vector, width: int) -> Table:
    """Every member that was tried, heaviest first. A shrinkage member has no likelihood."""
    specs = [member.spec for member in shrunken.members]
    evidence = [Evidence(np.nan, 1, spec.n_arma, spec.n_regression) for spec in specs]
    table = tabulate(specs, evidence, [OK] * len(specs), width)
    table = table._replace(extras={"recursive_error": shrunken.errors})
    every = np.zeros(len(specs) + (0 if plain is None else len(plain.which)))
    every[: len(weights) - len(specs)], every[-len(specs) :] = np.split(weights, [-len(specs)])
    table = table if plain is None else concatenate([plain, table], np.nan)
    table = table._replace(extras={"score": every * np.nan, **table.extras, "weight": every})
    return table.marked(every == 0, NEGLIGIBLE).take(np.argsort(-every, kind="stable"))


def blend_all(space: Space, data: Data, shrinkage: bool) -> Choice:
    """Fit the plain members and any shrinkage members, and mix them.

    With a day and a week in the data, the plain members cost more than they add, so they are
    left out.
    """
    shrunken = shrink(space, data) if shrinkage else None
    space = space.without(space.holidays.get(NAMED_AROUND, ()))
    if shrunken is None:
        return average(space, data)
    n = int(np.isfinite(data.y).sum())
    if Cycles.of(space.periods, n).week or space.budget.spent():
        mixture, weights = blend(None, shrunken, data)
        X = data.X[: len(data.y)][~np.isnan(data.y)]
        return Choice(
            mixture,
            _table(None, shrunken, weights, X.shape[1]),
            tuple(covered_periods(space, n)[1]),
            tuple(column for column in space.columns if not np.ptp(X[:, column])),
        )
    plain = average(space, data)
    mixture, weights = blend(plain.mixture, shrunken, data)
    table = _table(plain.table, shrunken, weights, data.X.shape[1])
    set_aside = tuple(column for column in plain.set_aside if column not in mixture.columns)
    return plain._replace(mixture=mixture, table=table, set_aside=set_aside)


def reestimate(
    space: Space, mixture: Mixture, data: Data, temperature: float, warm: bool
) -> Mixture:
    """Estimate and weigh the same kinds of member on other data.

    The plain members keep their orders and columns; if `warm`, they start from their estimates.
    """
    fits, log_priors = [], []
    for fit, tuning in zip(mixture.fits, mixture.tunings, strict=True):
        if isinstance(fit, Fit):
            with contextlib.suppress(InputError):  # an early window may carry only some members
                fits.append(refine(fit, data) if warm else estimate(fit.spec, data))
                log_priors.append(tuning.log_prior)
    plain = reweigh(fits, log_priors, data, temperature) if fits else None
    if all(isinstance(fit, Fit) for fit in mixture.fits):
        if plain is None:
            raise TooShortError("y has too few observed values for any member.")
        return plain
    if (shrunken := shrink(space, data)) is not None:
        return blend(plain, shrunken, data)[0]
    return plain or blend_all(space, data, False).mixture
