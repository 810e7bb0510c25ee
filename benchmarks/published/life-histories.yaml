# The tests behind the ICES rules rfb and chr (Fischer and others 2021, 2022), on one of their 29
# made-up stocks: two pasts, each under both rules.
#
#   mse run benchmarks/published/life-histories.yaml --out runs/pollack
#   mse run benchmarks/published/life-histories.yaml -m operating_model.stock=pol,her,ang3 --out runs/three
#   mse run benchmarks/published/life-histories.yaml rule.cap_when=always rule.multiplier=0.9 --out runs/capped
years: 50
replicates: 500
base_model: own  # Each past gives the rules its own length at first capture.

operating_model:
  name: tabulated
  # M, maturity, selection and weights, with a row for each stock and age.
  table: ../../../shared/reference/published-mse/life-histories/at_age.csv
  # Growth, length to weight, the Fbar ages, spawning time, the curve and Blim: a row for each stock.
  stock_table: ../../../shared/reference/published-mse/life-histories/stocks.csv
  stock: pol
  weight_unit: g
  length_cv: 0  # All fish of an age have one length, which follows from their weight.
  lc_years: [75, 100]
  recruitment: {curve: beverton_holt, sd: 0.6}
  history: {years: 100, last_year: 100}
  max_fbar: 5
  collapse_ssb: 1  # A stock that falls below 1 t is gone for good.

operating_models:
  one-way:
    operating_model:
      history:
        points:
          - {year: 1, fbar: 0}
          - {year: 2, fmsy_multiple: 0.5}
          - {year: 75, fmsy_multiple: 0.5}
          - {year: 100, fcrash_multiple: 0.8, approach: geometric}
  random:
    operating_model:
      history:
        points:  # Each replicate draws its own two levels.
          - {year: 1, fbar: 0}
          - {year: 50, fcrash_multiple: [0, 1]}
          - {year: 100, fcrash_multiple: [0, 1]}

observation:
  first_year: 50
  # The study's trigger and harvest rate use year 100, in which the first meeting is held. So the
  # data have no lag here, and each rule leaves their last year out of its advice.
  lag: 0
  survey: {kind: biomass, sd: 0.2}
  surveys:
    january:
      timing: [0, 0]
      selectivity: {a50_share: 0.1, slope: 1}  # Half are seen at a tenth of the last age.
    spawning:
      timing: spawning
  lengths: {past_years: 51, sample_size: null, mean_sd: 0.2}

procedures:
  rfb:
    assessment: {name: index, survey: january}
    rule:
      name: rfb
      multiplier: 1
      index_lag: 1
      length_lag: 1
      base: recent_catch  # The factors scale the catch of the year before the meeting,
      catch_years: 1
      catch_lag: 1
      cap_from: last_advice  # but the cap starts from the advice in force.
      cap_when: conditional  # Or always, or never.
      reopening: 0
  chr:
    assessment: {name: index, survey: spawning}
    rule:
      name: chr
      multiplier: 0.5
      index_lag: 1
      reopening: 0

statistics:
  periods: {all: [1, 50]}
  collapse_ssb: 1
