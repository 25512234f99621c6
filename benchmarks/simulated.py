"""Business series that combine one to three traits, with many draws of their future."""

from dataclasses import dataclass, field
from typing import NamedTuple

import holidays
import numpy as np
import pandas as pd

DRAWS = 500


class Frequency(NamedTuple):
    alias: str
    share: float
    lengths: tuple[int, int]
    horizon: int
    year: float
    season: int


FREQUENCIES = {
    "quarterly": Frequency("QS", 0.1, (16, 60), 8, 4, 4),
    "monthly": Frequency("MS", 0.35, (28, 120), 12, 12, 12),
    "weekly": Frequency("W", 0.22, (60, 260), 13, 52.18, 52),
    "daily": Frequency("D", 0.28, (120, 1000), 28, 365.25, 7),
    "hourly": Frequency("h", 0.05, (400, 1400), 48, 8766, 24),
}
NOISES = {"slight": 1000, "skewed": 1000, "counts near 30": 30, "counts near 2": 2}
"""Each with the usual level of its series."""


@dataclass
class Draft:
    """A series in the making. `level` has a row for each draw, and those share their past."""

    rng: np.random.Generator
    frequency: Frequency
    times: pd.DatetimeIndex
    n: int
    level: np.ndarray
    lost: np.ndarray
    X: dict = field(default_factory=dict)
    country: str | None = None
    noise: np.ndarray | None = None

    @property
    def t(self):
        return np.arange(len(self.times))

    def between(self, low, high):
        """A factor, uniform on the log scale."""
        return np.exp(self.rng.uniform(np.log(low), np.log(high)))

    def ago(self, fewest, share):
        """A past position, at least so many steps and at most this share of the past ago."""
        return self.n - round(self.between(fewest, max(share * self.n, fewest)))

    @property
    def settled(self):
        """The steps after which a person would believe a change."""
        return {"QS": 3, "MS": 4, "W": 5, "D": 10, "h": 72}[self.frequency.alias]


def growth(s):
    s.level *= s.between(2, 6) ** (s.t / s.n - 1)


def decline(s):
    s.level *= s.between(2, 6) ** (1 - s.t / s.n)


def saturation(s):
    s.level *= 0.05 + 1 / (1 + np.exp(-s.between(8, 16) * (s.t / s.n - s.rng.uniform(0.3, 0.7))))


def wandering(s):
    steps = s.rng.normal(0, 0.3 / np.sqrt(s.n), s.level.shape)
    steps[:, : s.n] = steps[0, : s.n]
    s.level *= np.exp(steps.cumsum(axis=1))


def launch(s):
    s.level[:, : s.ago(s.settled, 0.8)] = 0


def shift(s):
    s.level[:, : s.ago(s.settled, 0.9)] *= s.between(1.6, 4) ** s.rng.choice([-1, 1])


def resets(s):
    period = s.rng.choice([5, 7, 9])
    daily = s.frequency.alias == "D"
    s.level *= 0.7 + 0.6 * (s.times.day.to_numpy() / 31 if daily else s.t % period / period)


def spike(s):
    s.level[:, s.ago(1, 0.9)] *= s.between(3, 8)


def outage(s):
    end = s.ago(s.settled // 2, 0.6)
    s.level[:, end - round(s.between(1, max(s.n / 12, 1))) : end] = 0


def yearly(s):
    angle = 2 * np.pi * s.t / s.frequency.year + s.rng.uniform(0, 2 * np.pi)
    s.level *= np.exp(
        s.between(0.1, 0.5) * (np.sin(angle) + s.rng.normal(0, 0.4) * np.cos(2 * angle))
    )


def weekly(s):
    s.level *= np.exp(s.rng.normal(0, 0.25, 7))[s.times.dayofweek]
    if s.frequency.alias == "h":
        s.level *= 1 - 0.6 * np.cos(2 * np.pi * (s.times.hour.to_numpy() - 3) / 24)


def off_season(s):
    months = (s.times.month.to_numpy() - s.rng.integers(12)) % 12
    s.level *= months < s.rng.choice([3, 6, 9])


def closed_day(s):
    s.level *= s.times.dayofweek != s.rng.integers(7)


def payday(s):
    s.level *= np.where(s.times.day == s.rng.choice([1, 15, 25]), s.between(1.4, 2.5), 1)


def month_end(s):
    """The last day of each month or quarter, its last business day, or the week that holds it."""
    kind = s.rng.choice(["ME", "BME", "QE"][: 3 if s.n > 550 else 2])
    ends = pd.date_range(s.times[0] - pd.Timedelta(days=6), s.times[-1], freq=kind)
    busy = np.isin(s.t, s.times.searchsorted(ends[ends >= s.times[0]]))
    s.level *= np.where(busy, s.between(1.4, 2.5), 1)


def _days_after(s, name):
    """The days since the nearest visit of one of the country's holidays."""
    s.country = "US"
    calendar = holidays.US(years=range(s.times[0].year - 1, s.times[-1].year + 2), observed=False)
    since = (s.times.to_numpy()[:, None] - np.array(calendar.get_named(name), "M8[D]")).astype(
        "m8[D]"
    )
    return since.astype(int)[s.t, np.abs(since).argmin(axis=1)]


def long_holiday(s):
    """A run-up to a holiday that moves, a shutdown around it, or a sale some days after it."""
    since, length = _days_after(s, s.rng.choice(["Thanksgiving", "Labor"])), s.rng.integers(4, 15)
    shapes = [
        np.where((-2 * length < since) & (since < 0), 1 + since / (2 * length), 0),
        -1.0 * (np.abs(since) <= length // 2),
        1.0 * (since == length // 2),
    ]
    s.level *= s.between(1.6, 3) ** shapes[s.rng.integers(3)]


def shut_on_a_holiday(s):
    """On its own date, and not on any day off in lieu."""
    s.level *= _days_after(s, s.rng.choice(["Christmas", "Independence", "New Year"])) != 0


def refills(s):
    """A cycle that the index does not name."""
    period = round(s.between(5, max(s.n / 6, 6)))
    s.level *= s.between(1.5, 3) ** (0.5 - (s.t + s.rng.integers(period)) % period / period)


def fiscal(s):
    """Periods of four, four and five weeks, with a 53rd week now and then."""
    year = pd.offsets.FY5253(startingMonth=1, weekday=5, variation="nearest")
    starts = pd.date_range(s.times[0], periods=len(s.times) // 12 + 1, freq=year)
    weeks = pd.to_timedelta(7 * np.cumsum([0, *[4, 4, 5] * 4][:12]), "D")
    s.times = pd.DatetimeIndex([start + week for start in starts for week in weeks])[: len(s.t)]
    s.level *= np.where(s.t % 3, 4, 5) / 4.33


def price(s):
    s.X["price"] = np.exp(np.repeat(s.rng.normal(0, 0.15, len(s.t)), 3)[s.t])
    s.X["noise"] = s.rng.normal(size=len(s.t))
    s.level *= s.X["price"] ** -s.between(1, 3)


def promotions(s):
    s.X["promotion"] = 1.0 * (s.rng.random(len(s.t)) < 0.15)
    s.level *= s.between(1.4, 3) ** s.X["promotion"]


def stock_outs(s):
    empty = s.rng.random(s.level.shape) < 0.05
    empty[:, : s.n] = empty[0, : s.n]
    s.level *= ~empty


def discontinued(s):
    s.level[:, s.ago(2 * s.settled, 0.3) :] = 0


def gaps(s):
    s.lost |= s.rng.random(s.n) < 0.08
    start = s.ago(s.n // 5, 0.8)
    s.lost[start : start + s.n // 10] = True


def short(s):
    """Its length is set beforehand."""


TRAITS = [growth, decline, saturation, wandering, launch, shift, resets, spike, outage, yearly]
TRAITS += [weekly, off_season, closed_day, payday, price, promotions, stock_outs, discontinued]
TRAITS += [gaps, short, month_end, long_holiday, shut_on_a_holiday, refills, fiscal]
_NEEDS = {weekly: ("D", "h"), closed_day: ("D", "h"), payday: ("D",)}
_NEEDS |= dict.fromkeys([yearly, off_season], ("QS", "MS", "W", "D"))
_NEEDS |= {month_end: ("D", "W"), long_holiday: ("D",), shut_on_a_holiday: ("D",), fiscal: ("MS",)}
_YEARLY = {yearly, off_season, long_holiday, shut_on_a_holiday}
# Nobody could forecast these pairs: the history does not show the first of them.
_CLASHES = [{one, other} for one in _YEARLY for other in (short, launch)]
_CLASHES += [{short, other} for other in (discontinued, outage, shift, launch, resets, payday)]
_CLASHES += [{short, month_end}, {short, refills}, {fiscal, off_season}]
_CLASHES += [{growth, decline}, {launch, discontinued}, {off_season, discontinued}]


class Scenario(NamedTuple):
    seed: int
    labels: tuple[str, ...]
    """Its frequency, its noise and its traits."""
    frequency: Frequency
    y: pd.Series
    X: pd.DataFrame | None
    future: np.ndarray
    """Draws by steps."""
    country: str | None


def _traits(rng, frequency):
    options = [trait for trait in TRAITS if frequency.alias in _NEEDS.get(trait, [frequency.alias])]
    while True:
        chosen = [options[i] for i in sorted(rng.choice(len(options), rng.integers(1, 4), False))]
        if not any(clash <= set(chosen) for clash in _CLASHES):
            return chosen


def scenario(seed):
    rng = np.random.default_rng(seed)
    name = rng.choice(list(FREQUENCIES), p=[one.share for one in FREQUENCIES.values()])
    frequency, noise = FREQUENCIES[name], rng.choice(list(NOISES))
    traits, n = _traits(rng, frequency), int(rng.integers(*frequency.lengths))
    if _YEARLY.intersection(traits):
        n = max(n, round(rng.uniform(2.2, 3) * frequency.year))
    if short in traits:
        n = round(rng.uniform(0.6, 1.2) * frequency.horizon) + 2
    times = pd.date_range(
        f"{rng.integers(2005, 2015)}-{rng.integers(1, 13)}",
        periods=n + frequency.horizon,
        freq=frequency.alias,
    )
    level = np.full((DRAWS, len(times)), float(NOISES[noise]))
    draft = Draft(rng, frequency, times, n, level, np.zeros(n, bool))
    for trait in traits:
        trait(draft)

    def observe(level):
        if noise.startswith("counts"):
            return rng.poisson(level).astype(float)
        return level * np.exp(rng.normal(0, 0.04 if noise == "slight" else 0.25, level.shape))

    times = draft.times
    y = pd.Series(np.where(draft.lost, np.nan, observe(draft.level[0, :n])), times[:n])
    labels = (str(name), str(noise), *(trait.__name__.replace("_", " ") for trait in traits))
    X = pd.DataFrame(draft.X, times) if draft.X else None
    return Scenario(seed, labels, frequency, y, X, observe(draft.level[:, n:]), draft.country)
