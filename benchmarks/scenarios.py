"""How often a forecast of a simulated business series is one that a planner would throw out.

The regret is the expected absolute error over that of the true median. A forecast is faulted if
its regret is above 2 and its error a quarter above the best naive forecast's; if its bound is
absurd, at five times anything seen or possible; or if its 95% interval covers under 60%.

The loss is the quantile loss over the later half of the horizon, over that of the true quantiles.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.special import ndtri

from benchmarks import changing, simulated
from benchmarks.common import draw_worst, quiet, show

TUNED_ON, HELD_OUT = 0, 400_000
"""The first seeds of the scenarios that defaults are chosen on, and of those that are reported."""
SETS = {"businesses": simulated.scenario, "changing": changing.scenario}
LEVELS = np.array([0.025, *np.arange(1, 10) / 10, 0.975])


def forecast(method, s):
    """A row of quantiles for each of the `LEVELS`."""
    h = s.frequency.horizon
    if method == "AutoETS":
        from statsforecast.models import AutoETS

        y = s.y.interpolate(limit_direction="both").to_numpy()
        found = AutoETS(season_length=s.frequency.season).forecast(y, h, level=[95])
        return found["mean"] + np.outer(ndtri(LEVELS), found["hi-95"] - found["mean"]) / 1.96
    from skarima_select import RegARIMAEnsemble

    model = RegARIMAEnsemble(robust=method == "ensemble", holidays=s.country).fit(s.y, s.X)
    return model.predict_quantiles(h, s.X, list(LEVELS)).to_numpy().T


def naive_forecasts(s):
    """The last value, the latest mean, and the last season and year."""
    y, h = s.y.ffill().bfill().to_numpy(), s.frequency.horizon
    lags = [lag for lag in (1, s.frequency.season, round(s.frequency.year)) if lag <= len(y)]
    return [np.full(h, y[-h:].mean()), *(np.resize(y[-lag:], h) for lag in lags)]


def quantile_loss(s, deciles):
    """The loss over the later half of the horizon, in which a trifle stands for none."""
    errors = (s.future - deciles[:, None])[:, :, s.frequency.horizon // 2 :]
    levels = LEVELS[1:-1, None, None]
    return np.maximum(levels * errors, (levels - 1) * errors).mean() + 0.0005 * s.y.mean() + 1e-9


def judge(s, quantiles):
    low, middle, high = quantiles[[0, 5, -1]]

    def error(point):
        """A trifle is added, since a future of zeros can be forecast without error."""
        return np.abs(s.future - point).mean() + 0.005 * s.y.mean() + 1e-9

    regret = error(middle) / error(np.median(s.future, axis=0))
    slack = 0.005 * s.y.mean()
    cover = np.mean((low - slack <= s.future) & (s.future <= high + slack))
    poor = regret > 2 and error(middle) > 1.25 * min(map(error, naive_forecasts(s)))
    absurd = high.max() > 5 * max(s.y.max(), s.future.max())
    faults = {"poor": poor, "absurd": absurd, "narrow": cover < 0.6}
    least = quantile_loss(s, np.quantile(s.future, LEVELS[1:-1], axis=0))
    loss = quantile_loss(s, quantiles[1:-1]) / least
    return {
        "regret": regret,
        "loss": loss,
        "cover95": 100 * cover,
        **faults,
        "faulted": any(faults.values()),
    }


def score(method, seed, kind="businesses"):
    quiet()
    s = SETS[kind](seed)
    try:
        found = forecast(method, s)
    except (NotImplementedError, IndexError):  # AutoETS refuses a very short series
        if method != "AutoETS":
            raise
        found = np.quantile(s.y.dropna(), LEVELS)[:, None].repeat(s.frequency.horizon, 1)
    return {"seed": seed, "labels": s.labels, "forecast": found[[0, 5, -1]], **judge(s, found)}


def summarise(rows):
    shares = {
        f"{name} %": 100 * rows[name].mean() for name in ("faulted", "poor", "absurd", "narrow")
    }
    means = np.exp(np.log(rows[["regret", "loss"]]).mean())
    rest = {"loss above 2 %": 100 * (rows.loss > 2).mean(), "cover95": rows.cover95.mean()}
    return {"series": len(rows), **shares, **means, **rest}


def worst(rows, kind):
    for row in rows.sort_values(["faulted", "loss"], ascending=False).itertuples():
        s = SETS[kind](row.seed)
        yield (
            f"{row.seed}: {', '.join(row.labels)}; {row.loss:.1f}",
            s.y,
            s.future[0],
            row.forecast,
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--methods", nargs="+", default=["ensemble"], choices=["ensemble", "plain", "AutoETS"]
    )
    parser.add_argument("--set", default="businesses", choices=list(SETS))
    parser.add_argument("--count", type=int, default=1000)
    parser.add_argument("--first", type=int, default=HELD_OUT, help="the first seed")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--chart", type=Path, default=Path("output/scenarios.png"))
    options, totals = parser.parse_args(), []
    for method in options.methods:
        seeds = range(options.first, options.first + options.count)
        rows = pd.DataFrame(
            Parallel(options.jobs)(delayed(score)(method, seed, options.set) for seed in seeds)
        )
        groups = rows.explode("labels").groupby("labels")
        show(method, [{"with": label, **summarise(part)} for label, part in groups], 3)
        totals.append({"method": method, **summarise(rows)})
        if method == options.methods[0]:
            draw_worst(worst(rows, options.set), options.chart)
    show("Over all scenarios", totals, 3)


if __name__ == "__main__":
    from benchmarks import scenarios  # workers find the functions by their module's name

    scenarios.main()
