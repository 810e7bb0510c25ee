# The ICES rules rfb and chr on western Channel plaice, conditioned by SAM (Fischer and others 2023).
#
#   mse run benchmarks/published/channel-plaice.yaml --out runs/plaice
#   mse run benchmarks/published/channel-plaice.yaml procedures.rfb.rule.multiplier=1.16 \
#       procedures.chr.rule.multiplier=1.23 --out runs/plaice-tuned
years: 20
replicates: 1000

stock:
  name: plaice
  path: ../../../shared/reference/published-mse/channel-plaice/stock.csv  # With surveys.csv beside it.
  fbar_ages: [3, 6]

reference_points:
  blim: 2119

operating_model:
  name: age_structured
  basis:  # Each replicate is one draw of this fit's parameters and states.
    name: state_space
    f_state_keys: [0, 1, 2, 3, 4, 5, 6, 7, 7]
    f_correlation: ar1
    f_sd_keys: [0, 0, 0, 0, 0, 0, 0, 0, 0]
    n_sd_keys: [0, 1, 1, 1, 1, 1, 1, 1, 1]
    catch_sd_keys: [0, 0, 0, 0, 0, 0, 0, 0, 0]
    catchability_keys: [[0, 1, 2, 3, 4, 5, 5], [6, 7, 8, 9, 10, 11, 11, 11]]
    survey_sd_keys: [[1, 1, 1, 1, 1, 1, 1], [2, 2, 2, 2, 2, 2, 2, 2]]
  recruitment:
    curve: beverton_holt
    deviations: smoothed  # Past residuals, drawn with replacement and blurred.
    autocorrelation: common  # That of the best fit, in every replicate.
  future: resampled  # One year is drawn for biology, and another for selection.
  biology_years: [2016, 2020]
  selectivity_years: [2016, 2020]
  max_fbar: 5

observation:
  # rfb scales the catch of the meeting's own year. So the data have no lag here, and the rules
  # leave the last year of the index and of the lengths out of their advice.
  lag: 0
  biology: mean  # Managers believe the mean weights, and not those that were drawn.
  catch: {sum_of_products: true}
  lengths:
    # The observed catch at age is spread over lengths by a real year's key.
    length_at_age: ../../../shared/reference/published-mse/channel-plaice/length_at_age.csv
    min_length: 26
    sample_size: 2000

assessment: {name: index, survey: FSP-7e, weight_at_age: catch}

# Both triggers are 1.4 times the lowest index that the first meeting has: that of 2003 to 2020.
procedures:
  rfb:
    rule:
      name: rfb
      multiplier: 0.95
      lc: 26
      lref: 36  # The mean length above lc at which F is thought to equal M.
      index_lag: 1
      length_lag: 1
      base: recent_catch
      catch_years: 1
      cap_from: last_advice
  chr:
    rule:
      name: chr
      multiplier: 0.5
      reference_years: [2014, 2014]  # The target harvest rate is that year's catch over its index.
      index_lag: 1
