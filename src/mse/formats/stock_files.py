"""Reading a stock from whatever form its files have."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from mse.data.stock import Stock
from mse.data.survey import Survey
from mse.errors import InputError
from mse.formats.aberdeen import read_aberdeen
from mse.formats.assembly.stock import assemble
from mse.formats.cells import NoTable, Sheet, from_frame, read_sheets
from mse.formats.flr import read_flr
from mse.formats.forms import STOCK_CSV, SURVEYS_CSV, Form, form_of, stock_in
from mse.formats.lines import Lines
from mse.formats.lowestoft.stock import add_loose_files, read_index
from mse.formats.lowestoft.tuning import read_tuning
from mse.formats.raw import RawStock
from mse.formats.sam.inputs import with_sam_inputs
from mse.formats.sam.saved_fit import read_saved_fit
from mse.formats.selection import Selection
from mse.formats.stock_tables.lengths import read_lengths
from mse.formats.stock_tables.stock import add_sheets, one_stock
from mse.formats.stock_tables.surveys import read_surveys
from mse.parts.settings import InputPath


class StockFiles(Selection):
    """A stock's files, and the part of them to use."""

    path: InputPath
    """A Lowestoft index file, a folder, a `.sen` or `.sum` file, a table, or an FLR object."""

    def read(self) -> Stock:
        """The checked stock."""
        source = self.source()
        if isinstance(source, Path) and form_of(source) is Form.ABERDEEN:
            return _with_lengths(read_aberdeen(source, self), self)
        return finish(self.read_raw(source), self)

    def source(self) -> Path | dict[Path, Form]:
        """The file that stands for the whole stock, or the loose tables of its folder."""
        return stock_in(self.path) if self.path.is_dir() else self.path

    def read_raw(self, source: Path | dict[Path, Form]) -> RawStock:
        """The tables of any source but an Aberdeen pair, unchecked."""
        if not isinstance(source, Path):
            return self._read_loose(source)
        form = form_of(source)
        if form is Form.FLR:
            saved = read_saved_fit(source)
            return saved.stock if saved else read_flr(source, self.name)
        if form is Form.INDEX:
            return read_index(Lines(source))
        if form is Form.TABLE:
            raise InputError(f"{source} is one table of a stock. Give its index file or folder.")
        if form is Form.TUNING:
            return RawStock(source.stem, [source], surveys=read_tuning(Lines(source)))
        return self.from_sheets(source, sheets_of(source, form))

    def from_sheets(self, path: Path, sheets: list[Sheet]) -> RawStock:
        """The tables in the sheets of one file, unchecked."""
        raw = RawStock(path.stem, [path])
        add_sheets(raw, sheets, self.name)
        surveys = path.with_name(SURVEYS_CSV)
        if path.name.lower() == STOCK_CSV and surveys.is_file() and self.surveys is None:
            raw.surveys += read_survey_file(surveys, self.name)
            raw.sources.append(surveys)
        return raw

    def _read_loose(self, files: dict[Path, Form]) -> RawStock:
        raw = RawStock(self.path.resolve().name)
        files = {
            path: form for path, form in files.items() if path not in (self.surveys, self.lengths)
        }
        add_loose_files(raw, [path for path, form in files.items() if form is not Form.SHEET])
        tables = [path for path, form in files.items() if form is Form.SHEET]
        raw.sources += tables
        add_sheets(raw, [sheet for path in tables for sheet in read_sheets(path)], self.name)
        return raw


def read_stock(source: Any, **selection: Any) -> Stock:
    """Read a stock from a path, a pandas table, or a mapping from quantities to such tables.

    The keywords are the `stock.` settings, such as `fbar_ages=(2, 6)`.
    """
    if isinstance(source, str | Path):
        return StockFiles(path=Path(source), **selection).read()
    choice, raw = Selection(**selection), RawStock("stock")
    sheets = []
    for name, frame in (source if isinstance(source, Mapping) else {"table": source}).items():
        if hasattr(frame, "to_frame"):
            frame = frame.to_frame("value" if "age" in frame.index.names else name)
        if not hasattr(frame, "iloc"):
            raise InputError("A stock is read from a path, a DataFrame, or a mapping of them.")
        sheets.append(from_frame(frame, f"DataFrame '{name}'", str(name)))
    add_sheets(raw, sheets, choice.name)
    return finish(raw, choice)


def read_survey_file(path: Path, stock: str | None = None) -> list[Survey]:
    """The surveys in a tuning file, a table or an FLR object."""
    form = form_of(path)
    if form is Form.FLR:
        surveys = read_flr(path, stock).surveys
    elif form is Form.SHEET:
        sheets = [one_stock(sheet, stock) for sheet in read_sheets(path)]
        surveys = [survey for sheet in sheets for survey in read_surveys(sheet)]
    else:
        surveys = read_tuning(Lines(path))
    if not surveys:
        raise InputError(f"{path} holds no survey. A table needs the columns year and index.")
    return surveys


def sheets_of(path: Path, form: Form) -> list[Sheet]:
    """The sheets in a file that has none of the other forms."""
    try:
        return read_sheets(path)
    except NoTable:
        if form is Form.SHEET:
            raise
        Lines(path)  # Its own fault, if it has one, says more.
        raise InputError(
            f"{path} is empty, or in no form that we know. Check its first lines: after its title, "
            "a Lowestoft table has its codes, years, ages and layout on four lines, and a tuning "
            "file has 100 plus the number of fleets. Any other table needs a 'year' column."
        ) from None


def finish(raw: RawStock, choice: Selection) -> Stock:
    """The checked stock, with any further surveys and lengths that the settings name."""
    if choice.surveys:
        surveys = read_survey_file(choice.surveys, choice.name)
        raw = replace(raw, surveys=raw.surveys + surveys, sources=[*raw.sources, choice.surveys])
    return _with_lengths(assemble(*with_sam_inputs(raw, choice)), choice)


def _with_lengths(stock: Stock, choice: Selection) -> Stock:
    if choice.lengths is None:
        return stock
    sheets = read_sheets(choice.lengths)
    sheet = next((each for each in sheets if "length" in each.columns), sheets[0])
    lengths = read_lengths(one_stock(sheet, choice.name))
    data = replace(stock.data, lengths=lengths.until(choice.years[1]) if choice.years else lengths)
    return replace(stock, data=data, sources=(*stock.sources, choice.lengths))
