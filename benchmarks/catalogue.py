"""`PanelForecaster` on a folder of panels: nightly updates, sums, and the share that it reviews.

The folder is laid out as for `benchmarks.tasks`. An even sample of each panel's series is used.

nights: replay the last weeks of each daily panel, with an update and a forecast every night.
Refitting everything needs no earlier night, so it is run only on the nights that are scored.
sums: the cover of the grand total's 80% interval, and how often a 90% stock level suffices.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import quiet, show
from benchmarks.tasks import listed

KEYS = {"id_col": "id", "time_col": "timestamp", "target_col": "target"}
NIGHTS = 56


def read(folder, task, count):
    """The long table of some series that are there for most of the time, and its times."""
    table = pd.read_csv(folder / f"{task.task}.csv.gz", parse_dates=["timestamp"])
    times, sizes = np.sort(table.timestamp.unique()), table.groupby("id").target.count()
    ids = sizes.index[sizes > 0.75 * len(times)]
    table = table[table.id.isin(ids[np.linspace(0, len(ids) - 1, count).astype(int)])]
    regressors = table.columns.difference(list(KEYS.values()))
    table[regressors] = table.groupby("id")[regressors].ffill().fillna(0).astype(float)
    return table, times


def fitted(rows):
    from skarima_select import PanelForecaster, RegARIMAEnsemble

    return PanelForecaster(RegARIMAEnsemble(), **KEYS, n_jobs=1, progress=False).fit(rows)


def ahead(table, times, stop, h):
    return table[table.timestamp.between(times[stop], times[stop + h - 1])]


class Ours:
    def __init__(self, past, refit):
        self.panel, self.refit = fitted(past), refit

    def night(self, past, new, future, h):
        self.panel.update(new, self.refit)
        self.updated, self.refitted = time.process_time(), self.panel.models_.refitted.mean()
        return self.panel.predict(h, future)


class Refitting:
    def night(self, past, new, future, h):
        panel = fitted(past)
        self.updated, self.refitted = time.process_time(), 1.0
        return panel.predict(h, future)


class Smoothing:
    """statsforecast's AutoETS, whose `forward` keeps the estimates."""

    def __init__(self, past):
        from statsforecast.models import AutoETS

        self.models = {name: AutoETS(7).fit(y) for name, y in self._series(past)}

    def _series(self, past):
        return ((name, y.ffill().to_numpy()) for name, y in past.groupby("id").target)

    def night(self, past, new, future, h):
        each = [self.models[name].forward(y, h)["mean"] for name, y in self._series(past)]
        return future.sort_values(["id", "timestamp"]).assign(forecast=np.concatenate(each))


class Boosting:
    """LightGBM in mlforecast, whose `update` keeps the trees."""

    def __init__(self, past):
        from lightgbm import LGBMRegressor
        from mlforecast import MLForecast
        from mlforecast.lag_transforms import ExponentiallyWeightedMean, RollingMean

        self.sizes = past.groupby("id").target.mean() + 1e-9
        trees = LGBMRegressor(
            objective="l1", n_estimators=300, learning_rate=0.05, n_jobs=1, verbose=-1
        )
        means = {1: [RollingMean(4, 1), RollingMean(13, 1), ExponentiallyWeightedMean(0.1)]}
        self.model = MLForecast(trees, "D", [1, 2, 3, 7, 14, 21, 28], means, ["dayofweek", "month"])
        self.model.fit(self._scaled(past), *KEYS.values(), static_features=[])

    def _scaled(self, rows):
        return rows.assign(target=(rows.target / rows.id.map(self.sizes)).fillna(1.0))

    def night(self, past, new, future, h):
        self.model.update(self._scaled(new))
        found = self.model.predict(h, X_df=future)
        return found.assign(forecast=found.LGBMRegressor * found.id.map(self.sizes))


WAYS = {
    "refit everything": lambda past: Refitting(),
    'refit="auto"': lambda past: Ours(past, "auto"),
    "refit=False": lambda past: Ours(past, False),
    "StatsForecast": Smoothing,
    "MLForecast": Boosting,
}


def nights(folder, task, options):
    table, times = read(folder, task, options.series)
    h, rows = task.horizon, []
    first = len(times) - h - NIGHTS
    past = table[table.timestamp < times[first]]
    scales = past.groupby("id").target.apply(lambda y: y.diff(task.season).abs().mean())
    ways = {name: WAYS[name](past) for name in options.ways}
    for stop in range(first + 1, first + NIGHTS + 1):
        past, actual = table[table.timestamp < times[stop]], ahead(table, times, stop, h)
        new, future = past[past.timestamp == times[stop - 1]], actual.drop(columns="target")
        scored = (stop - first) % options.every == 0
        for name, way in ways.items():
            if isinstance(way, Refitting) and not scored:
                continue
            start = time.process_time()
            found = way.night(past, new, future, h)[["id", "timestamp", "forecast"]]
            ms = 1000 * (time.process_time() - start) / len(scales)
            both = actual.merge(found)
            errors = (both.target - both.forecast).abs() / both.id.map(scales)
            row = {"MASE": errors.mean() if scored else np.nan, "ms": ms}
            row["ms to update"] = 1000 * (getattr(way, "updated", np.nan) - start) / len(scales)
            row["refitted %"] = 100 * getattr(way, "refitted", np.nan)
            rows.append({"task": task.task, "way": name, **row})
    return rows


def sums(folder, task, options):
    table, times = read(folder, task, options.summed)
    h, rows = task.horizon, []
    for back in np.unique(np.linspace(0, task.windows - 1, options.windows).astype(int)):
        stop = len(times) - h - back * task.step
        rows.append(
            judge_sums(
                fitted(table[table.timestamp < times[stop]]), ahead(table, times, stop, h), h
            )
        )
    return {"task": task.task, **pd.DataFrame(rows).mean()}


def judge_sums(panel, actual, h):
    """Gaps in the actual values are filled by the series' mean there."""
    future = actual.drop(columns="target")
    y = actual.target.fillna(actual.groupby("id").target.transform("mean")).fillna(0)
    total, bounds = (
        y.groupby(actual.timestamp).sum().to_numpy(),
        panel.predict(h, future, coverage=0.8, by=[]),
    )
    leads = pd.Series(1 + np.arange(len(panel)) * 5 % h, panel.models_.id)
    lead = actual.groupby("id").cumcount() + 1
    demand = y[lead <= actual.id.map(leads)].groupby(actual.id).sum()
    stock = panel.predict_total(leads, future, alpha=0.9).set_index("id")[0.9]
    return {
        "total's 80% cover": 100 * np.mean((bounds.lower_80 <= total) & (total <= bounds.upper_80)),
        "90% stock suffices": 100 * (demand <= stock.reindex(demand.index) + 1e-9).mean(),
        "reviewed %": 100 * len(panel.review(h, future)) / len(panel),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument(
        "--parts", nargs="+", default=["nights", "sums"], choices=["nights", "sums"]
    )
    parser.add_argument("--only", nargs="+", help="words in the names of the tasks to run")
    parser.add_argument("--ways", nargs="+", default=list(WAYS), choices=list(WAYS))
    parser.add_argument("--series", type=int, default=16, help="of each panel, for nights")
    parser.add_argument("--every", type=int, default=5, help="score one night in so many")
    parser.add_argument("--summed", type=int, default=30, help="series of each panel, for sums")
    parser.add_argument("--windows", type=int, default=4)
    options = parser.parse_args()
    quiet()
    tasks = listed(options.folder, options.only)
    if "nights" in options.parts:
        daily = (task for task in tasks if task.task.startswith("daily"))
        rows = pd.DataFrame(
            [row for task in daily for row in nights(options.folder, task, options)]
        )
        means = rows.groupby(["way", "task"], sort=False).mean()
        show("Nights, by panel", means.reset_index(), 3)
        both = means.groupby("way", sort=False).mean()
        both[["MASE", "ms"]] = np.exp(np.log(means[["MASE", "ms"]]).groupby("way").mean())
        show(
            "Geometric means",
            both.assign(
                **{"times as fast": both.ms.get("refit everything", np.nan) / both.ms}
            ).reset_index(),
            4,
        )
    if "sums" in options.parts:
        rows = pd.DataFrame([sums(options.folder, task, options) for task in tasks])
        show(
            "Sums", [*rows.to_dict("records"), {"task": "mean", **rows.mean(numeric_only=True)}], 3
        )


if __name__ == "__main__":
    main()
