"""Business series with one trait each that tempts a forecaster to misread the past.

Each has a yearly season, a weekly one if it is daily, and ordinary noise.
"""

import numpy as np
import pandas as pd

from benchmarks.simulated import DRAWS, FREQUENCIES, Draft, Scenario, weekly, yearly


def slump(s):
    """A slump or a boom of some months, which began almost a year ago."""
    year = s.frequency.year
    start, length = (
        s.n - round(s.rng.uniform(0.6, 0.95) * year),
        round(s.rng.uniform(0.2, 0.45) * year),
    )
    if s.frequency.alias != "MS":  # so that the horizon holds a part of its anniversary
        start = s.n - round(year - s.rng.uniform(-1, 0.4) * s.frequency.horizon)
    depth = np.linspace(1, s.rng.uniform(0.3, 1), length)
    s.level[:, start : start + length] *= s.between(1.3, 2) ** (s.rng.choice([-1, 1]) * depth)
    return (start <= s.t) & (s.t < start + length)


def flagged_slump(s):
    s.X["abnormal"] = 1.0 * slump(s)


def stock_out_going_on(s):
    """Four stock-outs that ended, and a fifth that lasts as they did."""
    low, high = {"D": (4, 10), "W": (2, 4), "MS": (1, 3)}[s.frequency.alias]
    for start in ((np.arange(4) + s.rng.uniform(0.1, 0.7, 4)) * (s.n - 2 * high) / 4).astype(int):
        s.level[:, start : start + s.rng.integers(low, high + 1)] = 0
    age = s.rng.integers(low, high + 1) // 2 + 1
    lengths = s.rng.integers(max(age, low), high + 1, DRAWS)
    s.level *= (s.t < s.n - age) | (s.t >= s.n - age + lengths[:, None])


def stock_outs_a_year_apart(s):
    length = {"D": 7, "W": 2, "MS": 2}[s.frequency.alias]
    for years in 1, 2:
        start = s.n + s.frequency.horizon * 2 // 3 - round(years * s.frequency.year)
        s.level[:, start : start + length] = 0


def new_weekday(s):
    changed = (s.times.dayofweek == s.rng.integers(7)) & (s.t >= s.n - 7 * s.rng.integers(5, 12))
    s.level *= np.where(changed, s.between(1.4, 2) ** s.rng.choice([-1, 1]), 1)


def calmer(s):
    s.noise *= np.where(s.t < s.n - s.frequency.year, 2, 0.5)


def rougher(s):
    s.noise *= np.where(s.t < s.n - s.frequency.year, 0.5, 2)


def seasonal_noise(s):
    s.noise *= 2.2 ** np.sin(2 * np.pi * (s.t / s.frequency.year + s.rng.random()))


def slow_columns(s):
    for i in range(3):
        s.X[f"index {i}"] = 100 + s.rng.normal(size=len(s.t)).cumsum()


def late_columns(s):
    began = s.n - {"D": 40, "W": 10, "MS": 5}[s.frequency.alias]
    for i in range(4):
        s.X[f"late {i}"] = s.rng.lognormal(size=len(s.t)) * (s.t >= began)


TRAITS = [slump, flagged_slump, stock_out_going_on, stock_outs_a_year_apart, new_weekday]
TRAITS += [calmer, rougher, seasonal_noise, slow_columns, late_columns]
CASES = [
    (trait, name)
    for trait in TRAITS
    for name in ("daily", "weekly", "monthly")
    if trait is not new_weekday or name == "daily"
]


def scenario(seed):
    rng, (trait, name) = np.random.default_rng([seed, 1]), CASES[seed % len(CASES)]
    frequency = FREQUENCIES[name]
    years = (
        (1.5, 2.2) if trait in (slow_columns, late_columns) else (3, 6 if name == "monthly" else 4)
    )
    n = round(rng.uniform(*years) * frequency.year)
    first = f"{rng.integers(2005, 2015)}-{rng.integers(1, 13)}"
    times = pd.date_range(first, periods=n + frequency.horizon, freq=frequency.alias)
    s = Draft(rng, frequency, times, n, np.full((DRAWS, len(times)), 1000.0), np.zeros(n, bool))
    s.noise = np.full(len(times), s.between(0.04, 0.12))
    for one in yearly, *[weekly] * (name == "daily"), trait:
        one(s)
    values = s.level * np.exp(s.noise * rng.normal(size=s.level.shape))
    X, labels = pd.DataFrame(s.X, times) if s.X else None, (name, trait.__name__.replace("_", " "))
    return Scenario(
        seed, labels, frequency, pd.Series(values[0, :n], times[:n]), X, values[:, n:], None
    )
