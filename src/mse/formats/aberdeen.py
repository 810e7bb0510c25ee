"""Aberdeen `.sen` and `.sum` files (ICES 2013, Annex 7)."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mse.data.ages import Ages
from mse.data.observations import Observations
from mse.data.stock import Sensitivities, Stock
from mse.errors import InputError
from mse.formats.assembly.faults import refuse, value_faults
from mse.formats.lines import TITLE_LINES, Lines
from mse.formats.numbers import leading_numbers
from mse.formats.paths import locate
from mse.formats.raw import Grid
from mse.formats.selection import Selection, within
from mse.notes import note
from mse.numerics.arrays import Array, ratio

SUFFIXES = (".sen", ".sum")
_LABEL = re.compile(r"(n|sh|sd|si|wh|wd|wi|ws|mt|m)(\d{1,3})", re.ASCII)
_QUANTITIES = {
    "n": "stock_n",
    "sh": "landings_f",
    "wh": "landings_wt",
    "ws": "stock_wt",
    "m": "m",
    "mt": "maturity",
}
_LARGEST = 1e30

# Lines of a summary's header, counted from the one that says "Year", and columns of its table.
_RECRUITS_LINE, _FBAR_LINE, _TABLE_LINE = 3, 17, 24
_UNIT_LINES = {"ssb": 5, "biomass": 7, "catch": 9, "landings": 11}
_COLUMNS = {"recruits": 1, "ssb": 2, "biomass": 3, "catch": 4, "landings": 5, "fbar": 8}
_WIDTH = 12


@dataclass(frozen=True)
class _Sen:
    name: str
    ages: range
    year: int
    values: dict[str, Array]
    cvs: dict[str, Array]


@dataclass(frozen=True)
class _Summary:
    years: range
    recruit_age: int
    fbar_ages: tuple[int, int]
    columns: dict[str, Array]


def read_aberdeen(path: Path, choice: Selection) -> Stock:
    """The stock that a pair of files describes, given the path of either."""
    given = Lines(path)
    sen_file, sum_file = (_of_pair(given, suffix) for suffix in SUFFIXES)
    sen, summary = _read_sen(sen_file), _read_sum(sum_file)
    ages = Ages(sen.ages[0], sen.ages[-1], True, summary.fbar_ages)
    if summary.recruit_age != ages.first or not set(summary.fbar_ages) <= set(sen.ages):
        raise InputError(
            f"{sum_file.path} has recruits at age {summary.recruit_age} and Fbar over ages "
            f"{ages.fbar[0]} to {ages.fbar[1]}, but {sen_file.path} has ages {ages.first} to "
            f"{ages.last}. Correct one of them."
        )
    if sen.year not in (summary.years[-1], summary.years.stop):
        note(f"{sen_file.path} is for {sen.year}, but {sum_file.path} ends in {summary.years[-1]}.")
    _check_choice(choice, ages)
    years = within(summary.years, choice.years, "years", sum_file.path)
    kept = slice(years.start - summary.years.start, years.stop - summary.years.start)
    columns = {k: v[kept] for k, v in _in_units_of(sen, summary.columns, sum_file.path).items()}
    data = Observations(
        years.start, columns.pop("catch")[None], columns.pop("landings")[None], ages=ages
    )
    spawning = [_one_share(choice, key) for key in ("f_spawn", "m_spawn")]
    return Stock(
        choice.name or sen.name,
        data,
        sensitivities=Sensitivities(sen.year, sen.values, sen.cvs, columns, *spawning),
        sources=(sen_file.path, sum_file.path),
    )


def _one_share(choice: Selection, key: str) -> float:
    share = getattr(choice, key) or 0.0
    if not isinstance(share, float):
        raise InputError(f"stock.{key}: a .sen and .sum pair takes one number. Give one.")
    return share


def _of_pair(given: Lines, suffix: str) -> Lines:
    path = given.path
    if path.suffix.lower() == suffix:
        return given
    if (other := locate(path.parent, path.stem + suffix)) is None:
        raise InputError(f"{path} needs {path.stem}{suffix} beside it. Add that file.")
    return Lines(other)


def _check_choice(choice: Selection, ages: Ages) -> None:
    fixed: dict[str, object] = {
        "ages": (ages.first, ages.last),
        "fbar_ages": ages.fbar,
        "plus_group": True,
        "surveys": None,
        "fleets": (),
        "biomass_indices": {},
        **dict.fromkeys(("m", "maturity", "zero_catch")),
        **dict.fromkeys(("tags", "components", "observation_weights"), "none"),
        "catch_fleets": (),
        "ignore_total": False,
        **{key: {} for key in ("timing", "units", "tables", "columns")},
    }
    for key, value in fixed.items():
        if getattr(choice, key) not in (None, value):
            raise InputError(f"stock.{key}: a .sen and .sum pair does not take that. Drop it.")
    if choice.f_spawn is None and choice.m_spawn is None:
        note("Spawning is taken to be on 1 January. Set stock.f_spawn and stock.m_spawn if not.")


def _read_sen(file: Lines) -> _Sen:
    at = next((at for at in range(TITLE_LINES) if file.whole(at, 3)), None)
    if at is None:
        raise InputError(
            f"{file.path} is not a .sen file. Its second line should hold the first and last age "
            "and the year."
        )
    ages, year = file.span(at, "ages"), file.whole(at, 3)[2]
    tables = _labelled_values(file, at + 1, ages)
    fleets = [f"{kind}{fleet}" for fleet in "di" for kind in "sw" if f"s{fleet}" in tables]
    absent = [x for x in (*_QUANTITIES, *fleets) if x not in tables or np.isnan(tables[x]).any()]
    refuse([f"{file.path}: {x.upper()} is missing at some ages. Add those lines." for x in absent])
    named = {quantity: tables[label] for label, quantity in _QUANTITIES.items()}
    named |= _discards_with_bycatch(tables, len(ages))
    values = {quantity: table[:, 0] for quantity, table in named.items()}
    years = range(year, year + 1)
    grids = {k: Grid(str(file.path), years, ages, v[None, None]) for k, v in values.items()}
    refuse([fault for name, grid in grids.items() for fault in value_faults(name, grid, years)])
    name = file.lines[at - 1].label if at else file.path.stem
    return _Sen(name, ages, year, values, {k: table[:, 1] for k, table in named.items()})


def _labelled_values(file: Lines, start: int, ages: range) -> dict[str, Array]:
    """The value and CV at each age, (age, 2), by the letters of their labels."""
    tables: dict[str, Array] = {}
    for at, line in enumerate(file.lines[start:], start):
        if not (label := _LABEL.fullmatch(line.fields[0].lower())):
            continue
        pair, age = leading_numbers(line.fields[1:3], file.dialect.style), int(label[2])
        table = tables.setdefault(label[1], np.full((len(ages), 2), np.nan))
        if len(pair) < 2 or not all(0 <= value < _LARGEST for value in pair):
            raise file.fault(at, f"{line.fields[0]} needs a value and a CV, neither negative.")
        if age not in ages or not np.isnan(table[age - ages[0], 0]):
            raise file.fault(at, f"{line.fields[0]} is repeated, or outside the header's ages.")
        table[age - ages[0]] = pair
    return tables


def _discards_with_bycatch(tables: dict[str, Array], n_ages: int) -> dict[str, Array]:
    """Industrial bycatch counts as discards. F adds up; weights and CVs are averaged by it."""
    none = np.zeros((n_ages, 2))
    discards_f, bycatch_f, discards_wt, bycatch_wt = (
        tables.get(label, none) for label in ("sd", "si", "wd", "wi")
    )
    joint_f = discards_f[:, 0] + bycatch_f[:, 0]
    share = ratio(bycatch_f[:, 0], joint_f, 0.0)
    joint_cv = discards_f[:, 1] * (1 - share) + bycatch_f[:, 1] * share
    return {
        "discards_f": np.column_stack([joint_f, joint_cv]),
        "discards_wt": discards_wt * (1 - share[:, None]) + bycatch_wt * share[:, None],
    }


def _read_sum(file: Lines) -> _Summary:
    labels = [line.label.lower() for line in file.lines[:TITLE_LINES]]
    top = labels.index("year") if "year" in labels else len(file.lines)
    recruits = file.whole(top + _RECRUITS_LINE, 2)
    multipliers = {name: file.whole(top + line, 1) for name, line in _UNIT_LINES.items()}
    if not recruits or not all(multipliers.values()):
        raise InputError(
            f"{file.path} is not a .sum file. After a line 'Year' and the years, it should "
            "describe 11 columns in two lines each, then give a row of 12 values a year."
        )
    units = {name: max(unit[0], 1.0) for name, unit in multipliers.items()}
    units |= {"recruits": max(recruits[1], 1) / 1000, "fbar": 1}
    years, fbar = file.span(top + 1, "years"), file.span(top + _FBAR_LINE, "ages")
    rows = file.block(top + _TABLE_LINE, range(len(years)), _WIDTH, dated=True)[0]
    used = rows[:, list(_COLUMNS.values())]
    alive = (rows[:, _COLUMNS["recruits"]] > 0) & (rows[:, _COLUMNS["ssb"]] > 0)
    sound = (rows[:, 0] == years) & alive & ((used >= 0) & (used < _LARGEST)).all(axis=1)
    if not sound.all():
        row = int(sound.argmin())
        fault = (
            f"this should be {years[row]}, with recruits and SSB, and nothing missing or negative."
        )
        raise file.fault(top + _TABLE_LINE + row, fault)
    columns = {name: rows[:, at] * units[name] for name, at in _COLUMNS.items()}
    return _Summary(years, recruits[0], (fbar[0], fbar[-1]), columns)


def _in_units_of(sen: _Sen, columns: dict[str, Array], path: Path) -> dict[str, Array]:
    """Headers are often left with another stock's multipliers; the `.sen` numbers settle it."""
    stock_n = sen.values["stock_n"]
    ssb = np.sum(stock_n * sen.values["stock_wt"] * sen.values["maturity"])
    columns = dict(columns)
    for names, expected in ((["recruits"], stock_n[0]), (list(_UNIT_LINES), ssb)):
        recent = np.median(columns[names[0]][-3:])
        if not min(expected, recent) > 1 / _LARGEST:
            raise InputError(f"{path} or its .sen file holds no {names[0]}. Check them.")
        if power := round(np.log10(recent / expected) / 3):
            columns |= {name: columns[name] / 1000.0**power for name in names}
            note(
                f"{path}: by its header {names[0]} would be about {1000.0**power:g} times the .sen "
                f"file's, so {', '.join(names)} are rescaled to agree with that."
            )
    return columns
