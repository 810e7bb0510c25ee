"""What keys, parts of keys and checks are called in front of a reader."""

_CAPITALS = "ssb f m se sd cv msy tac aic bic mase rms sop cpue spr xsa sca vpa nsr b0 n r2"
_METHODS = "adapt anova hcr1 hcr2 hcr3 hcr4 ices sra"
_SYMBOLS = (
    "blim bpa bmsy btrigger bloss flim fpa fmsy fmax fmed fhigh flow fcrash fp05 fult ftarget fbar "
    "hmsy hpa fproxy linf kobe ricker shepherd serebryakov schnute gulland bayesian"
)
WORDS = {
    **{word: word.upper() for word in f"{_CAPITALS} {_METHODS}".split()},
    **{word: word.capitalize() for word in _SYMBOLS.split()},
    "aicc": "AICc",
    "f01": "F0.1",
    "df": "degrees of freedom",
    "wt": "weight",
    "obs": "observations",
    "spict": "SPiCT",
    "delury": "DeLury",
    "risk3": "risk 3",
    "beverton": "Beverton",
    "holt": "Holt",
}
"""Single words, wherever they stand in a key."""

NAMES = {
    "fmsy_uncapped": "Fmsy before the cap",
    "fmsy_upper_uncapped": "Top of the Fmsy range before the cap",
    "fmsy_lower": "Bottom of the Fmsy range",
    "fmsy_upper": "Top of the Fmsy range",
    "beverton_holt": "Beverton-Holt",
    "monte_carlo": "Monte Carlo",
    "nll": "Negative log likelihood",
    "p_value": "p-value",
    "nominal_p_value": "Nominal p-value",
    "r_hat": "R-hat",
    "p_above_fmsy": "Chance of F above Fmsy",
    "p_below_blim": "Chance of SSB below Blim",
    "f_spawn": "Share of F before spawning",
    "m_spawn": "Share of M before spawning",
    "catch_n": "Catch numbers",
    "geometric_stock_n": "Geometric mean numbers",
    "max_up": "Largest rise in advice",
    "max_down": "Largest cut in advice",
    "max_effort": "Most effort",
    "laurec_shepherd": "Laurec-Shepherd",
    "collie_sissenwine": "Collie-Sissenwine",
    "stock_synthesis": "Stock Synthesis",
    "ssb_error_rho": "Autocorrelation of log SSB error",
}
"""Whole keys that their words would not explain."""

PARTS = {
    "shortcut": "No model is fitted: managers see the true stock with a random error.",
}
"""What a part does, where its own docstring opens with its equation."""

COLUMNS_OF_KEYS = (
    "name quantity curve statistic candidate input source method estimator item status period test "
    "basis parameter table factor target verdict"
)
"""The columns of tables whose entries are our keys, and not names that the user gave."""

UNSAID_GROUPS = ("rule", "limits", "operating_model", "measures", "areas", "fleets", "surveys")
_SAID_GROUPS = (
    "assessment observation implementation forecast stock reference_points fallback agreed_advice "
    "by_stock shadows suspension"
)
GROUPS = (*UNSAID_GROUPS, *_SAID_GROUPS.split())
"""What a dotted key of a study can begin with. The unsaid ones add nothing to a heading."""

WARNINGS = {
    "beyond_history": "The stock goes where it has never been seen",
    "biased_estimates": "The assessments are biased",
    "failed_fits": "Assessments failed",
    "fails_unfished": "The limit is broken even with no fishing",
    "fallbacks": "Advice often came from the fallback",
    "first_year_jump": "The first projected year breaks with the past",
    "hopeful_kernel": "Recruitment may be too hopeful",
    "idle_setting": "A setting changed nothing",
    "past_mismatch": "The simulated past departs from the real one",
    "benchmark_mismatch": "Reference points differ from the run's",
    "uncertainty_mismatch": "The simulated pasts differ from the run's",
    "division_mismatch": "Dividing the stock has changed it",
    "predation_mismatch": "Predation has changed the stock's survival",
    "spr_of_sums": "The target F is from summed numbers",
    "msy_at_breakpoint": "Bmsy is only a hockey stick's breakpoint",
    "blim_uncertain": "Blim is poorly determined",
    "blim_unreachable": "Blim is out of reach",
    "stand_in": "A proxy stands in for Fmsy",
    "pope_points": "Pope's points are implausible",
    "procedure_differs": "A procedure differs between models",
    "percentage": "A setting looks like a percentage",
    "agreed_advice_far": "The agreed advice is far from recent catches",
    "point_far": "A given reference point is far from the stock's past",
    "below_trigger": "The rule's target is hardly ever applied",
    "retrospective_pattern": "The assessment has a strong retrospective pattern",
    "checklist": "The fit fails SPiCT's checklist",
    "f_at_limit": "An F is at its limit",
    "local_depletion": "An area is depleted",
    "monte_carlo": "Too few replicates to be sure",
    "no_decision": "The rule has had no say",
    "old_version": "Simulated by an older version",
    "rule_out_of_range": "The rule is not meant for this stock",
    "target_fails": "The derived target fails",
    "wild_estimates": "Some estimates are wild",
}
