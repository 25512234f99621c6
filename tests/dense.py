"""Textbook formulas on full matrices, sharing no code with the library."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_discrete_lyapunov, toeplitz
from scipy.signal import lfilter

AIRLINE = {"order": (0, 1, 1), "seasonal_order": (0, 1, 1, 12), "box_cox": 0}


def arma(seed, n, ar=(), ma=()):
    """A stationary ARMA series with unit innovations."""
    innovations = np.random.default_rng(seed).standard_normal(n + 500)
    return lfilter(np.r_[1, ma], np.r_[1, np.negative(ar)], innovations)[500:]


def polynomial(parts):
    """Multiply out (coefficients, period) pairs."""
    product = np.ones(1)
    for coefficients, period in parts:
        factor = np.zeros(len(coefficients) * period + 1)
        factor[::period] = np.r_[1, coefficients]
        product = np.convolve(product, factor)
    return product


def covariance(ar, ma, n):
    """The n by n autocovariance matrix, from the state's Lyapunov equation."""
    size = max(len(ar) - 1, len(ma))
    transition, loading = np.eye(size, k=1), np.zeros(size)
    transition[: len(ar) - 1, 0], loading[: len(ma)] = -np.asarray(ar[1:]), ma
    column = solve_discrete_lyapunov(transition, np.outer(loading, loading), "direct")[:, 0]
    gammas = []
    for _ in range(n):
        gammas.append(column[0])
        column = transition @ column
    return toeplitz(gammas)


class Solution(NamedTuple):
    loglik: float
    beta: np.ndarray
    sigma2: float
    beta_covariance: np.ndarray
    means: np.ndarray
    covariance: np.ndarray


def solve(y, X, ar, ma, delta):
    """GLS, likelihood and forecasts, with a flat prior on the first d values.

    X runs past y over the horizon. NaN in y is missing.
    """
    total, d = len(X), len(delta) - 1
    integrate = lfilter([1], delta, np.eye(total), axis=0)
    start, noise = integrate[:, :d], integrate[:, d:]
    omega = covariance(ar, ma, total - d)
    seen, future = np.flatnonzero(~np.isnan(y)), np.arange(len(y), total)
    # The likelihood is that of the contrasts which are free of the starting values.
    contrasts = np.linalg.svd(start[seen])[0][:, d:].T if d else np.eye(len(seen))
    basis, triangle = np.linalg.qr((contrasts @ noise[seen]).T)
    contrasts = np.linalg.solve(triangle.T, contrasts)  # the best conditioned such set
    inner = basis.T @ omega @ basis
    z, Z, n = contrasts @ y[seen], contrasts @ X[seen], len(contrasts)
    information = Z.T @ np.linalg.solve(inner, Z)
    beta = np.linalg.solve(information, Z.T @ np.linalg.solve(inner, z))
    weighted = np.linalg.solve(inner, z - Z @ beta)
    sigma2 = (z - Z @ beta) @ weighted / n
    volume = np.linalg.slogdet(inner)[1] + np.linalg.slogdet(start[seen].T @ start[seen])[1]
    volume += 2 * np.linalg.slogdet(triangle)[1]
    loglik = -0.5 * (n * np.log(2 * np.pi * sigma2) + n + volume)
    # A future value less its regression on the starting values is also such a contrast.
    carry = start[future] @ np.linalg.pinv(start[seen])
    free = noise[future] - carry @ noise[seen]
    cross = free @ omega @ basis
    means = X[future] @ beta + carry @ (y[seen] - X[seen] @ beta) + cross @ weighted
    spread = free @ omega @ free.T - cross @ np.linalg.solve(inner, cross.T)
    return Solution(
        loglik, beta, sigma2, sigma2 * np.linalg.inv(information), means, sigma2 * spread
    )
