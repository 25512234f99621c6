"""Score a folder of hourly, daily and weekly tasks, beside statsforecast's MSTL and Prophet.

The folder has `tasks.csv`, with the columns task, horizon, windows, step and season. Each task
has a long table `TASK.csv.gz` of id, timestamp, target and regressors, on a regular grid. The
regressors' future counts as known, and the last window ends with the series.

`--rival` judges a second forecaster beside the ensemble, and the two combined by `APESelector`.
Chronos-2 needs the extra `chronos` and is slow, so give `--sample`. Its forecasts are cached.

MASE and quantile loss are ratios to those of the seasonal naive forecast.
"""

import argparse
import itertools
import logging
import time
from pathlib import Path
from typing import NamedTuple

import joblib
import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.special import ndtri

from benchmarks.common import quiet, show

DECILES = np.linspace(0.1, 0.9, 9)
# The peers slow down with length, and gain nothing from older hours.
PEER_HISTORY = pd.Timedelta(days=731)
CACHE = Path(".cache/chronos")


class Window(NamedTuple):
    task: str
    season: int
    y: pd.Series
    X: pd.DataFrame
    actual: np.ndarray


def listed(folder, only=None):
    """The rows of `tasks.csv` whose task has any of the words in its name."""
    rows = (task for _, task in pd.read_csv(folder / "tasks.csv").iterrows())
    return [task for task in rows if not only or any(word in task.task for word in only)]


def windows(folder, only=None, most=None):
    for task in listed(folder, only):
        table = pd.read_csv(folder / f"{task.task}.csv.gz", index_col="timestamp", parse_dates=True)
        for _, rows in table.groupby("id", sort=False):
            y = rows["target"].astype(float)
            X = rows.drop(columns=["id", "target"]).astype(float).ffill().fillna(0)
            for end in (len(y) - task.step * np.arange(task.windows))[:most]:
                origin = end - task.horizon
                if origin > task.season + 1 and y[origin:end].notna().any():
                    yield Window(task.task, task.season, y[:origin], X[:end], y[origin:end].values)


def seasonal_naive(w):
    past, steps = w.y.ffill().fillna(0).to_numpy()[-1000:], np.arange(len(w.actual))
    variance = np.mean((past[w.season :] - past[: -w.season]) ** 2) * (1 + steps // w.season)
    return past[steps % w.season - w.season, None] + np.outer(np.sqrt(variance), ndtri(DECILES))


def ours(name, w, **arguments):
    import skarima_select

    model, X = getattr(skarima_select, name)(**arguments), w.X if w.X.shape[1] else None
    return model.fit(w.y, X).predict_quantiles(len(w.actual), X, list(DECILES)).to_numpy()


def steps_a_day(y):
    return pd.Timedelta(days=1) / (y.index[1] - y.index[0])


def recent(y):
    return y[y.index > y.index[-1] - PEER_HISTORY] if steps_a_day(y) > 1 else y


def mstl(w):
    from statsforecast.models import MSTL, AutoETS

    day, y = steps_a_day(w.y), recent(w.y).interpolate(limit_direction="both").to_numpy()
    periods = [round(day), round(7 * day)] if day > 1 else [7, 365] if day == 1 else [52]
    periods = [period for period in periods if 2 * period < len(y)]
    model = MSTL(periods) if periods else AutoETS(model="ZZN")  # MSTL's own model of the trend
    found = model.forecast(y, len(w.actual), level=[20, 40, 60, 80])
    names = ["lo-80", "lo-60", "lo-40", "lo-20", "mean", "hi-20", "hi-40", "hi-60", "hi-80"]
    return np.column_stack([found[name] for name in names])


def prophet(w, country=None):
    logging.disable(logging.CRITICAL)
    from prophet import Prophet

    np.random.seed(0)
    y, model = recent(w.y), Prophet()
    X = w.X.loc[:, w.X.loc[y.dropna().index].nunique() > 1].add_prefix("x_")
    for column in X:
        model.add_regressor(column)
    if country:
        model.add_country_holidays(country.partition("-")[0])
    table = X.assign(y=y).rename_axis("ds").loc[y.index[0] :].reset_index()
    draws = model.fit(table[: len(y)]).predictive_samples(table[len(y) :])["yhat"]
    return np.quantile(draws, DECILES, axis=1).T


METHODS = {
    "ensemble": lambda w: ours("RegARIMAEnsemble", w),
    "linear": lambda w: ours("RegARIMAEnsemble", w, effects="linear"),
    "selector": lambda w: ours("RegARIMASelector", w),
    "MSTL": mstl,
    "Prophet": prophet,
    "naive": seasonal_naive,
}
_warm = set()


def score(method, w):
    quiet()
    if (method, w.task) not in _warm and method in ("ensemble", "linear", "selector"):
        _warm.add((method, w.task))  # load the kernels, outside the timing
        METHODS[method](w._replace(y=w.y[-1000:]))
    start = time.perf_counter()  # Prophet fits in a child process
    deciles = deciles_of(method, w)
    seconds, known = time.perf_counter() - start, ~np.isnan(w.actual)
    scale = w.y.diff(w.season).abs().mean() or np.nan
    misses = w.actual[known, None] - deciles[known]
    pinball = 2 * np.maximum(DECILES * misses, (DECILES - 1) * misses) / scale
    return {
        "method": method,
        "task": w.task,
        "MASE": pinball[:, 4].mean(),
        "quantile loss": pinball.mean(),
        "cover80": 100 * np.mean((misses[:, 0] >= 0) & (misses[:, 8] <= 0)) + 0 * misses[0, 0],
        "seconds": seconds,
    }


def chronos():
    """Chronos-2 refuses gaps, so they are filled by lines within each training window."""
    import torch
    from sktime.forecasting.chronos2 import Chronos2Forecaster
    from sktime.transformations.impute import Imputer

    class Cached(Chronos2Forecaster):
        def _predict(self, fh, X=None):
            key = joblib.hash(
                [
                    np.asarray(one, float)
                    for one in (self._cur_y, fh.to_pandas(), *([] if X is None else [X]))
                ]
            )
            if not (file := CACHE / f"{key}.pickle").exists():
                CACHE.mkdir(parents=True, exist_ok=True)
                super()._predict(fh, X).to_pickle(file)
            return pd.read_pickle(file)

    torch.set_num_threads(1)
    return Imputer(method="linear") * Cached(config={"torch_dtype": torch.float32})


def naive(**options):
    from sktime.forecasting.naive import NaiveForecaster
    from sktime.transformations.impute import Imputer

    return Imputer(method="ffill") * NaiveForecaster(**options)


RIVALS = {
    "Chronos-2": lambda w: chronos(),
    "seasonal naive": lambda w: naive(sp=w.season),
    "last value": lambda w: naive(),
}
ORIGINS = {"Chronos-2": 3}  # A cheap rival gets twelve.


def combination(rival, w):
    """The ensemble and a rival, judged over the last few observed horizons, or half of y."""
    from skarima_select import APESelector, RegARIMAEnsemble

    h, n = len(w.actual), np.flatnonzero(w.y.notna())[-1] + 1
    lead, origins = min(h, n // 2), ORIGINS.get(rival, 12)
    span = lead * min(n // 2 // lead, origins)
    return APESelector(
        {"ensemble": RegARIMAEnsemble(), rival: RIVALS[rival](w)},
        h=range(1, lead + 1),
        start=n - span,
        step=-(-span // origins),
        loss="absolute",
        combine=True,
    )


def deciles_of(method, w):
    if method in METHODS:
        return METHODS[method](w)
    X, fh = w.X if w.X.shape[1] else None, list(range(1, len(w.actual) + 1))
    if method in RIVALS:  # Only its point forecasts are scored.
        past, future = (None, None) if X is None else (X[: len(w.y)], X[len(w.y) :])
        points = (
            RIVALS[method](w).fit(w.y.asfreq(pd.infer_freq(w.y.index)), past).predict(fh, future)
        )
        return np.where(DECILES == 0.5, points.to_numpy()[:, None], np.nan)
    model = combination(method.removeprefix("with "), w).fit(w.y, X)
    if (messages := model.results_.message).any():
        raise RuntimeError(f"{w.task}: {messages.max()}")
    return model.predict_quantiles(fh, X, list(DECILES)).to_numpy()


def sampled(cases, count):
    """So many windows of each task, evenly spaced over its series and origins."""
    for _, own in itertools.groupby(cases, lambda w: w.task):
        own = list(own)
        yield from (own[i] for i in np.unique(np.linspace(0, len(own) - 1, count).astype(int)))


def overall(rows):
    return pd.Series(
        {
            "MASE": np.exp(np.log(rows["MASE"]).mean()),
            "quantile loss": np.exp(np.log(rows["quantile loss"]).mean()),
            "cover80": rows["cover80"].mean(),
            "tasks covering 70 to 90": rows["cover80"].between(70, 90).sum(),
            "seconds, hourly tasks": rows["seconds"][rows["task"].str.contains("hourly")].sum(),
            "seconds, all tasks": rows["seconds"].sum(),
        }
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--methods", nargs="+", default=["ensemble", "MSTL", "Prophet"])
    parser.add_argument("--only", nargs="+", help="words in the names of the tasks to run")
    parser.add_argument("--windows", type=int, help="only this many of the latest windows")
    parser.add_argument("--jobs", type=int, default=1, help="processes, of one core each")
    parser.add_argument("--rival", nargs="+", default=[], choices=list(RIVALS))
    parser.add_argument("--sample", type=int, help="only this many windows of each task")
    options = parser.parse_args()
    options.methods += [name for rival in options.rival for name in (rival, f"with {rival}")]
    cases = windows(options.folder, options.only, options.windows)
    cases = sampled(cases, options.sample) if options.sample else cases
    jobs = (delayed(score)(method, w) for w in cases for method in [*options.methods, "naive"])
    rows = (
        pd.DataFrame(Parallel(options.jobs, batch_size=len(options.methods) + 1)(jobs))
        .groupby(["method", "task"], sort=False)
        .mean()
    )
    losses = ["MASE", "quantile loss"]
    rows[losses] = rows[losses].div(rows.loc["naive", losses], level="task")
    rows = rows.reset_index().query("method != 'naive'")
    for method, part in rows.groupby("method", sort=False):
        show(method, part.drop(columns="method"), 3)
    totals = {method: overall(part) for method, part in rows.groupby("method", sort=False)}
    show("Over all tasks", pd.DataFrame(totals).T.reset_index(names="method"), 3)


if __name__ == "__main__":
    from benchmarks import tasks  # workers find the methods by their module's name

    tasks.main()
