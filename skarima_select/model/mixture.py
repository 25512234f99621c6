"""What a forecaster holds once fitted, and the distribution that it predicts."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.kernels.quantiles import mixture_quantile
from skarima_select.model import transform
from skarima_select.model.forecast import moments, sample_paths
from skarima_select.model.inference import regression_root
from skarima_select.model.spec import Data, Fit

FENCE = 25.0
"""A mixture is censored this many interquartile ranges beyond its quartiles."""

_SCORES = np.linspace(-10, 10, 161)
_MASSES = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()


class Tuning(NamedTuple):
    """How an ensemble adjusts a member: factors on its drift and sigma, and its prior weight."""

    drift: float
    sigma: float
    log_prior: float


class Mixture(NamedTuple):
    """Fits with weights that sum to one, heaviest first. A single model is a mixture of one."""

    fits: tuple[Fit, ...]
    weights: tuple[float, ...] = (1.0,)
    tunings: tuple[Tuning, ...] = ()
    floor: float = -math.inf

    @property
    def columns(self) -> list[int]:
        """The columns of X that some member uses."""
        return sorted({column for fit in self.fits for column in fit.spec.columns})

    def tuned(self) -> Sequence[Fit]:
        """The members as they forecast."""
        if not self.tunings:
            return self.fits
        fits = []
        for fit, tuning in zip(self.fits, self.tunings, strict=True):
            beta = fit.beta.copy()
            beta[:1] *= tuning.drift if fit.spec.constant else 1.0
            fits.append(replace(fit, beta=beta, sigma=tuning.sigma * fit.sigma))
        return fits


class Predictive:
    """The distribution of y at some positions. Each member is normal on its own scale.

    It is NaN where the heaviest member predicts nothing. Without `spread`, a single model
    gives only its median.
    """

    def __init__(
        self,
        mixture: Mixture,
        data: Data,
        positions: Integers,
        *,
        spread: bool = True,
        regression_uncertainty: bool = False,
        predictor: Callable[..., tuple[Vector, Vector]] = moments,
    ) -> None:
        self._mixture, self._fits = mixture, mixture.tuned()
        spread = spread or len(self._fits) > 1
        both = np.empty((2, len(self._fits), len(positions)))
        for i, fit in enumerate(self._fits):
            root = regression_root(fit, data) if spread and regression_uncertainty else None
            both[:, i] = predictor(fit, data, positions, spread=spread, root=root)
        self._means, self._deviations = both

    def member(self, i: int, scores: Vector) -> Matrix:
        """One member's values at standard normal scores, a row for each."""
        z = self._means[i] + scores[:, None] * self._deviations[i]
        return transform.inverse(z, self._fits[i].spec.box_cox, self._fits[i].pivot)

    def _solve(self, levels: Sequence[float]) -> Matrix:
        """Quantiles before censoring."""
        scores, fits = ndtri(levels), self._fits
        if len(fits) == 1:
            return self.member(0, scores)
        own = np.stack([self.member(i, scores) for i in range(len(fits))], axis=2)
        rows = [
            (w, f.spec.box_cox, f.pivot) for w, f in zip(self._mixture.weights, fits, strict=True)
        ]
        fixed = np.array(rows, dtype=float), self._means.T.copy(), self._deviations.T.copy()
        return np.array([mixture_quantile(a, *fixed, b) for a, b in zip(levels, own, strict=True)])

    @functools.cached_property
    def fences(self) -> tuple[Vector | float, Vector | float]:
        """Where the distribution is censored, so that no wild member carries it away."""
        return (self._mixture.floor, math.inf) if len(self._fits) == 1 else self._censoring()

    def _censoring(self) -> tuple[Vector, Vector]:
        low, high = np.maximum(self._solve([0.25, 0.75]), self._mixture.floor)
        reach = FENCE * (high - low)
        # With most of the weight at the floor, the quartiles say nothing of the spread.
        reach = np.where(reach > 0, reach, math.inf)
        return np.maximum(low - reach, self._mixture.floor), high + reach

    def quantiles(self, levels: Sequence[float]) -> Matrix:
        """A row per level."""
        if len(self._fits) == 1:
            return np.maximum(self._solve(levels), self._mixture.floor)
        central = min(levels) >= 0.25 and max(levels) <= 0.75
        values = np.clip(
            self._solve(levels), *((self._mixture.floor, None) if central else self.fences)
        )
        order = np.argsort(levels)
        values[order] = np.maximum.accumulate(values[order])  # against the solver's rounding
        return values

    def median(self) -> Vector:
        """The median at each position."""
        return np.maximum(self._solve([0.5])[0], self._mixture.floor)

    def mean_and_variance(self) -> tuple[Vector, Vector]:
        """Both by quadrature over each member, or in closed form where there is one."""
        power, centre = self._fits[0].spec.box_cox, self.median()
        if len(self._fits) == 1 and power is None and self._mixture.floor < 0:
            return centre, self._deviations[0] ** 2
        # The moments are infinite after a negative power, unless it too is censored.
        fences = self._censoring() if power is not None and power < 0 else self.fences
        sums = np.zeros((3, len(centre)))
        for i, weight in enumerate(self._mixture.weights):
            away = np.clip(self.member(i, _SCORES), *fences) - centre
            sums += weight * np.nan_to_num([1 + 0 * away[0], _MASSES @ away, _MASSES @ away**2])
        shift, square = sums[1:] / np.where(sums[0] > 0, sums[0], np.nan)
        return centre + shift, np.maximum(square - shift**2, 0.0)


def simulate(
    mixture: Mixture,
    data: Data,
    positions: Integers,
    n_paths: int,
    rng: np.random.Generator,
    *,
    bootstrap: bool,
    regression_uncertainty: bool,
) -> Matrix:
    """Future paths, one a row. Each follows one member, drawn by weight."""
    paths, fits = np.empty((n_paths, len(positions))), mixture.tuned()
    drawn = rng.choice(len(fits), n_paths, p=mixture.weights)
    for i in np.unique(drawn):
        root, rows = regression_root(fits[i], data) if regression_uncertainty else None, drawn == i
        count = int(rows.sum())
        paths[rows] = sample_paths(
            fits[i], data, positions, count, rng, bootstrap=bootstrap, root=root
        )
    law = Predictive(
        mixture, data, positions, spread=False, regression_uncertainty=regression_uncertainty
    )
    return np.clip(paths, *law.fences)
