"""The ensemble's tuned constants, in one frozen record for each part of it.

`benchmarks/ablation.py` measures what each constant is worth.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class CombinationSettings:
    """How the candidates and their members are weighted against each other."""

    # A weight is the backtest error to minus this power, so 7% more error halves it.
    error_exponent: float = 10.0
    # A member with less weight is dropped to save time. At 0.01, light candidates would be lost.
    min_weight: float = 0.003
    max_members: int = 30  # Only this many of the heaviest members are kept, to save time.
    # A family is backtested by this many of its heaviest members, which forecast much as all do.
    backtest_members: int = 5
    folds: int = 8  # A backtest estimates a regression again in each of this many folds.
    # Candidates are compared at up to this many origins. More would overlap too much to add
    # anything.
    max_origins: int = 100
    # A family that a user adds starts with these log odds, which its forecasts must overcome.
    unproven_log_odds: float = -2.0
    # A candidate whose prior log odds trail the best by more than this is skipped, to save time.
    max_log_odds_gap: float = 6.5
    # The prior log odds of transforms are multiplied by this. Without them, a backtest of a few
    # overlapping errors would decide.
    transform_prior_weight: float = 1.0
    # If true, every transform is found afresh in each fold of a backtest, which then judges all.
    refit_all_transforms: bool = False
    # A series is steady if the whole response to a shock is less than this many times the shock.
    steady_persistence: float = 1.5
    # A differenced member then loses this much log weight for each unit of -2 log L that it trails.
    overdifferencing_slope: float = 0.2
    max_overdifferencing_penalty: float = 2.5  # It loses at most this, since levels may yet move.


@dataclass(frozen=True)
class ArimaSettings:
    """How the ARIMA members are searched, scored and adjusted. The values were chosen on M3.

    A penalty is added to a member's score, an AICc, for a trait that fits well but forecasts badly.
    """

    temperature: float = 7.5  # Scores are divided by this, because Akaike weights are too sharp.
    # With a long season, the temperature grows in proportion to the rows beyond this many, because
    # further one-step errors add no evidence.
    long_season_rows: float = 150.0
    # Multi-step errors are scored at no longer a lead than this, since longer ones overlap too
    # much.
    max_scored_lead: int = 12
    # Each non-overlapping multi-step error counts as this many one-step errors.
    multistep_weight: float = 1.4
    # Errors are scored by Student's t with these degrees of freedom, so that one outlier does not
    # decide the weights.
    student_df: float = 4.0
    # This is the penalty for d = 2, because a local trend extrapolates badly.
    second_difference_penalty: float = 30.0
    # This is the penalty for leaving out a drift, because even an insignificant trend tends to
    # continue.
    driftless_penalty: float = 25.0
    # This is the penalty for no differencing, because a series often leaves the mean of its sample.
    stationary_penalty: float = 5.0
    # This is the penalty for differencing a young series, which has had little time to leave its
    # mean.
    unit_root_penalty: float = 30.0
    # The unit root penalty falls linearly to zero as the series reaches this age in years.
    unit_root_penalty_years: float = 4.0
    # This is the penalty for the log, which fits better than it forecasts.
    log_penalty: float = 8.0
    # This is the penalty for each AR or MA term beyond the first of its kind, to favour small
    # models.
    extra_term_penalty: float = 12.0
    # A log member forecasts with this share of its drift, because exponential growth seldom lasts.
    log_drift_share: float = 0.25
    # That damping is halved at this squared t statistic of the drift, and fades beyond it.
    clear_drift_t_squared: float = 1500.0
    # A drift that has held for more years than this, in monthly or finer data, needs less.
    lasting_growth_years: float = 12.0
    # A drift moves this share of the way towards the recent slope, because trends bend.
    recent_slope_weight: float = 0.4
    recent_slope_span: float = 1 / 6  # The recent slope is measured over this share of the series.
    # The drift of a series with fewer years than this is shrunk, because its slope may be part of a
    # season or the ramp after a launch.
    young_years: float = 2.0
    # In such a series, a drift with this squared t statistic is shrunk by about half.
    young_drift_t_squared: float = 4.0
    # Each member's sigma is multiplied by this, because the members' disagreement adds to the
    # spread.
    sigma_factor: float = 0.92
    # An exact fit of n values gets a sigma of this share of y, over n, since the next may differ.
    exact_fit_spread: float = 0.25
    exact_fit_values: int = 40  # That allowance ends at this many values.
    # A set of nested models that trails the best score by this many temperatures is searched no
    # further, because it could earn no weight.
    max_score_gap: float = 4.0
    # Only this many of the best differenced sets of nested models get more than two ARMA orders,
    # because the others gain nothing from them.
    max_differenced_searches: int = 3
    # A further difference is tried only if the first ARMA coefficient without it is above this,
    # because otherwise it has nothing to remove.
    min_persistence: float = 0.4
    # A set of nested models shares its weight among up to this many subsets of the regressors.
    max_subsets: int = 8
    # A long series gets at most this many members, because each costs an exact pass over the data.
    max_long_series_members: int = 6


@dataclass(frozen=True)
class RidgeSettings:
    """How the ridge members are built. The values were chosen on hourly, daily and weekly tasks.

    A threshold is the log marginal likelihood that a term must add in order to be kept.
    """

    # Fewer rows than this cannot both tune the penalties and backtest the members.
    min_rows: int = 40
    # With fewer rows than this, regressors are left to ARIMA, because no curve would beat a line.
    min_rows_for_curves: int = 120
    # Ridge is tried even then if y has this correlation with itself a long season earlier.
    min_year_correlation: float = 0.25
    # Ridge is tried even then if there are fewer rows per regressor than this, since they need
    # shrinking.
    min_rows_per_column: int = 10
    # Ridge is skipped with more regressors than this, because its time grows as their cube.
    max_regressors: int = 300
    # Only this many regressors get effects that vary with the season, since each takes 70 columns.
    max_varying_regressors: int = 8
    max_curved_regressors: int = 60  # With more regressors than this, all effects are linear.
    # A curve gets one knot for this many rows, which it needs to estimate a bend.
    rows_per_knot: int = 50
    # The backtest has up to this many origins, because it must also measure the spread.
    max_origins: int = 600
    # With this many rows, the longest window shows which models are worth fitting on the others.
    min_rows_to_screen: int = 300
    # With regressors, an error model is dropped if its backtest is worse than the best by this
    # share.
    error_model_margin: float = 0.04
    # Ridge keeps this share of `max_members`, because its members are much alike and slow to
    # forecast.
    member_share: float = 0.4
    # Beyond this many standard deviations, an error counts by its size and not by its square.
    huber_threshold: float = 2.0
    regressor_threshold: float = 1.0  # This is the threshold for a regressor with all its blocks.
    block_threshold: float = 0.5  # This is the threshold for any one block of columns.
    # A regressor's threshold rises by this times the log odds that it is noise, because among many
    # regressors some always pass by chance.
    multiplicity_factor: float = 5.0
    # If true, differenced errors are also tried without the trend, which may have run its course.
    try_without_trend: bool = True
    # A lead's own spread gets half the weight once it rests on this many non-overlapping errors.
    lead_prior_errors: float = 4.0
    # The spread at a time of the season gets half the weight once it rests on this many cycles.
    phase_prior_cycles: float = 4.0
    # This half-life, in usual horizons, is short so that the spread follows calm and rough spells.
    fast_volatility_half_life: float = 0.25
    # This half-life, in usual horizons, is long because the errors return to their usual size.
    slow_volatility_half_life: float = 2.0


@dataclass(frozen=True)
class CountSettings:
    """How the count members are built. The values were chosen on car parts and simulations.

    A penalty is subtracted from a member's log weight.
    """

    # At this share of scattered zeros, the count family and ARIMA are equally likely.
    even_odds_zero_share: float = 0.15
    # The family's log odds rise by this times the share of zeros beyond that.
    zero_share_slope: float = 12.0
    # The family's log odds fall by this times the mean count, because large counts are nearly
    # normal.
    mean_count_slope: float = 0.2
    # The family is skipped, to save time, if its log odds are below minus this.
    max_log_odds_gap: float = 5.0
    # This is the penalty for each of a rate's trend, season and regressors, to favour small models.
    term_penalty: float = 1.0
    # This is the prior standard deviation of the trend in the log rate, per half-life.
    slope_prior_sd: float = 0.2
    # The trend of a rate is damped to half over this many of the member's half-lives.
    slope_damping_half_lives: float = 3.0
    # This is the prior standard deviation of a seasonal harmonic in the log rate.
    season_prior_sd: float = 0.3
    year_prior_sd: float = 1.0  # One member gives a long season's harmonics this in its place.
    # That member gains this much log weight times the share of the loss that its year saves.
    year_gain_slope: float = 60.0
    max_year_bonus: float = 6.0  # It gains at most this.
    certain_zeros: int = 40  # With nothing but this many zeros, no sale is expected.
    max_odd_share: float = 0.1  # Up to this share of sales may be no multiples of the unit.
    # This is the prior standard deviation of a standardised regressor's effect on the log rate.
    effect_prior_sd: float = 0.5
    # The variance of the log rate is capped at this when it widens a forecast.
    max_log_rate_variance: float = 2.0
    # A fall in the frequency of sales is measured with a half-life of at least this many steps.
    min_obsolescence_half_life: float = 30.0
    # The share of a path's variance that is independent between steps is raised to this power,
    # because a rate moves more over a lead time than one-step errors show.
    path_correlation_exponent: float = 4.0
    # For the same reason, the steps of an empirical member that draws on n values have a
    # correlation of this / (n + this).
    path_correlation_count: float = 9.0
    # This is the penalty for the longest half-life, because demand changes more than a short sample
    # shows.
    long_memory_penalty: float = 2.0
    # An empirical member pays this penalty for conditioning on the season, and again for a
    # regressor.
    conditioning_penalty: float = 3.0
    # All other times of the season together get this weight, because they still say a little.
    other_phase_weight: float = 0.1


@dataclass(frozen=True)
class OutlierAdjustmentSettings:
    """How outliers are found and removed. The values were chosen on M3, clean and contaminated.

    An outlier's threshold is a squared t statistic.
    """

    # An outlier's t statistic must exceed this. A high value costs little on clean data.
    critical_t: float = 5.0
    # The critical value is multiplied by 1 + this / the number of innovations.
    small_sample_correction: float = 12.0
    min_observations: int = 7  # Among fewer values than this, none can be told to be an outlier.
    # With fewer innovations than this, an outlier can mask itself by inflating even a robust sigma.
    masking_sample_size: int = 24
    # This is the critical value after a regression, whose errors have heavy tails of their own.
    regression_critical_t: float = 7.0
    # For the same reason, an outlier must then also be at least this share of y.
    regression_min_size: float = 0.2
    # A smaller shift counts if it is this many standard deviations of y's earlier such moves.
    unprecedented_shift: float = 6.0
    # The critical value is lower by this share at the last step, where an outlier has few rivals
    # for the largest t statistic and much effect on the forecast.
    end_discount: float = 0.25
    # For an additive outlier or a temporary change, that discount fades over this many steps.
    end_discount_steps: float = 1.5
    # For a level shift, that discount fades over this many steps.
    end_discount_shift_steps: float = 24.0
    # Each further value in a run of additive outliers adds this to the threshold.
    run_penalty: float = 5.0
    # An outlier within about this of its threshold may not be real, so only a part of it is
    # removed.
    soft_threshold_width: float = 3.0
    # This is the probability that a single outlying last value is a new level.
    new_level_probability: float = 0.08
    # Each further value at the new level multiplies the probability of a return by this.
    reversion_decay: float = 0.41
    # In a series that wanders, a jump of less than this share of y is probably an ordinary move.
    ordinary_jump_size: float = 0.45
    # This is added to the deviance of outliers that add to a positive y, because most multiply it.
    additive_penalty: float = 10.0
    # A removed outlier still widens the intervals, as an error of this many standard deviations
    # would.
    winsor_limit: float = 6.0
    max_widening: float = 1.4  # Removed outliers widen the intervals by at most this factor.
    # If true, similar level shifts, or outliers at one time of the season, stay in y as a pattern.
    # This and the next rule decide for the latest outliers, which have too few later errors to
    # tell.
    keep_recurring: bool = True
    # If true, a shift back to the earlier level is the end of an outage, and not an outlier.
    keep_recoveries: bool = True
    # No outliers are sought if a larger share of y is zero, because every sale would look like one.
    max_zero_share: float = 0.5
    # These are the prior log odds on removing the outliers, which the backtest then updates.
    log_odds: float = 4.0


@dataclass(frozen=True)
class ClosureSettings:
    """When zeros are taken to be times at which the business is closed."""

    # Zeros are a closure if, at their rate elsewhere, their pattern has a probability below this.
    significance: float = 0.01
    # A spell of zeros must have been seen this many times, since one that comes back is no
    # accident.
    min_spell_repeats: float = 1.9
    # A spell is no closure if more than this share of the other values is zero: slow movers pause.
    max_open_zero_share: float = 0.3
    # A spell must last this share of its season, a week of a year. Less may be a holiday that
    # moves.
    min_spell_share: float = 0.018
    # Closed times are also tried as zeros if they fill this share of a season. With less, the open
    # times show the seasonal pattern as well.
    min_off_season_share: float = 0.25
    # Opening times may have changed only if less than this share of the time before or since is
    # zero. More is a pause in all sales.
    max_changed_zero_share: float = 0.6
    # These are the log odds that a flag, or a column's value of 0, means closed, before it is seen.
    flag_log_odds: float = -2.0
    # These are the same for a time of the season, or for another value such as a new price.
    season_log_odds: float = -7.7
    # Each time that it is seen adds at most this, since stock-outs have causes that recur too.
    evidence_per_time: float = 3.0
    # A stock-out seldom lasts more than this share of a season.
    longest_stock_out_share: float = 0.17
    long_spell_slope: float = 50.0  # The log odds rise by this times any share beyond that.
    min_probability: float = 0.1  # Zeros that are less likely than this to recur are no closure.
    certainty: float = 0.995  # A higher probability counts as 1, so that all bounds are 0.


@dataclass(frozen=True)
class DetectionSettings:
    """How launches, discontinuations, stock-outs, cycles and structural breaks are detected.

    The values were chosen on the simulated scenarios. Log odds are priors, before any backtest.
    """

    # The odds on a launch are this over the squared number of leading zeros: most launches come
    # early.
    launch_prior_odds: float = 0.5
    # The log odds on a stock-out or a discontinuation fall by this times the share of other zeros,
    # because slow movers often pause.
    zero_share_penalty: float = 40.0
    # A run of zeros is taken to have a cause if its probability by chance is below this.
    zero_run_significance: float = 0.001
    # Sales may have ended once the last zeros outlast the longest earlier pause by this factor.
    pause_ratio: float = 1.5
    # A discontinuation takes this many times as long to confirm as a level shift, because sales
    # pause more often than levels shift.
    discontinuation_delay: float = 2.0
    # Short runs of zeros are part of demand if there are more than this many of them per sale.
    max_stock_out_ratio: float = 0.2
    # They are also part of demand if any sale is within this many typical changes of zero.
    min_sale_distance: float = 1.5
    # These are the log odds on stock-outs, which distort the intervals more than a backtest shows.
    stock_out_log_odds: float = 4.0
    # The log length of a stock-out has this standard deviation, until earlier ones show its own.
    stock_out_length_sd: float = 0.5
    # A series that has risen and never fallen in this many steps is a running total.
    running_total_steps: int = 40
    # It is not if its last rise is this many times any earlier one, since that may be an error.
    running_total_jump: float = 5.0
    # These are the log odds on a cycle: chance seldom makes one so strong, but it may die away.
    cycle_log_odds: float = 3.0
    break_window: int = 6  # A break is tested by comparing this many values on each side of it.
    # The two means must differ by this many standard deviations. A smooth trend gives 3.5.
    break_threshold: float = 5.0
    # Harmonics stand in for a season from this many cycles on, until two cycles show it in full.
    min_smooth_season_cycles: float = 1.25
    # This is the penalty for each harmonic column. It is above the 2 of Mallows' Cp, because the
    # noise variance is poorly known.
    harmonic_penalty: float = 8.0
    # These log odds on a break are negative because the shorter history fits itself a little too
    # well.
    break_log_odds: float = -1.0


@dataclass(frozen=True)
class VolatilitySettings:
    """When the spread changes or follows the year. A threshold is twice a log likelihood ratio."""

    change_threshold: float = 4.0  # A change of spread with this much evidence is half believed.
    season_threshold: float = 12.0  # So is a seasonal spread with this much.
    min_errors: int = 8  # A size is measured on at least this many errors.
    prior_errors: float = 0.5  # The size of all the errors counts as this many recent ones.
    # The past is also dropped if y's changes have since shrunk to this share, for it blurs all the
    # estimates. The calm must have lasted for this many cycles, and this many steps.
    calm_ratio: float = 0.35
    calm_cycles: float = 4.0
    calm_steps: int = 60
    calm_log_odds: float = 3.0  # These are the log odds on dropping it.
    # An outlier must be larger at times of the season that are rough, if this many cycles show
    # such times at this level of significance.
    min_rough_cycles: int = 5
    rough_significance: float = 0.001
    min_period: float = 12.0  # A shorter season has too few steps for a wave.
    # Up to this lead, each innovation in a forecast's error gets its own seasonal size.
    max_summed_leads: int = 1000


@dataclass(frozen=True)
class ChangeSettings:
    """When a stretch of y was abnormal, or a time of its season has changed for good."""

    # A stretch that raises twice the log likelihood by this is as likely abnormal as not.
    stretch_threshold: float = 24.0
    over_simpler: float = 10.0  # It must also gain this much more than any one shift or spike does.
    # It is looked for once y has this many years, so that two others show what is normal.
    min_years: float = 2.5
    # A time of the week that has shifted with this squared t statistic is as likely changed as not.
    shift_threshold: float = 45.0
    min_shift_size: float = 0.25  # Real days drift, so a shift must be at least this large in logs.
    min_shift_cycles: int = 3  # It must have been different for this many cycles in a row.


@dataclass(frozen=True)
class ColumnSettings:
    """How a regressor that has seldom moved earns its place. Chosen on the columns benchmark."""

    # A column with fewer independent movements than this must be tested against the model without.
    min_movements: float = 30.0
    max_rows: int = 800  # In a longer series the families' own selection does better.
    # It is spared that test if it explains y's changes with this ordinary t statistic.
    clear_t: float = 4.0
    # That must rest on several movements, and so reach this t under each one's own error.
    clear_robust_t: float = 2.0
    # These are the log odds on one of the tested columns, before its likelihood ratio.
    log_odds: float = -0.5
    new_share: float = 0.3  # A column is new if it has moved only in this last share of the rows.
    new_log_odds: float = -4.0  # A new column starts lower, since a backtest can hardly check it.
    min_log_odds: float = -1.5  # A column with lower log odds is left out.


@dataclass(frozen=True)
class UpdateSettings:
    """When an update chooses afresh. The values were chosen on simulations and the daily panels."""

    # It does once y has this many times the values, or an unused column this many times the moves.
    growth: float = 1.1
    # A panel's automatic refits wait for this much growth, since they are there to save time.
    panel_growth: float = 1.25
    # They also come once the mean of the latest one-step errors has this t statistic.
    run_threshold: float = 3.5
    # And once corrections to old values are this many times y's mean change in a step.
    revision_threshold: float = 3.0
    # Between them, outliers are looked for only after an error of this many standard deviations.
    outlier_threshold: float = 3.0
    watched_steps: int = 10  # They are then looked for during this many steps.
    # A panel model is fitted again once it is older than this share of the longest season.
    panel_model_age: float = 0.04


@dataclass(frozen=True)
class CeilingSettings:
    """When y is taken to slow down near its ceiling. Distances are multiples of the range of y."""

    max_distance: float = 3.0  # A ceiling that is further than this above y does not slow it yet.
    # If a larger share of y is at the ceiling, y is censored there and does not slow down.
    max_share_at_ceiling: float = 0.03
    # The transform's asymptote is at least this far above the highest value, which so stays finite.
    min_headroom: float = 0.01
    # These are the log odds on slowing, which is usual near a ceiling but slow to show in a
    # backtest.
    log_odds: float = 3.0


@dataclass(frozen=True)
class PoolSettings:
    """How the panel model is estimated and weighted. The values were chosen on eight panels.

    y is modelled as asinh(y / size), which is linear below that size and a log above it.
    """

    # The panel model is fitted to at most this many series times steps times columns.
    max_cells: int = 12_000_000
    # It uses at most this many series. More would improve only the paths of small groups.
    max_series: int = 10_000
    # It uses at most this many regressors, because its time grows as their square.
    max_regressors: int = 24
    # With up to this many regressors, each also acts a step later, as a promotion does.
    max_lagged_regressors: int = 6
    min_asinh_width: float = 0.02  # The size is at least this share of the series' mean.
    # For counts, the size is this many times the smallest sale, so that a zero is not an outlier.
    count_asinh_width: float = 3.0
    max_asinh_width: float = 1.0  # The size is at most this share of the series' mean.
    # It is as large as the negative values go in this quantile of the series.
    signed_quantile: float = 0.8
    # A group's path is shrunk towards zero, by half if the group has this many series.
    group_prior_series: float = 2.0
    # The dynamics of older series are fitted to the whole histories of up to this many series.
    max_whole_series: int = 300
    # The dynamics of young series are fitted to up to this many truncated copies of series.
    max_truncated_copies: int = 2500
    max_training_rows: int = 16_000  # Each of those two regressions has at most this many rows.
    # Their ridge penalty is this over the number of origins, not of rows, as series move together.
    ridge_penalty: float = 1.2
    # A row's weight is its series' noise to minus this power, or the noisiest series would decide.
    noise_weight_exponent: float = 0.7
    # This latest share of the targets is held out, to measure the member's weight and spread.
    holdout_share: float = 0.3
    # These are the log odds on the pooled member if it does as well as a local forecast.
    log_odds: float = 0.2
    # These log odds are added for a young series, whose own members know least.
    young_log_odds: float = 0.7
    # The log odds rise by this times the pooled member's gain over the local forecast.
    gain_slope: float = 4.0
    young_gain_slope: float = 6.0  # This takes the place of `gain_slope` for a young series.
    # If both the series' mean correlation and the gain are below this, the odds fall as the square
    # of the larger, because the series have little in common.
    min_correlation: float = 0.15
    # The log odds fall by this times any loss against the local forecast.
    loss_slope: float = 120.0
    # If a series sells at under half its steps, its odds are multiplied by twice that share to this
    # power, because the panel model forecasts a median.
    sparsity_exponent: float = 4.0


COMBINATION = CombinationSettings()
ARIMA = ArimaSettings()
RIDGE = RidgeSettings()
COUNTS = CountSettings()
OUTLIERS = OutlierAdjustmentSettings()
CLOSURES = ClosureSettings()
DETECTION = DetectionSettings()
VOLATILITY = VolatilitySettings()
CHANGES = ChangeSettings()
COLUMNS = ColumnSettings()
UPDATES = UpdateSettings()
CEILING = CeilingSettings()
POOL = PoolSettings()
