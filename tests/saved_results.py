"""Results and further models that users pickle, as kept in tests/fixtures/format*/results.

`python -m tests.saved_results` writes those of a new format.
"""

import json
import pickle

import numpy as np
import pandas as pd
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit

import skarima_select as sk
from skarima_select import stats
from tests.dense import arma
from tests.saved import FIXTURES, FORMAT, X, Y

HOURS = pd.date_range("2021-03-20", periods=240, freq="h", tz="Europe/Berlin")
LOAD = pd.Series(20 + 5 * np.sin(np.arange(240) * np.pi / 12) + arma(3, 240, [0.5]), HOURS)
DAYS = pd.date_range("2022-01-03", periods=203)
VISITS = pd.Series(100 + 20 * (DAYS.dayofweek > 4) + 3 * arma(4, 203), DAYS)[:200]
VISITS.iloc[[20, 90]] += 60


def made():
    model = sk.RegARIMA(order=(1, 0, 0)).fit(Y[:72], X)
    search = GridSearchCV(
        sk.RegARIMARegressor(sk.RegARIMA()),
        {"forecaster__order": [(0, 0, 0), (1, 0, 0)]},
        scoring=sk.make_ape_scorer(2, refit="none"),
        cv=TimeSeriesSplit(2),
    )
    return {
        "scorer": search.scoring,
        "grid_search": search.fit(X[:60], Y[:60]),
        "test_result": stats.ljung_box(model),
        "cacf_result": stats.cacf_test(arma(0, 40, [0.5])),
        "metric": sk.APE("absolute"),
        "comparison": sk.compare_histories(
            *(model.forecast_history(1, 60, r) for r in ("none", "parameters", "selection"))
        ),
        "summary": model.summary(),
        "history": model.forecast_history([1, 2], 66),
        "ensemble": sk.RegARIMAEnsemble(lags=1).fit(Y[:72], X),
        "hourly": sk.RegARIMASelector(sp=24).fit(LOAD),
        "holidays": sk.RegARIMAEnsemble(holidays={"fair": DAYS[[20, 90, 201]]}).fit(VISITS),
        "opening_hours": sk.RegARIMAEnsemble().fit(LOAD.between_time("07:00", "17:00")),
        "shocked": sk.RegARIMAEnsemble().fit(Y[:72] * np.r_[np.ones(71), 0.2]),
        "sparse": sk.RegARIMAEnsemble().fit(Y[:72].round() * (arma(5, 72) > 0.5)),
        "calibrated": sk.RegARIMASelector(intervals="calibrated").fit(Y[:72]),
        "multistep": sk.RegARIMA(order=(1, 0, 0), method="multistep", horizon=3).fit(Y[:72]),
        "structural": sk.RegARIMA(structure="basic").fit(Y[:72]),
    }


def _score(scorer):
    return [scorer(sk.RegARIMARegressor(sk.RegARIMA()).fit(X[:60], Y[:60]), X[60:], Y[60:])]


def _forecast(model, X=None):
    table = model.predict_interval(3, X)
    return [*np.ravel(table), *map(str, table.index)]


OUTPUTS = {
    "scorer": _score,
    "grid_search": lambda s: [s.score(X[60:], Y[60:]), *s.predict(X[60:63])],
    "metric": lambda metric: [metric(Y[1:].to_numpy(), Y[:-1].to_numpy())],
    "comparison": lambda c: [*c.names, *np.ravel(c.confidence_set)],
    "test_result": lambda r: [r.name, r.statistic, r.df, r.pvalue],
    "cacf_result": lambda r: [*r.r, *r.tau, *r.pvalues],
    "summary": lambda s: [str(s), s._repr_html_()],
    "history": lambda h: [h.name, *np.ravel(h.summary()), *map(str, h.actual.index)],
    "ensemble": lambda m: [*_forecast(m, X), *m.inclusion_, m.describe()],
}
OUTPUTS |= dict.fromkeys(["hourly", "holidays", "opening_hours", "shocked", "sparse"], _forecast)
OUTPUTS |= dict.fromkeys(["calibrated", "multistep", "structural"], _forecast)


if __name__ == "__main__":
    folder, expected = FIXTURES / f"format{FORMAT}" / "results", {}
    folder.mkdir()
    for name, item in made().items():
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(item, 4))
        expected[name] = OUTPUTS[name](item)
    (folder / "expected.json").write_text(json.dumps(expected, indent=1) + "\n")
