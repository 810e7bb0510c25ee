# HCR1 to HCR4 beside rfb, rb and chr, on three life histories, with and without noise.
# After ICES (2013), section 3.2, whose only error was in the index. The noisy models add variable
# recruitment and a sample of 200 lengths a year. As there, the data on an overexploited stock
# cover only its last 16 years.
years: 25
replicates: 200
base_model: own  # Each Linf is another stock.
operating_model: {name: life_history, steepness: 0.9, b0: 1000}
observation:
  survey: {kind: biomass, sd: 0.2}

operating_models:
  development, index error:
    operating_model:
      recruitment: {sd: 0}
      history: {pattern: one_way, fmsy_multiple: 2, years: 15}
    observation:
      survey: {first_year: 2011}
      lengths: {past_years: 15, sample_size: null}
  overexploitation, index error:
    operating_model:
      recruitment: {sd: 0}
      history: {pattern: one_way, fmsy_multiple: 2, years: 40, hold_years: 25}
    observation:
      survey: {first_year: 2010}
      lengths: {past_years: 16, sample_size: null}
  development, noisy:
    operating_model:
      recruitment: {sd: 0.5}
      history: {pattern: one_way, fmsy_multiple: 2, years: 15}
    observation:
      survey: {first_year: 2011}
      lengths: {past_years: 15, sample_size: 200}
  overexploitation, noisy:
    operating_model:
      recruitment: {sd: 0.5}
      history: {pattern: one_way, fmsy_multiple: 2, years: 40, hold_years: 25}
    observation:
      survey: {first_year: 2010}
      lengths: {past_years: 16, sample_size: 200}

sweep:
  operating_model.linf: [40, 70, 130]
  rule: [hcr1, hcr2, hcr3, hcr4, rfb, rb, chr]
