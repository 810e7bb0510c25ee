"""Tables with named columns, from CSV, xlsx, Parquet or pandas."""

from mse.formats.sheet.columns import Sheet, column_key
from mse.formats.sheet.frames import from_frame
from mse.formats.sheet.reading import SUFFIXES, read_sheets

__all__ = ["SUFFIXES", "Sheet", "column_key", "from_frame", "read_sheets"]
