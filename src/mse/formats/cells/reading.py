"""Sheets from delimited text, workbooks and Parquet files."""

from __future__ import annotations

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mse.errors import InputError
from mse.formats.cells.columns import Sheet, cell_text
from mse.formats.cells.frames import from_frame
from mse.formats.cells.rows import Row, from_row_of_ages, from_rows, from_single_fish
from mse.formats.text import read_bytes, read_text
from mse.notes import note
from mse.size_limits import check_size

if TYPE_CHECKING:
    import pandas as pd

TEXT_SUFFIXES = (".csv", ".tsv")
SUFFIXES = (*TEXT_SUFFIXES, ".xlsx", ".xlsm", ".parquet")
_OTHER_WORKBOOKS = (".xls", ".xlsb", ".ods")
_DELIMITERS = ",;\t| "
_CELL_ERRORS = ("#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!")
_COMMENT = re.compile(r"\s#\s.*")
_LINE = re.compile(r".*\n|.+")


class NoTable(InputError):
    """A file has no header with the column that was sought."""


def read_sheets(
    path: Path, key: str = "year", yearless: bool = False, text: str | None = None
) -> list[Sheet]:
    """Every table in a file that has a `key` column of numbers: one, or one for each worksheet.

    With `yearless`, one by age alone or of single fish will do.
    `text` stands in for a text file, or for its start.
    """
    suffix = path.suffix.lower()
    if suffix in _OTHER_WORKBOOKS:
        raise InputError(f"{path}: that kind of workbook is not read. Save it as .xlsx or .csv.")
    if suffix == ".parquet":
        return [from_frame(_read_parquet(path), str(path), path.stem)]
    if suffix in (".xlsx", ".xlsm"):
        found = [_in_worksheet(rows, path, name, key, yearless) for name, rows in _worksheets(path)]
    else:
        found = [_read_delimited(path, read_text(path) if text is None else text, key, yearless)]
    if not any(found):
        example = " For lengths, that is Length and then the years." * yearless
        raise NoTable(
            f"{path} has no table with a '{key}' column. Put the columns' names in a header row."
            f"{example}"
        )
    return [sheet for sheet in found if sheet]


def read_sheet(source: str | Path | pd.DataFrame, key: str = "year") -> Sheet:
    """One table: a pandas table, or the first in a file that has a `key` column of numbers."""
    if hasattr(source, "columns"):
        return from_frame(source, "The DataFrame")
    if not isinstance(source, str | Path):
        raise InputError(f"Give a table as a path or a DataFrame, not as {type(source).__name__}.")
    first, *others = read_sheets(Path(source), key)
    if others:
        note(f"{first.source} is read, and the workbook's other sheets are not.")
    return first


def _finders(key: str, yearless: bool) -> list[Callable[..., Sheet | None]]:
    others = [partial(from_rows, key="age"), from_row_of_ages, from_single_fish]
    return [partial(from_rows, key=key), *(others if yearless else ())]


def _in_worksheet(rows: list[Row], path: Path, name: str, key: str, yearless: bool) -> Sheet | None:
    source = f"{path} [{name}]"
    found = (find(rows, source, name, semicolons=False) for find in _finders(key, yearless))
    return next(filter(None, found), None)


def _read_delimited(path: Path, text: str, key: str, yearless: bool) -> Sheet | None:
    """The delimiter is the first that gives a header."""
    for find, delimiter in product(_finders(key, yearless), _DELIMITERS):
        if delimiter in text or delimiter == " ":
            rows = _split(text, delimiter, path)
            if sheet := find(rows, str(path), path.stem, semicolons=delimiter == ";"):
                return sheet
    return None


def _split(text: str, delimiter: str, path: Path) -> Iterator[Row]:
    def lines() -> Iterator[str]:
        for match in _LINE.finditer(text):
            line = match[0]
            if "#" in line:
                line = _uncommented(line, delimiter)
            if delimiter == " ":
                line = " ".join(line.split())
            check_size(path, line.count(delimiter), "columns")
            yield line

    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            yield reader.line_num, [cell.strip() for cell in cells]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}. Check its quotes.") from None


def _uncommented(line: str, delimiter: str) -> str:
    start = line.lstrip(' \t"')
    if start.startswith("#") and not start.startswith(_CELL_ERRORS):
        return ""
    bare = _COMMENT.sub("", line)
    return bare if delimiter in bare and '"' not in line else line  # The mark may be in a name.


def _worksheets(path: Path) -> list[tuple[str, list[Row]]]:
    import openpyxl

    raw = io.BytesIO(read_bytes(path))
    try:
        check_size(path, sum(each.file_size for each in zipfile.ZipFile(raw).infolist()), "bytes")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They concern styles and the like.
            values = openpyxl.load_workbook(raw, read_only=True, data_only=True)
            formulas = openpyxl.load_workbook(raw, read_only=True)
            pairs = zip(values.worksheets, formulas.worksheets, strict=True)
            return [(sheet.title, _worksheet_rows(sheet, same, path)) for sheet, same in pairs]
    except InputError:
        raise
    except Exception as error:  # The library has no common error for a damaged workbook.
        raise InputError(f"{path} cannot be read as a workbook ({error}). Save it again.") from None


def _worksheet_rows(values: Any, formulas: Any, path: Path) -> list[Row]:
    """A formula that was saved without its result stays as text, lest it pass for a gap."""
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # The size that a file claims for a sheet may be anything.
    rows, width = [], 1
    for position, cells in enumerate(values.iter_rows(), 1):
        width = max(width, len(cells))
        check_size(path, width * position, "values")
        if cells:
            rows.append((position, [_worksheet_cell(cell) for cell in cells]))
    if any(None in cells for _, cells in rows):
        written = dict(enumerate(formulas.iter_rows(values_only=True), 1))
        for position, texts in rows:
            pairs = zip(texts, written[position], strict=True)
            texts[:] = [cell_text(formula) if text is None else text for text, formula in pairs]
    return [
        (at, [text or "" for text in cells] + [""] * (width - len(cells))) for at, cells in rows
    ]


def _worksheet_cell(cell: Any) -> str | None:
    """None for a cell that has no stored value, not even an empty text."""
    return None if cell.value is None and cell.data_type == "n" else cell_text(cell.value)


def _read_parquet(path: Path) -> pd.DataFrame:
    import pyarrow as pa
    import pyarrow.parquet as pq

    raw = read_bytes(path)
    try:
        file = pq.ParquetFile(pa.BufferReader(raw))
        about = file.metadata
        check_size(path, about.num_rows * about.num_columns, "values")
        groups = map(about.row_group, range(about.num_row_groups))
        check_size(path, sum(group.total_byte_size for group in groups), "bytes")
        return file.read().to_pandas()
    except InputError:
        raise
    except Exception as error:  # Damage to pandas's part of the file raises errors of any kind.
        raise InputError(f"{path} cannot be read as Parquet ({error}). Save it again.") from None
