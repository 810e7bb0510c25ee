# Is advice more cautious with less data? ICES categories 1 to 3, open loop on one cod-like stock.
# After ICES (2013), section 3.1. The rule only sets the true F; the categories are its shadows.
years: 30
replicates: 100
statistics: {risk_limit: 1}   # no advice is applied, so no risk is judged
operating_model:
  name: life_history
  species: cod
  plus_group_age: 10
  landing_l50: 45
  steepness: 0.9
  recruitment: {curve: ricker, sd: 0.5}
  history: {pattern: constant, years: 25}
observation:
  catch: {sd: 0.1}
  survey: {sd: 0.3}
rule: {name: f_transition, years: [10, 20]}

operating_models:
  well managed:
    operating_model: {history: {fmsy_multiple: 1}}
    rule: {fmsy_multiple: 1}
  well managed to overexploited:
    operating_model: {history: {fmsy_multiple: 1}}
    rule: {fmsy_multiple: 2}
  overexploited:
    operating_model: {history: {fmsy_multiple: 2}}
    rule: {fmsy_multiple: 2}
  overexploited to well managed:
    operating_model: {history: {fmsy_multiple: 2}}
    rule: {fmsy_multiple: 1}

# Both see the same population and the same survey, because they share their random numbers.
procedures:
  all data:
    shadows:
      category1:
        assessment: xsa
        rule: {name: ices_msy, estimate_points: once}
        forecast: {intermediate_year: status_quo, recruitment_years: null}
      category3:
        rule:
          name: two_over_three
          base: recent_catch
          buffer: 0.2
          buffer_interval: 1
          buffer_waived_above: 1.5
  no discards:
    observation: {catch: {discards: false}}
    shadows:
      category2:
        assessment: xsa
        rule: {name: category2, btrigger: own}
        forecast: {intermediate_year: status_quo, recruitment_years: null}

# 1.196% a year takes catchability from 0.7 to 1 in 30 years.
sweep:
  observation.survey.drift: [0.0, 0.01196]
