"""What the files do not say, from the settings: M, maturity, spawning time, timing and units."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from mse.errors import InputError
from mse.formats.raw import ANY_YEAR, NUMBERS, Grid, RawStock
from mse.formats.selection import Selection
from mse.formats.units import UNIT_GROUPS, factors_of
from mse.notes import note
from mse.numerics.arrays import Array, ratio, total

HEAVIEST_FISH = 2000
"""No fished stock has mean weights of this many kg."""
_GRAMS = 1e-3
_SAME_UNITS = 30.0
_HEAVY = 100
_HIGHEST_M = 8


def apply_settings(raw: RawStock, choice: Selection) -> None:
    """Put a stock's tables in our units, and add those that are given as numbers or lists."""
    dated = {name: x for name, x in raw.at_age.items() if x.years != ANY_YEAR and x.ages}
    lead = next((dated[name] for name in (*NUMBERS, *dated) if name in dated), None)
    for name in raw.at_age.keys() & NUMBERS:
        if raw.at_age[name].years == ANY_YEAR:
            raw.faults.append(f"{raw.at_age[name].source} has no column 'year'. Add it.")
    if not dated and raw.at_age.keys().isdisjoint(NUMBERS) and (raw.yearly or raw.surveys):
        for grid in [x for x in raw.at_age.values() if x.years == ANY_YEAR]:
            note(f"{grid.source} is not used, as there is no catch at age.")
        raw.at_age = {name: x for name, x in raw.at_age.items() if x.years != ANY_YEAR}
    if lead and lead.ages:
        _spread_over_years(raw, choice, lead, lead.ages)
    set_by_hand = _convert(raw, choice)
    if lead and set_by_hand.isdisjoint(UNIT_GROUPS["weights"]):
        _convert_grams(raw)
    for at, survey in enumerate(raw.surveys):
        if (timing := choice.timing.get(survey.name)) is not None:
            ends = timing if isinstance(timing, tuple) else (timing, timing)
            raw.surveys[at] = replace(survey, timing=ends, times=None)


def _spread_over_years(raw: RawStock, choice: Selection, lead: Grid, ages: range) -> None:
    """What holds for all years is given for those of the longest table."""
    dated = [grid for grid in raw.at_age.values() if grid.years != ANY_YEAR]
    years = range(lead.years.start, max(grid.years.stop for grid in dated))
    for quantity, value in choice.replaced.items():
        if not isinstance(value, Path):
            with_ages = _by_age(raw, quantity, value, ages, choice)
            raw.at_age[quantity] = Grid(f"stock.{quantity}", ANY_YEAR, ages, with_ages[None, None])
    for quantity, grid in raw.at_age.items():
        if grid.years == ANY_YEAR:
            values = np.repeat(grid.values, len(years), axis=1)
            raw.at_age[quantity] = replace(grid, years=years, values=values)


def _by_age(
    raw: RawStock, quantity: str, value: float | tuple[float, ...], ages: range, choice: Selection
) -> Array:
    """A list has a value for each age in the files, or for each of `stock.ages`."""
    if quantity == "m" and np.min(value) > _HIGHEST_M:
        raise InputError(f"stock.m: {np.min(value):g} leaves no fish. Give a rate a year, as 0.2.")
    if not isinstance(value, tuple):
        return np.full(len(ages), value)
    if len(value) == len(ages):
        return np.array(value)
    first, last = choice.ages or (ages[0], ages[-1])
    if len(value) == last - first + 1 and first in ages and last in ages:
        return np.pad(value, (first - ages[0], ages[-1] - last), mode="edge")
    raw.faults.append(
        f"stock.{quantity} has {len(value)} value(s), and the stock has the {len(ages)} ages "
        f"{ages[0]} to {ages[-1]}. Give one for each age, or one number for all."
    )
    return np.zeros(len(ages))


def _convert(raw: RawStock, choice: Selection) -> set[str]:
    """Convert the tables that `stock.units` covers, and return their names."""
    units = {name: x for key, x in choice.units.items() for name in UNIT_GROUPS.get(key, ())}
    units |= {key: unit for key, unit in choice.units.items() if key not in UNIT_GROUPS}
    for key in choice.units:
        if raw.holds.isdisjoint(UNIT_GROUPS.get(key, (key,))) and not raw.faults:
            raw.faults.append(f"stock.units.{key}: {raw.name} has no such table. Drop the setting.")
    for tables in (raw.at_age, raw.yearly):
        for name in tables.keys() & units.keys():
            tables[name] = tables[name].in_unit(factors_of(name)[0][units[name]])
    return set(units)


def _convert_grams(raw: RawStock) -> None:
    """Weights that no fish has in kg are in grams, unless the reported catch bears them out."""
    heaviest = {
        name: max(
            (np.median(x[x > 0]) for x in raw.at_age[name].values[0].T if (x > 0).any()), default=0
        )
        for name in UNIT_GROUPS["weights"]
        if name in raw.at_age
    }
    most, excess = max(heaviest.values(), default=0), _over_reported_catch(raw)
    if most > HEAVIEST_FISH and (excess is None or excess > _SAME_UNITS):
        for name, weight in heaviest.items():
            if weight * _SAME_UNITS > most:
                grid = raw.at_age[name]
                raw.at_age[name] = grid.in_unit(grid.factor * _GRAMS)
                note(
                    f"{grid.source}: {name} reaches {weight:,.0f}, so it is taken to be in grams. "
                    "Set stock.units.weights=kg if it is not."
                )
    elif _HEAVY < most <= HEAVIEST_FISH and excess is None:
        note(
            f"The oldest fish weigh {most:,.0f}, which is taken as kg. If the weights are in "
            "grams, set stock.units.weights=g."
        )


def _over_reported_catch(raw: RawStock) -> float | None:
    """The typical ratio of numbers times weights to the reported total, if there are all three."""
    numbers, weights, reported = (
        next((tables[name] for name in names if name in tables), None)
        for tables, names in (
            (raw.at_age, ("catch_n", "landings_n")),
            (raw.at_age, ("catch_wt", "landings_wt", "stock_wt")),
            (raw.yearly, ("catch", "landings")),
        )
    )
    if not (numbers and weights and reported and numbers.ages):
        return None
    weighed = weights.ages or numbers.ages
    ages = range(max(numbers.ages.start, weighed.start), min(numbers.ages.stop, weighed.stop))
    if not ages:
        return None
    with np.errstate(all="ignore"):
        products = total(numbers.at(numbers.years, ages)[:1] * weights.at(numbers.years, ages)[:1])
        ratios = ratio(products, reported.series(numbers.years))
    known = ratios[np.isfinite(ratios) & (ratios > 0)]
    return float(np.median(known)) if known.size else None
