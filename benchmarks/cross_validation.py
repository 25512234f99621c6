"""`cross_validate_many` beside StatsForecast's, on monthly series with three windows of a year."""

import argparse
import time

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
    ours(RegARIMAEnsemble(), sample, options.jobs)  # start the workers
    for name, given, run in (
        ("statsforecast", sample, peer),
        ("RegARIMASelector", data, lambda *more: ours(RegARIMASelector(), *more)),
        ("RegARIMAEnsemble", data, lambda *more: ours(RegARIMAEnsemble(), *more)),
    ):
        start = time.perf_counter()
        found = run(given, options.jobs)
        each = 1000 * (time.perf_counter() - start) / given.unique_id.nunique()
        found = found[found.unique_id.isin(sample.unique_id)]
        smape = 200 * (found.y - found.forecast).abs() / (found.y.abs() + found.forecast.abs())
        ratio = rows[0]["ms a series"] / each if rows else 1.0
        rows.append(
            {
                "entry": name,
                "ms a series": each,
                "times faster": ratio,
                "sMAPE on the sample": smape.mean(),
            }
        )
    show("Three windows", rows)
