# North Sea cod in 2012: which rule rebuilds the stock and keeps it safe, if recruitment stays poor?
# The stock is the bundled assessment of 1963 to 2011 (ICES 2013, WGMG, Annex 7). It ends below
# Blim, so even no fishing breaks the limit at first, and the rules are judged on 2027 to 2036.
# To change it, take a copy:  mse init north_sea_cod

# stock:
#   path: index.dat       # left out, the bundled North Sea cod
years: 25
replicates: 1000          # as in ICES's evaluations; a risk of 5% is then known to about 0.7%

# The verdict is about the last period, by when the recovery is over. Any earlier, a rule that was
# slow to raise its TAC would seem to give the most, since it is still catching the fish it saved.
statistics:
  periods: {short: [2012, 2016], medium: [2017, 2026], long: [2027, 2036]}

# ICES's agreed points of the time. A Blim fitted to all the years would be 174,000 t, which
# describes the productive stock of the 1970s and not the one that is projected here.
reference_points:
  blim: 70000             # tonnes; risk is the chance of SSB below it
  btrigger: 150000        # Bpa

# The catch of 2012 was settled before any of these rules could act. Its TAC covered only landings,
# and a quarter of the catch was discarded, so the whole catch of 2011 stands for it.
agreed_advice: {2012: 66900}

operating_model:
  recruitment:
    # Every year class since 1998 has been poor, and ICES's later evaluation (WKNSMSE 2019) also
    # took only these. With all the years, SSB grows to over four times the highest ever seen.
    years: [1998, 2011]
    curve: hockey_stick   # recruitment falls at low SSB, and a larger stock earns no more of it
    bootstrap: true       # 14 pairs say little of the curve, so each replicate fits a resample

# Refitted every year to simulated catches at age and a survey, so the rules meet its real errors.
assessment: xsa

operating_models:
  base: {}
  # ICES's assessment adds unaccounted removals for 1993 to 2005. Here they return, as a fifth of
  # the true catch, and managers are not told. The share is a test, and not an estimate.
  unreported catch:
    operating_model:
      scenarios: {name: misreporting, declared: 0.8}

procedures:
  # The yardstick: how fast the stock could rebuild. No data show how large it would really grow.
  no fishing:
    assessment: none
    rule: {name: constant_catch, catch: 0}
  # ICES's advice rule, at the Fmsy that WGMG found from these tables.
  MSY rule:
    rule: {name: ices_msy, ftarget: 0.24}
  # The fleet wants a steady TAC, so it may rise by 25% and fall by 20%, as in ICES's evaluation of
  # 2019. The limit is lifted at a low stock, so that no cut is delayed. While the TAC catches up
  # with the recovery, the median SSB is for some years up to a sixth above the highest of the past.
  MSY rule with a steady TAC:
    rule: {name: ices_msy, ftarget: 0.24}
    limits: {max_up: 0.25, max_down: 0.2, lifted_below: btrigger}
  # Half way to the plan: does more fishing buy more catch?
  MSY rule at F 0.32:
    rule: {name: ices_msy, ftarget: 0.32}
  # The long-term cod plan of 2008 aimed at an F of 0.4. This rule has that target, but is not the
  # plan to the letter: F falls to 0.2 at Blim and the TAC changes by at most 20% a year, which are
  # this study's assumptions, and there are no limits on effort.
  like the 2008 plan:
    rule: {name: ramp, ftarget: 0.4, knots: [[blim, 0.5], [btrigger, 1]]}
    limits: {max_up: 0.2, max_down: 0.2}
