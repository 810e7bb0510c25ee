"""Every published row of Fischer and others (2021, 2022), with the tolerances of its README."""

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


def compare(replicates, seed, only):
    growth, slow = published(NAME, "stocks").set_index("stock").k, []
    study = StudyFile(NAME, replicates, seed)
    for row in published(NAME).itertuples():
        case = f"{row.stock} {row.history} {row.rule} {row.cap} m={row.multiplier:g} ({row.case})"
        if not only(case):
            continue
        _, found = study.run(
            f"operating_model.stock={row.stock}",
            f"rule.cap_when={CAPS.get(row.cap, row.cap)}",
            f"rule.multiplier={row.multiplier}",
            model=row.history,
            procedure=row.rule,
        )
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
