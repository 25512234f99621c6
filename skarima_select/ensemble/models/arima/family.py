"""The ARIMA family: it sends a fit to the search for short or for long series, and does refits."""

import contextlib
import functools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from skarima_select.ensemble.models.arima import scoring
from skarima_select.ensemble.models.arima.long_series import fit_long_series
from skarima_select.ensemble.models.arima.member import ArimaMember, Tuning
from skarima_select.ensemble.models.arima.search import fit_arima_models
from skarima_select.ensemble.models.base import FamilyFit, ModelFamily
from skarima_select.ensemble.task import FitTask
from skarima_select.ensemble.volatility import SeasonalSpread
from skarima_select.exceptions import InputError
from skarima_select.model.estimate import estimate, refine
from skarima_select.model.forecast import innovations
from skarima_select.regressors.holidays import NAMED_AROUND
from skarima_select.selection.search.long_series import is_long, within_budget
from skarima_select.selection.space import SPARE


class ArimaFamily(ModelFamily):
    """Regressions with ARIMA errors, weighted by their errors in sample at two leads."""

    name, proven = "arima", True
    records = {"member.arima": ArimaMember, "tuning": Tuning, "spread.seasonal": SeasonalSpread}

    def fit(self, task: FitTask) -> FamilyFit:
        """Fit members to any series. The days around a holiday are left to the ridge family."""
        space = task.space.without(task.space.holidays.get(NAMED_AROUND, ()))
        data = within_budget(space, task.data)
        if space.patterns and np.isfinite(data.y).sum() < len(space.patterns) + 2 * SPARE:
            space = replace(space, patterns=())  # they were found on more than is left of y
        if is_long(space, data):
            return fit_long_series(task._replace(space=space, data=data))
        if len(space.transforms) > 1 and np.fmin.reduce(data.y) == 0:
            space = replace(space, transforms=(None, 0.5))  # zeros have no log
        return fit_arima_models(task._replace(space=space, data=data))

    def refit(self, task: FitTask, members: Sequence[ArimaMember]) -> FamilyFit:
        """Estimate each member again with the same orders and columns.

        None is dropped for a low weight, because its weight may return.
        """
        data, temperature, fits, log_priors = task.data, members[0].tuning.temperature, [], []
        for member in (member for member in members if member.scale.admits(data.y)):
            with contextlib.suppress(InputError):  # an early window may carry only some members
                fits.append(refine(member.fit, data) if task.warm else estimate(member.spec, data))
                log_priors.append(member.tuning.log_prior)
        if not fits:
            return self.fit(task)
        series = [innovations(fit, data) for fit in fits]
        common = functools.reduce(np.intersect1d, (one.positions for one in series))
        scorer, logs = scoring.MemberScorer(data, common, task.space.periods), np.array(log_priors)
        for i, (fit, (positions, errors, variances)) in enumerate(zip(fits, series, strict=True)):
            rows = np.searchsorted(positions, common)
            standardised = errors[rows] / fit.sigma
            score = scorer.score(standardised, variances[rows], fit.sigma, fit.spec, fit.arma)
            logs[i] -= score / (2 * temperature)
        weights = np.exp(np.maximum(logs - logs.max(), -100.0))
        weights /= weights.sum()
        return scoring.as_family_fit(fits, weights, log_priors, temperature, task, scorer.years)
