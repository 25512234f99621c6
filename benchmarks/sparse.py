"""Intermittent demand: a long table of id, timestamp and target, with its last steps held out."""

import argparse

import numpy as np
import pandas as pd

from benchmarks.common import quiet, show
from benchmarks.tasks import DECILES
from skarima_select import RegARIMAEnsemble


def ensemble(y, h):
    model = RegARIMAEnsemble(bias_adjust=True).fit(y)
    deciles = model.predict_quantiles(h, alpha=list(DECILES)).to_numpy()
    return model.predict(h).to_numpy(), deciles, model.simulate(h, random_state=0).sum()


def past_quantiles(y, h):
    """The past values, with weights that fall by 0.9 a step."""
    weights, order = 0.9 ** np.arange(len(y))[::-1], np.argsort(y.to_numpy())
    at = np.searchsorted(np.cumsum(weights[order]) / weights.sum(), DECILES)
    return np.average(y, weights=weights), np.tile(y.to_numpy()[order][at], (h, 1)), None


def peer(name, *arguments):
    from statsforecast import models

    return lambda y, h: (
        getattr(models, name)(*arguments).forecast(y.to_numpy(), h)["mean"],
        None,
        None,
    )


def read(path, h):
    table = pd.read_csv(path, index_col="timestamp", parse_dates=True).dropna()
    return [y for _, y in table.groupby("id")["target"] if len(y) > 2 * h]


def score(method, y, h):
    quiet()
    past, actual = y[:-h], y.to_numpy()[-h:]
    mean, deciles, totals = method(past, h)
    row = {"RMSE of the mean": np.sqrt(np.mean((actual - mean) ** 2))}
    if deciles is not None and (scale := past.diff().abs().mean()):
        misses = actual[:, None] - deciles
        pinball = 2 * np.maximum(DECILES * misses, (DECILES - 1) * misses) / scale
        row |= {"MASE": pinball[:, 4].mean(), "quantile loss": pinball.mean()}
    if totals is not None:
        total = actual.sum()
        (low, high, stock) = np.quantile(totals, [0.1, 0.9, 0.95], method="higher")
        # Totals are whole numbers, so one on a bound counts for the share of it that is inside.
        under, upto = np.mean(totals < total), np.mean(totals <= total)
        inside = (
            np.ptp(np.clip([under, upto], 0.1, 0.9)) / (upto - under)
            if upto > under
            else low < total < high
        )
        row |= {
            "95% stock suffices": 100.0 * (total <= stock),
            "80% cover": 100.0 * (low <= total <= high),
            "the same, sharing ties": 100.0 * inside,
        }
    return row


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table")
    parser.add_argument("--h", type=int, default=12)
    options = parser.parse_args()
    series = read(options.table, options.h)
    methods = {
        "RegARIMAEnsemble": ensemble,
        "weighted past quantiles": past_quantiles,
        "Croston": peer("CrostonClassic"),
        "TSB, 0.1": peer("TSB", 0.1, 0.1),
        "TSB, 0.2": peer("TSB", 0.2, 0.2),
    }
    rows = [
        {"method": name, **pd.DataFrame([score(method, y, options.h) for y in series]).mean()}
        for name, method in methods.items()
    ]
    show(f"Means over {len(series)} series", rows)
