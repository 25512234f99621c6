"""The change that switches each setting off, under the data on which it should show.

A constant that cannot be switched off is moved a long way. One that only saves time is lifted.
Left out are those that none of the data reach: the ceiling's, and the limits on columns and series.
"""

_SWITCHES = {
    "M3": {
        "COMBINATION": "least_weight=0 most_members=1000",
        "ARIMA": """temperature=1 longest_lead=100 lead_weight=0 tail_df=1000 log_handicap=0
            second_difference_handicap=0 driftless_handicap=0 stationary_handicap=0 growth_kept=1
            extra_term_handicap=0 momentum=0 latest_share=0.5 narrowing=1 hopeless=100
            differenced=99 persistent=-9""",
        "SHOCKS": "critical=3.5 small_sample=0 natural_jump=1e-9 run_penalty=0 doubtful=0.01",
        "BOUNDS": "margin=1e9 pace=0 wander=0",
    },
    "shocks": {
        "SHOCKS": """late_discount=0 late_value=24 late_shift=1.5 first_lasts=1e-9 doubt_kept=1e-9
            adding_handicap=0 winsor=1 widest=100 odds=0""",
    },
    "scenarios": {
        "COMBINATION": "sharpness=1 judged_members=30 rival_origins=1000 hopeless=20",
        "ARIMA": "wandering_handicap=0 settled=1e9 clear_growth=1e300 young=1e-9 doubt=0",
        "RIDGE": "fewest_rows=20 plain_rows=0 rows_a_column=0 trends_end=False",
        "COUNTS": """even_thinness=0.5 zeros_slope=0 size_slope=0 unlikely=20 season_prior=3
            effect_prior=5 vaguest=1e9 unlike=1e-6""",
        "SHOCKS": """fewest=0 masking=0 repeats_are_patterns=False outages_end=False
            most_zeros=1""",
        "CLOSURES": """chance=0.5 spell_cycles=0 in_season=1 shortest_spell=0
            season_share=0""",
        "HISTORY": """launch_prior=1e-300 lumpy=0 chance=1e-300 longer_pause=0 patience=1
            stock_outs=1 clearance=0 outage_odds=0 cycle_odds=0 break_width=3 break_score=1e9
            young_season=2 harmonic_cost=2 break_odds=0""",
        "BOUNDS": "spare_rows=0",
        "GUARDS": "margin=1e9 pace=0 persistent=-1 fence=1e9",
    },
    "pool": {
        "COMBINATION": "folds=2",
        "ARIMA": "long_season_rows=1e9 subsets=1 long_members=1",
        "SHOCKS": "regression_critical=5 regression_least=0",
        "RIDGE": """most_varying=0 most_curved=0 rows_a_knot=1 most_origins=100 telling_rows=100000
            errors_margin=1e9 kept=1 huber=1000 column_bar=0 block_bar=0 noise_bar=0
            lead_evidence=0 phase_evidence=0 fast_volatility=2 slow_volatility=0.25""",
    },
    "sparse": {
        "COUNTS": """term_handicap=0 slope_prior=1e-6 slope_life=1e9 fading_life=1e9 wander=1
            shared_rate=1e-9 long_memory_handicap=0 likeness_handicap=0""",
    },
    "panels": {
        "POOL": """most_lagged=0 width=1 count_width=0 widest=1e9 group_prior=1e-6 dense_series=30
            copies=250 rows=2000 penalty=1e-6 evenness=0 held_out=0.6 odds=0 young_odds=0
            gain_slope=0 young_slope=0 alike=1e-9 loss_slope=0 zeros_power=0""",
    },
}
SWITCHES = {
    data: [f"{record}.{part}" for record, parts in records.items() for part in parts.split()]
    for data, records in _SWITCHES.items()
}
