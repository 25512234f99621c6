"""The size and power of the Cp table's test, and how often noise is called significant."""

import argparse

import numpy as np
from joblib import Parallel, delayed

from benchmarks.common import quiet, show
from skarima_select import RegARIMA, RegARIMASelector
from skarima_select.stats import simulate_arma

DESIGNS = [([], [0.9]), ([], [0.5, 0.6]), ([0.4, -0.5], [])]
NOISE = np.random.default_rng(2).standard_normal((100, 4))


def cp_trial(seed, ar, ma, audit):
    """The p-values of the true model and of one a term short, and the worst shortcut's error."""
    quiet()
    y = 5 + simulate_arma(100, ar, ma, random_state=seed)
    model = RegARIMASelector(criterion="cp", d=0, constant=True, max_p=2, max_q=2)
    table = model.fit(y, NOISE).candidates_
    true = table[(table.order == (len(ar), 0, len(ma))) & (table.regressors == ())]
    fewer = max(len(ar) - 1, 0), 0, max(len(ma) - 1, 0)
    short = table[(table.order == fewer) & (table.regressors == ())]
    near = table[(table.status == "ok") & (table.cp < table.cp[0] + 10)]
    near = near if audit else near[near.scored == "shortcut"]
    errors = [
        RegARIMA(order=row.order)
        .fit(y, NOISE[:, row.regressors] if row.regressors else None)
        .loglik_
        - row.loglik
        for row in near.itertuples()
    ]
    return true.pvalue.item(), short.pvalue.item(), np.abs(errors).max(initial=0)


def noise_trial(seed, ar, ma):
    """Whether a noise column is kept, and significant without and with the allowance."""
    quiet()
    X = np.random.default_rng(10**6 + seed).standard_normal((100, 10))
    model = RegARIMASelector().fit(simulate_arma(100, ar, ma, random_state=seed), X)
    plain = (model.params_ / model.stderr_)[model.adjusted_pvalues_.index].abs() > 1.96
    return bool(model.regressors_), plain.any(), (model.adjusted_pvalues_ < 0.05).any()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=500)
    parser.add_argument("--audits", type=int, default=20, help="trials that check refits too")
    parser.add_argument("--studies", nargs="+", default=["cp", "noise"])
    parser.add_argument("--jobs", type=int, default=1)
    options, rows = parser.parse_args(), []
    run, seeds = Parallel(options.jobs), range(options.trials)
    for ar, ma in DESIGNS if "cp" in options.studies else ():
        trials = run(delayed(cp_trial)(s, ar, ma, s < options.audits) for s in seeds)
        p, short, off = np.transpose(trials)
        tails = {"% below 0.01": p < 0.01, "% above 0.95": p > 0.95, "power at 1%": short < 0.01}
        shares = {name: 100 * flags.mean() for name, flags in tails.items()}
        rows.append({"ar": str(ar), "ma": str(ma), **shares, "worst": off.max()})
    if rows:
        show("The true model's p-value, the power, and the worst error in a log likelihood", rows)
    if "noise" in options.studies:
        rows = []
        for ar, ma in ([], []), ([0.6], [0.3]):
            shares = 100 * np.mean(run(delayed(noise_trial)(s, ar, ma) for s in seeds), axis=0)
            names = "% kept", "% significant", "% after selection"
            rows.append({"ar": str(ar), "ma": str(ma), **dict(zip(names, shares, strict=True))})
        show("Ten noise columns", rows)
