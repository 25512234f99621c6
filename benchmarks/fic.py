"""Lai and Lee's Tables 1 to 4, and speed against statsmodels' order selection."""

import argparse
from collections import Counter

import numpy as np
from scipy.signal import lfilter
from statsmodels.tsa.stattools import arma_order_select_ic

from benchmarks.common import quiet, seconds, show
from skarima_select import FICOrderSelector
from skarima_select.stats import kullback_leibler, simulate_arma
from tests.lai_lee import MHR, MHR_SHORT, MODELS, OTHERS, OTHERS_SHORT


def study(name, n, trials, **settings):
    """The chosen orders, the mean KL, and the mean excess squared error of the next forecast."""
    ar, ma = MODELS[name]
    orders, divergence, excess = Counter(), [], []
    for seed in range(trials):
        innovations = np.append(np.random.default_rng(seed).standard_normal(n), 0)
        y = lfilter(np.r_[1, ma], np.r_[1, np.negative(ar)], innovations)
        model = FICOrderSelector(trend="n", **settings).fit(y[:-1])
        p, _, q = model.order_
        orders[p, q] += 100 / trials
        estimates = np.split(model.params_.to_numpy(), [p])
        divergence.append(kullback_leibler(ar, ma, *estimates, innovations="true"))
        excess.append((y[-1] - model.predict(1).item()) ** 2)
    return orders, np.mean(divergence), np.mean(excess)


def tables_1_to_3(trials):
    """The paper's commonest order, how often we choose it, and KL. It did not run "hr"."""
    for name in MHR:
        row = {"model": name}
        for method, paper in {"mhr": MHR, "hr": {}, **OTHERS}.items():
            orders, divergence, _ = study(name, 500, trials, method=method)
            order, *theirs = paper.get(name, orders.most_common(1)[0][:1])
            share, kl = (f" ({value})" for value in theirs[:2]) if theirs else ("", "")
            row[method] = f"{order} {orders[order]:.0f}{share}; {divergence:.4f}{kl}"
        yield row


def table_4(trials):
    """How often the order is the true one, KL, and the excess error."""
    for name, (ar, ma) in MODELS.items():
        row = {"model": name}
        for method, paper in {"mhr": MHR_SHORT, **OTHERS_SHORT}.items():
            orders, kl, excess = study(name, 100, trials, method=method, min_ar=5, max_ar=10)
            ours = f"{orders[len(ar), len(ma)]:.0f}", f"{kl:.3f}", f"{excess:.3f}"
            row[method] = "; ".join(f"{a} ({b})" for a, b in zip(ours, paper[name], strict=True))
        yield row


def speed(_):
    for n in 500, 10_000, 100_000, 1_000_000:
        y = simulate_arma(n, *MODELS["II"], random_state=0)
        ours = seconds(lambda y=y: FICOrderSelector().fit(y))
        peer = seconds(lambda y=y: arma_order_select_ic(y, 4, 4)) if n == 500 else np.nan
        yield {
            "n": n,
            "ms": 1000 * ours,
            "statsmodels ms": 1000 * peer,
            "times faster": peer / ours,
        }


if __name__ == "__main__":
    studies = {f.__name__: f for f in (speed, tables_1_to_3, table_4)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", nargs="+", default=list(studies), choices=list(studies))
    parser.add_argument("--trials", type=int, default=500)
    options = parser.parse_args()
    quiet()
    for name in options.studies:
        show(name, list(studies[name](options.trials)), 3)
