"""Every published row of Fischer and others (2021, 2022), with the tolerances of its README."""

from functools import partial

import numpy as np
import pandas as pd
from comparison import StudyFile, figure, published

NAME = "life-histories"
LEAST_REPLICATES = 500
FAST = 0.32
"""The growth rate k from which a stock collapses so often that only its risk is compared."""
ALLOWED = {
    "risk": {"chr": 0.025, "rfb": 0.05, "median": 0.005},
    "ssb_over_bmsy": {"chr": 0.10, "rfb": 0.15, "median": 0.03},
    "catch_over_msy": {"chr": 0.05, "rfb": 0.08, "median": 0.02},
}
FAST_RISK = 0.07
CAPS = {"none": "never"}
BY_CHANCE = "ang2 random rfb none m=1 "


def case_of(row):
    return f"{row.stock} {row.history} {row.rule} {row.cap} m={row.multiplier:g} ({row.case})"


def statistics(study, row):
    return study.run(
        f"operating_model.stock={row.stock}",
        f"rule.cap_when={CAPS.get(row.cap, row.cap)}",
        f"rule.multiplier={row.multiplier}",
        model=row.history,
        procedure=row.rule,
    )[1]


def causes(replicates, seed, only):
    """The row that misses by chance, with ten seeds."""
    name = "ssb_over_bmsy"
    row = next(x for x in published(NAME).itertuples() if case_of(x).startswith(BY_CHANCE))
    if only(case := case_of(row)):
        judged = partial(figure, theirs=row.ssb_over_bmsy, allowed=ALLOWED[name][row.rule])
        found = []
        for each in range(seed, seed + 10):
            found.append(statistics(StudyFile(NAME, replicates, each), row)["all", name])
            yield judged(f"{case}, seed {each}", name, found[-1], relative=True)
        case = f"{case}, mean of those seeds, whose sd is {np.std(found, ddof=1):.3f}"
        yield judged(case, name, np.mean(found), relative=True)


def compare(replicates, seed, only):
    growth, slow = published(NAME, "stocks").set_index("stock").k, []
    study = StudyFile(NAME, replicates, seed)
    for row in published(NAME).itertuples():
        if not only(case := case_of(row)):
            continue
        found = statistics(study, row)
        if growth[row.stock] >= FAST:
            yield figure(case, "risk, fast growth", found["all", "risk1"], row.risk, FAST_RISK)
            continue
        for name, allowed in ALLOWED.items():
            ours, relative = found["all", name.replace("risk", "risk1")], name == "ssb_over_bmsy"
            slow.append(figure(case, name, ours, getattr(row, name), allowed[row.rule], relative))
            yield slow[-1]
    for name, rows in pd.DataFrame(slow).groupby("quantity", sort=False) if slow else ():
        case, allowed = f"median of {len(rows)} rows", ALLOWED[name]["median"]
        yield figure(case, f"size of the gap in {name}", rows.gap.abs().median(), 0, allowed)
