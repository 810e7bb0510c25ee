"""The sample stock, and a small one without ages, as other programs keep them."""

import io

import numpy as np

from support import r_objects as r
from support.saved_forms import AGES, CATCH, TABLES, YEARS

SURVEY = np.round(TABLES["catch_n"][:, :4] / 100 * (1 + np.arange(12)[:, None] / 20), 2)
"""An index of ages 1 to 4."""
YIELD = np.array([410.5, 520, 640.25, 700, 815.5, 760, 690, 655.75, 600, 580, 540.5, 530])
CPUE = np.array([9.5, 9.1, 8.25, 7.5, 6.4, 5.9, 5.5, 5.45, 5.5, 5.6, 5.85, 6.1])
ERRORS = np.linspace(0.1, 0.21, 12).round(2)


def rows(values, separator=" "):
    lines = (separator.join("NA" if x != x else f"{x:.15g}" for x in row) for row in values)
    return "".join(line + "\n" for line in lines)


def table(header, *columns):
    return f"{header}\n{rows(np.column_stack(columns), ',')}"


def wide(values, first=1, plus=""):
    ages = range(first, first + values.shape[1])
    return table(f"Year,{','.join(map(str, ages))}{plus}", YEARS, values)


def taf():
    names = {"catage": "catch_n", "wcatch": "catch_wt", "wstock": "stock_wt", "natmort": "m"}
    files = {f"{x}.csv": wide(TABLES[name], plus="+") for x, name in names.items()}
    return files | {"maturity.csv": wide(TABLES["maturity"]), "survey_q3.csv": wide(SURVEY)}


def tsa():
    names = {
        "catch.numbers": "catch_n",
        "catch.weights": "catch_wt",
        "stock.weights": "stock_wt",
        "natural.mortality": "m",
        "maturity": "maturity",
    }
    files = {
        f"ple.6a.{x}.DAT": f"Plie\n2001 2012\n1 5+\n{rows(TABLES[k])}" for x, k in names.items()
    }
    return files | {"ple.6a.IBTS.Q3.DAT": f"Trawl\n2001 2012\n1 4\n0.5 0.75\n{rows(SURVEY)}"}


def asap(shares=(1.0,), discards=0.0, units=(2, 2), by_age=1, fecundity=0):
    """Fleets take `shares` of the catch, whose numbers are filed as proportions. The first index
    has its total and its proportions in `units`, 1 for weight and 2 for numbers."""
    count, n, weight = len(shares), TABLES["catch_n"], TABLES["catch_wt"]
    seen = np.column_stack([SURVEY, np.zeros(12)])
    weighed = {1: seen * TABLES["stock_wt"], 2: seen}
    parts = weighed[units[1]] / weighed[units[1]].sum(axis=1, keepdims=True)
    index = np.column_stack([YEARS, weighed[units[0]].sum(axis=1), ERRORS, parts, np.full(12, 30)])
    selectivity = np.tile([0.5, 1, 0, 1], (len(AGES) + 6, 1))

    def removed(share):
        return np.column_stack([n / n.sum(axis=1, keepdims=True), share * CATCH])

    sections = {
        "Number of Years": [[12]],
        "First Year": [[2001]],
        "Number of Ages": [[5]],
        "Number of Fleets": [[count]],
        "Number of Selectivity Blocks": [[1]],
        "Number of Available Survey Indices": [[2]],
        "Natural Mortality": TABLES["m"],
        "Fecundity Option": [[fecundity]],
        "Fraction of year before SSB": [[0.25]],
        "Maturity": TABLES["maturity"],
        "Number of Weights at Age Matrices": [[2]],
        "Weight Matrix - 1": weight,
        "Weight Matrix - 2": TABLES["stock_wt"],
        "Weights at Age Pointers": [[1]] * (2 * count + 2) + [[2], [1]],
        "Selectivity Block Assignment": np.ones((12 * count, 1)),
        "Selectivity Options": [[1]],
        "Selectivity Block #1 Data": selectivity,
        "Fleet Start and End Age": [[1] * count, [5] * count],
        "Age Range for Average F": [[2, 3]],
        "Options": [[1], [0]],
        "Release Mortality": [[1] * count],
        "Catch Data": np.vstack([removed(share) for share in shares]),
        "Discards Data": np.vstack([removed(discards * share) for share in shares]),
        "Release Data": np.zeros((12 * count, 5)),
        "Units, weights and months": [[units[0], 1], [units[1], 1], [2, 2], [10, -1]],
        "Links, options, ages and use": [[-1, -1], [1, 1], [1, 1], [4, 5], [by_age, 0], [1, 0]],
        "Index Selectivity Data": np.vstack([selectivity] * 2),
        "Index-1 Data": index,
        "Index-2 Data": index,
        "Test Value": [[-23456]],
    }
    names = [*(f"Fleet {at}" for at in range(count)), "Île fall", "Unused"]
    body = "".join(f"# {name}\n{rows(values)}" for name, values in sections.items())
    return f"# ASAP VERSION 3.0\n{body}# Names\n" + "".join(f"#${name}\n" for name in names)


def jabba():
    late = np.where(np.arange(12) < 4, np.nan, 2 * CPUE)
    return {
        "CatchPLE.csv": table("Yr,Trawl,Nets", YEARS, 0.75 * YIELD, 0.25 * YIELD),
        "cpuePLE.csv": table("Yr,FRA_LL,Age-5+,UK,ES", YEARS, CPUE, late, CPUE, CPUE),
        "sePLE.csv": table("Yr,FRA_LL,Age-5+,UK,ES", YEARS, ERRORS, 2 * ERRORS, ERRORS, ERRORS),
    }


def spict():
    times = np.array(YEARS) + 0.25
    index = np.vstack(
        [[np.full(12, k), times + k / 2 - 0.5, k * CPUE, 10 * ERRORS] for k in (1, 2)]
    )
    return {
        "catch.csv": table("year,catch,stdevfac", YEARS, YIELD, 20 * ERRORS),
        "index.csv": table("index,time,value,stdevfac", np.vstack([index[:4].T, index[4:].T])),
    }


def cmsy():
    lines = [
        f'"{name}",{year},{scale * catch:g},{index:g},,,'
        for name, scale in (("ple-7d", 1), ("sol-7d", 3))
        for year, catch, index in zip(YEARS, YIELD, CPUE, strict=True)
    ]
    lines[3] = lines[3].removesuffix(",,,") + ",0.25,,17"
    return "\n".join(['"Stock","yr","ct","bt",,,', *lines]) + "\n"


LBSPR = "Length,2010,2011,2012\n12.5,0,6,2\n17.5,14,30,21\n22.5,8,3,11\n"


def flbeia(f=0.3):
    """A workbook whose catches are those that an F takes from its numbers, which are in fish."""
    import openpyxl

    z = f + TABLES["m"]
    numbers = TABLES["catch_n"] * z / (f * -np.expm1(-z))
    sheets = {
        "n": (1, 1000 * numbers),
        "caa": (1000, TABLES["catch_n"]),
        "wt": ("kg", TABLES["stock_wt"]),
        "m": ("m", TABLES["m"]),
        "mat": (1, TABLES["maturity"]),
        "fec": (1, np.ones((12, 5))),
        "spwn": (1, TABLES["f_spawn"]),
    }
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for name, (unit, values) in sheets.items():
        sheet = book.create_sheet(name)
        sheet.append([unit, *map(str, YEARS)])
        for age, row in zip(AGES, values.T.tolist(), strict=True):
            sheet.append([str(age), *row])
    book.save(saved)
    return saved.getvalue()


def data_frame(**columns):
    count = len(next(iter(columns.values())))
    members = {name: r.reals(values) for name, values in columns.items()}
    about = {"row.names": r.strings(*range(1, count + 1)), "class": r.strings("data.frame")}
    return r.named_list(members, **about)


def r_workspace(spict=True):
    """A stock as JABBA lists it, and one as SPiCT does."""
    tables = {
        "catch": data_frame(Yr=YEARS, Total=YIELD),
        "cpue": data_frame(Yr=YEARS, LL=CPUE),
        "se": data_frame(Yr=YEARS, LL=ERRORS),
    }
    series = {"obsC": 3 * YIELD, "timeC": YEARS, "obsI": CPUE, "timeI": np.array(YEARS) + 0.5}
    inputs = r.named_list({name: r.reals(values) for name, values in series.items()})
    return r.rdata(bet=r.named_list(tables), **({"inp": inputs} if spict else {}))
