"""How often the optimiser reaches the likelihood that R reached, on every M3 series.

Takes a CSV file of the models that R's auto.arima chose, with the columns id, period,
p, d, q, P, D, Q, constant and loglik (of the differenced series).
"""

import argparse

import numpy as np
import pandas as pd

from benchmarks.common import competition, quiet, show
from skarima_select import RegARIMA

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("csv")
    series = {s.name: s.train for s in competition("M3")}
    quiet()
    gains = []
    for r in pd.read_csv(parser.parse_args().csv).itertuples():
        orders = {"order": (r.p, r.d, r.q), "seasonal_order": (r.P, r.D, r.Q, r.period)}
        model = RegARIMA(**orders, constant=bool(r.constant)).fit(series[r.id])
        gains.append(model.loglik_ - r.loglik)
    reached, above = (100 * np.mean(np.array(gains) > bound) for bound in (-0.01, 0.01))
    show("Against R", [{"series": len(gains), "reached, %": reached, "higher, %": above}])
