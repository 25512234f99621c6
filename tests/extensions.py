"""Transforms and model families that the library has never heard of."""

from dataclasses import dataclass

import numpy as np

from skarima_select.ensemble import (
    CandidateTransform,
    EnsembleMember,
    FamilyFit,
    ModelFamily,
    Normal,
    Spec,
    Transform,
)

PERIOD = 17


def phase_means(y):
    seen = np.flatnonzero(~np.isnan(y))
    sums, counts = (np.bincount(seen % PERIOD, w, PERIOD) for w in (y[seen], None))
    return np.where(counts > 0, sums / np.maximum(counts, 1), np.nanmean(y))


@dataclass(frozen=True)
class CycleMember(EnsembleMember):
    means: np.ndarray
    sigma: float
    spec = Spec(title="a cycle of 17")

    def distribution(self, data, positions, request):
        return [Normal(1.0, self.means[positions % PERIOD], np.full(len(positions), self.sigma))]

    def paths(self, data, positions, request, draw):
        shape = draw.n_paths, len(positions)
        return draw.rng.normal(self.means[positions % PERIOD], self.sigma, shape)


class CycleFamily(ModelFamily):
    """It has 17 estimates, so it fits any sample well."""

    name, records = "cycles", {"member.cycle": CycleMember}

    def fit(self, task):
        y = task.data.y
        means = phase_means(y)
        sigma = np.nanstd(y - np.resize(means, len(y))) + 1e-9
        return FamilyFit.of([CycleMember(means, sigma)], np.ones(1), task.data)


@dataclass(frozen=True)
class Affine(Transform):
    factor: float
    shift: float = 0.0
    refit_in_backtests = False  # It estimates nothing.

    def forward(self, data):
        return data._replace(y=self.factor * data.y + self.shift)

    def inverse(self, values, scenario):
        return (values - self.shift) / self.factor


@dataclass(frozen=True)
class Log1p(Transform):
    def forward(self, data):
        return data._replace(y=np.log1p(data.y))

    def inverse(self, values, scenario):
        return np.expm1(np.minimum(values, 100))


@dataclass(frozen=True)
class LessCycle(Transform):
    """It depends on the time, and is estimated from the whole sample."""

    means: np.ndarray

    def forward(self, data):
        return data._replace(y=data.y - np.resize(self.means, len(data.y)))

    def inverse(self, values, scenario):
        return values + self.means[scenario.positions % PERIOD]


def offering(transform, log_prior=0.0):
    return lambda task: [CandidateTransform(transform, log_prior), CandidateTransform(None)]


def detect_cycle(task):
    return offering(LessCycle(phase_means(task.data.y)))(task)
