"""The one loop that fits, updates and histories use: ask each source, weigh, tabulate."""

import zlib

import numpy as np

from skarima_select.arrays import Matrix, Vector
from skarima_select.ensemble.backtest import Backtest
from skarima_select.ensemble.cycles import Cycles
from skarima_select.ensemble.settings import COMBINATION
from skarima_select.ensemble.sources import SOURCES
from skarima_select.ensemble.sources.base import Proposal, Task, to_weights
from skarima_select.ensemble.treatments.shocks import reading as shock_reading
from skarima_select.model.forecasting.guards import ColumnRange
from skarima_select.model.forecasting.mixture import Mixture, Reading
from skarima_select.model.spec import Data
from skarima_select.selection.table import NEGLIGIBLE, Choice, Table, concatenate


def _ask(task: Task, earlier: Mixture | None) -> dict[str, Proposal]:
    """Have the sources refit their earlier members or, failing that, propose new ones."""
    proposals = {}
    for reading in earlier.readings if earlier else ():
        if proposal := SOURCES[reading.source].refit(task, reading.members):
            proposals[reading.source] = proposal
    for name, source in () if proposals else SOURCES.items():
        if proposal := source.propose(task):
            proposals[name] = proposal
            if proposal.sufficient:
                break
    return proposals


def _forecasts(proposal: Proposal, data: Data, backtest: Backtest) -> Matrix:
    if proposal.backtest is backtest and proposal.forecasts is not None:
        return proposal.forecasts
    each = [one.backtest(data, backtest) for one in proposal.members[: COMBINATION.judged_members]]
    return np.asarray(np.average(each, axis=0, weights=proposal.weights[: len(each)]))


def _weigh(proposals: list[Proposal], task: Task) -> list[Vector]:
    """The weights of each proposal's members in the whole, from the proposals' recursive errors."""
    if len(proposals) == 1:
        return [proposals[0].weights]
    backtest = next((proposal.backtest for proposal in proposals if proposal.backtest), None)
    if backtest is None:
        seen = np.flatnonzero(~np.isnan(task.data.y))
        backtest = Backtest.of(task.data.y, seen, Cycles.of(task.space.periods, len(seen)))
    forecasts = np.array([_forecasts(proposal, task.data, backtest) for proposal in proposals])
    shares = backtest.log_weights(backtest.relative_errors(forecasts))
    logs = [share + np.log(one.weights) for share, one in zip(shares, proposals, strict=True)]
    return np.split(to_weights(np.concatenate(logs)), np.cumsum([len(log) for log in logs[:-1]]))


def _table(proposals: list[Proposal], weights: list[Vector]) -> Table | None:
    """Every member that was tried, heaviest first."""
    tables = []
    for proposal, own in zip(proposals, weights, strict=True):
        if (table := proposal.table) is None:
            return None
        padded = np.concatenate([own, np.zeros(len(table.which) - len(own))])
        tables.append(table._replace(extras={**table.extras, "weight": padded}))
    table = tables[0]
    if len(tables) > 1:
        table = concatenate(tables, np.nan)
        table = table.take(np.argsort(-table.extras["weight"], kind="stable"))
    return table.marked(table.extras["weight"] == 0, NEGLIGIBLE)


def _mix(task: Task, earlier: Mixture | None) -> Choice:
    """The members for y as the task has it."""
    named, readings = _ask(task, earlier), []
    proposals = list(named.values())
    weights = _weigh(proposals, task)
    for (name, proposal), own in zip(named.items(), weights, strict=True):
        if count := int(np.count_nonzero(own)):
            members = tuple(proposal.members[:count])
            readings.append(Reading(members, tuple(own[:count].tolist()), name))
    mixture = Mixture(tuple(readings))
    remarks = dict.fromkeys(remark for proposal in proposals for remark in proposal.remarks)
    idle = {column for proposal in proposals for column in proposal.set_aside}
    set_aside = sorted(idle.difference(mixture.columns)) if idle else ()
    return Choice(mixture, _table(proposals, weights), tuple(remarks), tuple(set_aside))


def _around_shocks(task: Task, earlier: Mixture | None) -> Choice:
    """The members for y without its shocks."""
    space, data, first = task.space, task.data, None
    if shock_reading.needs_regression(space):
        first = _mix(task, earlier)
        if space.budget.spent():
            return first
    if (shocks := shock_reading.shocks_in(space, data, first and first.mixture)) is None:
        return first or _mix(task, earlier)
    resists = first and all(SOURCES[r.source].discounts_outliers for r in first.mixture.readings)
    if first and resists and not any(shock.kind == "LS" for shock in shocks.found):
        choice = first
    else:
        choice = _mix(task._replace(data=shocks.applied(data)), earlier)
    return choice._replace(mixture=shock_reading.with_shocks(choice.mixture, shocks))


def _checksum(y: Vector) -> int:
    return zlib.crc32(np.where(np.isnan(y), np.inf, y).tobytes())


def combine(task: Task, earlier: Mixture | None = None) -> Choice:
    """Fit and weigh members: any, or else the `earlier` ones, on the columns that those use."""
    options, sources = task.options, list(SOURCES.values())
    if earlier:
        unused = set(task.space.regressors).difference(earlier.columns)
        task = task._replace(space=task.space.without(unused))
        sources = [SOURCES[reading.source] for reading in earlier.readings]
    if options.robust and not any(source.wants_raw_y(task) for source in sources):
        choice = _around_shocks(task._replace(options=options._replace(discrete=False)), earlier)
    else:
        choice = _mix(task, earlier)
    data, columns = task.data, choice.mixture.columns
    mixture = choice.mixture._replace(
        column_range=ColumnRange.of(data, columns) if columns else None,
        stop=len(data.y),
        checksum=_checksum(data.y),
    )
    return choice._replace(mixture=mixture, record=options)


def filtered(task: Task, estimated: Mixture) -> Mixture:
    """An ensemble as it was estimated, with the shocks in other data.

    Nothing else is remembered, so the way in which the data arrived does not matter.
    """
    treated = all(SOURCES[reading.source].takes_treatments for reading in estimated.readings)
    if not (task.options.robust and treated) or estimated.checksum == _checksum(task.data.y):
        return estimated
    return shock_reading.with_new_shocks(task.space, estimated, task.data)
