"""Selection criteria. Lower is better. Each takes numbers, or arrays with one per candidate."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from skarima_select.model.spec import Fit


class Evidence(NamedTuple):
    """What the criteria know of a candidate."""

    loglik: Any
    nobs: Any
    n_arma: Any
    n_regression: Any

    @classmethod
    def of(cls, fit: Fit) -> "Evidence":
        """The evidence for a finished fit."""
        k = len(fit.beta)
        return cls(fit.loglik, fit.nobs, fit.n_parameters - k - 1, k)

    @property
    def size(self) -> Any:
        """Number of parameters, the variance included."""
        return self.n_arma + self.n_regression + 1


def _over(numerator: Any, denominator: Any) -> Any:
    """A ratio that is infinite once the degrees of freedom in the denominator run out."""
    if isinstance(denominator, np.ndarray):
        return np.where(denominator > 0, numerator / np.maximum(denominator, 1e-9), np.inf)
    return numerator / denominator if denominator > 0 else np.inf


def aic(e: Evidence) -> Any:
    """Akaike's criterion."""
    return -2 * e.loglik + 2 * e.size


def aicc(e: Evidence) -> Any:
    """AIC with Hurvich and Tsai's correction for small samples."""
    return -2 * e.loglik + _over(2 * e.size * e.nobs, e.nobs - e.size - 1)


def bic(e: Evidence) -> Any:
    """Schwarz's criterion."""
    return -2 * e.loglik + e.size * np.log(e.nobs)


def hq(e: Evidence) -> Any:
    """Hannan and Quinn's criterion."""
    return -2 * e.loglik + 2 * e.size * np.log(np.log(np.maximum(e.nobs, 3)))


def fpe(e: Evidence) -> Any:
    """Akaike's final prediction error, with the geometric mean of the one-step variances."""
    variance = np.exp(-2 * e.loglik / e.nobs - 1) / (2 * np.pi)
    return _over(variance * (e.nobs + e.size - 1), e.nobs - e.size + 1)


Criterion = Callable[[Evidence], Any]

LIKELIHOOD: dict[str, Criterion] = {f.__name__: f for f in (aic, aicc, bic, hq, fpe)}
