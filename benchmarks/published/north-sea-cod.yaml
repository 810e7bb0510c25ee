# North Sea cod: the long-term plans that ICES evaluated for the EU and Norway (ICES 2019, WKNSMSE).
# This is plan A at its published optimum, with SAM refitted in every year of every replicate.
#
#   mse run benchmarks/published/north-sea-cod.yaml --out runs/cod
#
# The other plans are these words, added to that command:
#
#   B    rule.btrigger=160000 'rule.steps=[[blim,0.25]]'
#   C    rule.floor=0.25
#   F0   rule=constant_catch rule.catch=0 assessment=none '~forecast'
#   A+D  rule.ftarget=0.4 rule.btrigger=190000 BANKING 'limits.suspended_when={ssb_below:btrigger}'
#   B+E  rule.ftarget=0.36 rule.btrigger=130000 'rule.steps=[[blim,0.25]]' BANKING
#        'limits.suspended_when=[{ssb_below:150000,f_above:0.39},{ssb_below:150000,ssb_after_below:150000}]'
#
# where BANKING is limits.banking=0.1 limits.borrowing=0.1 limits.flexibility=alternate.
#
# The published runs departed from their own description in two ways, which these words repeat:
#
#   operating_model.older_fish=survivors  Their projection replaced SAM's older fish of 2018.
#   'limits.suspended_when=[]'            Under B+E, their banking was never suspended.
#
# Paths are relative to this file.

stock:
  name: North Sea cod
  path: ../../../shared/reference/published-mse/north-sea-cod/stock.csv  # With surveys.csv beside it.
  fbar_ages: [2, 4]

# Catches end in 2017, and the first-quarter survey has been held in 2018. So 2018 is in progress:
# it is the first projected year, its TAC is set, and the plan manages 2019 to 2038.
agreed_advice: {2018: 53058}
years: 21
replicates: 1000

# The working group's SAM. Ages that have the same key share a parameter.
assessment: &sam
  name: state_space
  f_state_keys: [0, 1, 2, 3, 4, 5]
  f_correlation: ar1
  f_sd_keys: [0, 1, 1, 1, 1, 1]
  n_sd_keys: [0, 1, 1, 1, 1, 1]
  catch_sd_keys: [0, 1, 2, 2, 2, 2]
  catchability_keys: [[0, 1, 2, 3, 4], [5, 6, 7, 8]]
  survey_sd_keys: [[3, 4, 4, 4, 4], [5, 6, 6, 6]]

operating_model:
  name: age_structured
  # Each replicate's history to 2018, its catchabilities and its errors are one draw from this fit.
  # It is written out apart from `assessment`, so that another assessment meets the same truth.
  basis: *sam
  # The true catches of 1993 to 2005 were not the reported ones.
  catch_multipliers: ../../../shared/reference/published-mse/north-sea-cod/catch_multipliers.csv
  recruitment:
    curve: hockey_stick
    years: [1998, 2018]   # The recent, low recruitment, fitted to each replicate's own history.
    deviations: smoothed  # Drawn from a kernel density of that replicate's residuals.
    autocorrelation: 0
  # Each year draws one past year for its biology, and another for its selection.
  future: resampled
  biology_years: [2013, 2017]
  selectivity_years: [2013, 2017]
  later_biology: [maturity]  # The files' other values for 2018 are forecasts, not measurements.
  max_fbar: 2

# The lags come from the data: a meeting has its own year's first-quarter survey, and all else to
# the year before.
observation:
  biology: mean             # Managers believe the means of 2013 to 2017, not each year's draw.
  catch: {corrected: true}  # They have the past catches with the multipliers applied.

# Plan A: F is ftarget while next year's SSB is above btrigger, and falls in a line to zero below it.
rule: {name: ramp, ftarget: 0.38, btrigger: 170000}

# The F becomes a TAC through a forecast from SAM's numbers in the year of the meeting.
forecast:
  intermediate_year: estimated_f  # That year is fished at SAM's F for it, not at its TAC.
  windows_end: year_in_progress   # The years below are counted back from it.
  biology_years: 4
  selectivity_years: 3
  selectivity_skip: 1
  recruits: resampled
  recruitment_years: [1998, null]
  recruitment_skip: 0

reference_points: {blim: 107000}

statistics:
  periods: {short: [2019, 2023], medium: [2024, 2028], long: [2029, 2038]}
