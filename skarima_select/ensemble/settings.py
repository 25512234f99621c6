"""The ensemble's tuned constants. `benchmarks/ablation.py` measures what each is worth."""

from dataclasses import dataclass


@dataclass(frozen=True)
class CombinationSettings:
    """How proposals are weighed against each other."""

    sharpness: float = 10.0  # a weight is the error to minus this power: 7% more error halves it
    least_weight: float = 0.003  # a lighter member is not worth its time; 0.01 loses light rivals
    most_members: int = 30  # likewise for any beyond this number
    judged_members: int = 5  # the heaviest few forecast much as their whole proposal does
    folds: int = 8  # so often is a regression estimated again in a backtest
    rival_origins: int = 100  # more would overlap too much to add anything
    unproven_odds: float = -2.0  # Log odds on an added family, which its forecasts must overcome.
    hopeless: float = 6.5  # a rival with log odds so far behind is not worth its time


@dataclass(frozen=True)
class ArimaSettings:
    """Chosen on M3. A handicap is added to a score, for a trait that fits but forecasts badly."""

    temperature: float = 7.5  # Akaike weights are too sharp, so scores are divided by this
    long_season_rows: float = 150.0  # with a long season, more one-step errors settle nothing more
    longest_lead: int = 12  # at which errors are scored too; longer ones overlap too much
    lead_weight: float = 1.4  # of each such error that does not overlap, beside a one-step error
    tail_df: float = 4.0  # of Student's t, so that one outlier does not decide the weights
    second_difference_penalty: float = 30.0  # a local trend extrapolates badly
    driftless_penalty: float = 25.0  # a trend that is not significant still tends to continue
    stationary_penalty: float = 5.0  # a mean that fits the sample is often left behind
    unit_root_penalty: float = 30.0  # but a young series has had little time to leave its mean
    settled: float = 4.0  # years, by which that handicap has gone
    log_penalty: float = 8.0  # the log fits better than it forecasts
    extra_term_penalty: float = 12.0  # for each AR or MA term beyond the first of its kind
    growth_kept: float = 0.25  # exponential growth seldom lasts, so a log member adds this share
    clear_growth: float = 1500.0  # unless its drift's squared t statistic is beyond this
    momentum: float = 0.4  # a drift moves so far towards the latest slope, as trends bend
    latest_share: float = 1 / 6  # of y, over which that slope is taken
    young: float = 2.0  # years; over less, a slope may be part of a season, or a launch's ramp
    doubt: float = 4.0  # so a drift with this squared t statistic then counts for half
    narrowing: float = 0.92  # of each member, since their disagreement adds to the spread
    hopeless: float = 4.0  # a family so many temperatures behind could earn no weight
    differenced: int = 3  # so many of the differenced families gain from more than two orders
    persistent: float = 0.4  # a first coefficient below this leaves nothing to difference again
    subsets: int = 8  # of the columns, which share a family's weight
    long_members: int = 6  # of a long series, where each costs an exact pass over the data


@dataclass(frozen=True)
class RidgeSettings:
    """Chosen on hourly, daily and weekly tasks. A bar is the log evidence that a term must add."""

    fewest_rows: int = 40  # fewer cannot both tune the penalties and judge the members
    plain_rows: int = 120  # fewer show no curve that is worth more than a line
    rows_a_column: int = 10  # unless the columns have fewer rows each than this, and need shrinking
    most_columns: int = 300  # of X; time grows as their cube
    most_varying: int = 8  # regressors whose effects vary with the season, at 70 columns each
    most_curved: int = 60  # with more regressors than this, all effects are straight
    rows_a_knot: int = 50  # a curve needs so many rows for each bend
    most_origins: int = 600  # of a backtest, which must also measure the spread
    telling_rows: int = 300  # with fewer, the longest window does not show which others will win
    errors_margin: float = 0.04  # beside regressors, errors that forecast so much worse are dropped
    kept: float = 0.4  # of `most_members`, since these are much alike and slow to forecast
    huber: float = 2.0  # beyond so many deviations, an error counts by its size, not its square
    column_bar: float = 1.0  # for a regressor
    block_bar: float = 0.5  # for any one block
    noise_bar: float = 5.0  # times the log odds that a regressor is noise, since some always pass
    trends_end: bool = True  # a trend may have run its course, so a wandering level goes without
    lead_evidence: float = 4.0  # separate errors at which a lead's own spread counts for half
    phase_evidence: float = 4.0  # likewise for a time of the season, in cycles
    fast_volatility: float = 0.25  # a half-life, in usual horizons: calm and rough spells last
    slow_volatility: float = 2.0  # but the usual size returns


@dataclass(frozen=True)
class CountSettings:
    """Chosen on car parts and simulations. Handicaps are in log weight."""

    even_thinness: float = 0.15  # the share of scattered zeros at which ARIMA is as likely
    zeros_slope: float = 12.0  # the log odds rise by this times the share beyond that
    size_slope: float = 0.2  # and fall by this times the mean count, as y comes nearer a normal
    unlikely: float = 5.0  # with lower log odds than minus this, they are not worth their time
    term_penalty: float = 1.0  # for a rate's trend, its season, and its regressors
    slope_prior: float = 0.2  # a rate's trend moves its log by about this in a half-life
    slope_life: float = 3.0  # half-lives, over which a trend fades
    season_prior: float = 0.3  # the usual size of a harmonic in the log of a rate
    effect_prior: float = 0.5  # and of the effect of a regressor's standard deviation
    vaguest: float = 2.0  # a rate's squared relative error counts up to this
    fading_life: float = 30.0  # the least half-life over which a rate's sales are seen to thin
    wander: float = 4.0  # a rate moves more over a lead time than one-step errors show
    shared_rate: float = 9.0  # likewise for past values: this over the count drawn on is shared
    long_memory_penalty: float = 2.0  # demand changes more than a short sample shows
    likeness_penalty: float = 3.0  # for telling apart times of a season, and again for a column
    unlike: float = 0.1  # the weight of all other times of the season, which still say a little


@dataclass(frozen=True)
class OutlierAdjustmentSettings:
    """Chosen on M3, clean and spoilt. A shock's bar is a squared t statistic."""

    critical: float = 5.0  # a high bar costs little on clean data
    small_sample: float = 12.0  # raises that t by this over the number of innovations
    fewest: int = 7  # values, among which one can be told to be wild
    masking: int = 24  # with fewer innovations than this, one shock can hide itself
    regression_critical: float = 7.0  # a regression's errors have heavy tails of their own
    regression_least: float = 0.2  # so a shock must also be this share of y
    late_discount: float = 0.25  # off the last step's t: it has few rivals and much effect
    late_value: float = 1.5  # the steps over which that discount fades, for a wild value
    late_shift: float = 24.0  # and for a level shift
    run_penalty: float = 5.0  # what each further value in a wild run must add
    doubtful: float = 3.0  # a shock this near its bar is taken out only in part
    first_lasts: float = 0.08  # the chance that one wild last value is a new level
    doubt_kept: float = 0.41  # the doubt that each further value at that level leaves
    natural_jump: float = 0.45  # in a series that wanders, a jump below this share of y is real
    additive_penalty: float = 10.0  # shocks to a positive series mostly multiply it
    winsor: float = 6.0  # a removed shock still counts as an error of so many deviations
    widest: float = 1.4  # and may widen the intervals by at most this factor
    # These two concern the latest shocks, when there are too few later errors to tell.
    repeats_are_patterns: bool = True  # like shifts, or wild values at one time of the season
    outages_end: bool = True  # a shift back to the earlier level ends an outage, and is no shock
    most_zeros: float = 0.5  # among more zeros than this, every sale would look wild
    odds: float = 4.0  # the log odds on taking them out, until the forecasts say otherwise


@dataclass(frozen=True)
class ClosureSettings:
    """When zeros are taken as closed times."""

    chance: float = 0.01  # zeros as common as those elsewhere would give the pattern this seldom
    spell_cycles: float = 1.9  # a whole spell of zeros that comes back is no accident
    in_season: float = 0.3  # unless more than this share is zero elsewhere: slow movers pause
    shortest_spell: float = 0.018  # of a season: a week of a year. Less may be a holiday that moves
    season_share: float = 0.25  # with less of a season closed, the rest shows its pattern as well


@dataclass(frozen=True)
class DetectionSettings:
    """Chosen on the simulated scenarios. Odds are log odds, before any forecast is judged."""

    launch_prior: float = 0.5  # over the square of the zeros before it: most launches come early
    lumpy: float = 40.0  # times its share of zeros, against an outage or an end: slow movers pause
    chance: float = 0.001  # a run of zeros is an event if chance gives it this seldom
    longer_pause: float = 1.5  # times the longest earlier pause, before sales may have ended
    patience: float = 2.0  # sales pause more often than levels shift, so an end is slower to tell
    stock_outs: float = 0.15  # zeros more common than this are part of demand
    clearance: float = 1.5  # and so are any, if some sale is within so many usual changes of zero
    outage_odds: float = 4.0  # an outage left in bends the intervals more than the errors show
    cycle_odds: float = 3.0  # chance seldom makes a cycle so strong, but one may die away
    break_width: int = 6  # the values on each side that show a break
    break_score: float = 5.0  # in their standard deviations; a smooth trend gives 3.5
    young_season: float = 1.25  # cycles, from which a season's outline is tried; it is whole from 2
    harmonic_cost: float = 8.0  # of each of its columns: more than Cp's, as the noise is ill known
    break_odds: float = -1.0  # the shorter history fits itself a little too well


@dataclass(frozen=True)
class CeilingSettings:
    """When y is taken to slow down near its ceiling. Distances are in ranges of y."""

    near_ceiling: float = 3.0  # a ceiling further than this above y does not slow it yet
    touching: float = 0.03  # a y that is at its ceiling more often than this is cut off there
    headroom: float = 0.01  # the least room that is left above the highest value
    ceiling_odds: float = 3.0  # what has a ceiling mostly slows before it, which is slow to show


@dataclass(frozen=True)
class PoolSettings:
    """Chosen on eight panels. Widths are shares of a series' mean size."""

    cells: int = 12_000_000  # series times steps times columns that are learnt from
    most_series: int = 10_000  # more would add nothing but to the paths of small groups
    most_inputs: int = 24  # regressors; time grows as their square
    most_lagged: int = 6  # with no more than this, each also acts a step later, as a promotion does
    width: float = 0.02  # below this, y is taken as it is and not by its log
    count_width: float = 3.0  # or below so many of its least sales, so that a zero is not wild
    widest: float = 1.0  # up to this
    group_prior: float = 2.0  # a group's path counts for half once it has so many series
    dense_series: int = 300  # whose whole histories teach the shared dynamics
    copies: int = 2500  # of series, cut short, which teach them about young ones
    rows: int = 16_000  # of each of those two regressions
    penalty: float = 1.2  # over the number of origins, since series move together
    evenness: float = 0.7  # a row's weight is its series' noise to minus this power
    held_out: float = 0.3  # the latest share of the targets, which judge the weight and the spread
    odds: float = 0.2  # the log odds on the panel's member, if it does as well as a local forecast
    young_odds: float = 0.7  # are added for a young series, whose own members know least
    gain_slope: float = 4.0  # times its gain over that forecast
    young_slope: float = 6.0  # likewise, for a young series
    alike: float = 0.15  # with less likeness and less gain than this, the odds fall as its square
    loss_slope: float = 120.0  # and times any loss
    zeros_power: float = 4.0  # with sales at under half its steps, they fall as this power of those


COMBINATION = CombinationSettings()
ARIMA = ArimaSettings()
RIDGE = RidgeSettings()
COUNTS = CountSettings()
OUTLIERS = OutlierAdjustmentSettings()
CLOSURES = ClosureSettings()
DETECTION = DetectionSettings()
CEILING = CeilingSettings()
POOL = PoolSettings()
