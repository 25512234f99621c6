"""The models behind tests/fixtures. `python -m tests.saved` writes those of a new format."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd

import skarima_select as sk
from skarima_select.persistence.file_format import FORMAT
from tests.dense import arma

FIXTURES = Path(__file__).parent / "fixtures"
MONTHS = pd.date_range("2015-01", periods=76, freq="ME", name="month")
X = pd.DataFrame({"price": arma(1, 76), "noise": arma(2, 76)}, MONTHS)
Y = (50 + 2 * X.price + 5 * np.sin(np.arange(76) * np.pi / 6) + arma(0, 76, [0.5])).rename("sales")
Y.iloc[30] += 15


def fitted():
    forecasters = [
        sk.RegARIMA(
            order=(2, 0, 1),
            seasonal_order=(0, 1, 1, 12),
            box_cox=0,
            fixed={"ar.L1": 0},
            outliers="auto",
        ),
        sk.RegARIMASelector(lags=1),
        sk.RegARIMAEnsemble(),
        sk.CACFOrderSelector(trend="ct"),
        sk.FICOrderSelector(),
        sk.ARMAX(denominator=1),
        sk.APESelector(
            {"ar": sk.RegARIMA(order=(1, 0, 0)), "all": sk.RegARIMAEnsemble()},
            start=66,
            combine=True,
        ),
    ]
    tabular = [
        sk.RegARIMARegressor(),
        sk.RegARIMAFeatureSelector(),
        sk.StochasticRegressionSelector(),
    ]
    return [
        *(model.fit(Y[:72], X, fh=2) for model in forecasters),
        *(model.fit(X[:72], Y[:72]) for model in tabular),
        sk.CalendarRegressors(trading_day=1, easter=8).fit(X),
    ]


def output(model):
    if hasattr(model, "predict_interval"):
        return np.ravel(model.predict_interval(X=X, coverage=0.8))
    return np.ravel((model.predict if hasattr(model, "predict") else model.transform)(X[72:]))


if __name__ == "__main__":
    folder, expected = FIXTURES / f"format{FORMAT}", {}
    folder.mkdir(parents=True)
    for model in fitted():
        (folder / f"{type(model).__name__}.pickle").write_bytes(pickle.dumps(model, 4))
        expected[type(model).__name__] = output(model).tolist()
    (folder / "expected.json").write_text(json.dumps(expected, indent=1) + "\n")
