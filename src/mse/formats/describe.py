"""What a file holds, as we read it, in plain data that JSON can take."""

from pathlib import Path
from typing import Any

from mse.data.lengths import Lengths
from mse.data.stock import Stock
from mse.data.survey import Survey
from mse.errors import InputError
from mse.formats import tsa
from mse.formats.assembly.faults import survey_faults, value_faults
from mse.formats.discovery.folder import discover
from mse.formats.forms import Form
from mse.formats.lines import Lines
from mse.formats.lowestoft.stock import named_quantity
from mse.formats.lowestoft.table import TYPE_CODES, read_lowestoft_table
from mse.formats.names import QUANTITIES, name_of
from mse.formats.numbers import as_plain
from mse.formats.raw import ANY_YEAR, Grid, RawStock
from mse.formats.selection import Selection
from mse.formats.stock_files import StockFiles, finish
from mse.formats.stock_synthesis.description import describe_runs
from mse.formats.stock_synthesis.files import reports_at
from mse.formats.stock_tables.grids import is_by_age, only_grid
from mse.formats.stock_tables.headings import one_stock
from mse.formats.stock_tables.stock import as_candidate
from mse.formats.whole_files import sheets_of
from mse.notes import collect_notes

Description = dict[str, Any]


def describe(files: StockFiles) -> tuple[Description, Stock | None]:
    """The `kind` of thing that a path holds, its contents, and `notes` and `problems` about them;
    and the stock, if it is one and has no problems.

    A file that cannot be read at all raises `InputError`.
    """
    with collect_notes() as notes:
        description = _describe(files)
    stock = description.pop("stock", None)
    about = {"path": str(files.path), "problems": [], "hints": []}
    return about | description | {"notes": notes}, stock


def _describe(files: StockFiles) -> Description:
    if reports_at(files.path) and (runs := (stock := files.read()).synthesis):
        return {"stock": stock, "name": stock.name} | describe_runs(runs)
    found = discover(files.path, files)
    form = found.whole.form if found.whole else None
    if form is Form.ABERDEEN:
        return _aberdeen(files.read())
    one_file = found.whole is not None and found.whole.path == files.path
    if one_file and form and (lone := _lone_table(files, form)):
        return _alone(files, lone)
    raw = files.read_raw(found)
    if one_file and not (raw.faults or raw.yearly or _has_settings(files)):
        if raw.surveys and not raw.at_age:
            fleets = [_survey(survey) for survey in raw.surveys]
            return {"kind": "tuning", "fleets": fleets, "problems": survey_faults(raw.surveys)}
        if len(raw.at_age) == 1 and not raw.surveys and form is not Form.INDEX:
            return _table(*next(iter(raw.at_age.items())))
        if raw.lengths and not raw.at_age:
            return {"kind": "lengths"} | _lengths(raw.lengths)
    return _stock(raw, files)


def _lone_table(files: StockFiles, form: Form) -> Description | None:
    """A table that is read by position, or one by age that does not say what it holds."""
    if form is Form.TABLE:
        return _lowestoft_table(files.path)
    if form is Form.TSA and not tsa.is_survey(file := Lines(files.path)):
        meaning = name_of(files.path.stem).at_age().meaning
        return _table(meaning if meaning in QUANTITIES else None, tsa.read_tsa_table(file))
    if form in (Form.SHEET, Form.UNKNOWN) and len(sheets := sheets_of(files.path, form)) == 1:
        sheet = one_stock(sheets[0], files.name)
        if is_by_age(sheet) and not as_candidate(sheet, name_of(sheet.name), files).holds:
            return _table(None, only_grid(sheet))
    return None


def _has_settings(files: StockFiles) -> bool:
    return bool(files.model_fields_set & Selection.model_fields.keys() - {"name"})


def _alone(files: StockFiles, description: Description) -> Description:
    if _has_settings(files):
        raise InputError(f"{files.path} is one table, and settings apply to a stock. Drop them.")
    return description


def _lowestoft_table(path: Path) -> Description:
    table = read_lowestoft_table(Lines(path))
    quantity = named_quantity(table) or TYPE_CODES.get(table.type_code)
    header = {
        "quantity": quantity,
        "type_code": table.type_code,
        "layout": int(table.layout),
        "years": list(table.years),
        "ages": list(table.ages),
    }
    grid = table.grid()
    return (_table(quantity, grid) if grid else {"kind": "table", "values": []}) | header


def _lengths(lengths: Lengths) -> Description:
    return {
        "years": list(range(lengths.first_year, lengths.last_year + 1)),
        "lengths": lengths.classes.tolist(),
        "values": as_plain(lengths.numbers[0]),
    }


def _table(quantity: str | None, grid: Grid) -> Description:
    problems = value_faults(quantity, grid, grid.known_years) if quantity else []
    return {"kind": "table", "quantity": quantity, "problems": problems} | _grid(grid)


def _stock(raw: RawStock, files: StockFiles) -> Description:
    description: Description = {
        "kind": "stock",
        "name": files.name or raw.name,
        "tables": {name: _grid(grid) for name, grid in (raw.yearly | raw.at_age).items()},
        "fleets": [_survey(survey) for survey in raw.surveys],
    }
    try:
        stock = finish(raw, files)
    except InputError as error:
        return description | {"problems": list(error.args), "hints": getattr(error, "hints", [])}
    if stock.data.lengths:
        description["lengths"] = _lengths(stock.data.lengths)
    return description | _as_used(stock)


def _aberdeen(stock: Stock) -> Description:
    sen, data = stock.sensitivities, stock.data
    assert sen is not None and data.ages is not None and data.landings is not None
    years, ages = (
        range(data.first_year, data.last_year + 1),
        range(data.ages.first, data.ages.last + 1),
    )
    sen_path, sum_path = map(str, stock.sources[:2])
    tables = {}
    for name, values in {
        "catch": data.catch[0],
        "landings": data.landings[0],
        **sen.summary,
    }.items():
        tables[name] = _grid(Grid(sum_path, years, None, values[None, :, None]))
    for name, values in sen.values.items():
        grid = Grid(sen_path, range(sen.year, sen.year + 1), ages, values[None, None])
        tables[name] = _grid(grid) | {"cvs": as_plain(sen.cvs[name][None])}
    return {"kind": "stock", "name": stock.name, "tables": tables, "fleets": []} | _as_used(stock)


def _as_used(stock: Stock) -> Description:
    """The years, ages and surveys that an assessment or a loop is given."""
    data = stock.data
    return {
        "stock": stock,
        "years": data.years.tolist(),
        "ages": data.ages.values.tolist() if data.ages else None,
        "plus_group": data.ages.plus_group if data.ages else None,
        "fbar_ages": list(data.ages.fbar) if data.ages else None,
        "used_fleets": [survey.name for survey in (*data.surveys, *data.length_surveys)],
        "catch_fleets": [fleet.name for fleet in data.catch_fleets],
        "components": [_survey(survey) for survey in data.components],
        "tags": int(data.tags.type.size) if data.tags else 0,
        "weighted": data.weighted,
    }


def _grid(grid: Grid) -> Description:
    return {
        "source": grid.source,
        "replicates": len(grid.values),
        "factor": grid.factor,
        "years": [] if grid.years == ANY_YEAR else list(grid.years),
        "ages": list(grid.ages) if grid.ages else None,
        "values": as_plain(grid.values[0]),
    }


def _survey(survey: Survey) -> Description:
    return {
        "name": survey.name,
        "measures": survey.kind,
        "years": list(range(survey.first_year, survey.last_year + 1)),
        "ages": list(range(survey.ages[0], survey.ages[1] + 1)) if survey.ages else None,
        "lengths": None if survey.lengths is None else survey.lengths.tolist(),
        "start": survey.timing[0],
        "end": survey.timing[1],
        "effort": None if survey.effort is None else as_plain(survey.effort),
        "index": as_plain(survey.index[0]),
        "cv": None if survey.cv is None else as_plain(survey.cv[0]),
    }
