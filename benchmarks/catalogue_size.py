"""How a `PanelForecaster`'s time, memory and file grow with the number of series.

The series are simulated daily sales, with a weekly pattern and a promotion. Each size runs in a
fresh process. Times are on one core, and "data" is what a file of the rows alone takes.
"""

import argparse
import multiprocessing
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import quiet, show

HORIZON, MOST_SUMMED = 28, 1000


def simulate(count, days):
    rng, times = np.random.default_rng(0), pd.date_range("2024", periods=days + 1 + HORIZON)
    promo = 1 * (rng.random((count, len(times))) < 0.1)
    week = np.exp(rng.normal(0, 0.2, (count, 7)))[:, times.dayofweek]
    y = rng.poisson(rng.lognormal(3, 1, (count, 1)) * week * 1.6**promo)
    index = pd.MultiIndex.from_product([range(count), times], names=["unique_id", "ds"])
    return pd.DataFrame({"y": y.ravel(), "promo": promo.ravel()}, index).reset_index(), times[days]


def peak_mb():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def measure(count, days):
    from skarima_select import PanelForecaster, RegARIMAEnsemble

    quiet()
    table, tonight = simulate(count, days)
    past, new, future = (
        table[rows] for rows in (table.ds < tonight, table.ds == tonight, table.ds > tonight)
    )
    panel, row = PanelForecaster(RegARIMAEnsemble(), n_jobs=1, progress=False), {"series": count}
    panel.fit(past[past.unique_id < 20]).update(new[:20])  # loads the kernels
    before = peak_mb()

    def timed(name, call, *arguments, **options):
        start = time.process_time()
        result = call(*arguments, **options)
        row[f"{name}, ms"] = 1000 * (time.process_time() - start) / count
        return result

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "panel")
        timed("fit", panel.fit, past)
        timed("save", panel.save, path)
        row["memory, kB"] = 1024 * (peak_mb() - before) / count
        past.to_pickle(rows := Path(folder, "rows.zip"))
        row["file, kB"], row["data, kB"] = (
            one.stat().st_size / 1000 / count for one in (path, rows)
        )
        del panel
        panel = timed("load", PanelForecaster.load, path)
    timed("update", panel.update, new)
    timed("predict", panel.predict, HORIZON, future, coverage=0.8)
    if count <= MOST_SUMMED:
        before = peak_mb()
        timed("grand total", panel.predict, HORIZON, future, coverage=0.8, by=[])
        row["its added memory, MB"] = peak_mb() - before
    return row


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", nargs="+", type=int, default=[1000, 10_000])
    parser.add_argument("--days", type=int, default=112)
    options = parser.parse_args()
    for count in options.sizes:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            show("For each series", [pool.submit(measure, count, options.days).result()], 3)


if __name__ == "__main__":
    from benchmarks import catalogue_size  # workers find the functions by their module's name

    catalogue_size.main()
