"""Catch at age by fleet, in Lowestoft tables such as `cn_A.dat` and `cw_A.dat`."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from mse.errors import InputError
from mse.formats.lines import Lines
from mse.formats.lowestoft.table import read_lowestoft_table
from mse.formats.raw import Grid, RawFleet, RawStock
from mse.formats.sam.places import files_in, fleet_files
from mse.numerics.arrays import Array, ratio

_PARTS = {"cn": "catch_n", "cw": "catch_wt", "lw": "landings_wt", "dw": "discards_wt"}
_PARTS |= {"lf": "landed_fraction"}

FleetTables = Mapping[str, Grid]
"""One fleet's tables, by quantity."""


def named_fleets(paths: Sequence[Path]) -> dict[str, dict[str, Path]]:
    """The fleets whose numbers are in `paths`, in that order, with their other tables."""
    fleets = {}
    for path in paths:
        usual = fleet_files(files_in(path.parent))
        name = next((name for name, files in usual.items() if files["cn"] == path), path.stem)
        if name in fleets:
            raise InputError(f"stock.catch_fleets: two files are called {name}. Rename one.")
        fleets[name] = usual.get(name, {}) | {"cn": path}
    if len(fleets) == 1:
        raise InputError("stock.catch_fleets: one fleet is the whole catch. Give two or more.")
    return fleets


def read_fleets(files: Mapping[str, Mapping[str, Path]]) -> dict[str, FleetTables]:
    """The tables of each fleet."""
    return {
        name: {_PARTS[k]: _grid(path) for k, path in own.items()} for name, own in files.items()
    }


def is_sum(name: str) -> bool:
    """Whether a fleet's name marks the total of the others."""
    return name.lower().partition("_")[0] == "sum"


def add_up_to(whole: Grid, fleets: Mapping[str, FleetTables]) -> bool:
    """Whether the fleets' numbers are within a tenth of the whole, in most years that both have."""
    parts = [x["catch_n"].during(whole.years) for name, x in fleets.items() if not is_sum(name)]
    shares = ratio(sum(np.nansum(x[0], axis=1) for x in parts), np.nansum(whole.values[0], axis=1))
    return not (shares > 0).any() or bool(abs(np.median(shares[shares > 0]) - 1) < 0.1)


def add_fleets(raw: RawStock, fleets: Mapping[str, FleetTables]) -> None:
    """Add the fleets, the stock's own catch as their sum in the other years, and any totals.

    A table named `sum`, as SAM's `cn_sum.dat` is, stands for the stock's own.
    """
    sums = [name for name in fleets if is_sum(name)]
    if len(sums) > 1:
        raise InputError(f"{raw.name} has several sums of fleets. Join their years in one file.")
    whole = fleets[sums[0]]["catch_n"] if sums else raw.at_age.get("catch_n")
    own = {name: tables for name, tables in fleets.items() if name not in sums}
    raw.catch_fleets = [RawFleet(k, x["catch_n"], x.get("catch_wt")) for k, x in own.items()]
    grids = [fleet.catch_n for fleet in raw.catch_fleets] + ([whole] if whole else [])
    for grid in grids:
        if grid.ages is None or grid.ages != grids[-1].ages:
            raise InputError(
                f"{grid.source} and {grids[-1].source} do not have the same ages. Give each "
                "fleet all of them, with NA for any that it does not catch."
            )
    if whole:
        split = np.any([_has_values(x.catch_n.during(whole.years)) for x in raw.catch_fleets], 0)
        rest = Grid(whole.source, whole.years, whole.ages, np.where(split, np.nan, whole.values))
        if rest.known_years:
            raw.catch_fleets.append(RawFleet("sum", rest, sums=tuple(own)))
    add_totals(raw, own)


def add_totals(raw: RawStock, fleets: Mapping[str, FleetTables]) -> None:
    """The tables of the whole catch that the stock lacks, from those of its fleets."""
    grids = [fleet.catch_n for fleet in raw.catch_fleets]
    years = range(min(x.years.start for x in grids), max(x.years.stop for x in grids))
    ages, source = grids[0].ages, " and ".join(dict.fromkeys(x.source for x in grids))
    assert ages is not None
    numbers = np.concatenate([grid.during(years) for grid in grids])
    summed = np.where(np.isnan(numbers).all(axis=0), np.nan, np.nansum(numbers, axis=0))
    raw.at_age.setdefault("catch_n", Grid(source, years, ages, summed[None]))

    def stacked(quantity: str) -> Array | None:
        own = [tables.get(quantity) for tables in fleets.values()]
        fit = [x for x in own if x and (x.ages is None or x.ages == ages)]
        return np.concatenate([x.at(years, ages) for x in fit]) if len(fit) == len(own) else None

    caught, shares = np.nan_to_num(numbers[: len(fleets)]), stacked("landed_fraction")
    landed = 1.0 if shares is None else np.nan_to_num(shares, nan=1.0)
    for quantity, by in (
        ("catch_wt", caught),
        ("landed_fraction", caught),
        ("landings_wt", caught * landed),
        ("discards_wt", caught * (1 - landed)),
    ):
        if quantity not in raw.at_age and (values := stacked(quantity)) is not None:
            raw.add(quantity, Grid(source, years, ages, _weighted(values, by)[None]))


def _weighted(values: Array, by: Array) -> Array:
    """The mean over fleets by their numbers; the plain mean where they have none."""
    known = ~np.isnan(values)
    by = np.where((by * known).sum(axis=0) > 0, by, 1.0) * known
    return ratio((np.nan_to_num(values) * by).sum(axis=0), by.sum(axis=0))


def _has_values(table: Array) -> Array:
    return np.asarray(np.isfinite(table).any(axis=2, keepdims=True))


def _grid(path: Path) -> Grid:
    return read_lowestoft_table(Lines(path)).required_grid()
