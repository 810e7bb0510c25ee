"""Other programs' columns of years, lengths and stocks, put under our own headings."""

import re
from pathlib import Path

import numpy as np

from mse.errors import InputError, suggest
from mse.formats.cells import Sheet, read_sheets
from mse.formats.names import COUNT_COLUMNS, LENGTH_COLUMNS, STOCK_COLUMNS, is_time
from mse.formats.numbers import in_some_style
from mse.formats.raw import ANY_YEAR

TIME = "time of year"
"""The key of a column that holds the decimals of the year. No file's heading can give it."""
_INDEX_TIME = re.compile(r"time_?i_?(\d*)")
_ROUNDING = 1e-9
_EARLIEST_YEAR = 1000
"""Below this, the point in a year such as 2.001 is a thousands separator, and no decimal mark."""


def read_tables(path: Path, text: str | None = None) -> list[Sheet]:
    """The sheets of a file of a stock's data, or of the `text` that it starts with."""
    sheets = read_sheets(path, yearless=True, text=text)
    return [part for sheet in sheets for part in with_our_headings(sheet)]


def with_our_headings(sheet: Sheet) -> list[Sheet]:
    """A sheet with whole years. It falls in parts if each series has its own times (SPiCT)."""
    for key, others in (("stock", STOCK_COLUMNS), ("length", LENGTH_COLUMNS)):
        other = sheet.first_of(*others)
        if other and key not in sheet.columns and (key == "stock" or _counts_fish(sheet)):
            sheet = sheet.renamed(other, key)
    times = [key for key in sheet.columns if is_time(key)]
    if "year" in sheet.columns or not times:
        ages = sheet.text("age") if "year" not in sheet.columns and "age" in sheet.columns else ()
        if 0 < len(ages) == len(set(ages)):
            sheet = sheet.with_column("year", np.full(len(sheet.rows), ANY_YEAR[0]))
        return [_by_fleet(_in_whole_years(sheet))]
    own = {key: match[1] for key in times if (match := _INDEX_TIME.fullmatch(key))}
    parts = []
    for key, number in own.items():
        its = re.compile(rf"(obs|stdevfac)_?i_?{number or '[0-9]*'}")
        kept = {key, "stock", *filter(its.fullmatch, sheet.columns)}
        parts.append((key, sheet.without(*(sheet.columns.keys() - kept))))
    rest = sheet.without(*(key for _, part in parts for key in part.columns if key != "stock"))
    parts += [(key, rest) for key in times if key not in own][:1]
    dated = [part.take(~np.isnan(part.numbers(key))).renamed(key, "year") for key, part in parts]
    return [_by_fleet(_in_whole_years(part)) for part in dated]


def is_undated(sheet: Sheet) -> bool:
    """Whether a sheet is by age alone, and so holds for every year."""
    years = sheet.columns.get("year")
    return years is not None and years.dtype.kind == "i" and bool((years == ANY_YEAR[0]).all())


def one_stock(sheet: Sheet, stock: str | None) -> Sheet:
    """The rows of the stock of that name, if the sheet has a `stock` column."""
    if "stock" not in sheet.columns:
        return sheet
    names = sheet.text("stock")
    if stock in names:
        return sheet.take(names == stock)
    if len(known := list(dict.fromkeys(names))) > 1:
        hint = suggest(stock or "", known if stock else known[:50])
        if len(known) > 50 and not hint.startswith("Did you"):
            hint = f"It has {len(known)}, such as stock.name='{known[0]}'."
        raise InputError(f"{sheet.source} holds several stocks: set stock.name. {hint}")
    return sheet


def _counts_fish(sheet: Sheet) -> bool:
    return bool(sheet.first_of(*COUNT_COLUMNS)) and "age" not in sheet.columns


def _in_whole_years(sheet: Sheet) -> Sheet:
    if "year" not in sheet.columns or "age" in sheet.columns:
        return sheet
    try:
        times = sheet.numbers("year")
    except InputError:  # It is reported when the years are asked for.
        return sheet
    years = np.floor(times + _ROUNDING)
    if not (times - years > _ROUNDING).any() or (years < _EARLIEST_YEAR).any():
        return sheet
    return sheet.with_column("year", years).with_column(TIME, np.maximum(times - years, 0).round(9))


def _by_fleet(sheet: Sheet) -> Sheet:
    """Beside a column of values, `index` names the series. Without one, `survey` is the series."""
    value = sheet.first_of("value", "obs")
    if "fleet" in sheet.columns and "age" not in sheet.columns and not value:
        cells = sheet.text("fleet")
        if len(set(cells)) > max(len(cells) / 2, 2) and all(map(in_some_style, cells)):
            return sheet.renamed("fleet", "index_survey")
    if value and "index" in sheet.columns and "fleet" not in sheet.columns:
        labels = [label.removesuffix(".0") for label in sheet.text("index")]
        if len(set(labels)) <= len(labels) / 2:
            names = np.array([f"index{x}" if x.isdigit() else x for x in labels], object)
            return sheet.without("index").with_column("fleet", names).renamed(value, "index")
    return sheet
