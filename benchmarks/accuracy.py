"""Accuracy on the M3, M1 and Tourism competitions, beside statsforecast."""

import argparse
import pickle
import time
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from tqdm import tqdm

from benchmarks.common import competition, quiet, scores, show

OURS = {
    "RegARIMAEnsemble": ("RegARIMAEnsemble", {}),
    "RegARIMASelector": ("RegARIMASelector", {}),
    "calibrated": ("RegARIMASelector", {"intervals": "calibrated"}),
}
PEERS = ["AutoARIMA", "AutoETS", "AutoTheta"]
CACHE = Path(".cache")


def forecast(method, series):
    """The point forecast, then the 80% and 95% limits."""
    h = len(series.test)
    if method in OURS:
        import skarima_select

        name, arguments = OURS[method]
        model = getattr(skarima_select, name)(sp=series.period, **arguments).fit(
            pd.Series(series.train)
        )
        return [
            model.predict(h).to_numpy(),
            *model.predict_interval(h, coverage=[0.8, 0.95]).T.values,
        ]
    from statsforecast import models

    model = getattr(models, method)(season_length=series.period)
    result = model.forecast(series.train, h, level=[80, 95])
    return [np.asarray(result[key]) for key in ("mean", "lo-80", "hi-80", "lo-95", "hi-95")]


def score(method, series):
    quiet()
    start = time.process_time()
    try:
        row = {**scores(series, *forecast(method, series)), "failures": 0}
    except (ValueError, ArithmeticError, RuntimeError, IndexError):
        row = {"failures": 1}
    return {"group": series.group, **row, "seconds": time.process_time() - start}


def run(method, name, jobs):
    """A row per series. The peers are slow, so their rows are kept between runs."""
    path = CACHE / f"{name}-{method}.pickle"
    if method in PEERS and path.exists():
        return pd.DataFrame(pickle.loads(path.read_bytes()))
    everything = competition(name)
    rows = Parallel(jobs, return_as="generator")(delayed(score)(method, s) for s in everything)
    rows = list(tqdm(rows, f"{name} {method}", len(everything), leave=False, disable=None))
    if method in PEERS:
        CACHE.mkdir(exist_ok=True)
        path.write_bytes(pickle.dumps(rows))
    return pd.DataFrame(rows)


def summarise(rows, keys):
    totals = ("failures", "seconds")
    how = {c: "sum" if c in totals else "mean" for c in rows.select_dtypes("number")}
    return rows.groupby(keys, sort=False).agg(how).reset_index()


def chart(table, path):
    import matplotlib.pyplot as plt

    names, measures = table.data.unique(), ["sMAPE", "MASE", "MSIS", "cover95"]
    size = (11, 1.9 * len(names))
    figure, grid = plt.subplots(
        len(names), 4, figsize=size, squeeze=False, sharey=True, layout="constrained"
    )
    for name, row in zip(names, grid, strict=True):
        part = table[table.data == name][::-1]
        colours = ["#1f6fb2" if method in OURS else "#999999" for method in part.method]
        for measure, ax in zip(measures, row, strict=True):
            bars = ax.barh(part.method, part[measure], color=colours)
            ax.bar_label(bars, fmt="%.4g", padding=2, fontsize=8)
            ax.set(title=f"{name}: {measure}", xticks=[], xmargin=0.2)
            ax.spines[["top", "right", "bottom"]].set_visible(False)
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path, dpi=90)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", nargs="+", default=["M3", "M1", "Tourism"])
    parser.add_argument("--methods", nargs="+", default=[*OURS, *PEERS], choices=[*OURS, *PEERS])
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--chart", type=Path, default=Path("output/accuracy.png"))
    options = parser.parse_args()
    rows = pd.concat(
        run(method, name, options.jobs).assign(data=name, method=method)
        for name in options.data
        for method in options.methods
    )
    overall = summarise(rows, ["data", "method"])
    show("By group", summarise(rows, ["data", "method", "group"]))
    show("Means over series", overall)
    chart(overall, options.chart)


if __name__ == "__main__":
    main()
