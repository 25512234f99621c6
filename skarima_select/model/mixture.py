"""What a forecaster holds once fitted, and the distribution that it predicts."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.model import transform
from skarima_select.model.forecast import moments, sample_paths
from skarima_select.model.inference import regression_root
from skarima_select.model.spec import Data, Fit

_NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(41)
_NODE_WEIGHTS /= _NODE_WEIGHTS.sum()


class Mixture(NamedTuple):
    """Fits with weights that sum to one, heaviest first. A single model is a mixture of one."""

    fits: tuple[Fit, ...]
    weights: tuple[float, ...] = (1.0,)

    @property
    def columns(self) -> list[int]:
        """The columns of X that some member uses."""
        return sorted({column for fit in self.fits for column in fit.spec.columns})


class Predictive:
    """The distribution of y at some positions: normal on the transformed scale."""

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
        self._fit = fit = mixture.fits[0]
        root = regression_root(fit, data) if spread and regression_uncertainty else None
        self._means, self._deviations = predictor(fit, data, positions, spread=spread, root=root)

    def _at(self, scores: Vector) -> Matrix:
        z = self._means + scores[:, None] * self._deviations
        return transform.inverse(z, self._fit.spec.box_cox, self._fit.pivot)

    def quantiles(self, levels: Sequence[float]) -> Matrix:
        """A row per level."""
        return self._at(ndtri(levels))

    def median(self) -> Vector:
        """The median at each position."""
        return transform.inverse(self._means, self._fit.spec.box_cox, self._fit.pivot)

    def mean(self) -> Vector:
        """The mean at each position."""
        return self._means if self._fit.spec.box_cox is None else _NODE_WEIGHTS @ self._at(_NODES)

    def variance(self) -> Vector:
        """The variance at each position."""
        if self._fit.spec.box_cox is None:
            return self._deviations**2
        values = self._at(_NODES)
        return _NODE_WEIGHTS @ (values - _NODE_WEIGHTS @ values) ** 2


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
    """Future paths, one a row."""
    fit = mixture.fits[0]
    root = regression_root(fit, data) if regression_uncertainty else None
    return sample_paths(fit, data, positions, n_paths, rng, bootstrap=bootstrap, root=root)
