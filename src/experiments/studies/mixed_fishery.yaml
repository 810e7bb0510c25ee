# Do single-stock rules stay safe in a mixed fishery, and how good is Fcube's forecast?
# Cod is overfished and is caught with haddock and plaice. Each stock has the ICES MSY rule.
replicates: 500
years: 20
assessment: shortcut
rule: ices_msy
forecast:
  intermediate_year: status_quo   # fleets rarely take exactly the TAC
operating_model:
  name: mixed
  recruitment_correlation: 0.3
  stocks:
    cod:
      model: {name: life_history, species: cod, steepness: 0.75, history: {fmsy_multiple: 2.5}}
    haddock:
      model: {name: life_history, species: haddock, steepness: 0.75, history: {fmsy_multiple: 0.8}}
    plaice:
      model: {name: life_history, species: plaice, steepness: 0.75, history: {fmsy_multiple: 1.2}}
  fleets:
    otter: {f_share: {cod: 0.6, haddock: 0.8, plaice: 0.2}}
    beam: {f_share: {cod: 0.15, plaice: 0.8}}
    gillnet: {f_share: {cod: 0.25, haddock: 0.2}}
operating_models:
  no predation: {}
  cod eat haddock:
    operating_model:
      predation: [{predator: cod, prey: haddock, share: 0.5, to_age: 3}]
sweep:
  operating_model.behaviour: [min, max, capped_max, status_quo]
