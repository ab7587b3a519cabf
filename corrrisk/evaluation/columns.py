"""The columns of every table of an evaluation. docs/statistics.md defines each."""

KEY_COLUMNS = ("model", "horizon", "level")
SUMMARY_COLUMNS = (
    *KEY_COLUMNS,
    *("days", "breaches", "expected", "kupiec_lr", "kupiec_p"),
    *("independence_lr", "independence_p", "conditional_lr", "conditional_p", "pinball", "fz0"),
    *("pi01", "pi11", "es_residual_min", "es_residual_mean", "fallbacks", "repairs"),
    *("subsamples", "binomial_p", "pass_min", "pass_max"),
    *("kupiec_exact_p", "independence_exact_p", "conditional_exact_p"),
    *("short_gaps", "clustering_p", "es_depth", "es_depth_p"),
    *("first_breach", "tuff_lr", "tuff_p", "tuff_exact_p"),
    *("duration_shape", "duration_lr", "duration_p", "duration_exact_p"),
    *("dq_stat", "dq_p", "ljung_box_stat", "ljung_box_p", "ljung_box_exact_p"),
    *("berkowitz_lr", "berkowitz_p", "berkowitz_tail_lr", "berkowitz_tail_p"),
    *("mcneil_frey_stat", "mcneil_frey_p"),
    *("acerbi_z1", "acerbi_z1_p", "acerbi_z2", "acerbi_z2_p"),
    *("du_escanciano_stat", "du_escanciano_p"),
    *("du_escanciano_conditional_stat", "du_escanciano_conditional_p"),
    *("nolde_ziegel_stat", "nolde_ziegel_p", "nolde_ziegel_exact_p", "nolde_ziegel_general_p"),
    *("breaches_250", "zone", "multiplier", "capital_charge", "mean_capital_charge", "frtb"),
    *("mean_var", "mean_var_change", "mean_breach", "max_breach"),
    *("qlike", "mse", "mae", "direction", "mcs_p"),
    *("verdict_p", "verdict", "rank", "notes"),
    *("missing_days", "idle_days", "capital_charge_10d", "mean_capital_charge_10d", "gate_zone"),
)
VERDICT_COLUMNS = (
    *("model", "rank", "verdict", "sentence", "verdict_p"),
    *("loss", "score", "mcs_p", "in_confidence_set"),
    *("concerns", "rows", "false_failure_rate"),
)
COMPARISON_COLUMNS = (
    *("loss", "horizon", "level", "model", "other"),
    *("days", "difference", "dm_stat", "dm_p"),
)
TRAFFIC_LIGHT_COLUMNS = (
    *("date", *KEY_COLUMNS),
    *("breaches_250", "zone", "multiplier", "capital_charge", "capital_charge_10d"),
)
CALIBRATION_COLUMNS = (*KEY_COLUMNS, "var", "quantile", "lower", "upper", "outside")
PIT_COLUMNS = ("model", "horizon", "left", "right", "count", "expected", "lower", "upper")
