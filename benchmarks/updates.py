"""How close updates come to a fresh fit, when the last 30% of a business series arrives later.

The figures are those of `scenarios`. The later values come in one batch, or in several.
"""

import argparse
import time

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from benchmarks import scenarios, simulated
from benchmarks.common import quiet, show

FIRST_SHARE = 0.7


def quantiles(s, batches=0, update_params=True):
    """The forecasts after so many updates, or after none, which is a fresh fit."""
    from skarima_select import RegARIMAEnsemble

    n = len(s.y)
    first = max(round(FIRST_SHARE * n), np.argmax(s.y.notna()) + 1) if batches else n
    if "fiscal" in s.labels:  # Its calendar shows only after a year.
        first = min(max(first, 14), n)
    model = RegARIMAEnsemble(holidays=s.country).fit(s.y[:first], s.X)
    for rows in np.array_split(np.arange(first, n), max(batches, 1)):
        if len(rows):
            model.update(s.y.iloc[rows], s.X, update_params)
    return model.predict_quantiles(s.frequency.horizon, s.X, list(scenarios.LEVELS)).to_numpy().T


def score(seed, batches):
    quiet()
    s, rows = simulated.scenario(seed), []
    ways = {
        "a fresh fit": (),
        f"update, in {batches} batches": (batches,),
        "update_params=False": (1, False),
    }
    for way, arguments in ways.items():
        start = time.process_time()
        found = scenarios.judge(s, quantiles(s, *arguments))
        seconds = time.process_time() - start
        rows.append({"way": way, "seed": seed, "labels": s.labels, "seconds": seconds, **found})
    return rows


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--first", type=int, default=scenarios.HELD_OUT, help="the first seed")
    parser.add_argument("--batches", type=int, default=5)
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    seeds = range(options.first, options.first + options.count)
    found = Parallel(options.jobs)(delayed(score)(seed, options.batches) for seed in seeds)
    rows = pd.DataFrame([row for own in found for row in own])
    ways = rows.groupby("way", sort=False)
    show("Over all scenarios", [{"way": way, **scenarios.summarise(part)} for way, part in ways], 3)
    rows["over fresh"] = rows.regret / rows.groupby("seed").regret.transform("first")
    show("The worst", rows.nlargest(12, "over fresh")[["way", "seed", "labels", "over fresh"]], 3)


if __name__ == "__main__":
    from benchmarks import updates  # workers find the functions by their module's name

    updates.main()
