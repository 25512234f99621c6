"""Weigh rival candidates by their prior odds and by the errors of their backtests."""

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from skarima_select.arrays import Matrix, Vector
from skarima_select.ensemble.backtest import Backtest
from skarima_select.ensemble.models.base import FamilyFit, to_weights
from skarima_select.ensemble.season_windows import Seasons
from skarima_select.ensemble.settings import COMBINATION
from skarima_select.ensemble.task import FitTask
from skarima_select.model.forecasting.bounds import GrowthLimit
from skarima_select.model.forecasting.mixture import Mixture, MixtureComponent
from skarima_select.model.forecasting.transform import Transform
from skarima_select.model.spec import Data


class CandidateComponent(NamedTuple):
    """A family's fit to the `data` that some transforms leave, and its share of the weight."""

    family: str
    fit: FamilyFit
    data: Data
    forecasts: Callable[[Backtest], Matrix]
    """A function that returns the forecasts for a backtest, with the transforms inverted."""
    nonnegative: bool
    transforms: tuple[Transform, ...] = ()
    share: float = 1.0

    @classmethod
    def of(
        cls, family: str, fit: FamilyFit, data: Data, forecasts: Callable[[Backtest], Matrix]
    ) -> "CandidateComponent":
        """Return a candidate whose backtest falls back on the latest value where it has none."""

        def filled(backtest: Backtest) -> Matrix:
            found, seen = forecasts(backtest), np.flatnonzero(~np.isnan(data.y))
            latest = data.y[seen[np.maximum(np.searchsorted(seen, backtest.origins) - 1, 0)]]
            return np.where(np.isnan(found), latest[:, None], found)

        return cls(family, fit, data, filled, not (data.y < 0).any())

    def under(self, transform: Transform, data: Data) -> "CandidateComponent":
        """Return the candidate as a model of the `data` that a transform was applied to."""

        def inverted(backtest: Backtest) -> Matrix:
            found, origins = self.forecasts(backtest), backtest.origins[:, None]
            targets = np.minimum(origins + backtest.leads - 1, len(data.y) - 1)
            scenarios = transform.scenarios(data, targets, origins)
            return transform.inverse(found, scenarios[0]) if scenarios else found

        return self._replace(forecasts=inverted, transforms=(transform, *self.transforms))


Rival = list[CandidateComponent]
"""Candidates whose shares sum to one, and that are weighed as a whole."""


def _joint_forecasts(rival: Rival, backtest: Backtest) -> Matrix:
    """Return the weighted mean of the forecasts. Candidates that share a backtest run it once."""
    run = functools.cache(lambda forecasts: forecasts(backtest))
    each = (np.maximum(run(c.forecasts), 0.0 if c.nonnegative else -np.inf) for c in rival)
    return np.asarray(sum(one.share * found for one, found in zip(rival, each, strict=True)))


def weigh(
    rivals: list[Rival], log_priors: Sequence[float], task: FitTask, judged: bool = True
) -> Rival:
    """Share the weight among rivals, by their priors and, if `judged`, by their backtests.

    The backtest covers only the time that all of them have seen.
    """
    if len(rivals) == 1:
        return rivals[0]
    y, logs = task.data.y, np.array(log_priors)
    start = max(int(np.argmax(~np.isnan(rival[0].data.y))) for rival in rivals)
    if judged and len(seen := start + np.flatnonzero(~np.isnan(y[start:]))) > 1:
        seasons = Seasons.of(task.space.periods, len(seen))
        backtest = Backtest.of(y, seen, seasons, COMBINATION.max_origins)
        forecasts = np.array([_joint_forecasts(rival, backtest) for rival in rivals])
        logs += backtest.log_weights(backtest.relative_errors(forecasts))
    shares = np.exp(logs - np.logaddexp.reduce(logs))
    pairs = zip(rivals, shares.tolist(), strict=True)
    found = [one._replace(share=share * one.share) for rival, share in pairs for one in rival]
    return [one for one in found if one.share > 1e-9]


def member_weights(candidates: Rival) -> list[Vector]:
    """Return the weights of each candidate's members in the whole, with 0 for negligible ones."""
    weights = [one.share * one.fit.weights for one in candidates]
    if len(weights) == 1:
        return weights
    ends = np.cumsum([len(own) for own in weights[:-1]])
    return np.split(to_weights(np.log(np.concatenate(weights))), ends)


def as_mixture(candidates: Rival, weights: list[Vector], *first: Transform) -> Mixture:
    """Return the mixture of the members that have weight, all under any `first` transforms."""
    components = []
    for one, own in zip(candidates, weights, strict=True):
        if count := int(np.count_nonzero(own)):
            limited = one.fit.bounded and not any(t.saturates for t in one.transforms)
            members, shares = tuple(one.fit.members[:count]), tuple(own[:count].tolist())
            limit = GrowthLimit.of(one.data.y) if limited else None
            transforms = (*first, *one.transforms)
            components.append(MixtureComponent(members, shares, one.family, transforms, limit))
    return Mixture(tuple(components))
