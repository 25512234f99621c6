"""The time and memory of the pass that learns from a panel, and the size of what it keeps."""

import pickle
import time
import tracemalloc

import numpy as np
import pandas as pd

from benchmarks.common import quiet, show
from skarima_select import RegARIMAEnsemble, forecast_many


def table(count, length=60):
    rng, months = np.random.default_rng(0), pd.date_range("2019", periods=length, freq="MS")
    ids = np.arange(count).repeat(length)
    data = pd.DataFrame({"family": ids % 20, "unique_id": ids, "ds": np.tile(months, count)})
    season = rng.normal(0, 0.2, (20, 12))[data.family, data.ds.dt.month - 1]
    return data.assign(
        y=np.exp(rng.normal(5, 1, count)[ids] + season + rng.normal(0, 0.1, len(ids)))
    )


def learning(count):
    y = table(count).set_index(["family", "unique_id", "ds"])
    model = RegARIMAEnsemble(pool=["family"])
    start = time.perf_counter()
    model.pretrain(y)
    seconds = time.perf_counter() - start
    tracemalloc.start()
    model.clone().pretrain(y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return {
        "series": count,
        "seconds": seconds,
        "added MB": peak / 1e6,
        "saved kB": len(pickle.dumps(model)) / 1e3,
    }


def run(data, pool):
    start = time.process_time()
    forecast_many(
        RegARIMAEnsemble(pool=pool),
        data,
        12,
        id_col=["family", "unique_id"],
        n_jobs=1,
        progress=False,
    )
    return time.process_time() - start


def cost(count):
    """In turns, so that a drift in the machine's speed falls on both."""
    data = table(count)
    alone, pooled = np.sum(
        [[run(data, False), run(data, ["family"])] for _ in range(max(600 // count, 3))], 0
    )
    return {"series": count, "ratio": pooled / alone}


if __name__ == "__main__":
    quiet()
    show("Learning from monthly series", [learning(count) for count in (1000, 100_000)], 3)
    run(table(10), ["family"])
    show("A pooled run's time over that of one without", [cost(n) for n in (30, 100, 500)], 3)
