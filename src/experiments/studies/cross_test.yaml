# Fit XSA, SCA and the state-space model to your stock, simulate from each, and refit each to each.
years: 1
replicates: 100
advice_lag: 0
observation:
  past: simulated
# The findings are about the past. The one projected year only completes the run, and no
# risk is judged.
agreed_advice: last_f
statistics: {risk_limit: 1}
rule: constant_catch

operating_models:
  xsa:
    operating_model: {basis: xsa}
  sca:
    operating_model: {basis: sca}
  state_space:
    operating_model: {basis: state_space}

procedures:
  xsa:
    assessment: xsa
  sca:
    assessment: sca
  state_space:
    assessment: state_space
