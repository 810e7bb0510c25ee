"""The input file of ASAP 3 (Legault and Restrepo 1999), as far as it holds data.

It is one stream of numbers among comments. ASAP's first age is called 1, and its last is a plus
group. It fits a total and the proportions at age, so numbers at age are scaled to each total.
"""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mse.data.survey import Survey
from mse.errors import InputError, listed
from mse.formats.lines import Lines
from mse.formats.raw import Grid, RawStock
from mse.formats.text import plain_name, read_text
from mse.notes import note
from mse.numerics.arrays import Array, ratio
from mse.size_limits import check_size

_MARK = re.compile(
    r"""^[\s"',;]*#.*(?:ASAP\W+VERSION|Number\W+of\W+(?:Selectivity|Sensitivity)\W+Blocks)""",
    re.IGNORECASE | re.MULTILINE,
)
_VERSION = re.compile(r"ASAP\W+VERSION\W+(\d)", re.IGNORECASE)
_NAME = re.compile(r"""^[ \t"',;]*#\$(.*)""", re.MULTILINE)
_BIOMASS = _BY_AGE = 1
_SELECTIVITY_ROWS = 6
"""Beyond one for each age: two for a logistic curve, and four for a double one."""


def is_asap(head: str) -> bool:
    """Whether the comments at the start of a file are ASAP's."""
    return any(_MARK.match(line[:200]) for line in head.split("\n") if "#" in line[:20])


class _Stream:
    """The numbers of a file in order. Each table must start on a line of its own."""

    def __init__(self, file: Lines) -> None:
        self.file = file
        self.at = next((at for at, line in enumerate(file.lines) if line.all_numbers), 0)

    def take(self, what: str, *shape: int) -> Array:
        file, values, count = self.file, list[float](), math.prod(shape)
        check_size(file.path, count, "values")
        while len(values) < count:
            if not (numbers := file.numbers(self.at)) or len(values) + len(numbers) > count:
                raise file.fault(
                    self.at,
                    f"{what} should have {count} value(s), and has {len(values) + len(numbers)}. "
                    "Correct it, or the counts at the top. Only the layout of ASAP 3 is read.",
                )
            values += numbers
            self.at += 1
        return np.reshape(values, shape)

    def codes(self, what: str, count: int, allowed: range) -> list[int]:
        values = self.take(what, count)
        if not all(value in allowed for value in map(_whole, values)):
            wanted = f"whole numbers from {allowed[0]} to {allowed[-1]}"
            raise self.file.fault(self.at - 1, f"{what} should have {wanted}. Correct it.")
        return [int(value) for value in values]

    def count(self, what: str, least: int = 1) -> int:
        (value,) = self.codes(f"the number of {what}", 1, range(least, 10**9))
        check_size(self.file.path, value, what if what in ("years", "ages") else "fleets")
        return value


@dataclass(frozen=True)
class _Frame:
    source: str
    years: range
    ages: range
    weights: Array
    """Every matrix of weights, (matrix, year, age)."""


def read_asap(path: Path) -> RawStock:
    """The catch, biology and indices. Selectivity and the settings of the fit are passed over."""
    text = read_text(path, "bytes of a Lowestoft or Aberdeen file")
    if (version := _VERSION.search(text[:2000])) and version[1] != "3":
        raise InputError(
            f"{path} is for ASAP {version[1]}. Save it from ASAP 3, whose file is read."
        )
    stream = _Stream(Lines(path, text))
    n_years, (first,) = stream.count("years"), stream.codes("the first year", 1, range(1, 9000))
    n_ages, n_fleets = stream.count("ages"), stream.count("fleets")
    n_blocks, n_indices = stream.count("selectivity blocks"), stream.count("indices", 0)
    years, ages = range(first, first + n_years), range(1, n_ages + 1)
    shape = (n_years, n_ages)

    tables = {"m": stream.take("natural mortality", *shape)}
    (fecundity,) = stream.codes("the fecundity option", 1, range(2))
    spawning = np.full(shape, stream.take("the time of spawning", 1)[0])
    tables |= {
        "f_spawn": spawning,
        "m_spawn": spawning,
        "maturity": stream.take("maturity", *shape),
    }
    n_matrices = stream.count("weight matrices")
    frame = _Frame(str(path), years, ages, stream.take("the weights", n_matrices, *shape))
    pointers = stream.codes("the weight pointers", 2 * n_fleets + 4, range(1, n_matrices + 1))
    weights = frame.weights[np.array(pointers) - 1]
    tables["stock_wt"] = weights[-2]

    stream.take("the selectivity blocks", n_fleets, n_years)
    stream.take("the selectivity options", n_blocks)
    stream.take("the selectivity data", n_blocks, n_ages + _SELECTIVITY_ROWS, 4)
    stream.take("the fleets' ages", 2, n_fleets)
    fbar = stream.codes("the age range for average F", 2, ages)
    stream.take("the options for F and the likelihood", 2)
    stream.take("release mortality", n_fleets)
    landed = stream.take("the catch data", n_fleets, n_years, n_ages + 1)
    discarded = stream.take("the discards data", n_fleets, n_years, n_ages + 1)
    stream.take("the release proportions", n_fleets, *shape)

    raw = RawStock(path.stem, [path], plus_group=True, fbar_ages=(fbar[0], fbar[1]))
    written = [name.partition(" # ")[0] for name in _NAME.findall(text)]
    names = [plain_name(name.strip(" \t\"',;")) for name in written[n_fleets:]]
    if len(set(names)) != n_indices or len(names) != n_indices or not all(names):
        names = [f"index{number}" for number in range(1, n_indices + 1)]
    with np.errstate(all="ignore"):
        tables |= _removals(landed, discarded, weights[: 2 * n_fleets])
        raw.surveys += _indices(stream, frame, names) if names else []
        total = np.maximum([landed[..., -1], discarded[..., -1]], 0).sum(axis=(0, 1))
    if fecundity:
        del tables["maturity"]
        raw.hints.append(f"{path} has fecundity option 1, so it holds fecundity, not maturity.")
    for quantity, values in tables.items():
        raw.add(quantity, Grid(f"{path} [{quantity}]", years, ages, values[None]))
    raw.add("catch", Grid(f"{path} [catch]", years, None, total[None, :, None]))
    if not raw.at_age.keys() & {"catch_n", "landings_n"}:
        note(f"{path} has no year in which all the catch is known by age.")
    note(
        f"{path}: ages count from 1, as in ASAP. Numbers at age are scaled to each year's total"
        + (f", and summed over the {n_fleets} fleets." if n_fleets > 1 else ".")
    )
    return raw


def _whole(value: float) -> int:
    return int(value) if math.isfinite(value) and value == int(value) else -(10**9)


def _removals(landed: Array, discarded: Array, weights: Array) -> dict[str, Array]:
    """Numbers and mean weights of all fleets. The weights alternate, catch and discards."""
    parts = {"landings": (landed, weights[0::2]), "discards": (discarded, weights[1::2])}
    if not (discarded[..., -1] > 0).any():
        parts = {"catch": parts["landings"]}
    tables = {}
    for name, (data, weight) in parts.items():
        total, shares = data[..., -1:], np.maximum(data[..., :-1], 0)
        scaled = shares * ratio(total, (shares * weight).sum(axis=2, keepdims=True))
        numbers = np.where(total > 0, scaled, np.where(total == 0, 0.0, np.nan))
        summed = tables[f"{name}_n"] = numbers.sum(axis=0)
        mean = ratio((numbers * weight).sum(axis=0), summed)
        tables[f"{name}_wt"] = np.where((summed > 0) & (len(data) > 1), mean, weight.mean(axis=0))
    if "discards_n" in tables:  # Discards that are not known by age leave the catch unknown too.
        tables["catch_n"] = tables["landings_n"] + tables["discards_n"]
    return tables


def _indices(stream: _Stream, frame: _Frame, names: list[str]) -> list[Survey]:
    count, ages = len(names), frame.ages
    units = stream.take("the units of the indices", count)
    age_units = stream.take("the units of their proportions", count)
    pointers = stream.take("their weight matrices", count)
    months = stream.take("their months", count)
    links, options = stream.take("their selectivity links and options", 2, count)
    starts, ends = stream.take("their first and last ages", 2, count)
    by_age, used = stream.take("the switches for their use", 2, count) == 1
    selectivity = stream.take("their selectivity data", count, len(ages) + _SELECTIVITY_ROWS, 4)
    surveys, unused, unaged = [], [], []
    for at, name in enumerate(names):
        data = stream.take(f"the data of {name}", len(frame.years), len(ages) + 4)
        if not used[at]:
            unused.append(name)
            continue
        first, last, matrix = (_whole(each[at]) for each in (starts, ends, pointers))
        in_biomass = _BIOMASS in (units[at], age_units[at] if by_age[at] else 0)
        if not (
            (np.diff(data[:, 0]) == 1).all()
            and ages[0] <= first <= last <= ages[-1]
            and (1 <= matrix <= len(frame.weights) or not in_biomass)
        ):
            raise stream.file.fault(
                stream.at - 1,
                f"{name} needs a row for each year in order, ages within the stock's, and one of "
                "the weight matrices. Correct it.",
            )
        if not by_age[at] and links[at] < 0 and options[at] == _BY_AGE:
            # An index of one age is often filed as a selectivity that is held at zero for the rest.
            guess, phase = selectivity[at, first - 1 : last, :2].T
            if len(seen := np.flatnonzero((guess > 0) | (phase > 0))) == 1:
                first = last = first + int(seen[0])
        total = np.where(data[:, 1:2] > 0, data[:, 1:2], np.nan)
        # ASAP takes an index at the start of its month, or as the year's mean.
        timing = (0.0, 1.0) if months[at] == -1 else (float(months[at] - 1) / 12,) * 2
        if 0 <= months[at] < 1:
            timing = (0.0, 0.0)
            note(f"{name} has the month {months[at]:g}, which is taken as the start of the year.")
        if by_age[at] or first == last:
            weight = frame.weights[matrix - 1, :, first - 1 : last] if in_biomass else np.ones(1)
            shares = np.maximum(data[:, first + 2 : last + 3], 0) if first < last else total
            shares = ratio(shares, weight) if by_age[at] and age_units[at] == _BIOMASS else shares
            counted = shares * weight if units[at] == _BIOMASS else shares
            index = shares * ratio(total, counted.sum(axis=1, keepdims=True))
            surveys.append(Survey(name, frame.years.start, index[None], (first, last), timing))
        elif units[at] == _BIOMASS:
            cv = np.where(total > 0, data[:, 2:3], np.nan)[None]
            surveys.append(
                Survey(name, frame.years.start, total[None], None, timing, "biomass", cv=cv)
            )
            note(
                f"{name} has no ages, and is taken to index total biomass. See "
                "stock.biomass_indices."
            )
        else:
            unaged.append(name)
    if unused:
        note(f"{frame.source} switches off {listed(unused)}, which are left out here too.")
    if unaged:
        note(
            f"{frame.source}: {listed(unaged)} count fish of several ages together. They are left "
            "out."
        )
    return surveys
