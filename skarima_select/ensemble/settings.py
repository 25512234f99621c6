"""The ensemble's tuned constants. `benchmarks/ablation.py` measures what each is worth."""

from dataclasses import dataclass


@dataclass(frozen=True)
class CombinationSettings:
    """How proposals are weighed against each other."""

    sharpness: float = 10.0  # a weight is the error to minus this power: 7% more error halves it
    least_weight: float = 0.003  # a lighter member is not worth its time
    most_members: int = 60  # likewise for any beyond this number
    judged_members: int = 5  # the heaviest few forecast much as their whole proposal does
    folds: int = 8  # so often is a regression estimated again in a backtest
    most_origins: int = 600  # more would overlap too much to add anything


@dataclass(frozen=True)
class ArimaSettings:
    """Chosen on M3. A handicap is added to a score, for a trait that fits but forecasts badly."""

    temperature: float = 5.0  # Akaike weights are too sharp, so scores are divided by this
    long_season_rows: float = 150.0  # with a long season, more one-step errors settle nothing more
    tail_df: float = 4.0  # of Student's t, so that one outlier does not decide the weights
    second_difference_handicap: float = 30.0  # a local trend extrapolates badly
    driftless_handicap: float = 13.0  # a trend that is not significant still tends to continue
    stationary_handicap: float = 5.0  # a mean that fits the sample is often left behind
    transform_handicap: float = 8.0  # the log fits better than it forecasts
    extra_term_handicap: float = 12.0  # for each AR or MA term beyond the first of its kind
    growth_kept: float = 0.5  # exponential growth seldom lasts, so a log member adds this share
    clear_growth: float = 1500.0  # unless its drift's squared t statistic is beyond this
    undamped_score: float = 1.28  # growth that goes on in full stays within the 80% interval
    log_reach: float = 1.5  # ranges of y, times the root of the lead, to a log's 97.5% point
    tame_sigma: float = 0.2  # smaller errors are nearly the same on either scale, and need no cap
    hopeless: float = 12.0  # a family so many temperatures behind could earn no weight
    subsets: int = 8  # of the columns, which share a family's weight
    long_members: int = 6  # of a long series, where each costs an exact pass over the data


@dataclass(frozen=True)
class RidgeSettings:
    """Chosen on hourly, daily and weekly tasks. A bar is the log evidence that a term must add."""

    fewest_rows: int = 40  # fewer cannot both tune the penalties and judge the members
    most_columns: int = 300  # of X; time grows as their cube
    most_varying: int = 8  # regressors whose effects vary with the season, at 70 columns each
    most_curved: int = 60  # with more regressors than this, all effects are straight
    rows_a_knot: int = 50  # a curve needs so many rows for each bend
    huber: float = 2.0  # beyond so many deviations, an error counts by its size, not its square
    softness: float = 0.1  # the same for the errors' model, as 1 / the bound's square
    column_bar: float = 1.0  # for a regressor
    block_bar: float = 0.5  # for any one block
    noise_bar: float = 5.0  # times the log odds that a regressor is noise, since some always pass
    lead_evidence: float = 4.0  # separate errors at which a lead's own spread counts for half
    phase_evidence: float = 4.0  # likewise for a time of the season, in cycles
    fast_volatility: float = 0.25  # a half-life, in usual horizons: calm and rough spells last
    slow_volatility: float = 2.0  # but the usual size returns


@dataclass(frozen=True)
class CountSettings:
    """Chosen on car parts and simulations. Handicaps are in log weight."""

    mostly: float = 0.5  # the share of zeros that makes any series sparse
    often: float = 0.1  # and a short series of small counts
    lasting: float = 0.9  # demand is seasonal if sales, and their absence, carry on this often
    long_memory_handicap: float = 2.0  # demand changes more than a short sample shows
    likeness_handicap: float = 3.0  # for telling apart times of a season, and again for a column
    unlike: float = 0.1  # the weight of all other times of the season, which still say a little
    strictly_unlike: float = 0.005  # the same, for a pattern that is all or nothing
    strict_cycles: int = 8  # which takes so many cycles to show


@dataclass(frozen=True)
class ShockSettings:
    """Chosen on M3, clean and spoilt. A shock's bar is a squared t statistic."""

    critical: float = 5.0  # a high bar costs little on clean data
    small_sample: float = 12.0  # raises that t by this over the number of innovations
    regression_critical: float = 7.0  # a regression's errors have heavy tails of their own
    regression_least: float = 0.2  # so a shock must also be this share of y
    late_discount: float = 0.25  # off the last step's t: it has few rivals and much effect
    late_value: float = 1.5  # the steps over which that discount fades, for a wild value
    late_shift: float = 24.0  # and for a level shift
    run_penalty: float = 5.0  # what each further value in a wild run must add
    run_margin: float = 0.2  # and its lead, or one huge value would gather its calm neighbours
    doubtful: float = 3.0  # a shock this near its bar is taken out only in part
    first_lasts: float = 0.13  # the chance that one wild last value is a new level
    doubt_kept: float = 0.43  # the doubt that each further value at that level leaves
    natural_jump: float = 0.45  # in a series that wanders, a jump below this share of y is real
    adding_handicap: float = 10.0  # shocks to a positive series mostly multiply it
    winsor: float = 6.0  # a removed shock still counts as an error of so many deviations
    widest: float = 1.4  # and may widen the intervals by at most this factor
    repeats_are_patterns: bool = True  # wild values at one time of the season are a new pattern
    outages_end: bool = True  # a shift back to the earlier level ends an outage, and is no shock


@dataclass(frozen=True)
class ClosureSettings:
    """When zeros are taken as closed times."""

    chance: float = 0.01  # zeros as common as those elsewhere would give the pattern this seldom
    fewest_cycles: int = 4  # in fewer, a time of the season may be zero by accident


COMBINATION = CombinationSettings()
ARIMA = ArimaSettings()
RIDGE = RidgeSettings()
COUNTS = CountSettings()
SHOCKS = ShockSettings()
CLOSURES = ClosureSettings()
