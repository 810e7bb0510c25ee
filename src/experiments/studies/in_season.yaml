# What is it worth to revise the TAC of a short-lived stock after a mid-year survey?
# The year has four seasons and ends with spawning, which most spawners do not survive.
replicates: 1000
years: 30
operating_model:
  name: seasonal
  effort: [1, 1, 2, 2]
  model:
    name: life_history
    species: sprat
    l50: 8
    spawning_time: 1
    spawning_death: 0.8
    recruitment: {sd: 0.7}
    steepness: 0.8
    history: {pattern: constant, fmsy_multiple: 0.5, years: 20}
observation:
  surveys:
    acoustic: {ages: [1, 6], timing: [0.5, 0.5], lag: 0, sd: 0.15, age_correlation: 0.8}
reference_points:
  blim: 200
procedures:
  escapement, once a year: {rule: {name: escapement, escapement: 400}}
  escapement, revised: {rule: {name: escapement, escapement: 400, revisions: [2]}}
  share of biomass, once a year: {rule: {name: two_stage, harvest_rate: 0.3, floor: 0}}
  share of biomass, revised: {rule: {name: two_stage, harvest_rate: 0.3, floor: 0, revisions: [2]}}
