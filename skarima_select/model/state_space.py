"""State space forms of the errors, and the fixed-interval smoother.

The unknown starting values are handled as regression coefficients, as in de Jong (1991), The
diffuse Kalman filter, Annals of Statistics 19. Time and memory are linear in the length.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import solve_discrete_lyapunov

from skarima_select.arrays import Matrix, Vector
from skarima_select.model.spec import Factors, differencing, polynomials

_DENSE_UP_TO = 48  # Beyond this size of state, a sparse transition matrix is quicker.


class StateSpace(NamedTuple):
    """y[t] = readouts[0] @ a[t], where a[t + 1] = transition @ a[t] + a shock of variance `noise`.

    The first state has the covariance `start`, plus any multiples of the `diffuse` columns. Further
    `readouts` are other parts of the state that are to be estimated.
    """

    transition: Matrix
    noise: Matrix
    start: Matrix
    diffuse: Matrix
    readouts: Matrix


def _companion(ar: Vector, ma: Vector) -> tuple[Matrix, Matrix]:
    """Return the transition and the noise of Harvey's form of an ARMA process."""
    size = max(len(ar) - 1, len(ma))
    transition, loading = np.eye(size, k=1), np.pad(ma, (0, size - len(ma)))
    transition[: len(ar) - 1, 0] = -ar[1:]
    return transition, np.outer(loading, loading)


def arima_form(factors: Factors, arma: Vector) -> StateSpace:
    """Return the form of ARIMA errors whose innovations have a variance of one."""
    (ar, ma), delta = polynomials(factors, arma), differencing(factors)
    transition, noise = _companion(np.convolve(ar, delta), ma)
    size, stationary = len(transition), solve_discrete_lyapunov(*_companion(ar, ma))
    diffuse = np.zeros((size, len(delta) - 1))
    for shift in range(len(delta) - 1):
        diffuse[shift : shift + len(ar), shift] = ar
    start = np.pad(stationary, (0, size - len(stationary)))
    return StateSpace(transition, noise, start, diffuse, np.eye(1, size))


def structural_form(variances: Mapping[str, float], period: int) -> StateSpace:
    """Return the form of a structural model. It reads out y and each component but the irregular.

    The state holds the irregular, the level, any slope, and any season with its earlier values.
    """
    count = len(variances)
    size = count + max(period - 2, 0)
    transition, readouts = np.zeros((size, size)), np.eye(count, size)
    transition[1, 1:3] = transition[2:3, 2:3] = 1.0
    if period > 1:
        transition[3, 3:], transition[4:, 3:-1] = -1.0, np.eye(period - 2)
    readouts[0, 1] = readouts[0, 3:4] = 1.0
    noise = np.diag(np.pad(list(variances.values()), (0, size - count)))
    start = np.diag(np.append(noise[0, 0], np.ones(size - 1)))  # any will do where it is diffuse
    return StateSpace(transition, noise, start, np.eye(size)[:, 1:], readouts)


class Smoothed(NamedTuple):
    """Estimates from the whole of some series.

    `means` is indexed by step, readout and series, and `variances` by step and readout.
    `deletion` holds the error in each observed value of the first series when it is estimated from
    all the others, over its standard deviation.
    """

    means: Matrix
    variances: Matrix
    deletion: Vector


def _filter(form: StateSpace, T: Any, series: Matrix) -> tuple[Matrix, Matrix]:
    """Return each step's predicted readouts, and their covariances with the state.

    After the columns for the series come those for the response to each starting value.
    """
    (n, count), readouts, P = series.shape, form.readouts, form.start
    states = np.hstack([np.zeros((len(P), count)), form.diffuse])
    predicted = np.empty((n, len(readouts), states.shape[1]))
    crosses = np.empty((n, *readouts.shape))
    for t in range(n):
        predicted[t], crosses[t] = readouts @ states, readouts @ P
        if not np.isnan(series[t, 0]):
            cross, errors = crosses[t, 0], -predicted[t, 0]
            errors[:count] += series[t]
            gain = (cross / (cross @ readouts[0]))[:, None]
            states, P = states + gain * errors, P - gain * cross
        states, P = T @ states, T @ (T @ P).T + form.noise
        P = (P + P.T) / 2
    return predicted, crosses


def smooth(form: StateSpace, series: Matrix) -> Smoothed:
    """Smooth the columns of `series`, which are all missing where the first is NaN."""
    (n, count), size, Z = series.shape, len(form.transition), form.readouts[0]
    T = form.transition if size <= _DENSE_UP_TO else sparse.csr_array(form.transition)
    means, crosses = _filter(form, T, series)
    seen, F = ~np.isnan(series[:, 0]), crosses[:, 0] @ Z
    errors = np.pad(series, ((0, 0), (0, form.diffuse.shape[1]))) - means[:, 0]
    variances = (crosses * form.readouts).sum(axis=2)
    back, r, N = T.T, np.zeros((size, errors.shape[1])), np.zeros((size, size))
    u, D = np.zeros(errors.shape), np.zeros(n)
    for t in range(n - 1, -1, -1):
        r, N = back @ r, back @ (back @ N).T
        if seen[t]:
            gain = crosses[t, 0] / F[t]
            pull = N @ gain
            u[t], D[t] = errors[t] / F[t] - gain @ r, 1 / F[t] + gain @ pull
            half = Z[:, None] * (D[t] / 2 * Z - pull)
            r, N = r + Z[:, None] * u[t], N + half + half.T
        means[t] += crosses[t] @ r
        variances[t] -= (crosses[t] @ N * crosses[t]).sum(axis=1)
    white = errors[seen] / np.sqrt(F[seen, None])
    root = np.linalg.pinv(np.linalg.qr(white[:, count:], "r"))
    starts = -root @ root.T @ (white[:, count:].T @ white[:, :count])
    variances += ((means[:, :, count:] @ root) ** 2).sum(axis=2)
    D -= ((u[:, count:] @ root) ** 2).sum(axis=1)
    scores = u[:, 0] + u[:, count:] @ starts[:, 0]
    deletion = scores / np.sqrt(np.where(D > 1e-9, D, np.inf))
    means = means[:, :, :count] + means[:, :, count:] @ starts
    return Smoothed(means, np.maximum(variances, 0.0), np.where(seen, deletion, np.nan))
