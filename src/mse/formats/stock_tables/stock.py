"""A stock's quantities from tables, in long or wide form."""

import re
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import replace

import numpy as np

from mse.errors import InputError, listed, suggest
from mse.formats.cells import Sheet, column_key
from mse.formats.names import (
    COUNT_COLUMNS,
    ERRORS,
    HOMONYMS,
    LENGTHS,
    QUANTITIES,
    SURVEYS,
    Name,
    misspelt,
    name_of,
    names_of,
    quantity_columns,
    words_of,
)
from mse.formats.picking import Candidate, pick
from mse.formats.raw import NUMBERS, TOTAL_WEIGHTS, Grid, RawStock
from mse.formats.selection import Selection
from mse.formats.stock_tables import flbeia
from mse.formats.stock_tables.grids import (
    VALUE_COLUMNS,
    RowPositions,
    is_by_age,
    marks_plus_group,
    note_unused,
    only_grid,
)
from mse.formats.stock_tables.headings import is_undated, one_stock
from mse.formats.stock_tables.homonyms import by_its_values
from mse.formats.stock_tables.lengths import read_lengths
from mse.formats.stock_tables.surveys import holds_only_surveys, index_keys, read_surveys
from mse.formats.stock_tables.yearly import (
    add_errors,
    add_yearly,
    check_columns,
    chosen_columns,
    yearly_quantities,
)
from mse.formats.units import in_our_units
from mse.notes import note

LABEL_COLUMNS = ("quantity", "slot", "variable")
_PLAIN_NAMES = ("index", "indices", "fleet", "surveys")
_BIOLOGY_WORDS = frozenset({"wt", "wts", "weight", "weights", "mat", "maturity", "ogive"})
"""A table by age that is named for a survey and one of these holds no index."""
_FBAR = "fbar"
_FBAR_HEADING = re.compile(r"f(?:bar)?[ _.(]*(\d\d?)[ _.-]+(\d\d?)\)?", re.IGNORECASE)
_UNIT_COLUMN = "units"
_AGE_MARKS = ("plus_group", "fbar")
_FLR_DIMENSIONS = ("unit", "season", "area")


def add_sheets(raw: RawStock, sheets: Sequence[Sheet], choice: Selection) -> None:
    """Add what the sheets of one file hold. Of several, those that are not understood are left."""
    if not choice.surveys:
        check_columns(sheets, choice)
    if len({sheet.source for sheet in sheets}) == 1:
        for sheet in sheets:
            # What a lone table's columns say counts for more than the name of its file.
            name = name_of(sheet.name) if is_by_age(sheet) else Name()
            add_tables(raw, [as_candidate(sheet, name, choice)], choice)
        return
    from_flbeia = flbeia.is_workbook(sheets)
    sheets = flbeia.with_our_names(sheets) if from_flbeia else sheets
    names = names_of(sheet.name for sheet in sheets)
    found = [as_candidate(sheet, names[sheet.name], choice) for sheet in sheets]
    # The sheets of one file belong together, so one that says what it holds needs no usual name.
    found = [x if x.name.meaning else replace(x, name=Name(min(x.holds or {""}))) for x in found]
    picked = pick([each for each in found if each.holds], choice.name)
    raw.faults += picked.faults(raw.name, "Remove all but one, or set stock.name to its prefix.")
    for each in found:
        why = picked.left.get(each.label, "not named for a quantity, such as catch_n")
        if each.label in picked.left or not each.holds:
            note(f"{each.item.source} is not used: {why}.")
    raw.promised = frozenset(picked.holds)
    add_tables(raw, picked.taken, choice)
    if from_flbeia:
        flbeia.add_f(raw)


def as_candidate(sheet: Sheet, name: Name, choice: Selection) -> Candidate[Sheet]:
    """What a sheet holds, by its columns or else by its name."""
    if holds_only_surveys(replace(sheet, name=name.meaning)):
        wide = is_by_age(sheet) and "age" not in sheet.columns
        holds = {SURVEYS} if wide or sheet.first_of(*VALUE_COLUMNS) else set()
        holds = set() if _BIOLOGY_WORDS.intersection(words_of(sheet.name)) and wide else holds
    elif is_by_age(sheet):
        holds, name = _held_by_age(sheet, name)
    elif "length" in sheet.columns:
        holds, name = (
            {LENGTHS} if sheet.first_of(*COUNT_COLUMNS) else set(),
            replace(name, meaning=""),
        )
    elif _fbar_ages(sheet):
        holds, name = {_FBAR}, Name(_FBAR)
    else:
        holds = _held_by_year(sheet, name, choice)
    if name.meaning not in holds:
        name = Name(rest=name.rest, aside=name.aside)
    return Candidate(sheet, sheet.name, frozenset(holds), name, undated=is_undated(sheet))


def _held_by_age(sheet: Sheet, name: Name) -> tuple[set[str], Name]:
    if label := sheet.first_of(*LABEL_COLUMNS):
        labels = quantity_columns(map(column_key, set(sheet.text(label))))
        return set(labels.values()), replace(name, meaning="")
    if holds := set(_quantity_columns(sheet).values()):
        return holds, name if len(holds) == 1 else replace(name, meaning="")
    if not name.meaning or name.meaning in TOTAL_WEIGHTS:
        name = misspelt(sheet.name) or name.at_age()
    name = by_its_values(sheet, name)
    return {name.meaning} & set(QUANTITIES.values()), name


def _held_by_year(sheet: Sheet, name: Name, choice: Selection) -> set[str]:
    holds = {*yearly_quantities(sheet).values(), *chosen_columns(sheet, choice)}
    totals = holds & set(TOTAL_WEIGHTS)
    if name.meaning in (SURVEYS, ERRORS) and not totals:
        return {name.meaning}
    if "index" in holds or index_keys(sheet):
        holds = holds - {"index"} | {SURVEYS}
    if name.meaning in TOTAL_WEIGHTS and not totals:
        return holds | {name.meaning}
    if name.meaning in QUANTITIES.values() and sheet.first_of("value", "data"):
        return {name.meaning}
    return holds


def add_tables(raw: RawStock, tables: Sequence[Candidate[Sheet]], choice: Selection) -> None:
    """Add sheets as what they were found to hold."""
    among_others = len(tables) > 1 or bool(raw.at_age)
    # JABBA keeps a catch for each fleet, in a table with the years of its table of indices.
    jabba = {len(x.item.rows) for x in tables if x.holds == {SURVEYS} and not is_by_age(x.item)}
    by_frasyr = any("caa" in words_of(each.label) for each in tables)
    for each in sorted(tables, key=lambda x: ERRORS in x.holds):
        with raw.faults_kept() if len(tables) > 1 else nullcontext():
            unnamed_rows = each.name.meaning == SURVEYS and each.item.headings.get("age") == ""
            if unnamed_rows and choice.fleets != ():
                _refuse_unnamed_rows(each.item, by_frasyr)
            _add_table(raw, each, choice, len(each.item.rows) in jabba, named=among_others)


def _add_table(
    raw: RawStock, each: Candidate[Sheet], choice: Selection, by_fleet: bool, named: bool
) -> None:
    sheet, meaning = one_stock(each.item, choice.name), each.name.meaning
    if each.holds == {ERRORS}:
        add_errors(raw, sheet)
    elif holds_only_surveys(sheet) or (each.holds == {SURVEYS} and meaning == SURVEYS):
        own = named and meaning == SURVEYS and column_key(sheet.name) not in _PLAIN_NAMES
        raw.surveys += read_surveys(sheet, choice, sheet.name if own else "")
    elif each.holds == {_FBAR}:
        raw.fbar_ages = _fbar_ages(sheet)
        note(f"The Fbar ages are those in the heading of {sheet.source}.")
    elif each.holds == {LENGTHS}:
        raw.lengths = read_lengths(sheet)
    elif is_by_age(sheet):
        _read_age_marks(raw, sheet)
        for held, grid in _grids_by_age(replace(sheet, name=meaning or sheet.name)):
            raw.add(held, grid)
        if each.name.vague:
            note(f"{sheet.source} is taken to hold {listed(sorted(each.holds))}.")
    elif (quantity := meaning or QUANTITIES.get(column_key(sheet.name))) and sheet.first_of(
        "value", "data"
    ):
        raw.add(quantity, _labelled_grid(sheet, quantity))
    else:
        add_yearly(raw, sheet, choice, by_fleet)


def one_table(sheet: Sheet, quantity: str) -> Grid:
    """A quantity from a sheet that is said to hold it, whatever its name."""
    own = [key for key, held in quantity_columns(sheet.columns).items() if held == quantity]
    if label := sheet.first_of(*LABEL_COLUMNS):
        held = np.array([QUANTITIES.get(column_key(x)) for x in sheet.text(label)], object)
        sheet = sheet.take(held == quantity)
    others = [key for key in sheet.columns if key not in ("year", "age", "stock", "replicate")]
    if own or (len(others) == 1 and "age" in sheet.columns):
        key = (own or others)[0]
        sheet = sheet.without(*(set(others) - {key})).renamed(key, "value")
    return _labelled_grid(sheet, quantity)


def _refuse_unnamed_rows(sheet: Sheet, by_frasyr: bool) -> None:
    """Japan's frasyr has a row for each index, from 1, where others have one for each age."""
    rows = sheet.whole("age")
    if rows.min() == 1 and (by_frasyr or rows.max() == 1):
        raise InputError(
            f"{sheet.source}: its rows could be ages, or separate indices. Write age or fleet in "
            "its empty corner."
        )


def _fbar_ages(sheet: Sheet) -> tuple[int, int] | None:
    """The ages in a heading such as F3_5, in a table that is called fbar."""
    found = [match for text in sheet.headings.values() if (match := _FBAR_HEADING.fullmatch(text))]
    named = len(found) == 1 and sheet.name.lower() == _FBAR
    return (int(found[0][1]), int(found[0][2])) if named else None


def _quantity_columns(sheet: Sheet) -> dict[str, str]:
    return quantity_columns(sheet.columns) if "age" in sheet.columns else {}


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
        yield from _grids_in_columns(sheet, list(keys))
        return
    labels = sheet.text(label) if label else np.full(len(sheet.rows), sheet.name, object)
    for name in dict.fromkeys(labels):
        quantity, part = QUANTITIES.get(column_key(name)), sheet.take(labels == name)
        # `stock` is FLR's total biomass.
        if (quantity is None and name != "stock") or (label and column_key(name) in HOMONYMS):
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
            yield quantity, in_our_units(quantity, grid, sheet.units.get(key))
    note_unused(sheet, used)


def _labelled_grid(part: Sheet, quantity: str) -> Grid:
    if quantity in TOTAL_WEIGHTS and "age" in part.columns and len(set(part.text("age"))) == 1:
        part = part.without("age")
    grid = only_grid(part, (*LABEL_COLUMNS, *_FLR_DIMENSIONS, _UNIT_COLUMN))
    stated = {part.units.get(key, "") for key in VALUE_COLUMNS}
    stated |= set(part.text(_UNIT_COLUMN)) if _UNIT_COLUMN in part.columns else set()
    if len(stated := stated - {""}) > 1:
        raise InputError(f"{part.source}: {quantity} has several units. Give it in one.")
    return in_our_units(quantity, grid, next(iter(stated), None))
