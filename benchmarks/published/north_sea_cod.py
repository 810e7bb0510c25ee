"""The plans of ICES (2019) for North Sea cod, with the tolerances of their README."""

from functools import cache, partial

import numpy as np
from comparison import StudyFile, figure, published

NAME = "north-sea-cod"
LEAST_REPLICATES = 300
TAC, SSB_2018, RISK_LIMIT, FTARGET_AT_LIMIT = 53_058, 118_387, 0.05, 0.395
STEP = "rule.steps=[[blim,0.25]]"
BANKING = ["limits.banking=0.1", "limits.borrowing=0.1", "limits.flexibility=alternate"]
BELOW_BPA = "[{ssb_below:150000,f_above:0.39},{ssb_below:150000,ssb_after_below:150000}]"
PLANS = {
    "A": [],
    "B": [STEP],
    "A+D": [*BANKING, "limits.suspended_when={ssb_below:btrigger}"],
    "B+E": [STEP, *BANKING, f"limits.suspended_when={BELOW_BPA}"],
    "F0": ["rule=constant_catch", "rule.catch=0", "assessment=none", "~forecast"],
}
FAR_CORNER = ("A", 0.5, 110_000)
USUAL_CELLS = [
    ("F0", 0, 0),
    # The best point of each plan.
    ("A", 0.38, 170_000),
    ("B", 0.38, 160_000),
    ("A+D", 0.4, 190_000),
    ("B+E", 0.36, 130_000),
    # The README's example of banking, and two far corners of the grid.
    ("A+D", 0.31, 150_000),
    ("A", 0.2, 190_000),
    FAR_CORNER,
]
CAUSES = {
    "2018's older fish as survivors": (("F0", 0, 0), ["operating_model.older_fish=survivors"]),
    "banking never suspended": (("B+E", 0.36, 130_000), ["limits.suspended_when=[]"]),
    # SAM's own forecast gives a TAC that is 2.4% higher, and an SSB that is 1.9% higher.
    "forecast raised as SAM's is": (
        ("A", 0.4, 170_000),
        [
            *("implementation=noisy", "implementation.sd=0", "implementation.multiplier=1.024"),
            f"agreed_advice={{2018:{TAC / 1.024}}}",
            f"rule.btrigger={170_000 / 1.019:.0f}",
        ],
    ),
}
"""What the published runs did, and their README does not say: each with the cell that shows it."""


def published_cells():
    """The published rows by plan, Ftarget and Btrigger."""
    table = published(NAME)
    # The change limit never acted in the published runs, so its own rows repeat others.
    table = table[table.change_limit == table.banking]
    plans = table.rule + table.rule.map({"A": "+D", "B": "+E"}).where(table.banking == 1, "")
    return dict(list(table.groupby([plans, "ftarget", "btrigger"], sort=False)))


def run_plan(study, plan, ftarget, btrigger, changes=()):
    """A cell's statistics, with each replicate's catch and SSB in 2018."""
    own = [f"rule.ftarget={ftarget}", f"rule.btrigger={btrigger}"] if ftarget else []
    by_key = {word.split("=")[0]: word for word in (*PLANS[plan], *own, *changes)}
    paths, found = study.run(*by_key.values())
    return found | {name: paths.series[name][:, 0].copy() for name in ("catch", "ssb")}


def compare(replicates, seed, only, all_cells=False):
    cells, run = published_cells(), cache(partial(run_plan, StudyFile(NAME, replicates, seed)))
    if only("2018"):
        yield from first_year("2018", run("F0", 0, 0))
    for plan, ftarget, btrigger in cells if all_cells else USUAL_CELLS:
        if only(case := f"{plan} {ftarget:g} {btrigger:,}" if ftarget else plan):
            yield from of_cell(case, run(plan, ftarget, btrigger), cells[plan, ftarget, btrigger])
    if only(case := "A at 170,000"):
        ftarget = ftarget_at_limit(lambda each: run("A", each, 170_000)["long", "risk3"])
        yield figure(case, "Ftarget at a risk 3 of 5%", ftarget, FTARGET_AT_LIMIT, 0.02)


def causes(replicates, seed, only):
    cells, study = published_cells(), StudyFile(NAME, replicates or LEAST_REPLICATES, seed)
    for cause, (cell, changes) in CAUSES.items():
        if only(case := f"{cell[0]}, {cause},"):
            found = run_plan(study, *cell, changes)
            yield from first_year(f"{case} 2018", found)
            yield from of_cell(case, found, cells[cell])
    if only(case := "A 0.5 110,000, with more replicates,"):
        found = run_plan(StudyFile(NAME, replicates, seed), *FAR_CORNER)
        yield from of_cell(case, found, cells[FAR_CORNER])


def first_year(case, found):
    farthest = found["catch"][np.abs(found["catch"] - TAC).argmax()]
    yield figure(case, "catch in the farthest replicate", farthest, TAC, 1e-9, relative=True)
    yield figure(case, "ssb_median", np.median(found["ssb"]), SSB_2018, 0.03, relative=True)


def of_cell(case, found, rows):
    for row in rows.itertuples():
        levels = dict.fromkeys(("catch_median", "ssb_median", "fbar_median"), 0.07)
        if row.period == "long":
            levels = dict.fromkeys(levels, 0.05)
        others = {"short": {"risk3": 0.08}, "long": {"risk1": 0.015, "catch_variability": 0.03}}
        for name, allowed in (levels | others.get(row.period, {})).items():
            # With no catch there is no change in it, which the source gives as zero.
            ours, theirs = found.get((row.period, name), 0.0), getattr(row, name)
            relative = name in levels and theirs > 0
            yield figure(f"{case} {row.period}", name, ours, theirs, allowed, relative)


def ftarget_at_limit(risk):
    """Steps from the published optimum until the risk crosses its limit, and interpolates."""
    here = 0.38
    step = 0.02 if risk(here) <= RISK_LIMIT else -0.02
    while 0.1 < (there := round(here + step, 2)) < 0.7:
        if (risk(here) <= RISK_LIMIT) != (risk(there) <= RISK_LIMIT):
            return here + step * (RISK_LIMIT - risk(here)) / (risk(there) - risk(here))
        here = there
    return np.nan
