"""The size of each test and the coverage of each interval, by simulation."""

import argparse
import time

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from benchmarks.common import quiet, show
from skarima_select import ARMAX, RegARIMA, RegARIMAEnsemble, RegARIMASelector, stats
from skarima_select.stats import simulate_arma

AIRLINE = {"order": (0, 1, 1), "seasonal_order": (0, 1, 1, 12), "box_cox": 0}
SHAPES = {
    "step": lambda t: 3.0 * (t >= 0),
    "pulse": lambda t: 5.0 * (t == 0),
    "ramp": lambda t: 0.2 * np.maximum(t + 1, 0),
    "decay": lambda t: 6.0 * (t >= 0) * 0.8 ** np.abs(t),
}


def covers(row, truth):
    return row.lower <= truth <= row.upper


def intervention(seed, errors, kind):
    """Whether the interval holds the true sum of a year's effects, in 120 values."""
    effect = SHAPES[kind](np.arange(120) - 84)
    if errors == "AR 0.7":
        without, model = (
            50 + simulate_arma(120, [0.7], random_state=seed),
            RegARIMA(order=(1, 0, 0)),
        )
        y = without + effect
    else:
        ma = np.convolve([1, -0.5], [1, *[0] * 11, -0.6])[1:]
        logs = simulate_arma(120, ma=ma, sigma=0.04, random_state=seed).reshape(-1, 12)
        without, model = 100 * np.exp(logs.cumsum(axis=0).ravel().cumsum()), RegARIMA(**AIRLINE)
        y = without * np.exp(0.04 * effect)
    model, truth = model.fit(y), (y - without)[84:96].sum()
    ways = {"bootstrap": 99, "Student's t": 0}
    reports = {
        k: model.intervention(84, kind, n_boot=n, random_state=seed + 10**6)
        for k, n in ways.items()
    }
    return {name: covers(report.total(84, 95), truth) for name, report in reports.items()}


def wald(seed, errors, n):
    """Whether each covariance rejects a true null, under errors that the model may not describe."""
    rng = np.random.default_rng(seed)
    X = np.column_stack([simulate_arma(n, [0.5], random_state=rng) for _ in range(2)])
    noise = simulate_arma(n, [0.5], random_state=rng)
    if errors == "variance follows x":
        noise = rng.normal(size=n) * np.abs(X[:, 0])
    order, found = (0, 0, 0) if errors == "AR 0.5, ignored" else (1, 0, 0), {}
    for covariance in "observed", "robust", "hac":
        model = RegARIMA(order=order, covariance=covariance).fit(noise + X[:, 0], X)
        found[covariance] = stats.wald_test(model, 0, 1.0).pvalue < 0.05
    return found


def dummies(seed, errors, kind):
    """Whether each covariance finds an effect that is not there, 23 values from the end of 192."""
    rng, x = np.random.default_rng(seed), SHAPES[kind](np.arange(192) - 169)
    if errors == "airline":
        ma = np.convolve([1, -0.78], [1, *[0] * 11, -0.85])[1:]
        logs = simulate_arma(192, ma=ma, sigma=0.075, random_state=rng).reshape(-1, 12)
        y, options = np.exp(logs.cumsum(axis=0).ravel().cumsum()), AIRLINE
    elif errors == "AR 0.5":
        y, options = simulate_arma(192, [0.5], random_state=rng), {"order": (1, 0, 0)}
    else:
        y, options = rng.normal(size=192) * np.where(x, 2, 1), {}
    models = {k: RegARIMA(**options, covariance=k) for k in ("observed", "robust", "hac")}
    return {k: stats.wald_test(m.fit(y, x[:, None]), 0).pvalue < 0.05 for k, m in models.items()}


def transfer(seed, n):
    """Whether the delta method covers 2 / (1 - 0.6 L), and the CCF's band unrelated series."""
    rng = np.random.default_rng(seed)
    x, noise = (simulate_arma(n, [phi], random_state=rng) for phi in (0.8, 0.5))
    y = noise + np.convolve(x, 2 * 0.6 ** np.arange(n))[:n]
    model = ARMAX(denominator=1).fit(y[30:], x[30:, None])
    table = stats.ccf(x[30:], noise[30:], 10)
    return {
        "long-run multiplier": covers(model.long_run_table().iloc[0], 5.0),
        "response at lag 3": covers(model.impulse_response_table(3).iloc[3], 2 * 0.6**3),
        "CCF band": table.ccf.between(table.lower, table.upper).mean(),
    }


def effects(seed, freq, n):
    """Whether `effect_table` covers the effects of a promotion, a price and a useless column."""
    rng, period = np.random.default_rng(seed), {"MS": 12, "D": 7}[freq]
    slow = [simulate_arma(n, [0.8], random_state=rng) for _ in range(2)]
    X = pd.DataFrame({"promo": 1.0 * (rng.random(n) < 0.2), "price": slow[0], "useless": slow[1]})
    X.index, truth = pd.date_range("2015", periods=n, freq=freq), pd.Series([15, -3, 0], X.columns)
    y = X @ truth + 100 + np.resize(rng.normal(0, 8, period), n) + rng.normal(0, 0.7, n).cumsum()
    table = RegARIMAEnsemble().fit(y + rng.normal(0, 4, n), X).effect_table()
    return truth.between(table.lower, table.upper).to_dict()


def forward(seed, errors):
    """Whether a patch of six outliers in 200 values enters last, and the choice turns there."""
    rng, patch = np.random.default_rng(seed), np.arange(6) + 20 + seed * 7 % 160
    X = pd.DataFrame(rng.normal(size=(200, 3)), columns=["real", "useless", "other"])
    X.loc[patch, "useless"] += 5
    y = 20 + 2 * X.real + simulate_arma(200, [0.6], random_state=rng)
    if seasonal := errors != "AR 0.6":
        y += np.resize(rng.normal(0, 5, 12), 200) + rng.normal(0, 0.3, 200).cumsum()
    y[patch] += 12
    model, began = RegARIMASelector(sp=12 if seasonal else 1).fit(y, X), time.process_time()
    table = model.forward_search()
    best = table.drop(columns="entered").idxmin(axis=1).str.contains("useless")
    return {
        "enters last": set(table.entered.iloc[-6:]) == set(patch),
        "column chosen at the end": best.iloc[-1],
        "and just before the patch": best.iloc[-7],
        "under 10 s": time.process_time() - began < 10,
    }


STUDIES = {
    intervention: [{"errors": e, "kind": k} for e in ("AR 0.7", "airline") for k in SHAPES],
    wald: [
        {"errors": errors, "n": n}
        for errors in ("AR 0.5", "variance follows x", "AR 0.5, ignored")
        for n in (100, 400)
    ],
    dummies: [
        *({"errors": e, "kind": k} for e in ("AR 0.5", "airline") for k in ("step", "pulse")),
        {"errors": "spread doubles", "kind": "step"},
    ],
    transfer: [{"n": 150}],
    effects: [{"freq": "MS", "n": 72}, {"freq": "D", "n": 365}],
    forward: [{"errors": "AR 0.6"}, {"errors": "season and walk"}],
}
SHARE_OF_TRIALS = {dummies: 0.5, effects: 0.2, forward: 0.02}


def trial(study, seed, design):
    quiet()
    return study(seed, **design)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=1000)
    parser.add_argument("--studies", nargs="+", default=[study.__name__ for study in STUDIES])
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    for study in (study for study in STUDIES if study.__name__ in options.studies):
        seeds, rows = range(max(int(options.trials * SHARE_OF_TRIALS.get(study, 1)), 2)), []
        for design in STUDIES[study]:
            found = Parallel(options.jobs)(delayed(trial)(study, seed, design) for seed in seeds)
            rows.append(design | (100 * pd.DataFrame(found).mean()).to_dict())
        show(f"{study.__doc__} Percent of {len(seeds)} trials.", rows, 3)
