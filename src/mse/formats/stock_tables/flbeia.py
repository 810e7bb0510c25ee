"""FLBEIA's workbooks (García et al. 2017): a sheet for each quantity, with numbers but no F."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mse.formats.cells import Sheet, column_key
from mse.formats.names import QUANTITIES
from mse.formats.raw import Grid, RawStock
from mse.notes import note
from mse.numerics.arrays import Array
from mse.numerics.bisection import bisect

_OWN = {"n", "wt", "mat", "m", "wl", "wd", "caa", "laa", "daa"}
_HIGHEST_F = 10.0
_STEPS = 60


def is_workbook(sheets: Sequence[Sheet]) -> bool:
    """Whether the sheets have the names of FLBEIA's biological data."""
    return {"n", "wt", "spwn"} <= {column_key(sheet.name) for sheet in sheets}


def with_our_names(sheets: Sequence[Sheet]) -> list[Sheet]:
    """`spwn` is the share of both F and M before spawning. Fecundity must be 1, as is usual."""
    named, own = [], {QUANTITIES[x] for x in _OWN.intersection(column_key(x.name) for x in sheets)}
    for sheet in sheets:
        key = column_key(sheet.name)
        if key == "fec" and "value" in sheet.columns:
            if (np.abs(sheet.numbers("value") - 1) > 0).any():
                note(f"{sheet.source} is not used: SSB is numbers times weight times maturity.")
        elif key not in _OWN and (QUANTITIES.get(key) in own or key.startswith("f_")):
            note(f"{sheet.source} is not used: FLBEIA does not read it.")
        else:
            names = {"spwn": ("f_spawn", "m_spawn"), "wt": ("stock_wt",)}.get(key, (sheet.name,))
            named += [replace(sheet, name=name) for name in names]
    return named


def add_f(raw: RawStock) -> None:
    """Add the F that takes each catch from the numbers, by Baranov's equation."""
    tables = raw.at_age
    parts = (
        ["catch_n"] if "catch_n" in tables else sorted({"landings_n", "discards_n"} & set(tables))
    )
    if "f" in tables or not parts or not tables.keys() >= {"stock_n", "m"}:
        return
    numbers, caught = tables["stock_n"], tables[parts[0]]
    years, ages = caught.known_years, numbers.ages
    if not ages or any(tables[key].ages != ages for key in (*parts, "m")):
        return  # The checks name the tables whose ages differ.
    n, m = numbers.at(years, ages), tables["m"].at(years, ages)
    catch = np.sum([tables[key].at(years, ages) for key in parts], axis=0)

    def falls_short(f: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.asarray(n * f / (f + m) * -np.expm1(-f - m) < catch)

    most = np.full(np.broadcast(n, m, catch).shape, _HIGHEST_F)
    if (beyond := falls_short(most)).any():
        _, year, age = np.unravel_index(beyond.argmax(), beyond.shape)
        raw.hints.append(
            f"More fish of age {ages[age]} are caught in {years[year]} than {numbers.source} can "
            "give, so there is no F, and those numbers are not used."
        )
        note(raw.hints[-1])
        del tables["stock_n"]
        return
    f = np.where(np.isnan(n + m + catch), np.nan, bisect(falls_short, 0 * most, most, _STEPS)[0])
    raw.add("f", Grid(f"The F from {numbers.source}", years, ages, f))
    note(f"{raw.name} gives no F, so it is the F that takes the catch at age from the numbers.")
