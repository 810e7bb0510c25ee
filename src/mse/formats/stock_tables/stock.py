"""A stock's quantities from tables, in long or wide form."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from mse.errors import InputError, suggest
from mse.formats.cells import Sheet, column_key
from mse.formats.raw import NUMBERS, QUANTITIES, TOTAL_WEIGHTS, YEARLY, Grid, RawStock
from mse.formats.stock_tables.grids import (
    VALUE_COLUMNS,
    RowPositions,
    is_by_age,
    marks_plus_group,
    note_unused,
    only_grid,
)
from mse.formats.stock_tables.surveys import (
    holds_only_surveys,
    index_columns,
    index_keys,
    read_surveys,
)
from mse.formats.units import unit_factor
from mse.notes import note

LABEL_COLUMNS = ("quantity", "slot", "variable")
_UNIT_COLUMN = "units"
_AGE_MARKS = ("plus_group", "fbar")
_FLR_DIMENSIONS = ("unit", "season", "area")


def add_sheets(raw: RawStock, sheets: Sequence[Sheet], stock: str | None) -> None:
    """Add whatever each sheet holds to a stock. `stock` picks the rows of one of several."""
    for whole_sheet in sheets:
        sheet = one_stock(whole_sheet, stock)
        if holds_only_surveys(sheet):
            raw.surveys += read_surveys(sheet)
        elif not is_by_age(sheet):
            _add_yearly(raw, sheet)
        elif len(sheets) > 1 and not says_what_it_holds(sheet):
            note(f"{sheet.source} is not used: it is not named for a quantity, such as catch_n.")
        else:
            _read_age_marks(raw, sheet)
            for quantity, grid in _grids_by_age(sheet):
                raw.add(quantity, grid)


def one_stock(sheet: Sheet, stock: str | None) -> Sheet:
    """The rows of the stock of that name, if the sheet has a `stock` column."""
    if "stock" not in sheet.columns:
        return sheet
    names = sheet.text("stock")
    if stock in names:
        return sheet.take(names == stock)
    if len(set(names)) > 1:
        hint = suggest(stock or "", list(dict.fromkeys(names))[:50])
        raise InputError(f"{sheet.source} holds several stocks: set stock.name. {hint}")
    return sheet


def says_what_it_holds(sheet: Sheet) -> bool:
    """Whether a sheet by age names its quantities, in its columns or by its own name."""
    by_column = sheet.first_of(*LABEL_COLUMNS) or _quantity_columns(sheet)
    return bool(by_column) or column_key(sheet.name) in QUANTITIES


def _quantity_columns(sheet: Sheet) -> list[str]:
    return [key for key in sheet.columns if key in QUANTITIES and "age" in sheet.columns]


def _read_age_marks(raw: RawStock, sheet: Sheet) -> None:
    """The plus group and Fbar ages, from columns of 0 and 1 or an age such as 10+."""
    raw.plus_group = marks_plus_group(sheet) or raw.plus_group
    for key in _AGE_MARKS:
        if key not in sheet.columns or "age" not in sheet.columns:
            continue
        marks, ages = sheet.numbers(key), sheet.whole("age")
        if not np.isin(marks, (0, 1)).all():
            note(f"{sheet.source}: {key} is not used, as it does not mark ages with 0 and 1.")
            continue
        marked = ages[marks == 1]
        first, last = (int(marked.min()), int(marked.max())) if marked.size else (-1, -1)
        in_run = np.array_equal(marks == 1, (first <= ages) & (ages <= last))
        if not in_run or (key == "plus_group" and first not in (-1, ages.max())):
            where = "at the last age only" if key == "plus_group" else "at a run of ages"
            raise InputError(
                f"{sheet.source}: {key} should be 1 {where}, in all years. Correct it."
            )
        if key == "plus_group":
            raw.plus_group = bool(marked.size)
        elif marked.size:
            raw.fbar_ages = (first, last)


def _grids_by_age(sheet: Sheet) -> Iterator[tuple[str, Grid]]:
    label = sheet.first_of(*LABEL_COLUMNS)
    if label is None and (keys := _quantity_columns(sheet)):
        yield from _grids_in_columns(sheet, keys)
        return
    labels = sheet.text(label) if label else np.full(len(sheet.rows), sheet.name, object)
    for name in dict.fromkeys(labels):
        quantity, part = QUANTITIES.get(column_key(name)), sheet.take(labels == name)
        if quantity is None and name != "stock":  # That is FLR's total biomass.
            raise InputError(
                f"{sheet.source}: '{name[:40]}' is not a quantity that we know. Name the column, "
                "sheet or file for what it holds. "
                f"{suggest(column_key(name), set(QUANTITIES.values()))}"
            )
        if quantity:
            yield quantity, _labelled_grid(part, quantity)


def _grids_in_columns(sheet: Sheet, keys: list[str]) -> Iterator[tuple[str, Grid]]:
    positions, used = RowPositions(sheet), [*_AGE_MARKS]
    has_numbers = not set(NUMBERS).isdisjoint(map(QUANTITIES.get, keys))
    for key in keys:
        quantity, grid = QUANTITIES[key], positions.grid(key)
        # Beside numbers at age, a catch at each age is their weight, which we work out ourselves.
        if not (quantity in TOTAL_WEIGHTS and has_numbers and grid.varies_by_age):
            used.append(key)
            yield quantity, _in_our_units(quantity, grid, sheet.units.get(key))
    note_unused(sheet, used)


def _labelled_grid(part: Sheet, quantity: str) -> Grid:
    if quantity in TOTAL_WEIGHTS and "age" in part.columns and len(set(part.text("age"))) == 1:
        part = part.without("age")
    grid = only_grid(part, (*LABEL_COLUMNS, *_FLR_DIMENSIONS, _UNIT_COLUMN))
    stated = {part.units.get(key, "") for key in VALUE_COLUMNS}
    stated |= set(part.text(_UNIT_COLUMN)) if _UNIT_COLUMN in part.columns else set()
    if len(stated := stated - {""}) > 1:
        raise InputError(f"{part.source}: {quantity} has several units. Give it in one.")
    return _in_our_units(quantity, grid, next(iter(stated), None))


def _add_yearly(raw: RawStock, sheet: Sheet) -> None:
    named = QUANTITIES.get(column_key(sheet.name))
    if named and sheet.first_of("value", "data"):
        raw.add(named, _labelled_grid(sheet, named))
        return
    quantities = {key: QUANTITIES.get(key, key) for key in sheet.columns}
    quantities = {key: quantity for key, quantity in quantities.items() if quantity in YEARLY}
    indices = index_keys(sheet)
    note_unused(sheet, {*quantities, *indices, *(f"{key}_cv" for key in indices)})
    if quantities or indices:
        raw.surveys += index_columns(sheet)
        positions = RowPositions(sheet)
        for key, quantity in quantities.items():
            grid = _in_our_units(quantity, positions.grid(key), sheet.units.get(key))
            raw.add(quantity, grid, yearly=True)


def _in_our_units(quantity: str, grid: Grid, unit: str | None) -> Grid:
    if not unit:
        return grid
    with np.errstate(over="ignore"):
        return replace(grid, values=grid.values * unit_factor(quantity, unit, grid.source))
