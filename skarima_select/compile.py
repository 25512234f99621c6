"""Fill the kernel cache: `python -m skarima_select.compile`, for image builds and for workers."""

import numpy as np
import pandas as pd

import skarima_select as library
from skarima_select.exceptions import collect_warnings


def fill_cache() -> None:
    """Run small fits that, between them, call every kernel with every type of argument."""
    rng = np.random.default_rng(0)
    for freq, period, n in ("MS", 12, 72), ("h", 24, 400):
        index = pd.date_range("2020-01-01", periods=n + 2, freq=freq)
        X = pd.DataFrame({"x": rng.normal(size=n + 2)}, index)
        wave = 5 * np.sin(2 * np.pi * np.arange(n) / period) + library.stats.simulate_arma(
            n, [0.5], random_state=rng
        )
        y = 50 + wave + X["x"].iloc[:n]
        for series in y, y.mask(np.arange(n) % 17 == 5), y.mask(np.arange(n) % 7 == 3):
            for model in library.RegARIMASelector(max_p=1, max_q=1), library.RegARIMAEnsemble():
                model.fit(series, X).predict_interval(2, X)
                model.simulate(2, X, 2, rng)
                model.summary()
    library.RegARIMAEnsemble().fit(np.resize([2, 0, 1, 3, 2, 4, 1, 2, 5], 40)).predict(2)
    panel = pd.concat({name: y[:60] + name for name in range(3)}).to_frame()
    library.RegARIMAEnsemble(pool=True).pretrain(panel)
    y, X = y.iloc[:100], X.iloc[:100]
    for method in "css", "uls", "multistep":
        library.RegARIMA(order=(1, 0, 1), method=method, outliers="auto").fit(y, X).diagnose()
    library.ARMAX(order=(1, 0, 0), denominator=1).fit(y, X).summary()
    library.CACFOrderSelector().fit(y)
    for method in "mhr", "huang_guo":
        library.FICOrderSelector(method=method).fit(y)
    library.StochasticRegressionSelector().fit(X, y)


if __name__ == "__main__":
    with collect_warnings():
        fill_cache()
    print("skarima_select: the kernel cache is full.")
