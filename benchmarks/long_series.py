"""Time and memory on long simulated series with three regressors and 3% missing, beside MSTL."""

import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from benchmarks.common import quiet, seconds, show
from benchmarks.tasks import METHODS, Window


def simulated(n, a_day, h=48):
    """A daily shape that is lower at weekends, a curved effect, two straight ones and a level."""
    rng, days = np.random.default_rng(0), np.arange(n + h) / a_day
    index = pd.date_range("2012-01-02", periods=n + h, freq=pd.Timedelta(days=1) / a_day)
    X = lfilter([0.2], [1, -0.98], rng.standard_normal((n + h, 3)), axis=0)
    shape = np.exp(np.sin(2 * np.pi * days) + 0.4 * np.cos(6 * np.pi * days))
    noise = lfilter([1], [1, -0.8], rng.standard_normal(n + h))
    y = 100 + 15 * shape * np.where(days % 7 >= 5, 0.6, 1) + 3 * X[:, 0] ** 2 + X[:, 1:] @ [4, -2]
    y += noise + 0.05 * rng.standard_normal(n + h).cumsum()
    past = pd.Series(y[:n], index[:n]).mask(rng.random(n) < 0.03)
    return Window("", a_day, past, pd.DataFrame(X, index), y[n:])


def ten_years(method):
    quiet()
    METHODS[method](simulated(1500, 48))
    case, start = simulated(175_320, 48), time.perf_counter()
    METHODS[method](case)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return {"method": method, "seconds": time.perf_counter() - start, "peak MB": round(peak)}


def limited(name, case, limit):
    import skarima_select

    model = getattr(skarima_select, name)(time_limit=limit)
    return max(seconds(lambda: model.fit(case.y, case.X), 0.01) for _ in range(2))


if __name__ == "__main__":
    quiet()
    rows = []
    for method in "ensemble", "selector":
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            rows.append(pool.submit(ten_years, method).result())
    show("Ten years of half-hours", rows, 3)
    rows = []
    for n in 1500, 9000:
        case = simulated(n, 24)
        for method in "ensemble", "selector", "MSTL":
            time_ = seconds(lambda method=method, case=case: METHODS[method](case))
            error = np.abs(METHODS[method](case)[:, 4] - case.actual).mean()
            rows.append({"hours": n, "method": method, "seconds": time_, "MAE": error})
    show("Fit and forecast two days", rows, 3)
    case = simulated(100_000, 288)
    rows = [
        {"estimator": name, **{f"time_limit={s:g}": limited(name, case, s) for s in (0.1, 1, 3)}}
        for name in ("RegARIMAEnsemble", "RegARIMASelector")
    ]
    show("Seconds to fit 100,000 five-minute values", rows, 3)
