"""Tables 1 and 2 of Johansen, Riani and Atkinson: how often each criterion finds the true model.

The paper does not give its ARMA coefficients. These are MA 0.5, and AR 0.4 and -0.5.
"""

import argparse

import numpy as np
from joblib import Parallel, delayed

from benchmarks.common import show
from skarima_select import RegARIMASelector
from skarima_select.stats import simulate_arma

CRITERIA = ["cp", "bp", "cpt", "bpt", "bic_i", "ric", "aic_i"]
TABLE_1 = {
    100: [16, 5, 0, 0, 7, 0, 7],
    50: [37, 25, 8, 2, 16, 1, 22],
    25: [45, 71, 34, 27, 54, 23, 43],
    10: [48, 91, 64, 93, 92, 65, 74],
    1: [51, 90, 64, 94, 92, 94, 80],
}
TABLE_2 = {
    200: [18, 10, 0, 1, 1, 0, 1],
    150: [24, 12, 0, 1, 1, 0, 2],
    100: [31, 20, 2, 1, 3, 0, 4],
    50: [45, 44, 10, 4, 17, 2, 10],
    20: [56, 76, 36, 28, 47, 21, 32],
    10: [57, 91, 73, 92, 89, 76, 67],
    1: [57, 92, 74, 95, 94, 94, 85],
}
DESIGNS = [("Table 1", TABLE_1, [], [0.5], 2, 4), ("Table 2", TABLE_2, [0.4, -0.5], [], 1, 3)]


def trial(seed, X, ar, ma, useful, variance):
    """One search scores every candidate under every criterion."""
    y = X[:, :useful].sum(axis=1) + simulate_arma(len(X), ar, ma, variance**0.5, seed)
    table = (
        RegARIMASelector(criterion="bp", d=0, constant=True, max_p=2, max_q=2).fit(y, X).candidates_
    )
    best = table.loc[table[table.status == "ok"][CRITERIA].idxmin()]
    return (best.order == (len(ar), 0, len(ma))).values & (
        best.regressors == (*range(useful),)
    ).values


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=1000)
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    for title, paper, ar, ma, useful, width in DESIGNS:
        X, rows = np.random.default_rng(10**6).standard_normal((200, width)), []
        for variance, theirs in paper.items():
            calls = (delayed(trial)(s, X, ar, ma, useful, variance) for s in range(options.trials))
            ours = 100 * np.mean(Parallel(options.jobs)(calls), axis=0)
            cells = [f"{a:.0f} ({b})" for a, b in zip(ours, theirs, strict=True)]
            rows.append({"error variance": variance, **dict(zip(CRITERIA, cells, strict=True))})
        show(f"{title}: percent correct (the paper's)", rows)
