"""Which way each statistic is better, for those that a report can set side by side."""

_LEVELS = ("mean", "p05", "median", "p95")
_LESS = (
    "risk1 risk2 risk3 area_risk3 collapse risk_collapse years_to_recover catch_change "
    "catch_variability closures negligible_advice kobe_red ever_below_40pct_bmsy "
    "failed_assessments fallbacks catches_not_taken"
)
_MORE = (
    "recovered catch_over_msy kobe_green kobe_green_final above_bmsy below_fmsy above_20pct_b0 "
    "ssb_over_b0 lowest_ssb_over_b0"
)
_NEITHER = (
    "risk3_bias ssb_over_bmsy f_over_fmsy kobe_yellow kobe_orange without_msy ssb_error_bias "
    "ssb_error_sd ssb_error_rho"
)

DIRECTIONS = {
    **dict.fromkeys(_LESS.split(), -1),
    **dict.fromkeys(_MORE.split(), 1),
    **dict.fromkeys(_NEITHER.split(), 0),
    **{f"{x}_{y}": 1 for x in ("catch", "landings", "ssb", "revenue", "profit") for y in _LEVELS},
    **{f"fbar_{level}": 0 for level in _LEVELS},
}
"""By statistic, whether more is better (1), worse (-1) or neither (0)."""

IF_NEVER_BELOW = {"years_to_recover": 0.0, "recovered": 1.0}
"""What a statistic of recovery is worth where no replicate starts below Blim, and it has no value.
Nothing is better than that."""
