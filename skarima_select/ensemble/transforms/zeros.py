"""Detect zeros that are not demand: before a launch, after a discontinuation, or in a stock-out."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter
from scipy.special import betaln, expit, log_expit

from skarima_select.arrays import Integers, Mask, Matrix, Vector
from skarima_select.ensemble.season_windows import Seasons
from skarima_select.ensemble.settings import COMBINATION, DETECTION, OUTLIERS
from skarima_select.ensemble.task import FitTask
from skarima_select.ensemble.transforms.base import CandidateTransform, against_untransformed
from skarima_select.ensemble.transforms.closures import season_log_odds
from skarima_select.ensemble.transforms.structural_break import Truncation
from skarima_select.model.forecasting.transform import Scenario, Transform
from skarima_select.model.spec import Data

_NEARBY = 4
_LOGISTIC = math.pi / math.sqrt(3)  # the standard deviation of the standard logistic
_NEGLIGIBLE = 0.002


@dataclass(frozen=True)
class StockOuts(Transform):
    """A transform for zeros in some `spans` that were times without supply, not without demand.

    One that is still going on ends as the others did. Their lengths are taken as log-logistic, with
    the given median and the standard deviation of the log. A median of 0 ends it at once.
    """

    spans: tuple[tuple[int, int], ...]
    median_length: float = 0.0
    length_sd: float = 1.0
    refit_in_backtests = False

    def forward(self, data: Data) -> Data:
        """Make those zeros missing values, unless no values would be left."""
        y = data.y.copy()
        for start, stop in self.spans:
            y[start:stop][y[start:stop] == 0] = np.nan
        return data._replace(y=y) if np.isfinite(y).any() else data

    def _still_out(self, y: Vector, origins: Integers, positions: Integers) -> Matrix:
        """Return the probability that a stock-out just before each origin covers each position."""
        starts, stops = np.array(self.spans).T
        which = np.maximum(np.searchsorted(starts, origins) - 1, 0)
        last = np.clip(origins - 1, 0, len(y) - 1)
        out = (starts[which] < origins) & (y[last] == 0) & (positions >= origins)
        out &= origins <= stops[which]

        def log_survival(last: Integers) -> Matrix:
            lengths = np.maximum(last - starts[which], 0) + 0.5
            return log_expit(-_LOGISTIC * np.log(lengths / self.median_length) / self.length_sd)

        return np.where(
            out, np.exp(np.minimum(log_survival(positions) - log_survival(origins - 1), 0)), 0.0
        )

    def zero_probabilities(self, data: Data, positions: Integers) -> Vector | float:
        """Return the probability that the latest stock-out is not yet over."""
        if not self.median_length or data.y[-1] != 0:
            return 0.0
        found = self._still_out(data.y, np.array([len(data.y)]), positions)
        return np.where(found > _NEGLIGIBLE, np.minimum(found, 1 - _NEGLIGIBLE), 0.0)

    def scenarios(
        self, data: Data, positions: Integers, origins: Integers | None = None
    ) -> list[Scenario]:
        """In a backtest, mark the medians that are 0 because a stock-out is likely to go on."""
        if origins is None or not self.median_length:
            return []
        return [Scenario(data, positions, effect=self._still_out(data.y, origins, positions))]

    def inverse(self, values: Matrix, scenario: Scenario) -> Matrix:
        """Set those medians to 0."""
        return np.where(scenario.effect > 0.5, 0.0, values)

    def describe(self, label: Callable[[int], str]) -> str:
        """Return the transform's name for a summary."""
        return "without its stock-outs"


@dataclass(frozen=True)
class Discontinuation(Transform):
    """The `probability` that y stays 0 from `origin` on, for members that were fitted earlier."""

    origin: int
    probability: float

    def zero_probabilities(self, data: Data, positions: Integers) -> Vector:
        """Return the probability at the positions from the origin on."""
        return np.where(positions >= self.origin, self.probability, 0.0)

    def describe(self, label: Callable[[int], str]) -> str:
        """Return the transform's name for a summary."""
        return f"with a probability of {self.probability:.0%} that sales have ended"


def _zero_runs(y: Vector) -> tuple[Integers, Integers, Integers]:
    """Return the observed positions, and where among those each run of zeros starts and stops.

    Zeros are special only in a series that is otherwise positive.
    """
    if y.all() or (y < 0).any() or not (y > 0).any():
        return (np.zeros(0, int),) * 3
    seen = np.flatnonzero(~np.isnan(y))
    edges = np.flatnonzero(np.diff(y[seen] == 0, prepend=False, append=False))
    return seen, edges[::2], edges[1::2]


def _beyond_chance(y: Vector, starts: Integers, stops: Integers) -> Mask:
    """Return whether each run is too long to be chance, given the rate of zeros outside it.

    Next to small counts, that rate is at least what a Poisson distribution gives.
    """
    lengths, sums = stops - starts, np.append(0.0, np.cumsum(y))
    elsewhere = (lengths.sum() - lengths + 0.5) / (len(y) - lengths + 1)
    first, last = np.maximum(starts - _NEARBY, 0), np.minimum(stops + _NEARBY, len(y))
    nearby = (sums[last] - sums[first]) / (last - first - lengths) / np.diff(np.unique(y)).min()
    probabilities = np.maximum(elsewhere, np.exp(-nearby)) ** lengths
    return np.asarray(probabilities < DETECTION.zero_run_significance)


def detect_launch(task: FitTask) -> list[CandidateTransform]:
    """Propose that the leading zeros came before a launch, and so are no part of the history.

    The odds are a Bayes factor for the pattern of zeros, whose rate has Jeffreys' prior.
    """
    seen, starts, stops = _zero_runs(task.data.y)
    if not len(starts) or starts[0]:
        return []
    before, zeros = int(stops[0]), int((stops - starts)[1:].sum())
    sales = len(seen) - before - zeros
    log_odds = betaln(zeros + 0.5, sales + 0.5) - betaln(before + zeros + 0.5, sales + 0.5)
    log_odds += math.log(DETECTION.launch_prior_odds / before**2)
    return against_untransformed(Truncation(int(seen[before])), float(log_odds))


def detect_discontinuation(task: FitTask) -> list[CandidateTransform]:
    """Propose that the last zeros will go on. The more they outlast past pauses, the likelier."""
    seen, starts, stops = _zero_runs(task.data.y)
    if not task.options.robust or not len(starts) or stops[-1] < len(seen):
        return []
    lengths = stops - starts
    pause = DETECTION.pause_ratio * lengths[:-1].max(initial=0)
    if lengths[-1] <= pause or not _beyond_chance(task.data.y[seen], starts, stops)[-1]:
        return []
    patience = DETECTION.discontinuation_delay * Seasons.of(task.space.periods, len(seen)).patience
    evidence = lengths[-1] / max(pause, patience)
    log_resumes = math.log(1 - OUTLIERS.new_level_probability)
    log_resumes += max(evidence - 1, 0) * math.log(OUTLIERS.reversion_decay)
    log_odds = math.log1p(-math.exp(log_resumes)) - log_resumes
    paused = (lengths[:-1] - 1).sum() / starts[-1]  # a lone zero is no pause
    log_odds = min(log_odds, COMBINATION.max_log_odds_gap + 1)
    log_odds -= DETECTION.zero_share_penalty * paused
    ended = Truncation(int(seen[starts[-1]]))
    return [CandidateTransform(ended, log_odds, judged=False), CandidateTransform(None)]


def later_discontinuation(task: FitTask, stop: int) -> tuple[Discontinuation, ...]:
    """Return a transform for any last zeros that have gone on since the estimates at `stop`."""
    if len(task.data.y) <= stop or not (found := detect_discontinuation(task)):
        return ()
    probability = min(float(expit(found[0].log_prior)), 1 - _NEGLIGIBLE)
    return (Discontinuation(len(task.data.y), probability),) if probability > _NEGLIGIBLE else ()


def detect_stock_outs(task: FitTask) -> list[CandidateTransform]:
    """Propose that zeros are stock-outs, if they form a long run or are few and far below sales."""
    seen, starts, stops = _zero_runs(y := task.data.y)
    if not task.options.robust or not len(starts):
        return []
    lengths, sales = stops - starts, y[y > 0]
    sales = sales / median_filter(sales, 2 * _NEARBY + 1, mode="mirror")
    long = _beyond_chance(y[seen], starts, stops) & (lengths > 1)
    # Where all sales are equal, y may just say yes or no, so its zeros must be rarer.
    most = DETECTION.max_stock_out_ratio * len(sales) / (1 if np.ptp(sales) else 2)
    few = np.count_nonzero(~long) <= most
    usual_change = np.median(np.abs(np.diff(sales, append=0.0)))
    apart = sales.min() > DETECTION.min_sale_distance * usual_change
    hidden = long | (few and apart)
    twice = False
    if period := Seasons.of(task.space.periods, len(seen)).short:
        # The runs that keep to a time of the season are a pattern, once they have come three times.
        near = np.isin(
            seen[starts] + period * np.array([[-2], [-1], [1], [2]]), np.flatnonzero(y == 0)
        )
        regular, thrice = near[1] | near[2], (near[:-1] & near[1:]).any(axis=0)
        if 2 * regular.sum() > len(regular):
            twice = not thrice.any() and len(regular) <= 2
            hidden &= ~(regular if thrice.any() else thrice) | (lengths >= period)
    if not hidden.any() or len(sales) < 3:
        return []
    spans = zip(seen[starts[hidden]].tolist(), (seen[stops[hidden] - 1] + 1).tolist(), strict=True)
    left = lengths[~hidden].sum()
    log_odds = DETECTION.stock_out_log_odds
    log_odds -= DETECTION.zero_share_penalty * left / (left + len(sales))
    ended = lengths[hidden & (stops < len(seen))]
    transform = StockOuts(tuple(spans), *_length_distribution(ended, lengths[-1]))
    if twice:  # A backtest would count the same coincidence again.
        log_odds = min(log_odds, -season_log_odds(2, lengths.mean() / period))
    return [
        CandidateTransform(transform, float(log_odds), judged=not twice),
        CandidateTransform(None),
    ]


def with_later_stock_outs(task: FitTask, transform: StockOuts) -> StockOuts:
    """Return a fitted transform with the stock-outs that have begun or gone on since."""
    found = next((one.transform for one in detect_stock_outs(task)), None)
    if not isinstance(found, StockOuts):
        return transform
    latest = transform.spans[-1][0]
    stops = dict(transform.spans) | {start: stop for start, stop in found.spans if start >= latest}
    spans = tuple(sorted(stops.items()))
    lengths = np.diff(spans).ravel()
    ended = lengths[: len(spans) - (spans[-1][1] >= len(task.data.y))]
    return StockOuts(spans, *_length_distribution(ended, lengths[-1]))


def _length_distribution(ended: Integers, latest: int) -> tuple[float, float]:
    """Return the median length of a stock-out, and the standard deviation of its log."""
    if not len(ended):  # Whether the first one lasts is left to `detect_discontinuation`.
        return 0.0, 1.0
    logs = np.log(np.append(ended, latest) if latest > ended.max() else ended)
    variance = (logs.var() * len(logs) + DETECTION.stock_out_length_sd**2) / len(logs)
    return float(np.exp(logs.mean())), math.sqrt(variance * (1 + 1 / len(logs)))
