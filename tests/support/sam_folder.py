"""A made-up working group's folder for SAM, and the same fit as R would save it."""

from dataclasses import replace

import numpy as np

from mse.formats.lowestoft.write import lowestoft_files
from support import r_objects as r
from support.pseudo import made_up
from support.saved_forms import table_text

YEARS, AGES = range(1991, 2021), range(1, 7)
NONE = [-1] * 6
OPTIONS = {
    "minAge": 1,
    "maxAge": 6,
    "maxAgePlusGroup": [1, 0, 0],
    "keyLogFsta": [[0, 1, 2, 3, 4, 4], NONE, NONE],
    "corFlag": 2,
    "keyLogFpar": [NONE, [0, 1, 2, 3, 3, -1], [4, -1, -1, -1, -1, -1]],
    "keyVarF": [[0] * 6, NONE, NONE],
    "keyVarLogN": [0, 1, 1, 1, 1, 1],
    "keyVarObs": [[0] * 6, [1, 1, 1, 1, 1, -1], [2, -1, -1, -1, -1, -1]],
    "fbarRange": [3, 5],
    "keyBiomassTreat": [-1, -1, 5],
}
WEIGHTS = "fleet,year,age,weight\n1,1991,2,4\n2,1996,1,0.5\n2,2020,5,2\n3,2000,-1,3\n"
TAGS = """release_year,recapture_year,year_class,released,scanned,recaptured,type
2018,2020,2015,900,2000000,7,2
1995,1997,1993,500,1000000,0,1
2018,2019,2010,400,1500000,3,2
"""
COMPONENTS = "component,year,period,value\n" + "".join(
    f"{component},{year},{period},{10 * component + period + year % 3}\n"
    for component in (1, 2)
    for year in range(2010, 2021)
    for period in range(component + 1)
)


def data():
    """A survey by age and an index of total biomass, which both end with the catches."""
    whole = made_up()[0].until(YEARS[-1])
    return replace(whole, surveys=whole.surveys[::3])


def config(**changes):
    blocks = []
    for name, values in (OPTIONS | changes).items():
        rows = [" ".join(map(str, row)) for row in np.atleast_2d(values)]
        blocks.append("\n".join([f"${name}", "# What it is", *rows]))
    return "# Saved today\n" + "\n\n".join(blocks) + "\n"


def folder(**changes):
    """The files by name, with no index file. The keywords change options of `model.cfg`."""
    files = lowestoft_files(data(), "Made up")
    files["survey.dat"] = files.pop("tun.dat")
    del files["index.dat"], files["la.dat"]
    return files | {"model.cfg": config(**changes)}


def fleets(first=2001):
    """The catch from `first` as two fleets, of which the second takes the young and light fish."""
    own = data()
    catch_n, weight = (
        own.catch_n[0, first - YEARS[0] :],
        own.biology.catch_wt[0, first - YEARS[0] :],
    )
    share, years = np.array([0.2, 0.4, 0.6, 0.8, 0.9, 0.9]), range(first, YEARS.stop)
    tables = {"cn_A": catch_n * share, "cn_B": catch_n * (1 - share), "cw_B": weight / 2}
    return {f"{k}.dat": table_text(2, x, years=years, ages=AGES) for k, x in tables.items()}


def saved_fit(nll=np.nan, pl=None, free=None, more=None, conf=None, later_version=False):
    """An object of class `sam`. `free` is `opt$par`, as pairs of a name and a value."""
    own, rows = data(), []
    series = [(own.catch_n[0], YEARS[0], 1)]
    series += [(x.index[0], x.first_year, x.ages[0] if x.ages else -1) for x in own.surveys]
    for fleet, (values, year, age) in enumerate(series, 1):
        rows += [(year + y, fleet, age + a, np.log(x)) for (y, a), x in np.ndenumerate(values)]
    rows = np.array(sorted(rows))
    biology, times = own.biology, [0, *(sum(x.timing) / 2 for x in own.surveys)]
    tables = {
        **{"natMor": biology.m, "propMat": biology.maturity, "stockMeanWeight": biology.stock_wt},
        **{"propF": biology.f_spawn, "propM": biology.m_spawn, "landFrac": biology.landed_fraction},
        **dict.fromkeys(("catchMeanWeight", "landMeanWeight", "disMeanWeight"), biology.catch_wt),
    }
    timing = {"sampleTimes": times}
    if later_version:
        timing = {"sampleTimesStart": times, "sampleTimesEnd": [1, *times[1:]]}
    fields = {
        **{"fleetTypes": [0, 2, 3], "years": list(YEARS), **timing, "aux": rows[:, :3]},
        **{"logobs": rows[:, 3], "weight": np.full(len(rows), np.nan)},
        **{name: table[0] for name, table in tables.items()},
    }
    names = r.strings("Residual catch", "spring", "echo")
    par = r.reals([x for _, x in free or ()], names=r.strings(*(k for k, _ in free or ())))
    members = {
        "data": r.named_list({k: r.array(x) for k, x in fields.items()}, fleetNames=names),
        "conf": r.named_list({k: r.array(x) for k, x in (OPTIONS | (conf or {})).items()}),
        "pl": r.named_list({k: r.array(x) for k, x in (pl or {}).items()}),
        "opt": r.named_list({"par": par, "objective": r.reals([nll])}),
    }
    return r.named_list(members | (more or {}), **{"class": r.strings("sam")})
