"""Find the series whose forecasts a person should look at, and say why."""

import math
from collections import Counter
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from skarima_select.arrays import Vector
from skarima_select.fitted.effects import effect_frame
from skarima_select.inputs.sample import Sample
from skarima_select.model.forecasting.bounds import ExogRange
from skarima_select.panel import scoring
from skarima_select.panel.catalogue.outlook import Outlook, Setting, Visits
from skarima_select.panel.catalogue.refitting import Record, sample_of
from skarima_select.panel.catalogue.shards import Part
from skarima_select.panel.fitting import SeriesFit

REVIEW = ["reason", "volume", "priority"]
_FAR_RATIO, _FAR_ERRORS = 2.0, 4.0  # of the forecasts' mean to the past's; its standard errors
_RUN_T = 4.5  # Chance gives this in under 1% of series, even with some autocorrelation.
_STOCK_OUT_CHANCE, _USUAL_ROWS = 0.001, 100
_OUT_OF_RANGE = 0.5  # as a share of the fitted range
_SIGN_COVERAGE = 0.99
_FEWEST_SIGNS, _USUAL_SIGN_SHARE = 5, 0.8


class Finding(NamedTuple):
    """A reason to look at a series, and the share of its volume that is at stake."""

    reason: str
    stake: float = 1.0


class Examined(NamedTuple):
    """A series' size over the horizon, what was found, and the signs of its clear effects."""

    volume: float
    findings: list[Finding]
    signs: dict[Hashable, int]


def _open_values(record: Record) -> Vector:
    """Return the observed values of y, without those of closed times."""
    sample = sample_of(record)
    if isinstance(record.fit, SeriesFit):
        sample = sample.while_open(record.fit.model.mixture.closures)
    return np.asarray(sample.y[~np.isnan(sample.y)])


def _far_forecast(sample: Sample, means: Vector) -> Iterator[Finding]:
    """Find a forecast that is like neither the latest values nor those of a year before."""
    y, h, seasons = sample.y[: sample.stop], len(means), sample.timeline.seasons()
    period, year = scoring.period_of(seasons), round(max(seasons, default=1))
    seen = y[~np.isnan(y)]
    if len(seen) < 3:
        return
    recent, level = seen[-max(h, period, 4) :], float(means.mean())
    noise = np.abs(np.diff(seen[-_USUAL_ROWS:])).mean() * math.sqrt(1 / len(recent) + 1 / h)
    earlier = y[-year:][:h] if len(y) >= year > h else y[:0]
    for past in recent, earlier[~np.isnan(earlier)]:
        usual = float(past.mean()) if len(past) else math.nan
        gap, larger = abs(level - usual), max(abs(level), abs(usual))
        if gap <= max(_FAR_ERRORS * noise, larger * (1 - 1 / _FAR_RATIO)):
            return
    usual = float(recent.mean())
    text = f"The forecast averages {level:.3g}, and the last {len(recent)} values {usual:.3g}."
    yield Finding(text, abs(level - usual) / max(abs(level), abs(usual)))


def _stock_out(values: Vector) -> Iterator[Finding]:
    """Find last zeros that are too many for chance, unless they are old news."""
    if (values < 0).any() or not values.any() or values[-1]:
        return
    count = int(np.argmax(values[::-1] > 0))
    before = values[:-count][-_USUAL_ROWS:] == 0
    # Zeros that have come in spells are likelier to go on than to begin.
    begins = (before.sum() + 0.05) / (len(before) + 1)
    goes_on = max((before[1:] & before[:-1]).sum() / (before.sum() + 1), begins)
    if count <= len(before) / 2 and begins * goes_on ** (count - 1) < _STOCK_OUT_CHANCE:
        steps = "its last step" if count == 1 else f"its last {count} steps"
        yield Finding(f"It had no sale in {steps}, which suggests a stock-out.")


def _run_of_errors(record: Record) -> Iterator[Finding]:
    size, count = record.errors.run()
    if isinstance(record.fit, SeriesFit) and abs(size) > _RUN_T:
        side = "low" if size > 0 else "high"
        yield Finding(f"Its last {count} one-step forecasts were too {side}.", 0.5)


def _first_changes(sample: Sample, outlook: Outlook, used: list[int]) -> Iterator[Finding]:
    """Find the numbers that will change for the first time, which the forecast ignores."""
    X, past = outlook.X, sample.X[~np.isnan(sample.y)]
    for i, source in enumerate(sample.columns.sources):
        plain = source.levels is None and not (source.ignored or source.past_only)
        if (
            X is not None
            and source.name in X
            and plain
            and i not in used
            and np.ptp(past[:, i]) == 0
        ):
            values = sample.columns.read(X[X.index.isin(outlook.times)], [i])[:, i]
            if len(other := values[np.abs(values - past[0, i]) > 0]):
                text = f"{source.name!r} has always been {past[0, i]:g}, so its effect at"
                yield Finding(f"{text} {other[0]:g} is unknown.", 0.25)


def _out_of_range(outlook: Outlook) -> Iterator[Finding]:
    if (forecast := outlook.forecast) is None:
        return
    sample, data = forecast.model.sample, forecast.data
    columns = sample.columns.given(forecast.model.mixture.columns)
    yield from _first_changes(sample, outlook, sample.columns.sources_of(columns))
    if not columns:
        return
    fitted = ExogRange.of(data, columns)
    for column, low, high in zip(fitted.columns, fitted.low, fitted.high, strict=True):
        values = data.X[forecast.positions, column]
        beyond = np.nan_to_num(np.maximum(low - values, values - high))
        if low < high and beyond.max() > _OUT_OF_RANGE * (high - low):
            name, value = sample.columns.name(column), values[np.argmax(beyond)]
            text = f"{name!r} will be {value:g}, and has only been {low:g} to {high:g}."
            yield Finding(text, 0.5)


def _signs(record: Record) -> dict[Hashable, int]:
    """Return the sign of each regressor whose effect is clearly not zero."""
    if not isinstance(record.fit, SeriesFit) or not record.fit.needed_columns():
        return {}
    table = effect_frame(record.fit.model, None, _SIGN_COVERAGE)
    signs = 1 * (table["lower"] > 0) - 1 * (table["upper"] < 0)
    return {name: int(sign) for name, sign in signs.items() if sign}


@dataclass(frozen=True)
class Examining:
    """Work on a batch that examines each series' forecasts for h steps."""

    setting: Setting
    h: int

    def __call__(self, part: Part) -> list[tuple[tuple[Hashable, ...], Examined]]:
        """Return each series' ids with what was found."""
        found = []
        for visit in Visits(part):
            record, findings, signs, volume = visit.record, list[Finding](), {}, math.nan
            with visit.attempt():
                if record is not None and record.fit is not None:
                    values = _open_values(record)
                    volume = self.h * float(np.abs(values[-_USUAL_ROWS:]).mean())
                    findings += [Finding(notice)] if (notice := record.stop_notice()) else []
                    findings += [*_stock_out(values)] or _run_of_errors(record)
                outlook = visit.outlook(self.setting, self.h)
                means = outlook.means()
                volume = float(np.fmax(volume, np.abs(means).sum()))
                if record is not None:
                    findings += [*_far_forecast(sample_of(record), means), *_out_of_range(outlook)]
                    signs = _signs(record)
            if record is not None and record.status != "ok":
                findings.insert(0, Finding(f"It failed: {record.message}"))
            elif visit.attempt.status != "ok":
                findings.insert(0, Finding(f"Its forecast failed: {visit.attempt.message}"))
            elif visit.attempt.message and not findings:  # as of an unseen category
                findings.append(Finding(visit.attempt.message, 0.25))
            found.append((tuple(visit.ids.values()), Examined(volume, findings, signs)))
        return found


def review_table(
    found: list[tuple[tuple[Hashable, ...], Examined]], ids: list[Hashable]
) -> pd.DataFrame:
    """Return the series with findings, worst first. A sign is surprising if few others share it."""
    counts, rows = Counter(pair for _, one in found for pair in one.signs.items()), []
    for values, (volume, findings, signs) in found:
        for name, sign in signs.items():
            others = counts[name, -sign]
            if others >= max(_FEWEST_SIGNS, _USUAL_SIGN_SHARE * (others + counts[name, sign])):
                own, usual = ("raises", "lowers")[::sign]
                text = f"{name!r} {own} it, but {usual} {others:,} other series."
                findings = [*findings, Finding(text, 0.25)]
        if findings:
            stake = max(one.stake for one in findings)
            rows.append((*values, " ".join(one.reason for one in findings), volume, volume * stake))
    table = pd.DataFrame(rows, columns=[*ids, *REVIEW])
    order = table.sort_values(["priority", *ids], ascending=False, na_position="first")
    return order.reset_index(drop=True)
