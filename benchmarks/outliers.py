"""Accuracy on M3's monthly series when their training data are spoilt, and the test data not."""

import argparse

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from benchmarks.common import competition, quiet, scores, show

SPOILS = {
    "nothing": (slice(0, 0), 1),
    "last value x 0.3": (slice(-1, None), 0.3),
    "last value x 3": (slice(-1, None), 3),
    "second last x 0.2": (slice(-2, -1), 0.2),
    "seventh last x 3": (slice(-7, -6), 3),
    "twelfth last x 0.3": (slice(-12, -11), 0.3),
    "a slump of six months": (slice(-16, -10), [0.5, 0.2, 0.3, 0.5, 0.7, 0.9]),
    "a boom of three months": (slice(-6, -3), [2, 3, 2]),
    "before the last 10, x 0.6": (slice(None, -10), 0.6),
    "before the last 5, x 2": (slice(None, -5), 2),
    "before the last 25, x 1.6": (slice(None, -25), 1.6),
}


def forecast(method, y, h):
    if method == "AutoETS":
        from statsforecast.models import AutoETS

        found = AutoETS(season_length=12).forecast(y, h, level=[95])
        return found["mean"], np.nan, np.nan, found["lo-95"], found["hi-95"]
    from skarima_select import RegARIMAEnsemble

    model = RegARIMAEnsemble(sp=12, robust=method == "robust").fit(pd.Series(y))
    low, middle, high = model.predict_quantiles(h, alpha=[0.025, 0.5, 0.975]).to_numpy().T
    return middle, np.nan, np.nan, low, high


def score(method, spoil, series):
    quiet()
    y, (rows, factors) = series.train.copy(), SPOILS[spoil]
    y[rows] *= factors
    found = scores(series, *forecast(method, y, len(series.test)))
    return {
        "method": method,
        "spoilt by": spoil,
        "MASE": found["MASE"],
        "cover95": found["cover95"],
    }


if __name__ == "__main__":
    from benchmarks.outliers import score as work  # workers find it by its module's name

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--methods", nargs="+", default=["robust", "plain", "AutoETS"])
    parser.add_argument("--every", type=int, default=10, help="take one series in so many")
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    sample = competition("M3", "monthly")[:: options.every]
    jobs = (delayed(work)(m, spoil, s) for m in options.methods for spoil in SPOILS for s in sample)
    table = pd.DataFrame(Parallel(options.jobs)(jobs)).pivot_table(
        index="spoilt by", columns="method", sort=False
    )
    table.columns = [f"{measure}, {method}" for measure, method in table.columns]
    show(f"Means over {len(sample)} series", table.reset_index(), 3)
