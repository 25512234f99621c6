"""Score a folder of panels, pooled and not, beside mlforecast with LightGBM.

The folder is laid out as for `benchmarks.tasks`, and `TASK.static.csv` may group the series. Each
method learns from every series, and is scored on an even sample of them in three windows. In the
young variant the scored series keep only their latest few values.

Losses are ratios to those of the seasonal naive forecast from the whole history.
"""

import argparse
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from benchmarks.common import draw_worst, quiet, show
from benchmarks.tasks import DECILES, Window, listed, seasonal_naive

SCORED, WINDOWS = 48, 3
YOUNG = {"d": 42, "w": 16, "m": 9, "q": 5}
LAGS = {
    "d": (1, 2, 3, 7, 14, 21, 28, 364),
    "w": (1, 2, 3, 4, 8, 52),
    "m": (1, 2, 3, 6, 12, 24),
    "q": (1, 2, 3, 4, 8),
}


class Case(NamedTuple):
    """`y` and `X` have the index (id, timestamp), and X goes on through the horizon."""

    kind: str
    y: pd.Series
    X: pd.DataFrame
    groups: list
    scored: pd.Index
    h: int


def cases(folder, task, young):
    table = pd.read_csv(
        folder / f"{task.task}.csv.gz", parse_dates=["timestamp"], dtype={"id": str}
    )
    wide = table.set_index(["id", "timestamp"]).astype(float).unstack().sort_index(axis=1)
    y, path = wide["target"], folder / f"{task.task}.static.csv"
    X = wide.stack(future_stack=True).drop(columns="target")
    X = X.groupby("id").ffill().groupby("id").bfill().fillna(0)
    static = pd.read_csv(path, dtype={"id": str}, index_col="id") if path.exists() else y[[]]
    groups = [
        c for c in static if static[c].dtype.kind != "f" and 1 < static[c].nunique() <= len(y) / 3
    ]
    X = X.join(static[groups].astype(str)) if groups else X
    for back in np.unique(np.linspace(0, task.windows - 1, WINDOWS).astype(int)):
        stop = y.shape[1] - task.horizon - back * task.step
        whole, actual = y.iloc[:, :stop], y.iloc[:, stop : stop + task.horizon]
        usable = y.index[(whole.count(axis=1) > task.season + 3) & actual.notna().any(axis=1)]
        scored = usable[np.unique(np.linspace(0, len(usable) - 1, SCORED).astype(int))]
        past = whole.copy()
        if young:
            scored = scored[:: max(1, round(4 * len(scored) / len(usable)))]
            past.loc[scored, past.columns[: -YOUNG[task.task[0]]]] = np.nan
            scored = scored[past.loc[scored].count(axis=1) > 2]
        begun = past.notna().cummax(axis=1).stack(future_stack=True)
        past = past.stack(future_stack=True)[begun]
        yield Case(task.task[0], past, X, groups, scored, task.horizon), whole, actual


def ours(case, pooled):
    from skarima_select import RegARIMAEnsemble

    model, X = RegARIMAEnsemble(), case.X.drop(columns=case.groups)
    if pooled:
        model, X = RegARIMAEnsemble(pool=case.groups or True), case.X
        model.pretrain(case.y.to_frame(), X.loc[case.y.index] if X.shape[1] else None)
    for name in case.scored:
        own = X.loc[name] if X.shape[1] else None
        fitted = model.clone().fit(case.y[name], own)
        yield fitted.predict_quantiles(case.h, own, list(DECILES)).to_numpy()


def boosted(case):
    """Recursive forecasts of the median, from lags and means of each series over its mean size."""
    from lightgbm import LGBMRegressor
    from mlforecast import MLForecast
    from mlforecast.lag_transforms import ExponentiallyWeightedMean, RollingMean

    sizes, times = case.y.abs().groupby("id").mean() + 1e-9, case.X.index.levels[1]
    X = case.X.astype(dict.fromkeys(case.groups, "category"))
    X = X.assign(
        month=X.index.get_level_values(1).month, weekday=X.index.get_level_values(1).dayofweek
    ).reset_index()
    y = case.y.div(sizes, level="id").groupby("id").ffill().rename("y").reset_index()
    X["timestamp"], y["timestamp"] = times.get_indexer(X.timestamp), times.get_indexer(y.timestamp)
    means = [RollingMean(4, 1), RollingMean(13, 1), ExponentiallyWeightedMean(0.1)]
    trees = LGBMRegressor(
        objective="l1", n_estimators=300, learning_rate=0.05, n_jobs=1, verbose=-1
    )
    lags = [lag for lag in LAGS[case.kind] if lag < y.timestamp.max() - 3]
    model = MLForecast(trees, 1, lags, {1: means})
    model.fit(y.merge(X), "id", "timestamp", static_features=case.groups, dropna=False)
    ahead = X[X.timestamp > y.timestamp.max()].drop(columns=case.groups)
    found = model.predict(case.h, X_df=ahead).set_index("id").iloc[:, -1]
    for name in case.scored:
        yield np.tile(sizes[name] * found[name].to_numpy()[:, None], len(DECILES))


METHODS = {
    "pooled": lambda case: ours(case, True),
    "alone": lambda case: ours(case, False),
    "LightGBM": boosted,
}


def losses(w, deciles):
    known = ~np.isnan(w.actual)
    misses = w.actual[known, None] - deciles[known]
    pinball = 2 * np.maximum(DECILES * misses, (DECILES - 1) * misses)
    pinball /= w.y.diff(w.season).abs().mean() or np.nan
    inside = 100 * np.mean((misses[:, 0] >= 0) & (misses[:, 8] <= 0))
    return pinball[:, 4].mean(), pinball.mean(), inside


def score(method, folder, task, young):
    quiet()
    found, naive, seconds, worst = [], [], 0.0, (0.0,)
    for case, whole, actual in cases(folder, task, young):
        start = time.process_time()
        forecasts = list(METHODS[method](case))
        seconds += time.process_time() - start
        for name, deciles in zip(case.scored, forecasts, strict=True):
            y = whole.loc[name]
            w = Window(
                task.task, task.season, y[y.first_valid_index() :], None, actual.loc[name].values
            )
            found.append(losses(w, deciles))
            naive.append(losses(w, seasonal_naive(w)))
            if (ratio := found[-1][0] / (naive[-1][0] + 0.5)) > worst[0]:
                worst = ratio, f"{task.task}: {name}", case.y[name], w.actual, deciles.T[::4]
    (mase, loss, cover), naive = np.nanmean(found, axis=0), np.nanmean(naive, axis=0)
    row = {"MASE": mase / naive[0], "quantile loss": loss / naive[1], "cover80": cover}
    return {
        "young": young,
        "task": task.task,
        "method": method,
        **row,
        "seconds": seconds,
        "worst": worst[1:],
    }


def overall(rows):
    ratios = np.exp(np.log(rows[["MASE", "quantile loss"]]).mean())
    return pd.Series({**ratios, "cover80": rows.cover80.mean(), "seconds": rows.seconds.sum()})


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--methods", nargs="+", default=list(METHODS), choices=list(METHODS))
    parser.add_argument("--only", nargs="+", help="words in the names of the tasks to run")
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    jobs = (
        delayed(score)(method, options.folder, task, young)
        for method in options.methods
        for young in (False, True)
        for task in listed(options.folder, options.only)
    )
    rows = pd.DataFrame(Parallel(options.jobs)(jobs))
    for young, part in rows[rows.method == options.methods[0]].groupby("young"):
        draw_worst(part.worst, Path(f"output/panels{'_young' * young}.png"))
    show("By task", rows.drop(columns="worst"), 3)
    show(
        "Over all tasks",
        rows.groupby(["young", "method"], sort=False)[list(rows)[3:7]].apply(overall).reset_index(),
        3,
    )


if __name__ == "__main__":
    from benchmarks import panels  # workers find the functions by their module's name

    panels.main()
