"""Whether a change has moved any forecast: record them in one checkout, and compare in another.

The cases are simulated businesses, M3 series, panels and every kind of forecaster. Each records
points, quantiles and paths, and most do so again after updates and after saving.
"""

import argparse
import pickle
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from benchmarks.common import competition, quiet
from benchmarks.simulated import scenario

LEVELS = [0.025, 0.1, 0.5, 0.9, 0.975]


def outputs(model, h, X):
    return {
        "points": model.predict(h, X),
        "quantiles": model.predict_quantiles(h, X, LEVELS),
        "paths": model.simulate(h, X, n_paths=20, random_state=0),
        "components": model.predict_components(h, X),
    }


def life(model, y, X, h):
    """A fit, an update that keeps the estimates, a save, and an update that re-estimates."""
    held = max(min(len(y) // 8, 10), 1)
    model.fit(y[: -2 * held], X)
    stages = {"fit": outputs(model, min(h, 2 * held), X)}
    model.update(y[-2 * held : -held], X, update_params=False)
    stages["filtered"] = {
        **outputs(model, held, X),
        "in sample": model.predict_quantiles(list(range(-held - 1, 2)), X, [0.1, 0.5]),
    }
    model = pickle.loads(pickle.dumps(model)).update(y[-held:], X)
    stages["updated"] = {**outputs(model, h, X), "params": model.params_}
    stages["whole"] = outputs(model.clone().fit(y, X), h, X)
    return {f"{stage} {k}": v for stage, found in stages.items() for k, v in found.items()}


def business(sk, seed):
    s = scenario(seed)
    options = [{}, {}, {}, {"bias_adjust": True}, {"ceiling": 1.1 * s.y.max() + 1}][seed % 5]
    if s.X is not None and seed % 4 == 0:
        options["past_only"] = [s.X.columns[0]]
    return life(sk.RegARIMAEnsemble(holidays=s.country, **options), s.y, s.X, s.frequency.horizon)


def m3(sk, number, series):
    sp, rng = series.period, np.random.default_rng(number)
    models = [
        sk.RegARIMAEnsemble(sp=sp),
        sk.RegARIMAEnsemble(sp=sp, outliers="auto", reselect=True),
        sk.RegARIMASelector(sp=sp, box_cox="auto", nonnegative=True, lags=1),
        sk.RegARIMASelector(sp=sp, box_cox=0, intervals="calibrated", bias_adjust=True),
        sk.RegARIMA(order=(1, 1, 1), outliers="auto", regression_uncertainty=True),
        sk.RegARIMA(structure="local_level", box_cox=-0.5, bias_adjust=True),
        sk.ARMAX(order=(1, 1, 0), denominator=1),
        sk.CACFOrderSelector(max_p=2, d=1),
        sk.FICOrderSelector(max_p=2, max_q=1, d=1),
    ]
    model, y = models[number % len(models)], pd.Series(series.train)
    X = pd.DataFrame({"x": rng.standard_normal(len(y) + 6)}) if number % 2 else None
    found = life(model, y, X, 6)
    for refit in "parameters", "selection", "none":
        history = model.fit(y, X).forecast_history([1, 2], len(y) - 3, refit)
        found |= {f"{refit} history": history.forecasts, f"{refit} bounds": history.upper}
    return found


def panel(sk, seed):
    """Old, young and new items that share a season and a lift. Odd seeds are small counts."""
    rng, months = np.random.default_rng(seed), pd.date_range("2019", periods=54, freq="MS")
    index = pd.MultiIndex.from_product([["a", "b"], range(8), months], names=["kind", "item", "ds"])
    table = index.to_frame(index=False)
    past = table.ds < months[-6]
    table["promo"] = 1.0 * ((rng.random(len(table)) < 0.2) & ((table.item > 2) | ~past))
    level = rng.lognormal(0.5 if seed % 2 else 5, 0.4, 16).repeat(len(months))
    level *= np.exp(0.4 * np.cos(table.ds.dt.month * np.pi / 6) + 0.5 * table.promo)
    table["y"] = rng.poisson(level * np.where(rng.random(len(table)) < 0.01, 4, 1)).astype(float)
    data = table[past & (table.item > 0) & ((table.item > 2) | (table.ds >= months[-16]))]
    future, pooled = table[~past].drop(columns="y"), sk.RegARIMAEnsemble(pool=["kind"])
    options = {"id_col": ["kind", "item"], "coverage": 0.8, "n_jobs": 1, "progress": False}
    rivals = {"pooled": pooled, "selector": sk.RegARIMASelector(intervals="calibrated")}
    many = sk.forecast_many(pooled, data, 6, future=future, **options)
    windows = sk.cross_validate_many(rivals, data, 2, n_windows=2, refit=seed % 4 < 2, **options)
    old = data[data.item > 2].set_index(index.names)
    young = table.query("kind == 'a' and item == 1 and ds >= '2022'").set_index("ds")
    return {
        "many": many.forecasts[["forecast", "lower_80", "upper_80"]],
        "effects": many.shared_effects.effect,
        "windows": windows.forecasts[["forecast", "lower_80", "upper_80"]],
        "sktime": pooled.clone()
        .fit(old[["y"]], old[["promo"]])
        .predict(6, future[future.item > 2].set_index(index.names)),
        **life(
            pooled.pretrain(old[["y"]], old[["promo"]]), young.y[:12], young[["promo", "kind"]], 6
        ),
    }


def run(checkout, case, *arguments):
    quiet()
    sys.path[:0] = [checkout] if checkout else []
    import skarima_select as sk

    try:
        found = case(sk, *arguments)
    except sk.InputError:  # a refusal is a result too
        found = {"refused": 1}
    name = f"{case.__name__} {arguments[0]}"
    return {f"{name}: {key}": np.asarray(value, float) for key, value in found.items()}


def record(checkout, every, jobs):
    cases = [(business, seed) for seed in range(300)] + [(panel, seed) for seed in range(8)]
    cases += [(m3, *pair) for pair in enumerate(competition("M3", sample=180))]
    results = Parallel(jobs)(delayed(run)(checkout, *case) for case in cases[::every])
    return {key: value for result in results for key, value in result.items()}


def moved(old, new):
    """The largest change, over the largest value. It is infinite if shapes or gaps differ."""
    if old is None or new is None or not np.array_equal(np.isnan(old), np.isnan(new)):
        return np.inf
    largest = np.nanmax(np.abs(old), initial=1e-300)
    return np.nanmax(np.abs(old - new), initial=0.0) / largest


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path, help="written if it is absent, and else compared with")
    parser.add_argument("--checkout", help="run the library in this folder in place of this one")
    parser.add_argument("--tolerance", type=float, default=1e-9)
    parser.add_argument("--every", type=int, default=1, help="take one case in so many")
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    new = record(options.checkout, options.every, options.jobs)
    if not options.file.exists():
        options.file.write_bytes(pickle.dumps(new))
        refused = sum(key.endswith("refused") for key in new)
        print(f"Recorded {len(new):,} tables. {refused} cases were refused.")
        return
    old, cases = pickle.loads(options.file.read_bytes()), {key.partition(":")[0] for key in new}
    old = {key: value for key, value in old.items() if key.partition(":")[0] in cases}
    changes = pd.Series({key: moved(old.get(key), new.get(key)) for key in old | new})
    beyond = changes[changes > options.tolerance].sort_values(ascending=False)
    print(f"{len(beyond):,} of {len(changes):,} tables moved; the most by {changes.max():.2g}.")
    if len(beyond):
        raise SystemExit(beyond[:30].to_string())


if __name__ == "__main__":
    from benchmarks import unchanged  # workers find the functions by their module's name

    unchanged.main()
