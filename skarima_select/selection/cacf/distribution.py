"""The distribution of residual autocorrelations, each given those before it.

Equation numbers are those of Butler and Paolella (2017), Autoregressive Lag-Order
Selection Using Conditional Saddlepoint Approximations.
"""

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import toeplitz
from scipy.optimize import brentq

from skarima_select.arrays import Matrix, Vector
from skarima_select.exceptions import InputError, TooShortError
from skarima_select.kernels.linear import orthonormalise
from skarima_select.kernels.saddlepoint import Bands, solve_saddlepoint
from skarima_select.model.theory import autocovariances, polynomial

# (15) is 0/0 where w is 0. Within this distance its correction is interpolated.
_SINGULAR = 0.02
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
SPARE = 3
"""Residual degrees of freedom needed beyond the number of lags."""


class Saddle(NamedTuple):
    """The saddlepoint for some autocorrelations. None exists if they cannot occur."""

    s: Vector
    axes: Matrix
    exists: bool
    log_p: float
    log_h: float
    trace: float


class CACFResult(NamedTuple):
    """The conditional autocorrelation test, with an entry for each lag.

    Attributes
    ----------
    r : ndarray
        Autocorrelations of the OLS residuals.
    tau : ndarray
        The distribution function of each, given those before it.
    pvalues : ndarray
        Two-sided p-values, accurate in both tails.
    """

    r: Vector
    tau: Vector
    pvalues: Vector


def _shifts(lags: int, values: Matrix) -> Matrix:
    """Stack the values and, for each lag, the sum of the values shifted that far back and ahead."""
    shifted = np.zeros((lags + 1, *values.shape))
    shifted[0] = values
    for lag in range(1, lags + 1):
        shifted[lag, lag:] += values[:-lag]
        shifted[lag, :-lag] += values[lag:]
    return shifted


def _spread(values: Matrix, ma: Vector) -> Matrix:
    """Return Theta' times each matrix in a stack, where Theta is the MA filter's matrix."""
    q, n = len(ma) - 1, values.shape[1]
    result = np.zeros((len(values), n + q, values.shape[2]))
    for lag, weight in enumerate(ma):
        result[:, q - lag : q - lag + n] += weight * values
    return result


@functools.lru_cache(maxsize=32)
def _band_rows(n: int, lags: int, ar: tuple[float, ...], ma: tuple[float, ...]) -> Matrix:
    """Return the band matrices' rows for a short series, which has every row of a longer one."""
    size, width = n + len(ma) - 1, max(len(ar) - 1, lags + len(ma) - 1)
    theta = _spread(np.eye(n)[None], np.array(ma))[0].T
    precision = np.linalg.inv(toeplitz(autocovariances(np.array(ar), np.ones(1), size)))
    matrices = np.array([precision, *(theta.T @ _shifts(lags, theta))])
    rows = np.zeros((size, lags + 2, width + 1))
    for j in range(min(width + 1, size)):
        rows[j:, :, j] = matrices.diagonal(-j, 1, 2).T
    return rows


class AutocorrelationDistribution:
    """Saddlepoint distribution of the autocorrelations of OLS residuals.

    Each method takes r = (r_1, ..., r_m). The conditional ones treat r_m given the rest.
    Time and memory are linear in n.

    Parameters
    ----------
    n : int
        The number of observations.
    X : array-like, optional
        The regressors, any constant included. Collinear columns do no harm.
    max_lag : int
        The largest m that will be asked for.
    ar, ma : array-like
        The Gaussian ARMA process of the errors under the null; white noise by default.

    References
    ----------
    .. [1] Butler, R. W. and Paolella, M. S. (2017). Autoregressive Lag-Order Selection Using
       Conditional Saddlepoint Approximations.
    """

    def __init__(
        self,
        n: int,
        X: ArrayLike | None = None,
        *,
        max_lag: int = 4,
        ar: ArrayLike = (),
        ma: ArrayLike = (),
    ) -> None:
        columns = np.zeros((0, n)) if X is None else np.atleast_2d(np.asarray(X, dtype=float).T)
        if columns.shape[1:] != (n,) or not np.isfinite(columns).all():
            raise InputError(f"X must be finite, with {n} rows. Fill or drop missing values.")
        rows = np.ascontiguousarray(np.vstack([columns, np.zeros(n)]))
        kept = orthonormalise(rows, np.abs(rows).max(axis=1, initial=0.0)).diagonal() > 0
        self.basis, self.max_lag = rows[kept].T, max_lag
        if not 1 <= max_lag <= n - kept.sum() - SPARE:
            raise TooShortError(
                f"max_lag is {max_lag}, but {n} rows and {kept.sum()} regressors allow from 1 to "
                f"{n - kept.sum() - SPARE} lags. Lower it, or give more rows."
            )
        phi, theta = polynomial("ar", ar, -1), polynomial("ma", ma, 1, stable=False)
        p, q = len(phi) - 1, len(theta) - 1
        edge = max_lag + p + 2 * q + 1
        short = min(n, 2 * edge + 1)
        pattern = np.arange(n + q)
        pattern = np.maximum(np.minimum(pattern, edge), pattern - (n - short))
        shifted = _shifts(max_lag, self.basis)
        border = _spread(np.concatenate([shifted[:1], shifted]), theta).transpose(1, 0, 2).copy()
        band = _band_rows(short, max_lag, tuple(phi), tuple(theta))
        self._bands = Bands(band, pattern, border, self.basis.T @ shifted, p, q)
        # The trace of the covariance is at most n times its largest row sum.
        trace = n * np.abs(theta).sum() ** 2 * autocovariances(phi, np.ones(1), 1)[0]
        self._origin = self._solve(np.zeros(0), np.zeros(1), np.full((1, 1), 1 / trace))

    def _solve(self, r: Vector, s: Vector, axes: Matrix) -> Saddle:
        return Saddle(s, axes, *solve_saddlepoint(self._bands, r, s, axes))

    def _extend(self, before: Saddle, r: Vector) -> Saddle:
        """Solve for one lag more, starting from the solution without it."""
        m = len(r)
        s, axes = np.zeros(m + 1), np.zeros((m + 1, m + 1))
        s[:m], axes[:m, :m] = before.s, before.axes
        axes[m, m] = axes[m - 1, m - 1]
        return self._solve(r, s, axes)

    def _given(self, r: ArrayLike) -> tuple[Vector, Saddle]:
        """Validate r, and return it with the saddlepoint of all its values but the last."""
        values, saddle = np.array(r, dtype=float, ndmin=1), self._origin
        if values.ndim > 1 or not 1 <= len(values) <= self.max_lag or np.isnan(values).any():
            raise InputError(f"r must list 1 to max_lag ({self.max_lag}) autocorrelations.")
        for m in range(1, len(values)):
            saddle = self._extend(saddle, values[:m]) if saddle.exists else saddle
        return values, saddle

    @staticmethod
    def support(previous: ArrayLike = ()) -> tuple[float, float]:
        """Return the interval in which the next autocorrelation must lie, equation (13)."""
        r = np.array(previous, dtype=float, ndmin=1)
        if not len(r):
            return -1.0, 1.0
        phi = np.linalg.solve(toeplitz(np.r_[1.0, r[:-1]]), r)
        centre, radius = float(phi @ r[::-1]), float(1 - phi @ r)
        return centre - radius, centre + radius

    def _log_density(self, saddle: Saddle) -> float:
        if not saddle.exists:
            return -math.inf
        m, log_ratio = len(saddle.s) - 1, saddle.log_p - self._origin.log_p
        return m * math.log(saddle.trace / math.sqrt(2 * math.pi)) - (saddle.log_h + log_ratio) / 2

    def density(self, r: ArrayLike) -> float:
        """Return the joint density of the autocorrelations, equation (3)."""
        values, before = self._given(r)
        return math.exp(self._log_density(self._extend(before, values))) if before.exists else 0.0

    def conditional_density(self, r: ArrayLike) -> float:
        """Return the density of the last autocorrelation given the others, equation (11)."""
        values, before = self._given(r)
        return self._conditional(before, values) if before.exists else math.nan

    def _conditional(self, before: Saddle, r: Vector) -> float:
        return math.exp(self._log_density(self._extend(before, r)) - self._log_density(before))

    @staticmethod
    def _roots(before: Saddle, after: Saddle) -> tuple[float, float, float]:
        """Return w of (16), v of (17), and the change in r_m that moves w by about 1."""
        m = len(after.s) - 1
        last, curvature = float(after.s[m - 1]), math.exp((after.log_h - before.log_h) / 2)
        w = math.copysign(math.sqrt(max(after.log_p - before.log_p, 0.0)), last)
        v = last * curvature * (before.trace / after.trace) ** (m - 1)
        return w, v, curvature / after.trace

    def _tails(self, before: Saddle, after: Saddle, r: Vector) -> tuple[float, float]:
        """Return both tail probabilities by (15), each computed directly to keep its accuracy."""
        if not after.exists:
            return (1.0, 0.0) if 2 * r[-1] > sum(self.support(r[:-1])) else (0.0, 1.0)
        w, v, unit = self._roots(before, after)
        if abs(w) < _SINGULAR:
            beside = (np.append(r[:-1], r[-1] + (at - v) * unit) for at in (-_SINGULAR, _SINGULAR))
            ends = [self._roots(before, self._extend(before, point)) for point in beside]
            corrections = [1 / end[0] - 1 / end[1] for end in ends]
            correction = float(np.interp(v, [end[1] for end in ends], corrections))
            w = v / (1 + v * correction)
        else:
            correction = 1 / w - 1 / v
        shift = correction * math.exp(-w * w / 2) / math.sqrt(2 * math.pi)
        lower, upper = (math.erfc(side * w / math.sqrt(2)) / 2 - side * shift for side in (-1, 1))
        return min(max(lower, 0.0), 1.0), min(max(upper, 0.0), 1.0)

    def _integrated_tails(self, before: Saddle, after: Saddle, r: Vector) -> tuple[float, float]:
        """Return both tails by integrating (12), on panels that narrow towards r_m and the mode."""
        if not after.exists:
            return self._tails(before, after, r)
        w, _, unit = self._roots(before, after)
        offsets = unit * np.array([-64, -16, -8, -4, -2, -0.5, 0, 0.5, 2, 4, 8, 16, 64])
        low, high = self.support(r[:-1])
        edges = [low, high, *(r[-1] + offsets), *(r[-1] - w * unit + offsets)]
        cuts = np.unique(np.clip(edges, low, high))
        masses = [0.0, 0.0]
        for a, b in itertools.pairwise(cuts):
            points = (np.append(r[:-1], x) for x in (a + b + (b - a) * _NODES) / 2)
            densities = [self._conditional(before, x) for x in points]
            masses[int(a >= r[-1])] += (b - a) * _WEIGHTS @ densities
        return masses[0] / sum(masses), masses[1] / sum(masses)

    def test(self, r: ArrayLike, method: str = "temme") -> CACFResult:
        """Return tau and its p-value at every lag, by "temme" (15) or by "integral" (12)."""
        if method not in ("temme", "integral"):
            raise InputError(f"method is {method!r}. Give 'temme' or 'integral'.")
        values, before = np.array(r, dtype=float, ndmin=1), self._origin
        if not 1 <= len(values) <= self.max_lag:
            raise InputError(f"r must list 1 to max_lag ({self.max_lag}) autocorrelations.")
        tails = np.full((len(values), 2), np.nan)
        compute = self._tails if method == "temme" else self._integrated_tails
        for m in range(1, len(values) + 1):
            if before.exists and not math.isnan(values[m - 1]):
                after = self._extend(before, values[:m])
                tails[m - 1], before = compute(before, after, values[:m]), after
        return CACFResult(values, tails[:, 0], np.minimum(2 * tails.min(axis=1), 1.0))

    def cdf(self, r: ArrayLike, method: str = "temme") -> float:
        """Return tau_m, the distribution function of the last autocorrelation given the others."""
        return float(self.test(r, method).tau[-1])

    def quantile(self, level: float, previous: ArrayLike = ()) -> float:
        """Return the value of the next autocorrelation at which its tau equals the level."""
        values, before = self._given(np.append(previous, 0.0))
        if not before.exists:
            return math.nan

        def excess(x: float) -> float:
            values[-1] = x
            return self._tails(before, self._extend(before, values), values)[0] - level

        return float(brentq(excess, *self.support(values[:-1]), xtol=1e-8))


def cacf_test(
    y: ArrayLike,
    X: ArrayLike | None = None,
    *,
    max_lag: int = 4,
    ar: ArrayLike = (),
    ma: ArrayLike = (),
    method: str = "temme",
) -> CACFResult:
    """Test each autocorrelation of the residuals of y on X, given those before it.

    No constant is added to X. `ar` and `ma` give the errors' process under the null.
    `method` is "temme", the paper's (15), or "integral", its slower (12). If X explains
    y exactly, every entry of the result is NaN.

    References
    ----------
    .. [1] Butler, R. W. and Paolella, M. S. (2017). Autoregressive Lag-Order Selection Using
       Conditional Saddlepoint Approximations.
    """
    values = np.asarray(y, dtype=float)
    if values.ndim != 1 or not np.isfinite(values).all():
        raise InputError("y must be one series of finite values. Fill its gaps, or cut it at them.")
    null = AutocorrelationDistribution(len(values), X, max_lag=max_lag, ar=ar, ma=ma)
    rows = np.ascontiguousarray(np.vstack([null.basis.T, values]))
    exact, e = orthonormalise(rows, np.abs(rows).max(axis=1))[-1, -1] == 0, rows[-1]
    r = [np.nan if exact else e[lag:] @ e[:-lag] for lag in range(1, max_lag + 1)]
    return null.test(r, method)
