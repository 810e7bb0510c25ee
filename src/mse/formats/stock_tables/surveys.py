"""Surveys from tables."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mse.data.survey import Survey, SurveyKind
from mse.errors import InputError
from mse.formats.cells import Sheet, column_key
from mse.formats.names import SURVEYS, name_of, quantity_columns
from mse.formats.numbers import MISSING, in_some_style
from mse.formats.raw import YEARLY
from mse.formats.selection import Selection
from mse.formats.stock_tables.grids import (
    VALUE_COLUMNS,
    RowPositions,
    is_by_age,
    note_unused,
    only_grid,
)
from mse.formats.stock_tables.headings import TIME
from mse.formats.stock_tables.lengths import read_lengths
from mse.notes import note
from mse.numerics.arrays import Array, dense
from mse.size_limits import check_size

_INDEX_KINDS: tuple[SurveyKind, ...] = (
    "biomass",
    "ssb",
    "exploitable",
    "abundance",
    "catch",
    "fbar",
)
_INDEX_COLUMN = re.compile(r"index|cpue|biomass_index")
_RARER_INDEX_COLUMN = re.compile(
    r"lpue|obs_?i_?\d*$|bt$|(?!rec|log|ln_|nominal).*_(index|[cl]pue)$"
)
_SPICT_COLUMN = re.compile(r"obs_?i_?(\d*)")
_UNCERTAINTY = re.compile(r"(^|_)(cv|se|sd|var|lo|low|lower|hi|high|upper|ci|sigma)(_|$)|stdevfac")
_NO_SERIES = {"year", TIME, "stock", "replicate", "start", "end", "month", "quarter", "season", "x"}
EFFORT_WORDS = frozenset(
    "n nobs sets nsets hooks hauls tows trips vessels boats days hours effort".split()  # noqa: SIM905
)
"""Words in the heading of a column that counts the fishing or sampling, and not fish."""
_ABOUT = ("fleet", "start", "end", "kind", "cv", "effort", "stdevfac", TIME)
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
    named = "index" in sheet.columns or name_of(sheet.name).meaning == SURVEYS
    return "fleet" in sheet.columns or (named and _has_classes(sheet))


def read_surveys(sheet: Sheet, choice: Selection | None = None, name: str = "") -> list[Survey]:
    """Indices by year, and by `fleet` and age or `length` if those are there.

    `start` and `end` give the timing. In a yearly table in which no column is named as an index,
    each column of figures is one. `name` is for a survey that the sheet does not name.
    """
    timed = choice.timing if choice else {}
    if "fleet" in sheet.columns:
        names = sheet.text("fleet")
        check_size(sheet.source, len(set(names)), "fleets")
        sheet.require("fleet", names != "", "a name. Fill it in on every row")
        return [_survey(sheet.take(names == x), x, x in timed) for x in dict.fromkeys(names)]
    if _has_classes(sheet):
        label = name or "survey"
        return [_survey(sheet, label, label in timed)]
    chosen = [column_key(x) for x in choice.columns.get("index", ())] if choice else []
    keys = [key for key in chosen if key in sheet.columns] or index_keys(sheet)
    if not chosen and not any(map(_INDEX_COLUMN.match, keys)):
        others = sheet.columns.keys() - {*YEARLY, *quantity_columns(sheet.columns)}
        others -= EFFORT_WORDS
        keys = [x for x in figure_columns(sheet) if x in others and not is_error(x)]
        if keys and keys != index_keys(sheet):
            note(f"{sheet.source}: each column of figures is taken as an index of biomass.")
    note_unused(sheet, {TIME, *keys, *index_companions(sheet, keys), *_DIAGNOSTICS})
    surveys = index_columns(sheet, keys)
    return [replace(each, name=name) for each in surveys] if name and keys == ["index"] else surveys


def index_keys(sheet: Sheet) -> list[str]:
    """The columns of a yearly table that are named as an index."""
    keys = [key for key in sheet.columns if not is_error(key)]
    return list(filter(_INDEX_COLUMN.match, keys)) or list(filter(_RARER_INDEX_COLUMN.match, keys))


def is_error(key: str) -> bool:
    """Whether a column is named as the uncertainty of another."""
    return bool(_UNCERTAINTY.search(key))


def figure_columns(sheet: Sheet) -> list[str]:
    """The columns of a yearly table that could be a series: they have figures, in the main."""

    def has_figures(key: str) -> bool:
        cells = [cell for cell in sheet.text(key) if cell.lower() not in MISSING]
        return sum(map(in_some_style, cells)) > len(cells) / 2

    return [key for key in sheet.columns if key not in _NO_SERIES and has_figures(key)]


def index_companions(sheet: Sheet, keys: Sequence[str]) -> set[str]:
    """The columns that give the errors of some index columns."""
    return {other for key in keys for other in _errors_of(sheet, key) if other}


def index_columns(sheet: Sheet, keys: Sequence[str]) -> list[Survey]:
    """Biomass indices from columns, each with the CVs in `<its column>_cv`, if any."""
    check_size(sheet.source, len(keys), "fleets")
    surveys = []
    for key in keys:
        own = sheet.take(~np.isnan(sheet.numbers(key)))
        grid = RowPositions(own).grid(key) if len(own.rows) else None
        if grid is None or not (years := grid.known_years):
            note(f"{sheet.source}: the column {key} is empty, so it gives no index.")
            continue
        spict, (cv, factors) = _SPICT_COLUMN.fullmatch(key), _errors_of(sheet, key)
        name = f"index{spict[1]}" if spict else _index_name(sheet, key)
        survey = Survey(name, grid.years.start, grid.values[:1], kind="biomass")
        survey = replace(survey, cv=RowPositions(own).grid(cv).values[:1] if cv else None)
        survey = _as_spict_has_it(survey, own, factors, bool(spict))
        surveys.append(survey.since(years[0]).until(years[-1]))
    return surveys


def _index_name(sheet: Sheet, key: str) -> str:
    """A column that is not named as an index keeps its heading, as a fleet's name does."""
    return key.removeprefix("index_") if _INDEX_COLUMN.match(key) else sheet.headings.get(key, key)


def _errors_of(sheet: Sheet, key: str) -> tuple[str | None, str | None]:
    """The columns of an index's CVs, and of the factors for its standard deviation."""
    own = [key.replace("obs", "stdevfac")] if _SPICT_COLUMN.fullmatch(key) else []
    return sheet.first_of(f"{key}_cv", f"cv_{key}"), sheet.first_of(*own, "stdevfac")


def _as_spict_has_it(survey: Survey, sheet: Sheet, factors: str | None, spict: bool) -> Survey:
    """With the times and factors of each year. SPiCT takes a negative index to be missing."""
    if survey.ages or not (spict or factors or TIME in sheet.columns):
        return survey
    positions = RowPositions(sheet)
    if (negative := survey.index < 0).any():
        note(f"{sheet.source}: {negative.sum()} negative value(s) of {survey.name} are left out.")
        survey = replace(survey, index=np.where(negative, np.nan, survey.index))
    if factors:
        survey = replace(survey, sd_factors=positions.grid(factors).values[0, :, 0])
    if TIME not in sheet.columns:
        return survey
    times = positions.grid(TIME).values[0, :, 0]
    usual = float(np.nanmean(times).round(9))
    if np.nanmax(times) > np.nanmin(times):
        note(f"The time of {survey.name} varies. A yearly model takes it at {usual:.3g} of a year.")
    return replace(survey, timing=(usual, usual), times=times)


def _has_classes(sheet: Sheet) -> bool:
    return is_by_age(sheet) or "length" in sheet.columns


def _survey(sheet: Sheet, name: str, timed: bool) -> Survey:
    """One survey. If it is `timed` by a setting, the lack of a start and end needs no note."""
    for key in ("age", "length"):
        if key in sheet.columns and {cell.lower() for cell in sheet.text(key)} <= _NO_CLASS:
            sheet = sheet.without(key)
    if "length" in sheet.columns:
        table = read_lengths(sheet, sheet.first_of(*VALUE_COLUMNS))
        timing = _timing(sheet, name, 0.5, timed)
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
    survey = Survey(
        name,
        grid.years.start,
        index,
        (ages[0], ages[-1]) if ages else None,
        _timing(sheet, name, 0.5 if ages else 0.0, timed or bool(sheet.first_of(TIME, "stdevfac"))),
        _kind(sheet, name, ("numbers",) if ages else _INDEX_KINDS),
        None if effort is None else np.fmax.reduce(effort[0], axis=1),
        None if cv is None else dense(cv, index.shape),
    )
    return _as_spict_has_it(survey, sheet, sheet.first_of("stdevfac"), spict=False)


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


def _timing(sheet: Sheet, name: str, usual: float, quiet: bool) -> tuple[float, float]:
    if not sheet.first_of("start", "end"):
        if not quiet:
            note(
                f"{sheet.source} has no start and end, so {name} is timed at {usual} of the year. "
                "Set stock.timing to change that."
            )
        return usual, usual
    timing = []
    for key in ("start", "end"):
        values = sheet.numbers(key)
        given = np.unique(values[np.isfinite(values)])
        if given.size != 1:
            raise InputError(f"{sheet.source}: {name} needs one {key}, the same on all its rows.")
        timing.append(float(given[0]))
    return timing[0], timing[1]
