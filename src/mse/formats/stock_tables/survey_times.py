"""The table in which a TAF folder says when its surveys are held."""

import csv
import math
from pathlib import Path

from mse.errors import InputError
from mse.formats.cells import column_key
from mse.formats.numbers import NumberStyle, number
from mse.formats.text import read_text

SURVEY_TIMES = "surveytime.csv"


def read_survey_times(path: Path) -> dict[str, tuple[float, float]]:
    """Start and end by `column_key`, from a row of names above a row for each, or one for both."""
    lines = [line for line in read_text(path).split("\n") if line.strip(" \t,;")]
    separator = next((mark for mark in ";\t" if lines and mark in lines[0]), ",")
    rows = list(csv.reader((line[:10_000] for line in lines[:4]), delimiter=separator))
    if len(rows) in (2, 3) and len(set(map(len, rows))) == 1:
        columns = {column_key(x): cells for x, *cells in zip(*rows, strict=True) if x.strip()}
        times = {name: (_time(cells[0]), _time(cells[-1])) for name, cells in columns.items()}
        if all(0 <= start <= end <= 1 for start, end in times.values()):
            return times
    raise InputError(
        f"{path} should have a row of the surveys' names, then their starts and their ends as "
        "fractions of the year. Correct it, or remove it and set stock.timing."
    )


def _time(cell: str) -> float:
    time = number(cell, NumberStyle.DECIMAL_COMMA)
    return math.nan if time is None else time
