"""`cross_validate_many` beside StatsForecast's, on monthly series with three windows of a year."""

import argparse
import time
from functools import partial

import pandas as pd
from statsforecast import StatsForecast
from statsforecast.models import AutoARIMA

from benchmarks.common import quiet, show
from benchmarks.many import table
from skarima_select import RegARIMAEnsemble, RegARIMASelector, cross_validate_many


def ours(model, data, jobs):
    return cross_validate_many(model, data, 12, n_windows=3, n_jobs=jobs, progress=False).forecasts


def peer(data, jobs):
    runner = StatsForecast([AutoARIMA(season_length=12)], "MS", jobs)
    found = runner.cross_validation(12, data, n_windows=3, step_size=12)
    return found.rename(columns={"AutoARIMA": "forecast"})


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=1000)
    parser.add_argument("--every", type=int, default=25, help="time the peer on one in so many")
    parser.add_argument("--jobs", type=int, default=2)
    options, rows = parser.parse_args(), []
    quiet()
    data = table(options.series)
    sample = data[data.unique_id % options.every == options.every // 2]
    entries = {
        "statsforecast": (sample, peer),
        "RegARIMASelector": (data, partial(ours, RegARIMASelector())),
        "RegARIMAEnsemble": (data, partial(ours, RegARIMAEnsemble())),
    }
    quick = list(entries)[1:]
    for name in quick:  # start the workers, and load the kernels in them
        entries[name][1](sample, options.jobs)
    # Ours run on both sides of the peer, so that a drift in the machine's speed favours neither.
    for name in *quick, "statsforecast", *quick[::-1]:
        given, run = entries[name]
        start = time.perf_counter()
        found = run(given, options.jobs)
        each = 1000 * (time.perf_counter() - start) / given.unique_id.nunique()
        found = found[found.unique_id.isin(sample.unique_id)]
        smape = 200 * (found.y - found.forecast).abs() / (found.y.abs() + found.forecast.abs())
        rows.append({"entry": name, "ms a series": each, "sMAPE on the sample": smape.mean()})
    means = pd.DataFrame(rows).groupby("entry").mean()
    means["times faster"] = means["ms a series"]["statsforecast"] / means["ms a series"]
    show("Three windows", means.reset_index())
