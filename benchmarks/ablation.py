"""What a rule or a constant of the ensemble is worth: change one setting, and score it again.

Each change, such as ARIMA.temperature=3 or OUTLIERS.critical_t=9, is run beside the defaults.
Join changes with commas to make them together. `--all` switches off each setting in turn, on the
data that it is for. Without either, the settings are listed.
"""

import argparse
import dataclasses
import functools
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import accuracy, outliers, panels, scenarios, sparse, tasks
from benchmarks.common import competition, show
from benchmarks.switches import SWITCHES
from skarima_select.ensemble import settings
from skarima_select.model.forecasting.bounds import BOUNDS

RECORDS = {name: record for name, record in vars(settings).items() if name.isupper()}
RECORDS["BOUNDS"] = BOUNDS
DEFAULTS = "the defaults"


def parse(change):
    """Yield the record, the field and the value of each part of a change."""
    for part in () if change == DEFAULTS else change.split(","):
        name, _, text = part.partition("=")
        record, _, field = name.partition(".")
        if not text or not hasattr(RECORDS.get(record), field):
            raise SystemExit(f"{part!r} sets no setting. Run without arguments to list them.")
        kind = type(getattr(RECORDS[record], field))
        yield RECORDS[record], field, text == "True" if kind is bool else kind(text)


def apply(change):
    """Overwrite the frozen settings. This is only for a worker that has fitted nothing yet."""
    for record, field, value in parse(change):
        object.__setattr__(record, field, value)


def on_m3(pool, options):
    series = competition("M3")[:: options.every]
    rows = pd.DataFrame(
        pool.map(accuracy.score, ["RegARIMAEnsemble"] * len(series), series, chunksize=20)
    )
    return rows[["sMAPE", "MASE", "MSIS"]]


def on_outliers(pool, options):
    sample = competition("M3", "monthly")[:: 10 * options.every]
    jobs = [("robust", spoil, series) for spoil in outliers.SPOILS for series in sample]
    return pd.DataFrame(pool.map(outliers.score, *zip(*jobs, strict=True), chunksize=20))[["MASE"]]


def on_pool(pool, options):
    """Return the geometric means of the tasks' losses over the seasonal naive forecast's."""
    windows = list(tasks.windows(options.pool, options.only))[:: options.every]
    ours, naive = (
        pd.DataFrame(pool.map(tasks.score, [method] * len(windows), windows))
        .groupby("task")[["MASE", "quantile loss"]]
        .mean()
        for method in ("ensemble", "naive")
    )
    return np.exp(np.log(ours / naive).mean()).to_frame().T


def on_panels(pool, options):
    """Return the pooled ensemble's losses, over whole and young series."""
    jobs = [
        ("pooled", options.panels, task, young)
        for task in tasks.listed(options.panels, options.only)
        for young in (False, True)
    ]
    rows = pd.DataFrame(pool.map(panels.score, *zip(*jobs, strict=True)))
    return panels.overall(rows)[["MASE", "quantile loss"]].to_frame().T


def on_scenarios(pool, options):
    seeds = scenarios.TUNED_ON + np.arange(0, 1000, options.every)
    rows = pd.DataFrame(pool.map(scenarios.score, ["ensemble"] * len(seeds), seeds, chunksize=4))
    return pd.DataFrame([scenarios.summarise(rows)])[["faulted %", "regret"]]


def on_changing(pool, options):
    seeds = scenarios.TUNED_ON + np.arange(560 // options.every)
    work = functools.partial(scenarios.score, "ensemble", kind="changing")
    rows = pd.DataFrame(pool.map(work, seeds, chunksize=4))
    return pd.DataFrame([scenarios.summarise(rows)])[["loss", "loss above 2 %"]]


def on_sparse(pool, options):
    series = sparse.read(options.sparse, 12)[:: options.every]
    work = functools.partial(sparse.score, sparse.ensemble, h=12)
    return pd.DataFrame(pool.map(work, series, chunksize=20))


DATA = {
    "M3": on_m3,
    "outliers": on_outliers,
    "scenarios": on_scenarios,
    "changing": on_changing,
    "pool": on_pool,
    "panels": on_panels,
    "sparse": on_sparse,
}


def measure(change, data, options):
    row, start = {"change": change}, time.perf_counter()
    with ProcessPoolExecutor(options.jobs, initializer=apply, initargs=(change,)) as pool:
        for name in data:
            means = DATA[name](pool, options).mean()
            row |= {f"{name} {measure}": value for measure, value in means.items()}
    return {**row, "seconds": time.perf_counter() - start}


def compare(changes, data, options):
    table = pd.DataFrame([measure(change, data, options) for change in [DEFAULTS, *changes]])
    show("Scores", table, 5)
    table = table.set_index("change")
    percent = 100 * table[1:] / table.iloc[0] - 100
    show("Change from the defaults, in percent", percent.reset_index(), 2)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("changes", nargs="*")
    parser.add_argument("--all", action="store_true")
    parser.add_argument("--data", nargs="+", default=list(DATA), choices=list(DATA))
    parser.add_argument("--pool", type=Path, help="a folder of tasks; without it they are skipped")
    parser.add_argument("--panels", type=Path, help="likewise, a folder of panels")
    parser.add_argument("--sparse", type=Path, help="likewise, a table of intermittent demand")
    parser.add_argument("--only", nargs="+", help="words in the names of the tasks to run")
    parser.add_argument("--every", type=int, default=1, help="take one series in so many")
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    if not options.changes and not options.all:
        for name, record in RECORDS.items():
            print(*(f"{name}.{k}={v}" for k, v in dataclasses.asdict(record).items()), sep="\n")
        return
    data = [name for name in options.data if getattr(options, name, True)]
    for change in options.changes:
        list(parse(change))
    if options.changes:
        compare(options.changes, data, options)
    for name in data if options.all else ():
        compare(SWITCHES[name], [name], options)


if __name__ == "__main__":
    from benchmarks import ablation  # workers find the functions by their module's name

    ablation.main()
