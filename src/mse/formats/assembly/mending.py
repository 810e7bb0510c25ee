"""Tables that are not quite what their names say, or that do not quite line up."""

from dataclasses import replace

import numpy as np

from mse.errors import listed
from mse.formats.raw import NUMBERS, TOTAL_WEIGHTS, Grid, RawStock
from mse.formats.selection import Selection
from mse.notes import note
from mse.numerics.arrays import Array, ratio

_ROUNDING = 0.02
_TOKEN_CATCH = 0.01
_FEWEST_YEARS = 3


def mend(raw: RawStock, choice: Selection) -> None:
    """Put right whatever has only one sound reading, with a note, and add faults for the rest."""
    _blank_padding(raw)
    _landings_for_fraction(raw)
    _start_at_shared_age(raw, choice)
    _run_on_to_oldest_age(raw, choice)
    _numbers_for_proportions(raw)
    shares = [x.name for x in raw.surveys if x.ages and _are_proportions(x.index)]
    if shares := [name for name in shares if choice.fleets is None or name in choice.fleets]:
        others = ",".join(f'"{x.name}"' for x in raw.surveys if x.name not in shares)
        raw.faults.append(
            f"The values of {' and '.join(shares)} add up to 1 in every year, so they are "
            "proportions at age, which say nothing of abundance. Multiply them by the index in "
            f"numbers, or leave them out with 'stock.fleets=[{others}]'."
        )


def _numbers(raw: RawStock) -> Grid | None:
    """The table of numbers at age that the others must line up with."""
    return next((raw.at_age[name] for name in NUMBERS if name in raw.at_age), None)


def _blank_padding(raw: RawStock) -> None:
    """First or last years with no fish, and no M or else no weights or maturity, are padding."""
    lead = _numbers(raw)
    if lead is None or not (years := lead.known_years):
        return

    def nothing_in(*names: str) -> Array:
        grids = [raw.at_age[name] for name in names if name in raw.at_age]
        empty = [~(grid.during(years) > 0).any(axis=(0, 2)) for grid in grids]
        return np.all(empty, axis=0) if empty and not np.all(empty) else np.zeros(len(years), bool)

    weights = ("stock_wt", "catch_wt", "landings_wt")
    lifeless = nothing_in("m") | (nothing_in(*weights) & nothing_in("maturity"))
    real = np.flatnonzero(~(nothing_in(*NUMBERS) & lifeless))
    kept = years[real[0] : real[-1] + 1]
    if padding := [year for year in years if year not in kept]:
        note(
            f"{lead.source}: the tables are zero in {listed(list(map(str, padding)))}, which is "
            "taken as padding."
        )
        for tables in (raw.at_age, raw.yearly):
            for name in tables.keys() & {*NUMBERS, "f", *TOTAL_WEIGHTS}:
                blank = np.isin(tables[name].years, padding)[:, None]
                tables[name] = replace(
                    tables[name], values=np.where(blank, np.nan, tables[name].values)
                )


def _are_proportions(values: Array) -> bool:
    sums = np.nansum(values[0], axis=1)
    sums = sums[sums > 0]
    if values.shape[2] < 2 or len(sums) <= _FEWEST_YEARS or (np.abs(sums - 1) >= _ROUNDING).any():
        return False
    return bool(np.diff(np.nan_to_num(values[0]), axis=0).any())


def _landings_for_fraction(raw: RawStock) -> None:
    """Older assessments by SAM keep the numbers landed in `lf.dat`, and divide them in R."""
    share, caught = raw.at_age.get("landed_fraction"), raw.at_age.get("catch_n")
    if not (share and caught and caught.ages) or share.ages != caught.ages:
        return
    landed, whole = share.during(caught.years)[0], caught.values[0]
    counted = landed > 0
    if "landings_n" in raw.at_age or not counted.any() or np.median(landed[counted]) <= 1:
        return
    # A percentage would have no ages at which it equals the catch, and some above it.
    equal = np.isclose(landed, whole, rtol=1e-3)[counted]
    if equal.mean() > _ROUNDING and np.mean(landed > whole * (1 + _ROUNDING)) < _ROUNDING:
        raw.at_age["landings_n"] = raw.at_age.pop("landed_fraction")
        note(
            f"{share.source} holds no shares, but parts of the catch. They are taken as landings_n."
        )


def _start_at_shared_age(raw: RawStock, choice: Selection) -> None:
    """Weights often start at an older age than the numbers, if those ages are hardly caught."""
    lead = _numbers(raw)
    if not (lead and lead.ages) or raw.catch_fleets:
        return
    first = max(grid.ages.start for grid in raw.at_age.values() if grid.ages)
    if first == lead.ages.start:  # An assessment may have younger fish than any that are caught.
        _cut_to(raw, first, raw.at_age.keys() & {"stock_n"})
    if not lead.ages.start < first < lead.ages[-1]:
        return
    late = next(grid for grid in raw.at_age.values() if grid.ages and grid.ages.start == first)
    young = np.nansum(lead.values[:, :, : first - lead.ages.start])
    if choice.ages:
        if choice.ages[0] < first:
            return
    elif young <= _TOKEN_CATCH * np.nansum(lead.values):
        note(
            f"{late.source} starts at age {first}, so the stock does. Few younger fish are caught."
        )
    else:
        raw.hints.append(
            f"To leave out the younger fish, set stock.ages=[{first},{lead.ages[-1]}]."
        )
        return
    _cut_to(raw, first, set(raw.at_age))


def _run_on_to_oldest_age(raw: RawStock, choice: Selection) -> None:
    """Rates that end at the chosen plus group hold for all the ages that it takes in."""
    lead = _numbers(raw)
    for name in sorted(raw.at_age.keys() & {"m", "maturity", "f_spawn", "m_spawn"}):
        grid = raw.at_age[name]
        if not (lead and lead.ages and grid.ages and lead.ages[0] < grid.ages[-1] < lead.ages[-1]):
            continue
        if choice.ages and choice.ages[1] <= grid.ages[-1]:
            older = ((0, 0), (0, 0), (0, lead.ages.stop - grid.ages.stop))
            values, ages = np.pad(grid.values, older, "edge"), range(grid.ages[0], lead.ages.stop)
            raw.at_age[name] = replace(grid, ages=ages, values=values)
        else:
            span = f"[{lead.ages[0]},{grid.ages[-1]}]"
            raw.hints.append(f"If {grid.source} ends at a plus group, set stock.ages={span}.")


def _cut_to(raw: RawStock, first: int, names: set[str]) -> None:
    for name in names:
        if (grid := raw.at_age[name]).ages and first in grid.ages:
            kept = grid.values[:, :, first - grid.ages.start :]
            raw.at_age[name] = replace(grid, ages=range(first, grid.ages.stop), values=kept)


def _numbers_for_proportions(raw: RawStock) -> None:
    caught = raw.at_age.get("catch_n")
    if not (caught and caught.ages and _are_proportions(caught.values)):
        return
    total, weights = raw.yearly.get("catch"), _covering(raw.at_age.get("catch_wt"), caught.ages)
    what = f"{caught.source} adds up to 1 in every year, so it holds proportions at age"
    if not (total and weights):
        raw.faults.append(
            f"{what}. Give numbers; or catch weights at age and the total catch, as "
            "stock.tables.catch."
        )
        return
    mean_weight = np.nansum(caught.values * weights.at(caught.years, caught.ages), 2, keepdims=True)
    numbers = caught.values * ratio(total.during(caught.years), mean_weight)
    raw.at_age["catch_n"] = replace(caught, values=numbers)
    note(f"{what}. They are raised to the catch in {total.source}.")


def _covering(grid: Grid | None, ages: range) -> Grid | None:
    return grid if grid and grid.ages and ages[0] in grid.ages and ages[-1] in grid.ages else None
