"""Telling the form of a file from its suffix or its first lines."""

from enum import Enum, auto
from pathlib import Path

from mse.errors import InputError
from mse.formats import aberdeen, cells, r_data, tsa
from mse.formats.asap import is_asap
from mse.formats.cells.reading import TEXT_SUFFIXES
from mse.formats.lines import Lines
from mse.formats.lowestoft.index import listed_names
from mse.formats.lowestoft.table import header_at
from mse.formats.lowestoft.tuning import count_at
from mse.formats.text import decode

_HEAD_BYTES = 16_384
_HEAD_LINES = 40


class Form(Enum):
    """The forms that a stock's files take."""

    INDEX = auto()
    TABLE = auto()
    TUNING = auto()
    TSA = auto()
    ASAP = auto()
    ABERDEEN = auto()
    R = auto()
    SHEET = auto()
    UNKNOWN = auto()


def form_of(path: Path) -> Form:
    """A file's form, by its suffix or its first lines. A `.csv` file may hold a Lowestoft table."""
    suffix = path.suffix.lower()
    if suffix in aberdeen.SUFFIXES:
        return Form.ABERDEEN
    if suffix in r_data.SUFFIXES:
        return Form.R
    if suffix in cells.SUFFIXES and suffix not in TEXT_SUFFIXES:
        return Form.SHEET
    if is_asap(head_text(path)):
        return Form.ASAP
    if head := head_lines(path):
        if count_at(head) is not None:
            return Form.TUNING
        if header_at(head) is not None:
            return Form.TABLE
        if tsa.years_at(head) is not None:
            return Form.TSA
        if listed_names(head):
            return Form.INDEX
    return Form.SHEET if suffix in cells.SUFFIXES else Form.UNKNOWN


def head_text(path: Path) -> str:
    """The whole lines at the start of a text file; nothing if it is not text."""
    try:
        if not path.is_file():
            return ""
        with path.open("rb") as file:
            start = file.read(_HEAD_BYTES)
    except OSError:
        return ""
    text = decode(start)
    if len(start) == _HEAD_BYTES and "\n" in text:
        text = text[: text.rindex("\n")]
    return "" if "\0" in text[:200] else text


def head_lines(path: Path) -> Lines | None:
    """The first lines of a text file. Faults are left for whatever reads the whole of it."""
    lines = head_text(path).split("\n")
    filled = [line for line in lines if line.strip(' \t,;"') and not line.startswith("#")]
    for count in (_HEAD_LINES, *range(12, 3, -1)):
        try:
            return Lines(path, "\n".join(filled[:count]))
        except InputError:
            continue
    return None
