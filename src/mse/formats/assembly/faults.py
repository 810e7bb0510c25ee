"""The checks that an assessor would make of each table. Faults stop the work; doubts are notes."""

from collections import Counter
from collections.abc import Container, Sequence
from dataclasses import replace

import numpy as np

from mse.data.survey import Survey
from mse.errors import Fault, InputError
from mse.formats.assembly.given import HEAVIEST_FISH
from mse.formats.raw import NUMBERS, Grid, RawStock
from mse.notes import note
from mse.numerics.arrays import Array

_SHARES = ("maturity", "f_spawn", "m_spawn", "landed_fraction")
NEVER_MISSING = ("m", "maturity", "f_spawn", "m_spawn", "stock_n", "f")
_ABSURD = 1e30
_HIGHEST_RATE = 50
_OTHER_UNITS = 100
"""No change in growth makes a year's fish this many times heavier or lighter than usual."""


class StockFaults(InputError):
    """Everything that is wrong with a stock's files. Its `args` are the single faults."""

    hints: Sequence[str] = ()
    """What else was seen among the files, and may help."""

    def __str__(self) -> str:
        heading = f"{len(self.args)} problems in the stock's files:\n- " if self.args[1:] else ""
        return "\n".join([heading + "\n- ".join(self.args), *self.hints])


def refuse(faults: Sequence[str], hints: Sequence[str] = ()) -> None:
    """Raise one error that lists every fault, if there are any."""
    if faults:
        error = StockFaults(*faults)
        error.hints = hints
        raise error


def absent_tables(raw: RawStock, ages: range) -> list[str]:
    """What a stock by age cannot do without. A table that could not be read is not named again."""
    if raw.faults and raw.promised is None:
        return []
    held = raw.at_age.keys() | (raw.promised or () if raw.faults else ())
    ogive = ",".join(f"{min(at / 2, 1):g}" for at in range(len(ages)))
    by_age = f"a list for ages {ages[0]} to {ages[-1]}"
    lacks, faults = f"{raw.name} has no table of", list[str]()
    if "m" not in held:
        fault = f"{lacks} m, natural mortality. Give a number, as in stock.m=0.2, or {by_age}"
        faults.append(Fault(f"{fault}, or a file.", "stock.m=0.2"))
    if "maturity" not in held:
        fault = f"{lacks} maturity. Give {by_age}, as in stock.maturity=[{ogive}], or a file."
        faults.append(Fault(fault, f"'stock.maturity=[{ogive}]'"))
    if held.isdisjoint(("stock_wt", "catch_wt", "landings_wt")):
        faults.append(f"{lacks} stock_wt, or any weights at age. Name it as stock.tables.stock_wt.")
    if ("stock_n" in held) != ("f" in held):
        faults.append(f"{raw.name} has only one of stock_n and f. Give both, or neither.")
    if "discards_n" in raw.at_age and not held & {"catch_n", "landings_n"}:
        faults.append(f"{raw.name} has discards_n, but neither catch_n nor landings_n. Add one.")
    sizes = {len(grid.values) for grid in raw.at_age.values()} - {1}
    if len(sizes) > 1:
        faults.append(f"{raw.name}: tables have {sorted(sizes)} replicates. Give all the same.")
    return faults


def year_faults(grid: Grid, lead: Grid, years: range) -> list[str]:
    """Whether a table falls short of the years that were chosen from the leading table."""
    if years[0] in grid.years and years[-1] in grid.years:
        return []
    return [
        f"{grid.source} covers the years {_ends(grid.years)}, but {lead.source} covers "
        f"{_ends(lead.years)}. Extend it, or narrow stock.years."
    ]


def age_faults(quantity: str, grid: Grid, lead: Grid) -> list[str]:
    """Whether a table's ages do not fit those of the leading table."""
    faults = []
    if not (lead.ages and grid.ages) and quantity in (*NUMBERS, "f"):
        faults.append(f"{grid.source} has one value a year, but {quantity} is needed by age.")
    if lead.ages and grid.ages and grid.ages != lead.ages:
        both = (
            f"{grid.source} has ages {_ends(grid.ages)}, but {lead.source} has {_ends(lead.ages)}"
        )
        if lead.ages[0] not in grid.ages or lead.ages[-1] not in grid.ages or quantity in NUMBERS:
            faults.append(f"{both}. Give both the same ages and plus group.")
        elif grid.ages[-1] > lead.ages[-1]:
            note(f"{both}, so their plus groups differ. Its values at {lead.ages[-1]} are used.")
    return faults


def impossible(quantity: str, values: Array) -> list[tuple[Array, str]]:
    """Masks of the values that a quantity cannot have, each with its fault and the fix."""
    tests = [(values < 0, "is negative ({}). Correct it; only -1 and NA mean missing")]
    if quantity in _SHARES:
        tests.append((values > 1, "is above 1 ({}). Give it as a proportion, from 0 to 1"))
    elif quantity in ("m", "f"):
        tests.append((values > _HIGHEST_RATE, "is too high ({}). Give it as a yearly rate"))
    else:
        tests.append((values > _ABSURD, "is absurdly large ({}). Correct it"))
    if quantity in NEVER_MISSING:
        tests.append((np.isnan(values), "is missing ({}). Fill it in, or narrow stock.years"))
    return tests


def without_allowed_gaps(quantity: str, grid: Grid, years: range, modelled: Container[str]) -> Grid:
    """A table with zeros for the gaps that are no fault: whole years of maturity, and any in a
    table that is `modelled`. Each age needs a value in some year."""
    gaps = np.isnan(grid.values)
    if quantity not in modelled:
        gaps = gaps & gaps.all(axis=2, keepdims=True) & (quantity == "maturity")
    gaps = gaps & np.isfinite(grid.during(years)).any(axis=1, keepdims=True)
    return replace(grid, values=np.where(gaps, 0.0, grid.values)) if gaps.any() else grid


def value_faults(quantity: str, grid: Grid, years: range) -> list[str]:
    """Impossible values in those of the chosen years that a table has."""
    years = range(max(years.start, grid.years.start), min(years.stop, grid.years.stop))
    values = grid.during(years)
    if quantity.endswith("_wt") and np.any(values > HEAVIEST_FISH):
        heaviest = np.nanmax(values)
        note(f"{grid.source}: {quantity} reaches {heaviest:,.6g}. Weights should be kg, not g.")
    return [
        f"{grid.source}: {quantity} {fault.format(where(bad, years, grid.ages))}."
        for bad, fault in impossible(quantity, values)
        if bad.any()
    ]


def weight_faults(quantity: str, grid: Grid, years: range) -> list[str]:
    """Years whose weights are in other units than those of the same ages in the other years."""
    if not quantity.endswith("_wt"):
        return []
    weights = grid.during(years)
    weights = np.where(weights > 0, weights, np.nan)
    factors = _middle(weights / _middle(weights, axis=1), axis=2)
    odd = (factors > _OTHER_UNITS) | (factors < 1 / _OTHER_UNITS)
    if not odd.any():
        return []
    place = where(np.asarray(odd.any(axis=0))[None], years, None)
    return [
        f"{grid.source}: {quantity} is {factors[odd][0]:,.4g} times that of the same ages in other "
        f"years ({place}), so units are mixed. Give "
        "every year in kg, and leave blank a weight that is not known."
    ]


def _middle(values: Array, axis: int) -> Array:
    """The lower median of the known values, which never lies between two units. Keeps the axis."""
    known = np.sum(~np.isnan(values), axis=axis, keepdims=True)
    return np.take_along_axis(np.sort(values, axis=axis), np.maximum(known - 1, 0) // 2, axis)


def survey_faults(surveys: Sequence[Survey]) -> list[str]:
    """Repeated names, impossible timing and impossible values."""
    uses = Counter(survey.name for survey in surveys)
    faults = [f"Two surveys are called '{name}'. Rename one." for name in uses if uses[name] > 1]
    for survey in surveys:
        start, end = survey.timing
        if not 0 <= start <= end <= 1:
            faults.append(
                f"Survey '{survey.name}' has the timing {start:g} to {end:g}. Give its start and "
                "end as fractions of the year, from 0 to 1."
            )
        years = range(survey.first_year, survey.last_year + 1)
        ages = range(survey.ages[0], survey.ages[1] + 1) if survey.ages else None
        for quantity, values in (("index", survey.index), ("cv", survey.cv)):
            if values is not None:
                grid = Grid(f"Survey '{survey.name}'", years, ages, values)
                faults += value_faults(quantity, grid, years)
    return faults


def where(bad: Array, years: range, ages: range | None) -> str:
    """The first of the cells that a mask by (replicate, year, age) marks, and how many more."""
    _, year, age = np.unravel_index(bad.argmax(), bad.shape)
    place = f"{years[year]}" + (f", age {ages[age]}" if ages else "")
    return place + (f", and {bad.sum() - 1} more" if bad.sum() > 1 else "")


def _ends(span: range) -> str:
    return f"{span[0]} to {span[-1]}"
