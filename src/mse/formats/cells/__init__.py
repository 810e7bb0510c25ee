"""Tables with named columns, from CSV, xlsx, Parquet or pandas."""

from mse.formats.cells.columns import Sheet, column_key
from mse.formats.cells.frames import from_frame
from mse.formats.cells.reading import SUFFIXES, NoTable, read_sheet, read_sheets

__all__ = ["SUFFIXES", "NoTable", "Sheet", "column_key", "from_frame", "read_sheet", "read_sheets"]
