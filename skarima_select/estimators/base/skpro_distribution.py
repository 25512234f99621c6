"""A forecast distribution for skpro, which is optional: import this module only if it is there."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr
from skpro.distributions import Normal
from skpro.distributions.base import BaseDistribution

from skarima_select.arrays import Matrix, Vector
from skarima_select.fitted.forecast import Concatenated
from skarima_select.model.forecasting.distributions import Discrete, Predictive

_LEVELS = ndtr(np.linspace(-5, 5, 251))


class ForecastDistribution(BaseDistribution):
    """A piecewise linear distribution function for each row, equal to `levels` at `knots`.

    Two equal knots make a mass at that value. The levels run from 0 to 1.
    """

    _tags = {
        "capabilities:approx": ["pdfnorm"],
        "capabilities:exact": ["mean", "var", "energy", "pdf", "pmf", "cdf", "ppf"],
        "distr:measuretype": "mixed",
        "distr:paramtype": "nonparametric",
        "broadcast_init": "off",
    }

    def __init__(
        self, knots: Matrix, levels: Matrix, index: Any = None, columns: Any = None
    ) -> None:
        self.knots, self.levels = knots, levels
        super().__init__(index=index, columns=columns)

    def _iat(self, rowidx: Any = None, colidx: Any = None) -> "ForecastDistribution":
        return type(self)(self.knots[[rowidx]], self.levels[[rowidx]])

    def _iloc(self, rowidx: Any = None, colidx: Any = None) -> "ForecastDistribution":
        if np.isscalar(rowidx) and np.isscalar(colidx):
            return self._iat(rowidx, colidx)
        rows = slice(None) if rowidx is None else np.atleast_1d(rowidx)
        return type(self)(self.knots[rows], self.levels[rows], self.index[rows], self.columns)

    def _shaped(self, values: Vector) -> Any:
        return values[:, None] if self.ndim else values[0]

    def _segments(self) -> tuple[Matrix, Matrix, Matrix]:
        """Return the lower end, upper end and mass of each interval between knots."""
        return self.knots[:, :-1], self.knots[:, 1:], np.diff(self.levels, axis=1)

    def _share_below(self, x: Any) -> Matrix:
        low, high, _ = self._segments()
        x = np.reshape(x, (-1, 1))
        shares = np.clip((x - low) / np.where(high > low, high - low, 1), 0, 1)
        return np.where(high > low, shares, x >= low)

    def _cdf(self, x: Any) -> Any:
        return self._shaped((self._segments()[2] * self._share_below(x)).sum(axis=1))

    def _pdf(self, x: Any) -> Any:
        (low, high, masses), x = self._segments(), np.reshape(x, (-1, 1))
        widths = np.where((low <= x) & (x < high), high - low, np.inf)
        return self._shaped((masses / widths).sum(axis=1))

    def _pmf(self, x: Any) -> Any:
        (low, high, masses), x = self._segments(), np.reshape(x, (-1, 1))
        return self._shaped((masses * ((low == x) & (high == x))).sum(axis=1))

    def _ppf(self, p: Any) -> Any:
        (low, high, masses), p, rows = self._segments(), np.ravel(p), np.arange(len(self.knots))
        at = rows, (self.levels[:, 1:-1] < p[:, None]).sum(axis=1)
        share = np.clip((p - self.levels[at]) / np.maximum(masses[at], 1e-300), 0, 1)
        return self._shaped(low[at] + share * (high[at] - low[at]))

    def _centre(self) -> Vector:
        low, high, masses = self._segments()
        return np.asarray((masses * (low + high) / 2).sum(axis=1))

    def _mean(self) -> Any:
        return self._shaped(self._centre())

    def _var(self) -> Any:
        low, high, masses = self._segments()
        squares = ((low + high) / 2 - self._centre()[:, None]) ** 2 + (high - low) ** 2 / 12
        return self._shaped((masses * squares).sum(axis=1))

    def _energy_x(self, x: Any) -> Any:
        """Return E|Y - x|."""
        (low, high, masses), x = self._segments(), np.reshape(x, (-1, 1))
        share = self._share_below(x)
        inside = (share**2 + (1 - share) ** 2) * (high - low) / 2
        return self._shaped((masses * (inside + np.abs(x - np.clip(x, low, high)))).sum(axis=1))

    def _energy_self(self) -> Any:
        """Return E|Y - Y'|, which is twice the integral of F (1 - F)."""
        a, b = self.levels[:, :-1], self.levels[:, 1:]
        heights = a + b - 2 * (a * a + a * b + b * b) / 3
        return self._shaped((np.diff(self.knots, axis=1) * heights).sum(axis=1))


def to_skpro(distribution: Predictive | Concatenated, index: pd.Index, columns: pd.Index) -> Any:
    """Return an skpro distribution: exact if normal or discrete, otherwise from 251 quantiles."""
    if isinstance(distribution, Discrete):
        upper = np.cumsum(distribution.masses, axis=1)
        levels = np.stack([upper - distribution.masses, upper], axis=2).reshape(len(index), -1)
        knots = np.tile(np.repeat(distribution.values, 2), (len(index), 1))
    elif (normal := distribution.as_normal()) is not None:
        return Normal(normal.means[:, None], normal.deviations[:, None], index, columns)
    else:
        knots = distribution.quantiles(_LEVELS.tolist()).T
        levels = np.tile(np.concatenate([[0.0], _LEVELS[1:-1], [1.0]]), (len(index), 1))
    return ForecastDistribution(knots, levels, index, columns)
