"""Surveys from tables."""

import re

import numpy as np

from mse.data.survey import Survey, SurveyKind
from mse.errors import InputError
from mse.formats.cells import Sheet, column_key
from mse.formats.numbers import MISSING
from mse.formats.stock_tables.grids import VALUE_COLUMNS, RowPositions, is_by_age, only_grid
from mse.formats.stock_tables.lengths import read_lengths
from mse.notes import note
from mse.numerics.arrays import Array, dense
from mse.size_limits import check_size

SURVEY_NAMES = ("index", "indices", "fleet", "surveys")
"""The `column_key` of a sheet or file that is named for surveys."""

_INDEX_COLUMN = re.compile(r"index|cpue|biomass_index")
_UNCERTAINTY = re.compile(r"_(cv|se|sd|var|lo|low|lower|hi|high|upper|ci)(_|$)")
_INDEX_KINDS: tuple[SurveyKind, ...] = (
    "biomass",
    "ssb",
    "exploitable",
    "abundance",
    "catch",
    "fbar",
)
_ABOUT = ("fleet", "start", "end", "kind", "cv", "effort")
_DIAGNOSTICS = (
    "se",
    "lower",
    "upper",
    "df",
    "tows",
    "total",
    "total_se",
    "records",
    "pooled_rate",
    "standard_effort",
)
"""What `mse index` writes beside an index. That they go unused needs no note."""
_NO_CLASS = {*MISSING, "all", "-1", "-1.0"}


def holds_only_surveys(sheet: Sheet) -> bool:
    """Whether a sheet is a table of surveys, rather than of a stock's own quantities."""
    named = "index" in sheet.columns or column_key(sheet.name) in SURVEY_NAMES
    return "fleet" in sheet.columns or (named and _has_classes(sheet))


def read_surveys(sheet: Sheet) -> list[Survey]:
    """Indices by year, and by `fleet` and age or `length` if those are there.

    `start` and `end` give the timing.
    """
    if "fleet" not in sheet.columns:
        return [_survey(sheet, "survey")] if _has_classes(sheet) else index_columns(sheet)
    names = sheet.text("fleet")
    check_size(sheet.source, len(set(names)), "fleets")
    sheet.require("fleet", names != "", "a name. Fill it in on every row")
    return [_survey(sheet.take(names == name), name) for name in dict.fromkeys(names)]


def index_keys(sheet: Sheet) -> list[str]:
    """The columns of a yearly table that hold an index."""
    return [
        key for key in sheet.columns if _INDEX_COLUMN.match(key) and not _UNCERTAINTY.search(key)
    ]


def index_columns(sheet: Sheet) -> list[Survey]:
    """The biomass indices of a yearly table, each with the CVs in `<its column>_cv`, if any."""
    keys, positions, surveys = index_keys(sheet), RowPositions(sheet), []
    check_size(sheet.source, len(keys), "fleets")
    for key in keys:
        grid = positions.grid(key)
        if years := grid.known_years:
            cv = (
                positions.grid(f"{key}_cv").during(years)[:1]
                if f"{key}_cv" in sheet.columns
                else None
            )
            name, index = key.removeprefix("index_"), grid.during(years)[:1]
            surveys.append(Survey(name, years.start, index, kind="biomass", cv=cv))
    return surveys


def _has_classes(sheet: Sheet) -> bool:
    return is_by_age(sheet) or "length" in sheet.columns


def _survey(sheet: Sheet, name: str) -> Survey:
    for key in ("age", "length"):
        if key in sheet.columns and {cell.lower() for cell in sheet.text(key)} <= _NO_CLASS:
            sheet = sheet.without(key)
    if "length" in sheet.columns:
        table = read_lengths(sheet, sheet.first_of(*VALUE_COLUMNS))
        timing = _timing(sheet, name, usual=0.5)
        return Survey(
            name, table.first_year, table.numbers, None, timing, "lengths", lengths=table.classes
        )
    grid = only_grid(sheet, (*_ABOUT, *_DIAGNOSTICS), complete=False)
    if len(grid.values) > 1:
        raise InputError(f"{sheet.source}: {name} has several replicates. Keep one.")
    # Fleets that share a table in wide form have empty columns for each other's ages.
    seen = np.flatnonzero(np.isfinite(grid.values).any(axis=(0, 1)))
    own = slice(seen[0], seen[-1] + 1) if seen.size and "age" not in sheet.columns else slice(None)
    ages, index = grid.ages and grid.ages[own], grid.values[:, :, own]
    cv, effort = _optional(sheet, "cv"), _optional(sheet, "effort")
    if effort is not None and "index" not in sheet.columns:
        note(f"{sheet.source}: the values of {name} are taken as already divided by its effort.")
    return Survey(
        name,
        grid.years.start,
        index,
        (ages[0], ages[-1]) if ages else None,
        _timing(sheet, name, usual=0.5 if ages else 0.0),
        _kind(sheet, name, ("numbers",) if ages else _INDEX_KINDS),
        None if effort is None else np.fmax.reduce(effort[0], axis=1),
        None if cv is None else dense(cv, index.shape),
    )


def _optional(sheet: Sheet, key: str) -> Array | None:
    if key not in sheet.columns:
        return None
    grid = RowPositions(sheet, complete=False).grid(key)
    return grid.values if grid.known_years else None


def _kind(sheet: Sheet, name: str, kinds: tuple[SurveyKind, ...]) -> SurveyKind:
    """What the `kind` column says, or else the first of those that the survey could be."""
    given = (
        {kind.lower() for kind in sheet.text("kind")} - MISSING
        if "kind" in sheet.columns
        else set()
    )
    for kind in kinds:
        if given <= {kind}:
            return kind
    raise InputError(f"{sheet.source}: {name} needs one kind, from: {', '.join(kinds)}.")


def _timing(sheet: Sheet, name: str, usual: float) -> tuple[float, float]:
    if not sheet.first_of("start", "end"):
        note(f"{sheet.source} has no start and end, so {name} is timed at {usual} of the year.")
        return usual, usual
    timing = []
    for key in ("start", "end"):
        values = sheet.numbers(key)
        given = np.unique(values[np.isfinite(values)])
        if given.size != 1:
            raise InputError(f"{sheet.source}: {name} needs one {key}, the same on all its rows.")
        timing.append(float(given[0]))
    return timing[0], timing[1]
