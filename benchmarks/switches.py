"""For each data set, the changes that switch off the settings whose effect should show on it.

A constant that cannot be switched off is moved a long way, and a limit that only saves time is
lifted. Settings that none of the data reach are left out: those of the ceiling, the limits on
columns and series, the log odds on a family that a user adds, and those for exact fits, running
totals, flags of closures, long seasons of counts, updates and panels of mixed signs, which have
tests of their own.
"""

_SWITCHES = {
    "M3": {
        "COMBINATION": "min_weight=0 max_members=1000",
        "ARIMA": """temperature=1 max_scored_lead=100 multistep_weight=0 student_df=1000
            log_penalty=0 second_difference_penalty=0 driftless_penalty=0 stationary_penalty=0
            log_drift_share=1 extra_term_penalty=0 recent_slope_weight=0 recent_slope_span=0.5
            sigma_factor=1 max_score_gap=100 max_differenced_searches=99 min_persistence=-9""",
        "OUTLIERS": """critical_t=3.5 small_sample_correction=0 ordinary_jump_size=1e-9
            run_penalty=0 soft_threshold_width=0.01""",
        "BOUNDS": "margin=1e9 median_growth=0 spread_growth=0",
    },
    "outliers": {
        "OUTLIERS": """end_discount=0 end_discount_steps=24 end_discount_shift_steps=1.5
            new_level_probability=1e-9 reversion_decay=1e-9 additive_penalty=0 winsor_limit=1
            max_widening=100 log_odds=0""",
    },
    "scenarios": {
        "COMBINATION": "error_exponent=1 backtest_members=30 max_origins=1000 max_log_odds_gap=20",
        "ARIMA": """unit_root_penalty=0 unit_root_penalty_years=1e9 clear_drift_t_squared=1e300
            young_years=1e-9 lasting_growth_years=1e9 young_drift_t_squared=0""",
        "RIDGE": "min_rows=20 min_rows_for_curves=0 min_rows_per_column=0 try_without_trend=False",
        "COUNTS": """even_odds_zero_share=0.5 zero_share_slope=0 mean_count_slope=0
            max_log_odds_gap=20 season_prior_sd=3 effect_prior_sd=5 max_log_rate_variance=1e9
            other_phase_weight=1e-6""",
        "OUTLIERS": """min_observations=0 masking_sample_size=0 keep_recurring=False
            keep_recoveries=False max_zero_share=1""",
        "CLOSURES": """significance=0.5 min_spell_repeats=0 max_open_zero_share=1 min_spell_share=0
            min_off_season_share=0 max_changed_zero_share=0""",
        "DETECTION": """launch_prior_odds=1e-300 zero_share_penalty=0 zero_run_significance=1e-300
            pause_ratio=0 discontinuation_delay=1 max_stock_out_ratio=1 min_sale_distance=0
            stock_out_log_odds=0 cycle_log_odds=0 break_window=3 break_threshold=1e9
            min_smooth_season_cycles=2 harmonic_penalty=2 break_log_odds=0""",
        "BOUNDS": "spare_rows=0 exog_margin=1e9 exog_growth=0 persistent=-1 fence=1e9",
    },
    "changing": {
        "COMBINATION": """transform_prior_weight=0 refit_all_transforms=True steady_persistence=0
            overdifferencing_slope=0 max_overdifferencing_penalty=100""",
        "CLOSURES": """season_log_odds=10 evidence_per_time=10 longest_stock_out_share=0
            long_spell_slope=0 min_probability=0 certainty=0.5""",
        "DETECTION": "stock_out_length_sd=2",
        "VOLATILITY": """change_threshold=1e9 season_threshold=1e9 min_errors=20 prior_errors=0
            calm_ratio=0 rough_significance=0 min_rough_cycles=3""",
        "CHANGES": """stretch_threshold=1e9 over_simpler=0 min_years=4 shift_threshold=1e9
            min_shift_size=0 min_shift_cycles=6""",
        "COLUMNS": """min_movements=0 max_rows=100 clear_t=1e9 clear_robust_t=0 log_odds=3
            new_log_odds=0 min_log_odds=-5""",
    },
    "pool": {
        "COMBINATION": "folds=2",
        "ARIMA": "long_season_rows=1e9 max_subsets=1 max_long_series_members=1",
        "OUTLIERS": "regression_critical_t=5 regression_min_size=0 unprecedented_shift=4",
        "RIDGE": """max_varying_regressors=0 max_curved_regressors=0 rows_per_knot=1 max_origins=100
            min_rows_to_screen=100000 error_model_margin=1e9 member_share=1 huber_threshold=1000
            regressor_threshold=0 block_threshold=0 multiplicity_factor=0 min_year_correlation=1
            lead_prior_errors=0
            phase_prior_cycles=0 fast_volatility_half_life=2 slow_volatility_half_life=0.25""",
    },
    "sparse": {
        "COUNTS": """term_penalty=0 slope_prior_sd=1e-6 slope_damping_half_lives=1e9
            min_obsolescence_half_life=1e9 path_correlation_exponent=1 path_correlation_count=1e-9
            long_memory_penalty=0 conditioning_penalty=0""",
    },
    "panels": {
        "POOL": """max_lagged_regressors=0 min_asinh_width=1 count_asinh_width=0 max_asinh_width=1e9
            group_prior_series=1e-6 max_whole_series=30 max_truncated_copies=250
            max_training_rows=2000 ridge_penalty=1e-6 noise_weight_exponent=0 holdout_share=0.6
            log_odds=0 young_log_odds=0 gain_slope=0 young_gain_slope=0 min_correlation=1e-9
            loss_slope=0 sparsity_exponent=0""",
    },
}
SWITCHES = {
    data: [f"{record}.{part}" for record, parts in records.items() for part in parts.split()]
    for data, records in _SWITCHES.items()
}
