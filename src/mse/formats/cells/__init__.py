"""Tables with named columns, from CSV, xlsx, Parquet or pandas."""

from mse.formats.cells.columns import Sheet, column_key
from mse.formats.cells.frames import from_frame
from mse.formats.cells.reading import SUFFIXES, read_sheets

__all__ = ["SUFFIXES", "Sheet", "column_key", "from_frame", "read_sheets"]
