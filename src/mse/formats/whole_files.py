"""Reading any one file, in whatever form it has, as a stock or as a part of one."""

from pathlib import Path

from mse.data.lengths import Lengths
from mse.data.survey import Survey
from mse.errors import InputError
from mse.formats import tsa
from mse.formats.asap import read_asap
from mse.formats.cells import NoTable, Sheet
from mse.formats.forms import Form, form_of
from mse.formats.lines import Lines
from mse.formats.lowestoft.stock import read_index
from mse.formats.lowestoft.table import read_lowestoft_table
from mse.formats.lowestoft.tuning import read_tuning
from mse.formats.names import ERRORS, Name, name_of
from mse.formats.r_files import read_r_file, read_r_tables
from mse.formats.raw import Grid, RawStock
from mse.formats.selection import Selection
from mse.formats.stock_tables.headings import one_stock, read_tables
from mse.formats.stock_tables.lengths import read_lengths
from mse.formats.stock_tables.stock import add_sheets, one_table
from mse.formats.stock_tables.surveys import read_surveys
from mse.formats.stock_tables.yearly import add_errors

STOCK_CSV, SURVEYS_CSV = "stock.csv", "surveys.csv"
"""The pair of tables in which we write a stock."""


def read_file(path: Path, form: Form, choice: Selection) -> RawStock:
    """The tables in any file but one of an Aberdeen pair, unchecked."""
    if form is Form.R:
        return read_r_file(path, choice)
    if form is Form.INDEX:
        return read_index(Lines(path), choice.replaced)
    if form is Form.ASAP:
        return read_asap(path)
    if form is Form.TUNING or (form is Form.TSA and tsa.is_survey(Lines(path))):
        return RawStock(path.stem, [path], surveys=read_survey_file(path, choice))
    if form in (Form.TABLE, Form.TSA):
        raise InputError(
            f"{path} is one table of a stock. Give its index file, or its folder: {path.parent}"
        )
    raw = RawStock(path.stem, [path])
    add_sheets(raw, sheets_of(path, form), choice)
    return raw


def read_survey_file(path: Path, choice: Selection | None = None, name: str = "") -> list[Survey]:
    """The surveys in a file of any form. `name` is for one that its file does not name."""
    form, choice = form_of(path), choice or Selection()
    if form is Form.R:
        surveys = read_r_file(path, choice, surveys_only=True).surveys
    elif form is Form.ASAP:
        surveys = read_asap(path).surveys
    elif form is Form.TSA and tsa.is_survey(file := Lines(path)):
        surveys = [tsa.read_tsa_survey(file, name or path.stem)]
    elif form is Form.TUNING or not (sheets := _sheets_if_any(path, form)):
        surveys = read_tuning(Lines(path))
    else:
        raw = RawStock(path.stem)
        errors = [x for x in sheets if name_of(x.name).meaning == ERRORS and len(sheets) > 1]
        for sheet in sheets:
            if not any(sheet is each for each in errors):
                raw.surveys += read_surveys(one_stock(sheet, choice.name), choice)
        for sheet in errors:
            add_errors(raw, one_stock(sheet, choice.name))
        surveys = raw.surveys
    if not surveys:
        raise InputError(f"{path} holds no survey. A table needs the columns year and index.")
    return surveys


def read_length_file(path: Path, choice: Selection) -> Lengths:
    """The table of lengths in a file. If it has several, `stock.name` picks one."""
    form = form_of(path)
    sheets = read_r_tables(path) if form is Form.R else read_tables(path)
    sheets = [each for each in sheets if "length" in each.columns] or sheets[:1]
    sheets = [each for each in sheets if each.name == choice.name] or sheets
    if not sheets or (len(sheets) > 1 and form is Form.R):
        raise InputError(f"{path} should hold one data frame of lengths. Save one alone.")
    return read_lengths(one_stock(sheets[0], choice.name))


def read_table_file(path: Path, quantity: str, choice: Selection) -> Grid:
    """One quantity, from a file that is said to hold it, whatever its name or type code."""
    form = form_of(path)
    if form is Form.TSA:
        return tsa.read_tsa_table(Lines(path))
    if form is Form.TABLE:
        return read_lowestoft_table(Lines(path)).required_grid()
    if form in (Form.SHEET, Form.UNKNOWN) and len(sheets := sheets_of(path, form)) == 1:
        return one_table(one_stock(sheets[0], choice.name), quantity)
    raw = read_file(path, form, choice)
    if grid := (raw.yearly | raw.at_age).get(quantity):
        return grid
    raise InputError(f"{path} has no table of {quantity}. Give a file that has.")


def errors_beside(path: Path) -> Path | None:
    """JABBA's file of standard errors, which is named like its file of indices."""
    wanted = Name(ERRORS, name_of(path.stem).rest)
    if path.suffix.lower() != ".csv" or "cpue" not in path.stem.lower():
        return None
    alike = [x for x in path.parent.glob("*[sS][eE]*.[cC][sS][vV]") if name_of(x.stem) == wanted]
    return alike[0] if len(alike) == 1 and alike[0] != path else None


def sheets_of(path: Path, form: Form) -> list[Sheet]:
    """The sheets in a file that has none of the other forms."""
    if sheets := _sheets_if_any(path, form):
        return sheets
    Lines(path)  # Its own fault, if it has one, says more.
    raise InputError(
        f"{path} is empty, or in no form that we know. Check its first lines: after its title, "
        "a Lowestoft table has its codes, years, ages and layout on four lines, and a tuning "
        "file has 100 plus the number of fleets. Any other table needs a 'year' column."
    )


def _sheets_if_any(path: Path, form: Form) -> list[Sheet]:
    try:
        return read_tables(path)
    except NoTable:
        if form is Form.SHEET:
            raise
        return []
