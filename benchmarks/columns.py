"""What columns of several shapes do to the ensemble's error, if they are useless or if one is real.

Each figure is the mean absolute error with the columns over that without them. The series have a
sharp yearly season, a wandering level and a short or an ordinary history.
"""

import argparse
import itertools

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from benchmarks.common import quiet, show
from benchmarks.simulated import FREQUENCIES
from skarima_select import RegARIMAEnsemble

LENGTHS = [("quarterly", 12), ("monthly", 18), ("monthly", 26), ("monthly", 60), ("weekly", 45)]
LENGTHS += [("weekly", 91), ("weekly", 104), ("weekly", 160), ("daily", 90), ("daily", 500)]
SHAPES = {
    "noise": lambda rng, t, n: rng.normal(size=(len(t), 4)),
    "slow": lambda rng, t, n: rng.normal(size=(len(t), 3)).cumsum(axis=0) * 2.5 / np.sqrt(n),
    "late": lambda rng, t, n: (
        rng.lognormal(0, 1, (len(t), 4)) * (t >= n - min(10, n // 4))[:, None]
    ),
    "rare": lambda rng, t, n: (
        1.0 * (rng.random((len(t), 3)) < np.where(t < n, 3 / n, 0.15)[:, None])
    ),
}
EFFECTS = {"noise": 0.1, "slow": 0.25, "late": 0.1, "rare": 0.4}


def errors(name, n, seed):
    """For each shape, the errors with and without X, where it is useless and where it is not."""
    quiet()
    rng, frequency = np.random.default_rng([seed, n]), FREQUENCIES[name]
    h, year = 39 if name == "weekly" else frequency.horizon, round(frequency.year)
    t, width = np.arange(n + h), max(year // 17, 1)
    season = np.convolve(np.resize(rng.normal(0, 0.15, year), len(t)), np.ones(width), "same")
    logs = season / np.sqrt(width) + np.cumsum(rng.normal(0, 0.05 / np.sqrt(year), len(t)))
    logs += 0.6 * (t % 52 == 47) * (name == "weekly") + rng.normal(0, 0.05, len(t))
    logs += np.resize(rng.normal(0, 0.15, 7), len(t)) * (name == "daily")
    times, found = pd.date_range("2020-01-05", periods=len(t), freq=frequency.alias), {}

    def error(logs, X):
        y = pd.Series(100 * np.exp(logs), times)
        forecast = RegARIMAEnsemble().fit(y[:n], X).predict(h, X)
        return np.mean(np.abs(forecast - y[n:]) / y[n:].mean())

    alone = error(logs, None)
    for shape, draw in SHAPES.items():
        X = pd.DataFrame(draw(rng, t, n), times).add_prefix("x")
        real = logs + EFFECTS[shape] * np.minimum(X.x0.to_numpy(), 4)
        found |= {("useless", shape, "with"): error(logs, X), ("useless", shape, "without"): alone}
        found |= {
            ("real", shape, "with"): error(real, X),
            ("real", shape, "without"): error(real, None),
        }
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=40)
    parser.add_argument("--first", type=int, default=1000, help="defaults were chosen from seed 0")
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    seeds = range(options.first, options.first + options.count)
    jobs = [(*length, seed) for length, seed in itertools.product(LENGTHS, seeds)]
    table = pd.DataFrame(Parallel(options.jobs)(delayed(errors)(*job) for job in jobs))
    table.columns = pd.MultiIndex.from_tuples(table.columns)
    means = table.groupby(pd.Index([f"{name}, {n}" for name, n, _ in jobs]), sort=False).mean()
    ratios = means.xs("with", axis=1, level=2) / means.xs("without", axis=1, level=2)
    ratios.loc["all"] = ratios.mean()
    for kind in "useless", "real":
        show(kind, ratios[kind].rename_axis("series, rows").reset_index(), 3)


if __name__ == "__main__":
    from benchmarks import columns  # workers find the functions by their module's name

    columns.main()
