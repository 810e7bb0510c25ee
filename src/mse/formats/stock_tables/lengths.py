"""Length frequencies from a table."""

import numpy as np

from mse.data.lengths import Lengths
from mse.errors import InputError
from mse.formats.cells import Sheet
from mse.formats.names import COUNT_COLUMNS
from mse.size_limits import check_size


def read_lengths(sheet: Sheet, column: str | None = None) -> Lengths:
    """A column by `year` and `length`. Rows of the same class, such as catch categories, add up."""
    years, lengths = sheet.whole("year"), sheet.numbers("length")
    if not years.size:
        raise InputError(f"{sheet.source} has no rows. Add the data.")
    column = column or sheet.first_of(*COUNT_COLUMNS) or "numbers"
    counts = sheet.numbers(column)
    sampled = ~np.isnan(counts)
    if not sampled.any():
        raise InputError(f"{sheet.source}: the column {column} is empty. Fill in the numbers.")
    counts[~sampled] = 0.0
    for key, values in (("length", lengths), (column, counts)):
        sheet.require(key, (values >= 0) & (values < 1e30), "an amount of zero or more. Correct it")
    classes, position = np.unique(lengths, return_inverse=True)
    first, n_years = int(years.min()), int(np.ptp(years)) + 1
    check_size(sheet.source, n_years, "years")
    check_size(sheet.source, classes.size, "length classes")
    numbers = np.full((n_years, classes.size), np.nan)
    numbers[years[sampled] - first] = 0.0
    np.add.at(numbers, (years - first, position), counts)
    return Lengths(first, classes, numbers[None])
