"""Simulated hourly, daily and weekly series whose right forecasts are known."""

import numpy as np
import pandas as pd

from tests.dense import arma


def noise(n, size=1.0, seed=0):
    return size * np.random.default_rng(seed).standard_normal(n)


def dated(values, freq, start="2021-01-04"):
    return pd.Series(values, pd.date_range(start, periods=len(values), freq=freq))


def hourly_load(n, seed=0):
    """The signal, y and X. Load is lowest at 18 degrees, and its daily swing halves at weekends."""
    t = np.arange(n)
    index = pd.date_range("2021-01-04", periods=n, freq="h")
    heat = 18 + 1.2 * arma(seed + 1, n, [0.98]) + 3 * np.sin(2 * np.pi * (t - 9) / 24)
    swing = -12 * np.cos(2 * np.pi * t / 24) * np.where(index.day_of_week >= 5, 0.5, 1)
    signal = pd.Series(100 + swing + 2 * np.abs(heat - 18), index)
    X = pd.DataFrame({"temperature": heat, "noise": noise(n, seed=seed + 2)}, index)
    return signal, signal + arma(seed, n, [0.5]), X
