"""Butler and Paolella's formulas as printed, on full matrices."""

import numpy as np
from scipy.integrate import quad
from scipy.linalg import eigvalsh, null_space
from scipy.stats import norm


def reduced(n, X, lags, covariance=None):
    """G, the matrices G A G', and the precision Omega of G y."""
    G = np.eye(n) if X is None else null_space(X.T).T
    A = np.array(
        [G @ (np.eye(n, k=lag) + np.eye(n, k=-lag)) @ G.T / 2 for lag in range(1, lags + 1)]
    )
    return G, A, np.eye(len(G)) if covariance is None else np.linalg.inv(G @ covariance @ G.T)


def saddlepoint(A, omega, r, s):
    """Solve (5) by damped Newton steps. Returns s, log|P|, |H| and the trace of P's inverse."""
    B = A[: len(r)] - r[:, None, None] * np.eye(len(omega))
    for _ in range(500):
        P = omega - 2 * np.tensordot(s, B, 1)
        inverse = np.linalg.inv(P)
        products = inverse @ B
        gradient = np.trace(products, axis1=1, axis2=2)
        H = 2 * np.tensordot(products, products, ([1, 2], [2, 1]))
        step = -np.linalg.solve(H, gradient)
        decrement = np.sqrt(max(-2 * gradient @ step, 0))
        if decrement < 1e-8:
            return s + step, np.linalg.slogdet(P)[1], np.linalg.det(H), np.trace(inverse)
        s = s + step / (1 + decrement * (decrement > 0.25))
    raise AssertionError("no convergence")


def cacf(y, X, lags, covariance=None):
    """The autocorrelations, tau by (15), and the joint density (3) at each lag."""
    G, A, omega = reduced(len(y), X, lags, covariance)
    w = G @ y
    r, log_omega = A @ w @ w / (w @ w), np.linalg.slogdet(omega)[1]
    s, log_p, h, trace = np.zeros(0), log_omega, 1.0, 1.0
    taus, densities = [], []
    for m in range(1, lags + 1):
        start, old_h, old_trace = np.append(s, 0), h, trace
        # Near s = 0, 1 / root and 1 / v cancel, so both need all their digits. Hence the second
        # solve, and the rise of log|P| from eigenvalues rather than as a difference.
        s = saddlepoint(A, omega, r[:m], start)[0]
        s, log_p, h, trace = saddlepoint(A, omega, r[:m], s)
        B = A[:m] - r[:m, None, None] * np.eye(len(omega))
        change, before = -2 * np.tensordot(s - start, B, 1), omega - 2 * np.tensordot(start, B, 1)
        root = np.sign(s[-1]) * np.sqrt(np.log1p(eigvalsh(change, before)).sum())
        v = s[-1] * np.sqrt(h / old_h) * (old_trace / trace) ** (m - 1)
        taus.append((root, 1 / root - 1 / v))
        densities.append(
            (2 * np.pi) ** (-m / 2) * np.exp((log_omega - log_p) / 2) * trace**m / h**0.5
        )
    roots, corrections = np.transpose(taus)
    return r, norm.cdf(roots) + norm.pdf(roots) * corrections, np.array(densities)


def imhof(n, X, r):
    """The exact P(R_1 < r) under white noise."""
    weights = np.linalg.eigvalsh(reduced(n, X, 1)[1][0]) - r

    def integrand(u):
        return np.sin(np.arctan(weights * u).sum() / 2) / (
            u * np.prod((1 + (weights * u) ** 2) ** 0.25)
        )

    return 0.5 - quad(integrand, 0, np.inf)[0] / np.pi
