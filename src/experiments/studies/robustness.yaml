# Which rule breaks where: risk and yield of six rules under each robustness scenario.
# Name other rules with `-m rule=rfb,hcr4`.
years: 25
replicates: 200
operating_model:
  name: life_history
  species: plaice
  plus_group_age: 12
  history: {pattern: one_way, years: 25, fmsy_multiple: 1.5}
observation:
  lengths: {past_years: 25}

sweep:
  operating_model.scenarios:
    - null
    - regime_shift
    - recruitment_failure
    - spasmodic
    - depensation
    - m_change
    - growth_change
    - density_dependence
    - selection_change
    - catchability_creep
    - hyperstability
    - misreporting
    - unseen_discards
    - hidden_mortality
  rule: [ices_msy, msy_fractile, two_over_three, rfb, rb, chr]
