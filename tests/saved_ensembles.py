"""Ensembles with every kind of member and transform, as kept in tests/fixtures/format*/ensembles.

`python -m tests.saved_ensembles` writes those of a new format.
"""

import json
import pickle

import numpy as np
import pandas as pd

import skarima_select as sk
from tests.panels import indexed, shops
from tests.saved import FIXTURES, FORMAT
from tests.series import dated, noise

DAYS = pd.date_range("2022-01-03", periods=740)
PROMOTIONS = pd.DataFrame({"promo": 1.0 * (noise(740, seed=1) > 1.2)}, DAYS)


def made():
    rng = np.random.default_rng(0)
    demand = rng.poisson(np.where(PROMOTIONS.promo, 4, 0.2))
    months = 200 + 30 * np.sin(np.arange(84) * np.pi / 6) + noise(84, 4)
    shocked = months * np.r_[np.ones(50), np.full(34, 1.6)]
    shocked[[30, -1]] *= 0.3
    visits = 300 + 60 * (DAYS.dayofweek == 5) + 80 * PROMOTIONS.promo + noise(740, 10)
    visits *= (DAYS.dayofweek < 6) * np.where((DAYS.month == 7) & (DAYS.day == 4), 0.5, 1)
    growth = dated(500 * np.exp(0.014 * np.arange(100)) * (1 + noise(100, 0.04, 1)), "MS")
    launch = np.r_[np.zeros(30), rng.poisson(np.linspace(1, 6, 40))]
    summers = pd.Series(rng.poisson(30 * DAYS.month.isin([5, 6, 7, 8])), DAYS)
    summers.iloc[150:160] = 0
    share = 100 / (1 + np.exp((24 - np.arange(36)) / 7 + noise(36, 0.05)))
    fairs = pd.to_datetime(["2022-03-09", "2022-11-16", "2023-06-21", "2024-01-08"])
    refills = 200 - 2 * (np.arange(740) % 35) + 60 * DAYS.is_month_end + noise(740, 4)
    refills += 90 * DAYS.isin(fairs + pd.Timedelta(days=3))
    ends = pd.Timestamp("2018-02-03") + pd.to_timedelta(7 * np.cumsum([4, 4, 5] * 28), "D")
    panel = indexed(shops(0, 4)).query("item > 1")
    young = shops(1).query("item == 0 and family == 'ices'").set_index("ds")[:8]
    pooled = sk.RegARIMAEnsemble(pool=["family"]).pretrain(
        panel[["y"]].query("ds < '2023'"), panel[["promo"]]
    )
    return {
        "pooled": pooled.fit(young.y, young[["promo", "family"]]),
        "patterns": sk.RegARIMAEnsemble(holidays=["US", {"fair": fairs}]).fit(
            pd.Series(refills, DAYS)[:730]
        ),
        "fiscal": sk.RegARIMAEnsemble().fit(pd.Series(months, ends)),
        "launch": sk.RegARIMAEnsemble().fit(dated(launch, "MS")),
        "off_season_and_outage": sk.RegARIMAEnsemble().fit(summers),
        "ceiling": sk.RegARIMAEnsemble(ceiling=100).fit(dated(share, "MS")),
        "sparse": sk.RegARIMAEnsemble().fit(pd.Series(demand, DAYS)[:200], PROMOTIONS),
        "shocks": sk.RegARIMAEnsemble().fit(dated(shocked, "MS")),
        "holidays_and_closed_days": sk.RegARIMAEnsemble(
            holidays={"fair": ["2022-07-04", "2023-07-04", "2024-01-03"]}
        ).fit(visits[:726], PROMOTIONS),
        "calibrated": sk.RegARIMASelector(intervals="calibrated").fit(dated(months, "MS")),
        "growth": sk.RegARIMAEnsemble().fit(growth),
    }


def regressors(model):
    if hasattr(model, "shared_effects_"):
        return pd.DataFrame(
            {"promo": np.resize([0.0, 1.0], 24)}, pd.date_range("2023", periods=24, freq="MS")
        )
    return PROMOTIONS if model.regressors_ else None


def output(model):
    X = regressors(model)
    found = {
        "quantiles": model.predict_quantiles(12, X, [0.05, 0.5, 0.95]),
        "components": model.predict_components(12, X),
        "params": model.params_,
        "outliers": model.outliers_.estimate,
        "candidates": model.candidates_.n_params,
    }
    if hasattr(model, "predict_members"):
        members = model.predict_members(12, X).columns
        found |= {name: members.get_level_values(name) for name in members.names}
    return {name: np.ravel(values).tolist() for name, values in found.items()}


if __name__ == "__main__":
    folder, expected = FIXTURES / f"format{FORMAT}" / "ensembles", {}
    folder.mkdir()
    for name, model in made().items():
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(model, 4))
        expected[name] = output(model)
    lines = (f"{json.dumps(name)}: {json.dumps(values)}" for name, values in expected.items())
    (folder / "expected.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
