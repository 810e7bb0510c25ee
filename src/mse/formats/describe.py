"""What a file holds, as we read it, in plain data that JSON can take."""

from pathlib import Path
from typing import Any

import numpy as np

from mse.data.stock import Stock
from mse.data.survey import Survey
from mse.errors import InputError
from mse.formats.assembly.faults import survey_faults, value_faults
from mse.formats.cells import Sheet
from mse.formats.forms import Form, form_of
from mse.formats.lines import Lines
from mse.formats.lowestoft.stock import named_quantity
from mse.formats.lowestoft.table import TYPE_CODES, read_lowestoft_table
from mse.formats.raw import Grid, RawStock
from mse.formats.selection import Selection
from mse.formats.stock_files import StockFiles, finish, sheets_of
from mse.formats.stock_tables.grids import is_by_age, only_grid
from mse.formats.stock_tables.lengths import read_lengths
from mse.formats.stock_tables.stock import one_stock, says_what_it_holds
from mse.formats.stock_tables.surveys import holds_only_surveys
from mse.notes import collect_notes
from mse.numerics.arrays import Array

Description = dict[str, Any]


def describe(files: StockFiles) -> Description:
    """The `kind` of thing that a path holds, its contents, and `notes` and `problems` about them.

    A file that cannot be read at all raises `InputError`.
    """
    with collect_notes() as notes:
        description = _describe(files)
    return {"path": str(files.path), "problems": []} | description | {"notes": notes}


def _describe(files: StockFiles) -> Description:
    source = files.source()
    if isinstance(source, Path):
        form = form_of(source)
        if form is Form.ABERDEEN:
            return _aberdeen(files.read())
        if form is Form.TABLE:
            return _alone(files, _lowestoft_table(source))
        sheets = sheets_of(source, form) if form in (Form.SHEET, Form.UNKNOWN) else []
        if len(sheets) == 1 and (lone := _lone_sheet(one_stock(sheets[0], files.name))):
            return _alone(files, lone)
        raw = files.from_sheets(source, sheets) if sheets else files.read_raw(source)
    else:
        raw = files.read_raw(source)
    if isinstance(source, Path) and not (raw.faults or raw.yearly or _has_settings(files)):
        if raw.surveys and not raw.at_age:
            fleets = [_survey(survey) for survey in raw.surveys]
            return {"kind": "tuning", "fleets": fleets, "problems": survey_faults(raw.surveys)}
        if len(raw.at_age) == 1 and not raw.surveys and form is not Form.INDEX:
            return _table(*next(iter(raw.at_age.items())))
    return _stock(raw, files)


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


def _lone_sheet(sheet: Sheet) -> Description | None:
    """A sheet of lengths, or one by age that does not say what it holds."""
    if holds_only_surveys(sheet):
        return None
    if "length" in sheet.columns:
        lengths = read_lengths(sheet)
        return {
            "kind": "lengths",
            "years": list(range(lengths.first_year, lengths.last_year + 1)),
            "lengths": lengths.classes.tolist(),
            "values": _listed(lengths.numbers[0]),
        }
    if is_by_age(sheet) and not says_what_it_holds(sheet):
        return _table(None, only_grid(sheet))
    return None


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
        return description | {"problems": list(error.args)}
    read = {survey.name for survey in raw.surveys}
    description["fleets"] += [_survey(each) for each in stock.data.surveys if each.name not in read]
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
        tables[name] = _grid(grid) | {"cvs": _listed(sen.cvs[name][None])}
    return {"kind": "stock", "name": stock.name, "tables": tables, "fleets": []} | _as_used(stock)


def _as_used(stock: Stock) -> Description:
    """The years, ages and surveys that an assessment or a loop is given."""
    data = stock.data
    return {
        "years": data.years.tolist(),
        "ages": data.ages.values.tolist() if data.ages else None,
        "plus_group": data.ages.plus_group if data.ages else None,
        "fbar_ages": list(data.ages.fbar) if data.ages else None,
        "used_fleets": [survey.name for survey in (*data.surveys, *data.length_surveys)],
    }


def _grid(grid: Grid) -> Description:
    return {
        "source": grid.source,
        "replicates": len(grid.values),
        "years": list(grid.years),
        "ages": list(grid.ages) if grid.ages else None,
        "values": _listed(grid.values[0]),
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
        "effort": None if survey.effort is None else _listed(survey.effort),
        "index": _listed(survey.index[0]),
    }


def _listed(values: Array) -> list[Any]:
    """Nested lists, with None for what is missing."""
    return np.where(np.isfinite(values), values.astype(object), np.array(None)).tolist()
