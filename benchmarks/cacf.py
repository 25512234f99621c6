"""The saddlepoint test: Butler and Paolella's studies, and speed against the dense formulas."""

import argparse

import numpy as np
from scipy.signal import lfilter
from scipy.stats import kstest

from benchmarks.common import quiet, seconds, show
from skarima_select import CACFOrderSelector
from skarima_select.stats import cacf_test, simulate_arma
from tests import dense_saddlepoint

CRITERIA = ["aic", "aicc", "bic", "hq", "fpe"]
MODELS = [[], [1.2, -0.8], [0.7, -0.3], [0.4, -0.3], [1.4, -0.45], [-0.3, 0.55]]
# The paper's percentages of correct orders, for models 1 to 6.
TABLE_1 = {
    "n": [81.5, 91.4, 56.0, 53.5, 40.2, 69.1],
    "c": [80.3, 91.0, 54.4, 53.1, 33.0, 66.7],
    "ct": [82.0, 89.5, 54.0, 54.3, 31.3, 66.1],
}
TABLE_A2 = {
    0.0: ([80.3, 91.0, 54.4, 53.1, 33.0, 66.7], [87.2, 87.5, 14.3, 16.3, 52.9, 79.0]),
    0.5: ([78.8, 62.3, 61.2, 56.8, 49.5, 25.8], [90.8, 64.2, 48.7, 31.7, 61.1, 36.2]),
    0.9: ([79.8, 59.6, 46.9, 39.1, 57.3, 13.5], [83.0, 59.2, 42.4, 33.0, 59.7, 6.0]),
}
TABLE_2 = {-0.1: [458, 607, 918, 895, 638, 600], -0.6: [324, 512, 415, 460, 461, 487]}


def orders(model, series, X=None):
    """The order that the test chooses, then each criterion, with a row per series."""
    tables = (model.fit(y, X).candidates_ for y in series)
    return np.array([[t.order[row][0] for row in (0, *t[CRITERIA].idxmin())] for t in tables])


def percent(found, order):
    return dict(
        zip(["test", *CRITERIA], (100 * np.mean(found == order, axis=0)).round(1), strict=True)
    )


def uniformity(trials):
    for n, width in (15, 1), (15, 2), (30, 1), (30, 2):
        X, rng = np.vander(np.arange(n), width), np.random.default_rng(n + width)
        taus = np.array([cacf_test(rng.standard_normal(n), X).tau for _ in range(10 * trials)])
        yield {
            "T": n,
            "X": ["1", "1, t"][width - 1],
            "largest distance from uniform": max(kstest(t, "uniform").statistic for t in taus.T),
            "largest correlation": np.abs(np.corrcoef(taus.T) - np.eye(4)).max(),
        }


def draws(trials, n, ar, ma=()):
    rng = np.random.default_rng(n)
    return [simulate_arma(n, ar, ma, 1, rng) for _ in range(trials)]


def table_1(trials):
    for trend, paper in TABLE_1.items():
        for i, ar in enumerate(MODELS):
            found = orders(CACFOrderSelector(trend=trend), draws(trials, 60, ar))
            yield {"trend": trend, "model": i + 1, "paper": paper[i], **percent(found, len(ar))}


def table_2(trials):
    t = np.arange(1, 31)
    X = np.c_[t > 15, np.maximum(t - 15, 0)]
    for last, paper in TABLE_2.items():
        model = CACFOrderSelector(max_p=7, level=0.125, trend="ct")
        found = orders(model, draws(trials, 30, [0.4, -0.3, 0.2, last]), X)
        cells = (
            f"{a:.0f} ({b})"
            for a, b in zip(100 * ((found - 4) ** 2).mean(axis=0), paper, strict=True)
        )
        yield {"phi_4": last, **dict(zip(["test", *CRITERIA], cells, strict=True))}


def table_a2(trials):
    for theta, (known, iterated) in TABLE_A2.items():
        for i, ar in enumerate(MODELS):
            series, model = draws(trials // 2, 60, ar, [theta]), CACFOrderSelector(ma=[theta])
            given = 100 * np.mean([model.fit(y).order_[0] == len(ar) for y in series])
            found = percent(orders(CACFOrderSelector(q=1), series), len(ar))
            cells = {
                "known": f"{given:.0f} ({known[i]:.0f})",
                "iterated": f"{found.pop('test'):.0f} ({iterated[i]:.0f})",
            }
            yield {"theta": theta, "model": i + 1, **cells, **found}


def heavy_tails(trials):
    for df in (1, 2, 5, 200):
        for trend, phi in ("n", 0), ("n", 0.5), ("ct", 0), ("ct", 0.5):
            innovations = np.random.default_rng(df).standard_t(df, (trials, 150))
            found = orders(
                CACFOrderSelector(max_p=5, trend=trend),
                lfilter([1], [1, -phi], innovations)[:, 100:],
            )
            yield {"t df": df, "trend": trend, "phi": phi, **percent(found, phi > 0)}


def speed(_):
    for n in (60, 1000, 20_000):
        y, X = simulate_arma(n, [0.5, -0.3], random_state=0), np.ones((n, 1))
        ours = seconds(lambda y=y, X=X: cacf_test(y, X, max_lag=7))
        dense = seconds(lambda y=y, X=X: dense_saddlepoint.cacf(y, X, 7)) if n <= 1000 else np.nan
        yield {"T": n, "ms": 1000 * ours, "dense ms": 1000 * dense, "times faster": dense / ours}


if __name__ == "__main__":
    studies = {f.__name__: f for f in (speed, uniformity, table_1, table_2, table_a2, heavy_tails)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", nargs="+", default=list(studies), choices=list(studies))
    parser.add_argument("--trials", type=int, default=1000)
    options = parser.parse_args()
    quiet()
    for name in options.studies:
        show(name, list(studies[name](options.trials)), 3)
