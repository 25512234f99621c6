"""What naming the country does to the error on holidays and on other days, beside Prophet.

The tasks are those of `benchmarks.tasks`, less any regressors that flag holidays. To their own
windows is added one around each holiday of the last year.
"""

import argparse
from pathlib import Path

import holidays
import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from benchmarks.common import quiet, show
from benchmarks.tasks import ours, prophet, windows

METHODS = {
    "ensemble": lambda w, country: ours("RegARIMAEnsemble", w),
    "ensemble with holidays": lambda w, country: ours("RegARIMAEnsemble", w, holidays=country),
    "Prophet with holidays": prophet,
}


def is_holiday(index, country):
    code, _, region = country.partition("-")
    calendar = holidays.country_holidays(code, region or None)
    return np.array([day in calendar for day in index.date])


def cases(folder, task, country, flags):
    yield from (
        w._replace(X=w.X.drop(columns=flags, errors="ignore")) for w in windows(folder, [task])
    )
    for w in windows(folder, [task], 1):
        X, h = w.X.drop(columns=flags, errors="ignore"), len(w.actual)
        y = pd.Series(np.r_[w.y, w.actual], X.index)
        late = is_holiday(y.index, country) & (y.index > y.index[-1] - pd.Timedelta(days=365))
        stop = 0
        for first in np.flatnonzero(late & ~np.roll(late, 1)):
            if first >= stop and (stop := first - h // 2 + h) <= len(y):
                yield w._replace(y=y[: stop - h], X=X[:stop], actual=y.to_numpy()[stop - h : stop])


def score(method, w, country):
    quiet()
    errors = np.abs(METHODS[method](w, country)[:, 4] - w.actual) / w.y.diff(w.season).abs().mean()
    days = np.where(is_holiday(w.X.index[len(w.y) :], country), "holidays", "other days")
    return pd.DataFrame({"task": w.task, "method": method, "days": days, "error": errors})


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("tasks", nargs="+", help="such as daily_bikes=US-DC")
    parser.add_argument("--flags", nargs="+", default=["holiday", "workingday"])
    parser.add_argument("--skip", nargs="+", default=[], choices=list(METHODS))
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    jobs = (
        delayed(score)(method, w, country)
        for task, country in (pair.split("=") for pair in options.tasks)
        for w in cases(options.folder, task, country, options.flags)
        for method in METHODS
        if method not in options.skip
    )
    rows = pd.concat(Parallel(options.jobs)(jobs))
    for days, part in rows.groupby("days"):
        table = part.pivot_table("error", "task", "method", sort=False)
        ratios = table.drop(columns="ensemble").div(table["ensemble"], axis=0)
        for title, own in {"MASE": table, "MASE over the ensemble's without them": ratios}.items():
            own.loc["mean"] = own.mean()
            show(f"{title}, on {days}", own.reset_index(), 3)


if __name__ == "__main__":
    from benchmarks import holiday_errors  # workers find the methods by their module's name

    holiday_errors.main()
