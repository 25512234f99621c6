"""Choosing regressors: how good the shortcut is, and what dropping columns gains out of sample."""

import argparse
import itertools

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sktime.datasets import load_uschange

from benchmarks.common import quiet, show
from skarima_select import RegARIMAEnsemble, RegARIMASelector
from skarima_select.stats import simulate_arma

ERRORS = [([], []), ([0.7], []), ([], [0.6]), ([0.5, -0.3], []), ([0.8], [-0.4])]


def simulated(seed, n, width):
    """Autocorrelated columns, of which one is strong, one is weak and the rest are noise."""
    rng = np.random.default_rng(seed)
    X = pd.DataFrame({f"x{i}": simulate_arma(n, [0.5], [], 1, rng) for i in range(width)})
    return X.x0 + 0.2 * X.x1 + simulate_arma(n, *ERRORS[seed % len(ERRORS)], 1, rng), X


def shortcut_agrees(seed):
    y, X = simulated(seed, (60, 100, 200)[seed % 3], 4)
    criterion = ("aicc", "bic")[seed % 2]
    model = RegARIMASelector(criterion=criterion, d=0, constant=True, max_p=2, max_q=2)
    subsets = [list(c) for size in range(5) for c in itertools.combinations(X.columns, size)]
    fits = [model.clone().set_params(select_regressors=False).fit(y, X[c]) for c in subsets]
    return (
        model.fit(y, X).describe()
        == min(fits, key=lambda m: getattr(m, criterion + "_")).describe()
    )


def held_out_errors(y, X, h):
    from statsforecast.models import AutoARIMA

    quiet()
    peer = AutoARIMA().fit(y[:-h].to_numpy(), X[:-h].to_numpy()).predict(h, X[-h:].to_numpy())
    forecasts = {"statsforecast": np.asarray(peer["mean"])}
    for criterion in ("aicc", "bic"):
        forecasts[criterion] = RegARIMASelector(criterion=criterion).fit(y[:-h], X).predict(h, X)
    forecasts["ensemble"] = RegARIMAEnsemble().fit(y[:-h], X).predict(h, X)
    return {name: np.mean((y[-h:] - values) ** 2) for name, values in forecasts.items()}


def consumption(seed):
    y, X = load_uschange()
    noise = pd.DataFrame(np.random.default_rng(seed).standard_normal((len(y), 20))).add_prefix("z")
    return y[: 187 - 4 * (seed % 20)], X.join(noise)[: 187 - 4 * (seed % 20)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=200)
    parser.add_argument("--forecasts", type=int, default=100)
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    quiet()
    agreed = 100 * np.mean([shortcut_agrees(seed) for seed in range(options.trials)])
    show(
        "The shortcut against refitting every candidate",
        [{"trials": options.trials, "same, %": agreed}],
    )
    rows = []
    designs = {
        "simulated, 100 rows, 20 columns": lambda seed: simulated(seed, 112, 20),
        "US consumption, 20 noise columns added": consumption,
    }
    for name, make in designs.items():
        calls = (delayed(held_out_errors)(*make(seed), 12) for seed in range(options.forecasts))
        errors = pd.DataFrame(Parallel(options.jobs)(calls)).mean()
        rows.append({"data": name, **(errors / errors["statsforecast"])})
    show("Mean squared error over 12 held-out steps, relative to statsforecast", rows, 3)
