"""Reading a stock from whatever form its files have."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np

from mse.data.lengths import Lengths
from mse.data.stock import Stock
from mse.errors import Fault, InputError, listed
from mse.formats import tsa
from mse.formats.aberdeen import read_aberdeen
from mse.formats.assembly.faults import refuse
from mse.formats.assembly.given import apply_settings
from mse.formats.assembly.mending import mend
from mse.formats.assembly.stock import assemble
from mse.formats.cells import column_key, from_frame
from mse.formats.discovery.contents import File
from mse.formats.discovery.folder import (
    Found,
    discover,
    left_out,
    note_found,
    own_surveys,
    surveys_nearby,
)
from mse.formats.forms import Form
from mse.formats.lines import Lines
from mse.formats.lowestoft.stock import add_table
from mse.formats.lowestoft.table import read_lowestoft_table
from mse.formats.lowestoft.tuning import read_tuning
from mse.formats.names import SURVEYS
from mse.formats.paths import locate, setting
from mse.formats.picking import Candidate
from mse.formats.raw import TOTAL_WEIGHTS, RawStock
from mse.formats.sam.inputs import with_sam_inputs
from mse.formats.selection import Selection
from mse.formats.stock_synthesis.files import reports_at
from mse.formats.stock_tables.headings import one_stock, read_tables, with_our_headings
from mse.formats.stock_tables.stock import add_sheets, add_tables, as_candidate
from mse.formats.stock_tables.survey_times import SURVEY_TIMES, read_survey_times
from mse.formats.stock_tables.yearly import add_errors, check_columns
from mse.formats.whole_files import (
    STOCK_CSV,
    SURVEYS_CSV,
    errors_beside,
    read_file,
    read_length_file,
    read_survey_file,
    read_table_file,
)
from mse.notes import note
from mse.parts.settings import InputPath

_LOWESTOFT_TOTAL = re.compile(r"(la|ton)$", re.IGNORECASE)
_NAMELESS = ("survey", "index", "cpue")
_PLAIN_FOLDERS = ("data", "input", "inputs", "initial", "boot", "bootstrap")


class StockFiles(Selection):
    """A stock's files, and the part of them to use."""

    path: InputPath
    """A stock's folder, or the one file that holds or lists its tables."""

    def read(self) -> Stock:
        """The checked stock."""
        if reports := reports_at(self.path):
            from mse.formats.stock_synthesis.stock import read_runs

            return read_runs(reports, self)
        found = discover(self.path, self)
        if found.whole and found.whole.form is Form.ABERDEEN and not found.faults:
            return _with_lengths(read_aberdeen(found.whole.path, self), self)
        return finish(self.read_raw(found), self)

    def read_raw(self, found: Found) -> RawStock:
        """The tables of anything but an Aberdeen pair, with those that settings give, unchecked."""
        if not any("catch_n" in each.holds for each in found.tables):
            refuse(found.faults)  # With no choice of the catch, nothing else can be checked.
        raw = read_file(found.whole.path, found.whole.form, self) if found.whole else RawStock("")
        raw.name = _name(found, raw.name)
        raw.promised = raw.promised if raw.faults else raw.holds
        raw.faults += found.faults
        if found.whole and found.whole.path == self.path:
            self._add_surveys_beside(raw, found.whole)
        elif found.whole and found.whole.form is Form.INDEX:
            self._add_unlisted(raw, [each.item.path for each in found.tables])
            self._add_unlisted_biology(raw, found)
        else:
            raw.promised = found.holds | (raw.promised or set())
            self._add_folder(raw, found)
        add_given(raw, self)
        if self.path.is_dir():
            note_found(found, raw.sources)
            raw.hints += [] if found.whole else left_out(found, [x.name for x in raw.sources])
        return raw

    def _add_folder(self, raw: RawStock, found: Found) -> None:
        times: dict[str, tuple[float, float]] = {}
        if path := locate(found.folder, SURVEY_TIMES):
            with raw.faults_kept():
                filed = read_survey_times(path)
                names = (each.item.path.stem for each in found.tables)
                times = {
                    name: filed[column_key(name)] for name in names if column_key(name) in filed
                }
        timed = self.model_copy(update={"timing": times | self.timing})
        _add_tables(raw, found.tables, timed, columns_checked=bool(found.whole))
        for at, survey in enumerate(raw.surveys):
            if path and survey.name in times:
                raw.surveys[at] = replace(survey, timing=times[survey.name])
                raw.sources += [path] * (path not in raw.sources)

    def _add_surveys_beside(self, raw: RawStock, file: File) -> None:
        """A stock by age cannot be assessed without surveys, so any beside its file are sought."""
        own = file.path.with_name(SURVEYS_CSV)
        if self.surveys or self.fleets == ():
            return
        if file.path.name.lower() == STOCK_CSV and own.is_file():
            raw.surveys += read_survey_file(own, self)
            raw.sources.append(own)
        elif not raw.surveys and (len(raw.at_age) > 1 or raw.yearly):
            untuned = raw.at_age and "stock_n" not in raw.at_age
            self._add_unlisted(raw, own_surveys(file.path, self) if untuned else [])
            raw.hints += [] if raw.surveys or raw.faults else surveys_nearby(file.path, self)

    def _add_unlisted_biology(self, raw: RawStock, found: Found) -> None:
        """The one table beside an index file of something that the stock cannot do without."""
        for quantity in sorted({"m", "maturity"} - raw.at_age.keys() - self.replaced.keys()):
            paths = [each.item.path for each in found.unlisted if each.holds == {quantity}]
            if len(paths) == 1 and not raw.faults:
                with raw.faults_kept():
                    raw.add(quantity, read_table_file(paths[0], quantity, self))
                    raw.sources += paths
                    note(f"{raw.sources[0].name} lists no {quantity}, so {paths[0].name} is used.")
            elif paths:
                names = listed([path.name for path in paths])
                raw.hints.append(f"{names} may hold {quantity}. Name one as stock.{quantity}.")

    def _add_unlisted(self, raw: RawStock, paths: list[Path]) -> None:
        if len(paths) > 1:
            names, first = listed([path.name for path in paths]), setting("stock.surveys", paths[0])
            fault = (
                f"{names} lie beside {raw.sources[0]}, which has no surveys. Choose, as in "
                f"{first}, "
                "or list several in brackets. For none, set stock.fleets=[]."
            )
            raw.faults.append(Fault(fault, first))
        elif paths and not raw.surveys:
            with raw.faults_kept():
                raw.surveys += read_survey_file(paths[0], self)
                raw.sources += paths
                note(
                    f"{raw.sources[0].name} has no surveys, so those in {paths[0].name} beside it "
                    "are used. Set stock.surveys for others, or stock.fleets=[] for none."
                )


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
        sheets += with_our_headings(from_frame(frame, f"DataFrame '{name}'", str(name)))
    add_sheets(raw, sheets, choice)
    add_given(raw, choice)
    return finish(raw, choice)


def add_given(raw: RawStock, choice: Selection) -> None:
    """Add the surveys and tables that the settings name, and the values that they give."""
    for path in choice.survey_files:
        with raw.faults_kept():
            surveys = read_survey_file(path, choice)
            if len(surveys) == 1 < len(choice.survey_files) and surveys[0].name in _NAMELESS:
                surveys = [replace(surveys[0], name=path.stem)]
            raw.surveys += surveys
            raw.sources.append(path)
            if (errors := errors_beside(path)) and errors not in raw.sources:
                add_errors(raw, one_stock(read_tables(errors)[0], choice.name))
                raw.sources.append(errors)
    for quantity, path in choice.replaced.items():
        if isinstance(path, Path):
            raw.remove(quantity)
            raw.promised = raw.promised and raw.promised | {quantity}
            with raw.faults_kept():
                raw.add(quantity, read_table_file(path, quantity, choice))
                raw.sources.append(path)
    with np.errstate(over="ignore", invalid="ignore"):  # Absurd values are refused afterwards.
        apply_settings(raw, choice)
        mend(raw, choice)


def finish(raw: RawStock, choice: Selection) -> Stock:
    """The checked stock, with any lengths."""
    return _with_lengths(assemble(*with_sam_inputs(raw, choice)), choice, raw.lengths)


def _name(found: Found, own: str) -> str:
    """A stock in one file has the name that this gives, and one in several its folder's."""
    whole = found.whole
    if whole and (
        whole.form is not Form.SHEET or not found.tables or whole.path.name.lower() == STOCK_CSV
    ):
        return own
    if not whole and len(found.tables) == 1:
        return found.tables[0].item.path.stem
    folders = reversed(found.folder.resolve().parts[1:])
    return next((name for name in folders if name.lower() not in _PLAIN_FOLDERS), "stock")


def _add_tables(
    raw: RawStock, tables: list[Candidate[File]], choice: Selection, columns_checked: bool
) -> None:
    """Add the loose files of a folder, as what they were found to hold."""
    sheets, by_age = [], any("catch_n" in each.holds for each in tables)
    # Reported totals only check the catch at age. Lowestoft's own file of them is held to it.
    totals = [each for each in tables if by_age and each.holds <= set(TOTAL_WEIGHTS)]
    optional = [x.item.path for x in totals if not _LOWESTOFT_TOTAL.search(x.item.path.stem)]
    columns = zip(*(each.item.path.stem.split(".")[:-1] for each in tables), strict=False)
    prefix = ".".join(words[0] for words in takewhile(lambda x: len(set(x)) == 1, columns))
    for each in tables:
        path, form = each.item.path, each.item.form
        with _passed_over(path) if path in optional else raw.faults_kept():
            if form is Form.TABLE:
                add_table(raw, min(each.holds), read_lowestoft_table(Lines(path)))
            elif form is Form.TUNING:
                raw.surveys += read_tuning(Lines(path))
            elif form is Form.TSA and SURVEYS not in each.holds:
                tsa.add_table(raw, min(each.holds), Lines(path))
            elif form is Form.TSA:
                name = path.stem.removeprefix(prefix).lstrip(".")
                raw.surveys += read_survey_file(path, choice, name)
            elif each.item.is_text:
                sheets += [as_candidate(sheet, each.name, choice) for sheet in read_tables(path)]
            else:
                raw.join(read_file(path, form, choice))
            raw.sources.append(path)
    with raw.faults_kept():
        if not columns_checked and not choice.surveys:
            check_columns([each.item for each in sheets], choice)
        add_tables(raw, sheets, choice)
    _drop_short_totals(raw, set(map(str, optional)))
    _drop_other_estimates(raw)
    caught = raw.at_age.get("catch_n")
    unchecked = sheets and not choice.units and raw.yearly.keys().isdisjoint(TOTAL_WEIGHTS)
    if unchecked and caught and caught.factor == 1:
        note(
            f"{caught.source} is taken to be in thousands of fish, and no reported catch checks "
            "that. See stock.units.numbers."
        )


@contextmanager
def _passed_over(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        note(f"{path.name} is not needed, and is not used: {error}")


def _drop_other_estimates(raw: RawStock) -> None:
    """Numbers and F that end at another age than the catch are from another assessment."""
    grids = [raw.at_age.get(name) for name in ("catch_n", "stock_n", "f")]
    if all(grids) and len({x.ages.stop for x in grids if x and x.ages}) > 1:
        sources = " and ".join(raw.at_age.pop(name).source for name in ("stock_n", "f"))
        raw.hints.append(f"{sources} do not end at the catch's last age, and are not used.")
        raw.promised = raw.promised and raw.promised - {"stock_n", "f"}
        note(raw.hints[-1])


def _drop_short_totals(raw: RawStock, sources: set[str]) -> None:
    years = caught.known_years if (caught := raw.at_age.get("catch_n")) else range(0)
    for name in TOTAL_WEIGHTS if years else ():
        grid = raw.yearly.get(name)
        if grid and grid.source in sources and not {years[0], years[-1]} <= set(grid.years):
            note(f"{grid.source} does not cover the years of the catch at age, and is not used.")
            raw.remove(name)


def _with_lengths(stock: Stock, choice: Selection, lengths: Lengths | None = None) -> Stock:
    """With the table that `stock.lengths` names, or else its files' own, in the chosen years."""
    if choice.lengths is not None:
        lengths = read_length_file(choice.lengths, choice)
        stock = replace(stock, sources=(*stock.sources, choice.lengths))
    if lengths is None:
        return stock
    if choice.years:
        lengths = lengths.until(choice.years[1]).since(choice.years[0])
        if not lengths.numbers.size:
            note("All the lengths are outside stock.years, and are left out.")
            return stock
    return replace(stock, data=replace(stock.data, lengths=lengths))
