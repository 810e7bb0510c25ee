"""Complete tables from those that a stock's files give."""

import numpy as np

from mse.formats.assembly.faults import impossible
from mse.formats.raw import NUMBERS, Grid
from mse.formats.selection import Selection
from mse.notes import note
from mse.numerics.arrays import Array, finite_mean, ratio

Tables = dict[str, Array]
"""Arrays of shape (replicate, year, age), by quantity."""
TOKEN_SHARE = 0.01
"""Landings or discards below this share of an age's catch may weigh nothing, as in FLR."""


def complete_tables(grids: dict[str, Grid], choice: Selection, years: range, ages: range) -> Tables:
    """Every table of `Biology`, and those of `catch_n`, `stock_n` and `f` that can be had.

    Unless the years are chosen, the biology runs on after them for as long as the files give it.
    """
    n_years = len(years) if choice.years else _biology_stop(grids, years) - years.start
    tables = {}
    for name, grid in grids.items():
        if name in (*NUMBERS, "f"):
            tables[name] = grid.at(years, ages)
        else:
            own = range(years.start, min(years.start + n_years, _valid_until(name, grid, years)))
            tables[name] = held(grid.at(own, ages), n_years)
    shape = (1, n_years, len(ages))
    for name in ("f_spawn", "m_spawn"):
        if (share := getattr(choice, name)) is not None:
            tables[name] = np.full(shape, share)
        elif name not in tables:
            tables[name] = np.zeros(shape)
            note(f"The files give no {name}, so it is 0: spawning on 1 January.")
    _split_catch(tables, shape)
    _complete_weights(tables)
    for name in ("catch_wt", "landings_n", "discards_n"):
        tables.pop(name, None)
    return tables


def held(table: Array, n_years: int) -> Array:
    """A table whose last year is repeated until it has `n_years`."""
    return np.pad(table, ((0, 0), (0, n_years - table.shape[1]), (0, 0)), mode="edge")


def _biology_stop(grids: dict[str, Grid], years: range) -> int:
    living = [name for name in ("m", "maturity", "stock_wt") if name in grids]
    return min(_valid_until(name, grids[name], years) for name in living)


def _valid_until(name: str, grid: Grid, years: range) -> int:
    """The first year after the chosen ones that a table lacks, or has a gap or a fault in."""
    later = grid.during(range(years.stop, grid.years.stop + 1))
    bad = np.isnan(later)
    for mask, _ in impossible(name, later):
        bad |= mask
    return years.stop + int(bad.any(axis=(0, 2)).argmax())


def _split_catch(tables: Tables, shape: tuple[int, int, int]) -> None:
    discards = np.nan_to_num(tables.get("discards_n", 0.0))
    if "catch_n" not in tables and "landings_n" in tables:
        tables["catch_n"] = tables["landings_n"] + discards
    if "landed_fraction" not in tables and "catch_n" in tables:
        landings = tables.get("landings_n", np.nan)
        landings = np.where(np.isnan(landings), tables["catch_n"] - discards, landings)
        tables["landed_fraction"] = held(
            np.clip(ratio(landings, tables["catch_n"]), 0, 1), shape[1]
        )
    tables["landed_fraction"] = np.nan_to_num(
        tables.get("landed_fraction", np.ones(shape)), nan=1.0
    )


def _complete_weights(tables: Tables) -> None:
    if "catch_n" in tables and not tables.keys() & {"catch_wt", "landings_wt"}:
        note("The files give no catch weights, so the stock weights are used.")
    if "stock_wt" not in tables:
        note("The files give no stock weights, so the catch weights are used.")
    nearest = next(name for name in ("catch_wt", "landings_wt", "stock_wt") if name in tables)
    usual = _filled(tables[nearest])

    stock_wt = tables.get("stock_wt", usual)
    weightless_young = (stock_wt == 0) & (tables["maturity"] == 0)
    tables["stock_wt"] = np.where(weightless_young, 0.0, _filled(stock_wt))

    shares = {
        "landings_wt": tables["landed_fraction"],
        "discards_wt": 1 - tables["landed_fraction"],
    }
    given = [name for name in shares if name in tables]
    if len(given) == 1 and "catch_wt" in tables:
        # The other part has the weight that makes up the catch's, wherever there can be one.
        (known,), (other,) = given, shares.keys() - given
        rest = ratio(usual - shares[known] * tables[known], shares[other])
        possible = (rest > 0) & (tables[known] > 0)
        tables[known], tables[other] = (np.where(possible, x, usual) for x in (tables[known], rest))
    for name, share in shares.items():
        weights = tables.get(name, usual)
        as_given = (weights > 0) | ((weights == 0) & (share < TOKEN_SHARE))
        tables[name] = np.where(as_given, weights, usual)


def _filled(weights: Array) -> Array:
    """Missing and zero weights take the mean of their age, or else of the age below."""
    means = finite_mean(np.where(weights > 0, weights, np.nan), axis=1)
    for age in range(1, means.shape[1]):
        means[:, age] = np.where(np.isnan(means[:, age]), means[:, age - 1], means[:, age])
    return np.where(weights > 0, weights, np.nan_to_num(means)[:, None])
