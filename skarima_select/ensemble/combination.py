"""The one loop that fits, updates and histories use: ask each source, weigh, tabulate.

Each question about y may have rival answers, which are treatments. Every answer goes on to the next
question, and in the end to the sources. On the way back, rivals are weighed by one measure: their
recursive errors on y as it was before they parted.
"""

import contextlib
import functools
import zlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skarima_select.arrays import Matrix, Vector
from skarima_select.ensemble.backtest import Backtest
from skarima_select.ensemble.cycles import Cycles
from skarima_select.ensemble.settings import COMBINATION
from skarima_select.ensemble.sources import SOURCES
from skarima_select.ensemble.sources.base import Proposal, Task, to_weights
from skarima_select.ensemble.treatments import QUESTIONS, Question
from skarima_select.ensemble.treatments.base import Hypothesis
from skarima_select.ensemble.treatments.borrowed import borrowed_effects
from skarima_select.ensemble.treatments.bounds import Bounded
from skarima_select.ensemble.treatments.cyclic import space_under
from skarima_select.ensemble.treatments.shocks.reading import with_new_shocks
from skarima_select.exceptions import InputError
from skarima_select.model.forecasting.guards import ColumnRange
from skarima_select.model.forecasting.mixture import Mixture, Reading, Treatment
from skarima_select.model.spec import Data
from skarima_select.selection.table import NEGLIGIBLE, Choice, Table, concatenate


class Branch(NamedTuple):
    """A source's proposal for the `data` that some treatments leave, and its share of weight."""

    source: str
    proposal: Proposal
    data: Data
    treatments: tuple[Treatment, ...] = ()
    share: float = 1.0

    def forecasts(self, backtest: Backtest) -> Matrix:
        """Its joint forecasts of the untreated y. Where it has none, its latest value stands in."""
        found, y = self.proposal.forecasts(self.data, backtest), self.data.y
        seen = np.flatnonzero(~np.isnan(y))
        latest = y[seen[np.maximum(np.searchsorted(seen, backtest.origins) - 1, 0)]]
        found = np.where(np.isnan(found), latest[:, None], found)
        for treatment in reversed(self.treatments):
            found = treatment.restored(found, backtest.origins, backtest.leads)
        return found if (y < 0).any() else np.maximum(found, 0.0)


def _weigh(
    rivals: list[list[Branch]], log_priors: Sequence[float], task: Task, judged: bool = True
) -> list[Branch]:
    """Share the weight among rivals, by their errors over the time that all of them have seen."""
    if len(rivals) == 1:
        return rivals[0]
    y, logs = task.data.y, np.array(log_priors)
    start = max(int(np.argmax(~np.isnan(rival[0].data.y))) for rival in rivals)
    if judged and len(seen := start + np.flatnonzero(~np.isnan(y[start:]))) > 1:
        cycles = Cycles.of(task.space.periods, len(seen))
        backtest = Backtest.of(y, seen, cycles, COMBINATION.rival_origins)
        forecasts = [sum(one.share * one.forecasts(backtest) for one in rival) for rival in rivals]
        logs += backtest.log_weights(backtest.relative_errors(np.array(forecasts)))
    shares = np.exp(logs - np.logaddexp.reduce(logs))
    pairs = zip(rivals, shares.tolist(), strict=True)
    found = [one._replace(share=share * one.share) for rival, share in pairs for one in rival]
    return [one for one in found if one.share > 1e-9]


def _ask(task: Task, earlier: Sequence[Reading]) -> list[Branch]:
    """Have each source refit its heaviest earlier reading or, failing that, propose afresh."""
    rivals, log_priors, outsiders = [], [], []
    for name, source in SOURCES.items():
        own = max(
            (r for r in earlier if r.source == name), key=lambda r: sum(r.weights), default=None
        )
        if proposal := source.refit(task, own.members) if own else source.propose(task):
            if proposal.outside:
                outsiders.append(Branch(name, proposal, task.data))
                if not proposal.judged:
                    task = task._replace(log_share=-float(np.logaddexp(0, proposal.log_prior)))
            else:
                rivals.append([Branch(name, proposal, task.data)])
                log_priors.append(proposal.log_prior)
            if proposal.sufficient:
                break
    found = _weigh(rivals, log_priors, task) if rivals else [outsiders.pop()]
    for one in outsiders:
        found = _weigh([[one], found], [one.proposal.log_prior, 0.0], task, one.proposal.judged)
    return found


def _akin(
    earlier: Sequence[Reading], answer: Hypothesis, answers: list[Hypothesis]
) -> list[Reading]:
    """The earlier readings that gave the same answer to a question."""
    kinds = {type(one.treatment) for one in answers if one.treatment}
    wanted = {type(answer.treatment)} & kinds
    found = [r for r in earlier if kinds & set(map(type, r.treatments)) == wanted]
    return found or (list(earlier) if answer.keeps_members else [])


def _read(task: Task, questions: Sequence[Question], earlier: Sequence[Reading]) -> list[Branch]:
    """Follow every answer to the first question that is likely enough to be worth its time."""
    if not questions:
        return _ask(task, earlier)
    untreated = functools.partial(_read, task, questions[1:])
    cached = list[list[Branch]]()

    def pilot() -> Proposal:
        cached.append(untreated(earlier))
        return cached[0][0].proposal

    if not (answers := questions[0](task, pilot)):
        return cached[0] if cached else untreated(earlier)
    rivals, log_priors = list[list[Branch]](), list[float]()
    for answer in sorted(answers, key=lambda answer: -answer.log_prior):
        if rivals and (
            answer.log_prior < log_priors[0] - COMBINATION.hopeless or task.space.budget.spent()
        ):
            break
        akin = _akin(earlier, answer, answers)
        if (treatment := answer.treatment) is None:
            rivals.append(cached[0] if cached else untreated(akin))
            log_priors.append(answer.log_prior)
            continue
        options = task.options._replace(discrete=task.options.discrete and answer.keeps_counts)
        treated = task._replace(
            space=space_under((treatment,), task.space),
            data=treatment.applied(task.data),
            options=options,
            saturated=task.saturated or treatment.saturates,
        )
        with contextlib.suppress(InputError):  # too little is left for what the user asked for
            found = _read(treated, questions[1:], akin)
            rivals.append([one._replace(treatments=(treatment, *one.treatments)) for one in found])
            log_priors.append(answer.log_prior)
    return _weigh(rivals, log_priors, task, all(answer.judged for answer in answers))


def _table(branches: list[Branch], weights: list[Vector]) -> Table | None:
    """Every member that was tried, heaviest first."""
    tables = []
    for branch, own in zip(branches, weights, strict=True):
        if (table := branch.proposal.table) is None:
            return None
        if names := [one.describe(lambda position: f"row {position}") for one in branch.treatments]:
            named = (
                s._replace(variant=", ".join(filter(None, [s.variant, *names])))
                for s in table.specs
            )
            table = table._replace(specs=tuple(named))
        padded = np.concatenate([own, np.zeros(len(table.which) - len(own))])
        tables.append(table._replace(extras={**table.extras, "weight": padded}))
    table = tables[0]
    if len(tables) > 1:
        table = concatenate(tables, np.nan)
        table = table.take(np.argsort(-table.extras["weight"], kind="stable"))
    return table.marked(table.extras["weight"] == 0, NEGLIGIBLE)


def _checksum(y: Vector) -> int:
    return zlib.crc32(np.where(np.isnan(y), np.inf, y).tobytes())


def combine(task: Task, earlier: Mixture | None = None) -> Choice:
    """Fit and weigh members: any, or else the `earlier` ones, on the columns that those use."""
    if earlier:
        unused = set(task.space.regressors).difference(earlier.columns)
        task = task._replace(space=task.space.without(unused))
    borrowed = borrowed_effects(task)
    if borrowed:
        task = task._replace(space=task.space.without([one.column for one in borrowed]))
    data, branches = task.data, _read(task, QUESTIONS, earlier.readings if earlier else ())
    weights, readings = [one.share * one.proposal.weights for one in branches], []
    if len(branches) > 1:
        ends = np.cumsum([len(own) for own in weights[:-1]])
        weights = np.split(to_weights(np.log(np.concatenate(weights))), ends)
    for branch, own in zip(branches, weights, strict=True):
        if count := int(np.count_nonzero(own)):
            members, treatments = branch.proposal.members[:count], (*borrowed, *branch.treatments)
            if branch.proposal.bounded and not any(one.saturates for one in treatments):
                treatments += (Bounded.of(branch.data.y),)
            readings.append(
                Reading(tuple(members), tuple(own[:count].tolist()), branch.source, treatments)
            )
    mixture = Mixture(tuple(readings), stop=len(data.y), checksum=_checksum(data.y))
    columns = mixture.columns
    if varied := [c for c in columns if all(one.column != c for one in borrowed)]:
        mixture = mixture._replace(column_range=ColumnRange.of(data, varied))

    # That a part of y is short is no cause for a warning, nor that y is if its panel leads.
    lead = max(branches, key=lambda branch: branch.share)
    proposals = [one.proposal for one in branches if one.treatments == lead.treatments]
    whole = np.isnan(lead.data.y).sum() <= np.isnan(data.y).sum() and not lead.proposal.outside
    remarks = dict.fromkeys(
        r._replace(loud=r.loud and whole) for one in proposals for r in one.remarks
    )
    idle = {column for one in proposals if whole for column in one.set_aside}.difference(columns)
    return Choice(
        mixture, _table(branches, weights), tuple(remarks), tuple(sorted(idle)), task.options
    )


def filtered(task: Task, estimated: Mixture) -> Mixture:
    """An ensemble as it was estimated, with the shocks in other data.

    Nothing else is remembered, so the way in which the data arrived does not matter.
    """
    if not task.options.robust or estimated.checksum == _checksum(task.data.y):
        return estimated
    readings = (
        with_new_shocks(task, one, estimated.stop) if SOURCES[one.source].sees_shocks else one
        for one in estimated.readings
    )
    return estimated._replace(readings=tuple(readings))
