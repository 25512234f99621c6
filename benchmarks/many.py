"""`forecast_many`: scaling with cores and with the number of series, beside StatsForecast."""

import argparse
import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import competition, quiet, show


def table(count):
    """M3 monthly series, evenly spaced or repeated, each with a little noise of its own."""
    source, rng = competition("M3", "monthly", min(count, 1428)), np.random.default_rng(0)
    series = [source[i % len(source)].train for i in range(count)]
    lengths = list(map(len, series))
    months = pd.date_range("1990-01", periods=200, freq="MS").to_numpy()
    return pd.DataFrame(
        {
            "unique_id": np.repeat(np.arange(count), lengths),
            "ds": np.concatenate([months[:n] for n in lengths]),
            "y": np.concatenate(series) * rng.normal(1, 0.001, sum(lengths)),
        },
        copy=False,
    )


def peak_megabytes():
    """The peak memory of this process and its workers, summed. Linux only."""
    paths = [
        Path(f"/proc/{p}/status")
        for p in ("self", *(c.pid for c in multiprocessing.active_children()))
    ]
    lines = (line for path in paths if path.exists() for line in path.read_text().splitlines())
    return sum(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) // 1024


def ours(count, jobs):
    from joblib.externals.loky import get_reusable_executor

    from skarima_select import RegARIMASelector, forecast_many

    quiet()
    data = table(count)
    forecast_many(
        RegARIMASelector(), table(64), 18, n_jobs=jobs, progress=False
    )  # start the workers
    start = time.perf_counter()
    result = forecast_many(RegARIMASelector(), data, 18, n_jobs=jobs, progress=False)
    measures = time.perf_counter() - start, peak_megabytes(), (result.models.status != "ok").sum()
    get_reusable_executor().shutdown()
    return measures


def statsforecast(count, jobs):
    from statsforecast import StatsForecast
    from statsforecast.models import AutoARIMA

    quiet()
    data, start = table(count), time.perf_counter()
    StatsForecast([AutoARIMA(season_length=12)], "MS", jobs).forecast(df=data, h=18)
    return time.perf_counter() - start, "", 0


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--largest", type=int, default=100_000)
    parser.add_argument("--peer", type=int, default=100, help="how many series to time the peer on")
    options, rows = parser.parse_args(), []
    tenth = options.largest // 10
    for run, count, jobs in (
        (ours, tenth, 1),
        (ours, tenth, 2),
        (ours, options.largest, 2),
        (statsforecast, options.peer, 2),
    ):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            elapsed, memory, failures = pool.submit(run, count, jobs).result()
        measures = {"ms a series": 1000 * elapsed / count, "peak MB": memory, "failures": failures}
        rows.append({"library": run.__name__, "series": count, "cores": jobs, **measures})
    show("Choose a model and forecast 18 months", rows)
