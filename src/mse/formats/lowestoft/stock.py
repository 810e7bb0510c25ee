"""A stock from a Lowestoft index file, or from a folder of tables that has none."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from mse.errors import InputError
from mse.formats.lines import Lines
from mse.formats.lowestoft.index import find_listed, is_remark, listed_names
from mse.formats.lowestoft.table import (
    TYPE_CODES,
    LayoutCode,
    LowestoftTable,
    header_at,
    read_lowestoft_table,
)
from mse.formats.lowestoft.tuning import count_at, read_tuning
from mse.formats.raw import QUANTITIES, TOTAL_WEIGHTS, RawStock
from mse.notes import note

TUNING_NAMES = ("survey", "tun", "fleet")
_TERMINAL_F_CODES = (9, 10)
_TUNING_PLACE = 11
_FLR_CATCH_CODES = (22, 25)


@dataclass(frozen=True)
class _IdentifiedTable:
    """A table, its quantity, and whether its type code was what told that."""

    table: LowestoftTable
    quantity: str
    by_code: bool


def read_index(file: Lines) -> RawStock:
    """Read every listed file. A table is known by its type code, or by its place if codes clash."""
    title = "" if file.lines[0].all_numbers else file.lines[0].label
    raw = RawStock(title or file.path.resolve().parent.name, [file.path])
    tables: dict[int, LowestoftTable] = {}
    for place, name in enumerate(listed_names(file), 1):
        with _faults_kept(raw):
            if name is None or (path := _listed_file(file.path, name)) is None:
                continue
            listed = Lines(path)
            at = header_at(listed)
            if count_at(listed) is not None or (at is None and place >= _TUNING_PLACE):
                raw.surveys += read_tuning(listed)
            elif at is None or listed.numbers(at)[1] not in _TERMINAL_F_CODES:
                tables[place] = read_lowestoft_table(listed)
            raw.sources.append(path)
    uses = Counter(table.type_code for table in tables.values())
    known = []
    for place, table in tables.items():
        if uses[table.type_code] == 1 and table.type_code in TYPE_CODES:
            known.append(_IdentifiedTable(table, TYPE_CODES[table.type_code], by_code=True))
        elif quantity := named_quantity(table) or TYPE_CODES.get(place):
            known.append(_IdentifiedTable(table, quantity, by_code=False))
        else:
            raw.faults.append(
                f"{table.path}: type code {table.type_code} is unknown or repeated. Correct it."
            )
    _add_tables(raw, known)
    return raw


def add_loose_files(raw: RawStock, paths: Sequence[Path]) -> None:
    """Add files that no index lists. SAM's and Lowestoft's usual names come before type codes."""
    named_tuning = any(path.stem.lower() in TUNING_NAMES for path in paths)
    named = {QUANTITIES.get(path.stem.lower()) for path in paths}
    known = []
    for path in paths:
        with _faults_kept(raw):
            file, stem = Lines(path), path.stem.lower()
            at = header_at(file)
            coded = None if at is None else TYPE_CODES.get(file.whole(at, 2)[1])
            if stem in TUNING_NAMES or (count_at(file) is not None and not named_tuning):
                raw.surveys += read_tuning(file)
            elif stem in QUANTITIES or (coded and coded not in named):
                table = read_lowestoft_table(file)
                if not (quantity := named_quantity(table) or coded):
                    raise InputError(f"{path} is by age, so it is no total. Call it {stem}_n.")
                known.append(_IdentifiedTable(table, quantity, by_code=not named_quantity(table)))
            else:
                note(f"{path} is not used. To use it, list the stock's files in an index file.")
                continue
            raw.sources.append(path)
    _add_tables(raw, known)


def named_quantity(table: LowestoftTable) -> str | None:
    """The quantity that a table's file is named for. A `catch.dat` by age is not the total."""
    quantity = QUANTITIES.get(table.path.stem.lower())
    by_age = table.layout is LayoutCode.BY_YEAR_AND_AGE and len(table.ages) > 1
    return None if quantity in TOTAL_WEIGHTS and by_age else quantity


def _listed_file(index: Path, name: str) -> Path | None:
    path = find_listed(index, name)
    if path is None and not is_remark(name):
        raise InputError(f"{index} lists '{name}', which is not there. Add it, or write ****.")
    if path is None:
        note(f"{index}: '{name[:60]}' names no file, and is taken as a remark.")
    return path


def _add_tables(raw: RawStock, known: list[_IdentifiedTable]) -> None:
    # Beside FLR's tables of discards or of the whole catch, codes 1 to 3 are the landings.
    apart = any(each.by_code and each.table.type_code in _FLR_CATCH_CODES for each in known)
    for each in known:
        table, quantity = each.table, each.quantity
        if apart and each.by_code and table.type_code <= 3:
            quantity = quantity.replace("catch", "landings")
        with _faults_kept(raw):
            if grid := table.grid():
                raw.add(quantity, grid)
            elif quantity != "stock_wt":
                raise InputError(f"{table.path}: layout 4 is for stock weights. Give its values.")


@contextmanager
def _faults_kept(raw: RawStock) -> Iterator[None]:
    """Go on to the next file after a fault, so that all can be reported at once."""
    try:
        yield
    except InputError as error:
        raw.faults.append(str(error))
