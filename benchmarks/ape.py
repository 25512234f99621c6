"""`APESelector` beside sktime's grid search, and the sizes of the tests that compare histories."""

import argparse
import time

import numpy as np
from sktime.forecasting.model_selection import ForecastingGridSearchCV
from sktime.split import ExpandingWindowSplitter

from benchmarks.common import competition, quiet, show
from benchmarks.workloads import monthly
from skarima_select import APE, APESelector, RegARIMA, stats
from skarima_select.evaluation.comparison import confidence_set_pvalues

GRID = {
    "order": [(0, 1, 1), (1, 1, 0), (1, 1, 1), (2, 0, 0)],
    "seasonal_order": [(0, 0, 0, 0), (0, 1, 1, 12)],
}


def searches(count):
    """Both choose among eight models of an M3 monthly series, from its last 36 origins."""
    seconds, same = np.zeros(2), 0
    APESelector(RegARIMA(), param_grid=GRID).fit(monthly(np.arange(60.0) % 7))
    sample = [s for s in competition("M3", "monthly", 3 * count) if len(s.train) > 90][:count]
    for series in sample:
        y, start = monthly(series.train), len(series.train) - 36
        cv, chosen = ExpandingWindowSplitter(fh=[1], initial_window=start), []
        ours = APESelector(RegARIMA(), param_grid=GRID, start=start)
        theirs = ForecastingGridSearchCV(RegARIMA(), cv, GRID, scoring=APE(), backend=None)
        for i, search in enumerate((ours, theirs)):
            began = time.perf_counter()
            chosen.append(search.fit(y).best_params_)
            seconds[i] += time.perf_counter() - began
        same += chosen[0] == chosen[1]
    row = {"series": len(sample), "same choice": same, "ours, ms": 1000 * seconds[0] / len(sample)}
    show(
        "APESelector and ForecastingGridSearchCV",
        [{**row, "times faster": seconds[1] / seconds[0]}],
        3,
    )


def nested_errors(rng, n, h):
    """The errors of a recursive mean, and of a regression on a useless column, at lead h."""
    x, rows = rng.normal(size=2 * n + h), np.arange(1, 2 * n + h + 1)
    y = np.convolve(rng.normal(size=2 * n + 2 * h - 1), np.ones(h), "valid")
    mx, my, xy, xx = ((np.cumsum(v) / rows)[n : 2 * n] for v in (x, y, x * y, x * x))
    errors = y[n + h :] - my
    return errors, errors - (xy - mx * my) / (xx - mx**2) * (x[n + h :] - mx)


def equal_losses(rng, n, h, models=5):
    """Squared errors that share half their variance, and overlap as those at lead h do."""
    steps = rng.normal(size=(n + h - 1, models)) + rng.normal(size=(n + h - 1, 1))
    return sum(steps[lag : lag + n] for lag in range(h)) ** 2


def sizes(trials):
    rng, rows = np.random.default_rng(0), []
    for n, h in (12, 1), (30, 1), (100, 1), (40, 4), (100, 4), (300, 4):
        pairs = [nested_errors(rng, n, h) for _ in range(trials)]
        tests = [stats.diebold_mariano(a**2, b**2, h) for a, b in pairs]
        rejected = {
            "confidence set": [
                confidence_set_pvalues(equal_losses(rng, n, h), h).min() < 0.1 for _ in pairs
            ],
            "Clark-West": [stats.clark_west(*pair, h).pvalue < 0.1 for pair in pairs],
            "Diebold-Mariano": [test.statistic > 0 and test.pvalue < 0.2 for test in tests],
        }
        rows.append({"origins": n, "lead": h} | {k: 100 * np.mean(v) for k, v in rejected.items()})
    show("Percent of true null hypotheses rejected at the 10% level", rows, 3)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=10)
    parser.add_argument("--trials", type=int, default=1000)
    options = parser.parse_args()
    quiet()
    if options.series:
        searches(options.series)
    if options.trials:
        sizes(options.trials)
