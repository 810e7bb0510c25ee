"""Telling the form of a file, and which of a folder's files make up a stock."""

from enum import Enum, auto
from pathlib import Path

from mse.errors import InputError
from mse.formats import aberdeen, cells, flr
from mse.formats.cells.reading import TEXT_SUFFIXES
from mse.formats.lines import Lines
from mse.formats.lowestoft.index import find_listed, listed_names
from mse.formats.lowestoft.stock import TUNING_NAMES
from mse.formats.lowestoft.table import header_at
from mse.formats.lowestoft.tuning import count_at
from mse.formats.raw import QUANTITIES
from mse.formats.sam.places import claimed
from mse.formats.stock_tables.surveys import SURVEY_NAMES
from mse.formats.text import decode
from mse.notes import note

STOCK_CSV, SURVEYS_CSV = "stock.csv", "surveys.csv"
"""The pair of tables in which we write a stock."""

_HEAD_BYTES = 16_384
_HEAD_LINES = 100
_SURVEY_FILES = (*SURVEY_NAMES, *TUNING_NAMES)
_PLAIN_SUFFIXES = (".dat", ".txt")


class Form(Enum):
    """The forms that a stock's files take."""

    INDEX = auto()
    TABLE = auto()
    TUNING = auto()
    ABERDEEN = auto()
    FLR = auto()
    SHEET = auto()
    UNKNOWN = auto()


def form_of(path: Path) -> Form:
    """A file's form, by its suffix or its first lines. A `.csv` file may hold a Lowestoft table."""
    suffix = path.suffix.lower()
    if suffix in aberdeen.SUFFIXES:
        return Form.ABERDEEN
    if suffix in flr.SUFFIXES:
        return Form.FLR
    if suffix in cells.SUFFIXES and suffix not in TEXT_SUFFIXES:
        return Form.SHEET
    if head := _head(path):
        if count_at(head) is not None:
            return Form.TUNING
        if header_at(head) is not None:
            return Form.TABLE
        if listed_names(head):
            return Form.INDEX
    return Form.SHEET if suffix in cells.SUFFIXES else Form.UNKNOWN


def stock_in(folder: Path) -> Path | dict[Path, Form]:
    """The one file in a folder that stands for a whole stock, or else its loose tables."""
    try:
        paths = sorted(x for x in folder.iterdir() if x.is_file() and x.name[0] not in ".~")
    except OSError as error:
        raise InputError(f"{folder} cannot be read: {error.strerror}. Check the path.") from None
    paths = sorted(set(paths) - claimed(paths))
    forms = {path: form_of(path) for path in paths}
    whole = [path for path in paths if forms[path] is Form.INDEX and _lists_files(path)]
    whole = whole or [path for path in paths if path.name.lower() == STOCK_CSV]
    if not whole:
        loose = {path: form for path, form in forms.items() if _is_loose_table(path, form)}
        others = [path for path in paths if _may_be_whole(path, forms[path]) and path not in loose]
        tables = [path for path in loose if cells.column_key(path.stem) not in _SURVEY_FILES]
        if len(others) == 1 and forms[others[0]] is Form.SHEET and loose and not tables:
            return loose | {others[0]: Form.SHEET}
        if loose and (len(tables) > 1 or not others):
            for path in others:
                note(f"{path} is not used: it is not named for a quantity, such as catch_n.")
            return loose
        whole = [*others, *loose]
    if not whole:
        raise InputError(f"{folder} holds no file of a stock that we know. Check the path.")
    if len(whole) > 1:
        names = ", ".join(path.name for path in whole[:20])
        raise InputError(f"{folder} holds {names}. Give the path of one.")
    return whole[0]


def _head(path: Path) -> Lines | None:
    """The first lines of a text file. Faults are left for whatever reads the whole of it."""
    try:
        if not path.is_file():
            return None
        with path.open("rb") as file:
            lines = decode(file.read(_HEAD_BYTES)).split("\n")
    except OSError:
        return None
    filled = [line for line in lines if line.strip() and not line.startswith("#")]
    for count in (_HEAD_LINES, *range(12, 4, -1)):
        try:
            return Lines(path, "\n".join(filled[:count]))
        except InputError:
            continue
    return None


def _lists_files(index: Path) -> bool:
    return any(name and find_listed(index, name) for name in listed_names(Lines(index)))


def _is_loose_table(path: Path, form: Form) -> bool:
    if form is Form.SHEET:
        return cells.column_key(path.stem) in (*QUANTITIES, *SURVEY_NAMES)
    # A damaged file with a usual name must be reported, not passed over.
    named = (
        path.stem.lower() in (*QUANTITIES, *TUNING_NAMES) and path.suffix.lower() in _PLAIN_SUFFIXES
    )
    return form in (Form.TABLE, Form.TUNING) or (form is Form.UNKNOWN and named)


def _may_be_whole(path: Path, form: Form) -> bool:
    return form in (Form.SHEET, Form.FLR) or path.suffix.lower() == ".sen"
