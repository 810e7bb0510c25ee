"""A stock from a Lowestoft index file."""

import re
from collections import Counter
from collections.abc import Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import TypeVar

from mse.errors import Fault, InputError
from mse.formats import tsa
from mse.formats.lines import Lines
from mse.formats.lowestoft.index import find_listed, is_remark, listed_names
from mse.formats.lowestoft.table import (
    TERMINAL_F_CODES,
    TYPE_CODES,
    LayoutCode,
    LowestoftTable,
    header_at,
    read_lowestoft_table,
)
from mse.formats.lowestoft.tuning import count_at, read_tuning
from mse.formats.names import QUANTITIES, name_of, names_of, words_of
from mse.formats.paths import real, setting
from mse.formats.raw import NUMBERS, TOTAL_WEIGHTS, RawStock
from mse.notes import note
from mse.size_limits import LIMITS

_Key = TypeVar("_Key")
_TUNING_PLACE = 11
_FLR_CATCH_CODES = (22, 25)
_NEAR = 0.8
_MISLED = 4


def read_index(file: Lines, replaced: Mapping[str, object]) -> RawStock:
    """Read every listed file, but for those that settings have `replaced`, by quantity.

    A table is known by its type code, or by its name or place if codes clash.
    """
    title = "" if file.lines[0].all_numbers else file.lines[0].label
    raw = RawStock(title or file.path.resolve().parent.name, [file.path])
    tables: dict[int, LowestoftTable] = {}
    given = {real(each) for each in replaced.values() if isinstance(each, Path)}
    for place, name in enumerate(listed_names(file), 1):
        with raw.faults_kept():
            path = None if name is None else _listed_file(raw, file, name, place, replaced)
            if path is None or real(path) in given:
                continue
            listed = Lines(path)
            at = header_at(listed)
            if at is None and tsa.years_at(listed) is not None:
                tsa.add_by_name(raw, listed)
            elif count_at(listed) is not None or (at is None and place >= _TUNING_PLACE):
                raw.surveys += read_tuning(listed)
            elif at is None or listed.numbers(at)[1] not in TERMINAL_F_CODES:
                tables[place] = read_lowestoft_table(listed)
            raw.sources.append(path)
    uses = Counter(table.type_code for table in tables.values())
    by_age = {place: table.layout is not LayoutCode.BY_YEAR for place, table in tables.items()}
    codes = {place: x.type_code for place, x in tables.items() if uses[x.type_code] == 1}
    coded = coded_quantities(codes, by_age)
    names = names_of(table.path.stem for table in tables.values())
    # Some programs number the files as they write them, and then no code means anything.
    plain = {at: QUANTITIES.get("_".join(words_of(x.path.stem))) for at, x in tables.items()}
    pairs = [(coded[at], name) for at, name in plain.items() if name and at in coded]
    if sum(len({x.replace("landings", "catch") for x in pair}) > 1 for pair in pairs) >= _MISLED:
        note(f"{file.path}: the type codes contradict the files' names, which are used instead.")
        coded = {}
    for place, table in tables.items():
        own = names[table.path.stem]
        own = own.at_age() if _has_ages(table) else own
        named = "" if own.vague or own.meaning not in QUANTITIES.values() else own.meaning
        # Words within a name count for less than a place that agrees with the code.
        placed = TYPE_CODES.get(place)
        placed_well = own.rest and place == table.type_code
        with raw.faults_kept():
            if not (quantity := coded.get(place) or (placed if placed_well else named) or placed):
                raise InputError(
                    f"{table.path}: type code {table.type_code} is unknown or repeated. Correct it."
                )
            if place in coded and quantity in NUMBERS and not by_age[place]:
                raise InputError(_yearly_under_a_code_by_age(table, quantity))
            add_table(raw, quantity, table)
    return raw


def coded_quantities(codes: Mapping[_Key, int], by_age: Mapping[_Key, bool]) -> dict[_Key, str]:
    """What type codes mean. Beside FLR's tables of discards or catch, 1 to 3 are the landings."""
    apart = any(code in _FLR_CATCH_CODES and by_age[key] for key, code in codes.items())
    return {
        key: TYPE_CODES[code].replace("catch", "landings" if apart and code <= 3 else "catch")
        for key, code in codes.items()
        if code in TYPE_CODES
    }


def add_table(raw: RawStock, quantity: str, table: LowestoftTable) -> None:
    """Add a table as a quantity. One of layout 4 adds nothing, so the catch weights stand in."""
    raw.plus_group = True  # The format has no other kind of last age.
    if table.values is not None or quantity != "stock_wt":
        raw.add(quantity, table.required_grid())


def named_quantity(table: LowestoftTable) -> str | None:
    """The quantity that a table's file is named for. A `catch.dat` by age is not the total."""
    quantity = QUANTITIES.get(table.path.stem.lower())
    return None if quantity in TOTAL_WEIGHTS and _has_ages(table) else quantity


def _yearly_under_a_code_by_age(table: LowestoftTable, quantity: str) -> Fault:
    total = setting("stock.tables.catch", table.path)
    return Fault(
        f"{table.path} has type code {table.type_code}, which is for {quantity} by age, but it has "
        "one value a year. On its second line, write 1 as the code for the weight of the catch or "
        f"landings, or 21 for that of discards. Or say which it is, as in {total}.",
        total,
    )


def _has_ages(table: LowestoftTable) -> bool:
    return table.layout is LayoutCode.BY_YEAR_AND_AGE and len(table.ages) > 1


def _listed_file(
    raw: RawStock, index: Lines, name: str, place: int, replaced: Mapping[str, object]
) -> Path | None:
    if path := find_listed(index.path, name):
        return path
    if is_remark(name):
        note(f"{index.path}: '{name[:60]}' names no file, and is taken as a remark.")
        return None
    absent = f"{index.path} lists '{name}', which is not there."
    quantity = name_of(re.split(r"[\\/]", name)[-1].rpartition(".")[0]).meaning
    if quantity in replaced:
        return None
    near = _near_miss(index, name)
    if place in TERMINAL_F_CODES and quantity in ("f", "stock_n"):  # FLR lists these, though empty.
        note(f"{absent} The stock is read without it.")
        return None
    if {"control", "ctrl"}.intersection(words_of(name)):
        note(f"{absent} The stock is read without it.")
        return None
    if near is None:
        raise InputError(f"{absent} Add it, or write ****.")
    # Tables differ by a letter, and versions by a digit. Only a tuning file is plain to see.
    same_digits = re.findall(r"\d", near.name) == re.findall(r"\d", re.split(r"[\\/]", name)[-1])
    if not (same_digits and _is_tuning(near)):
        fault = f"{absent} Did you mean '{near.name}'? Correct the line, or"
        if quantity not in QUANTITIES.values():
            raise InputError(f"{fault} write ****.")
        nearest = setting(f"stock.tables.{quantity}", near)
        raise InputError(Fault(f"{fault} set {nearest}.", nearest))
    raw.hints.append(f"{absent} {near.name} is read in its place.")
    note(raw.hints[-1])
    return near


def _near_miss(index: Lines, name: str) -> Path | None:
    """The file with the nearest name, among those that the index does not list."""
    listed = {find_listed(index.path, each) for each in listed_names(index) if each}
    entries = zip(index.path.parent.iterdir(), range(LIMITS["files looked into"]), strict=False)
    spare = {path.name.lower(): path for path, _ in entries if path not in (*listed, index.path)}
    near = get_close_matches(re.split(r"[\\/]", name.lower())[-1][:200], spare, 1, _NEAR)
    return spare[near[0]] if near else None


def _is_tuning(path: Path) -> bool:
    try:
        return count_at(Lines(path)) is not None
    except InputError:
        return False
