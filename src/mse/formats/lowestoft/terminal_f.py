"""Lowestoft files 9 and 10: F at the oldest true age by year, and in the last year by age."""

from pathlib import Path

from mse.data.estimates import StockAtAge
from mse.data.observations import Observations
from mse.errors import InputError
from mse.formats.lines import Lines
from mse.formats.lowestoft.table import header_at, read_lowestoft_table
from mse.notes import note

OLDEST_AGE, LAST_YEAR = 9, 10


def type_code(path: Path) -> int:
    """The type code of a Lowestoft table; 0 for any other file."""
    try:
        file = Lines(path)
    except InputError:
        return 0
    at = header_at(file)
    return 0 if at is None else int(file.lines[at].numbers[1])


def read_terminal_f(path: Path, code: int, data: Observations) -> dict[int, float]:
    """The positive Fs of a file, by year for type 9 and by age for type 10."""
    table, ages = read_lowestoft_table(Lines(path)), data.aged()[0]
    by_year = code == OLDEST_AGE
    what, layout = ("at the oldest age", 5) if by_year else ("in the last year", 2)
    if table.values is None or table.type_code != code or table.layout != layout:
        raise InputError(
            f"{path} has type {table.type_code} and layout {table.layout}, but a file of F {what} "
            f"has type {code} and layout {layout}. Correct its header, or name another file."
        )
    if by_year:
        wanted, keys, values = (
            range(data.first_year, data.last_year + 1),
            table.years,
            table.values[:, 0],
        )
    else:
        wanted, keys, values = range(ages.first, ages.oldest_true + 1), table.ages, table.values[-1]
    found = {key: float(f) for key, f in zip(keys, values, strict=True) if f > 0}
    if (values < 0).any() or not found.keys() & set(wanted):
        raise InputError(f"{path} needs Fs above zero for {wanted[0]} to {wanted[-1]}. Correct it.")
    if gaps := [str(key) for key in wanted if key not in found]:
        note(f"{path} has no F above zero for {', '.join(gaps)}, so a mean F is used there.")
    if by_year and table.ages[-1] != ages.last:
        note(
            f"{path} was made for ages up to {table.ages[-1]}; its Fs go to age {ages.oldest_true}."
        )
    if not by_year and table.years[-1] != data.last_year:
        note(f"{path} was made for years up to {table.years[-1]}; its Fs go to {data.last_year}.")
    return found


def with_terminal_f(files: dict[str, str], stock: StockAtAge) -> dict[str, str]:
    """Add a fit's terminal Fs to a stock's Lowestoft files, and list them in its index."""
    ages, f = stock.ages, stock.f[0]
    ranges = f"{stock.first_year} {stock.last_year}\n{ages.first} {ages.last}"
    by_year = "\n".join(map(repr, f[:, ages.oldest_true - ages.first].tolist()))
    by_age = " ".join(map(repr, f[-1].tolist()))
    return files | {
        "fo.dat": f"F at the oldest true age\n1 {OLDEST_AGE}\n{ranges}\n5\n{by_year}\n",
        "fn.dat": f"F in the last year\n1 {LAST_YEAR}\n{ranges}\n2\n{by_age}\n",
        "index.dat": files["index.dat"].replace("\n****\n****\n", "\nfo.dat\nfn.dat\n"),
    }
