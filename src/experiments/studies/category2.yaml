# SPiCT's rule at three fractiles beside rfb and chr, on two life histories, with short and long series.
# Each stock has been fished down and is recovering. SPiCT has Schaefer's curve and a loose prior on
# the growth rate, and rfb takes over when its checklist rejects a fit. rfb is meant for the slower
# stock and chr for the faster, so each warns on the other. Both read mostly the last years, so the
# length of the series may be named as idle under them.
years: 20
replicates: 100
base_model: own  # Each life history is another stock.
operating_model:
  name: life_history
  history: {pattern: up_and_down, years: 40}
  recruitment: {sd: 0.5}
observation:
  survey: {kind: biomass, sd: 0.2}
  catch: {total_sd: 0.1}

operating_models:
  plaice, 15 years:
    operating_model: {species: plaice}
    observation: {first_year: 2010}
  plaice, 35 years:
    operating_model: {species: plaice}
    observation: {first_year: 1990}
  herring, 15 years:
    operating_model: {species: herring, k: 0.4}
    observation: {first_year: 2010}
  herring, 35 years:
    operating_model: {species: herring, k: 0.4}
    observation: {first_year: 1990}

procedures:
  spict 50:
    assessment: {name: spict, fixed: {logn: 0.693147}, priors: {logr: [-0.7, 0.7]}}
    rule: {name: msy_fractile, fractile: 0.5}
    fallback: {name: rfb, multiplier: 0.95}
  spict 35:
    assessment: {name: spict, fixed: {logn: 0.693147}, priors: {logr: [-0.7, 0.7]}}
    rule: {name: msy_fractile, fractile: 0.35}
    fallback: {name: rfb, multiplier: 0.95}
  spict 15:
    assessment: {name: spict, fixed: {logn: 0.693147}, priors: {logr: [-0.7, 0.7]}}
    rule: {name: msy_fractile, fractile: 0.15}
    fallback: {name: rfb, multiplier: 0.95}
  rfb:
    rule: {name: rfb, multiplier: 0.95}
  chr:
    rule: chr
