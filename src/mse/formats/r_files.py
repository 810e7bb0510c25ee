"""Stocks in R's files: FLR objects, data frames, matrices, and the lists of SPiCT and JABBA."""

import re
from collections.abc import Iterator, Mapping
from copy import deepcopy
from pathlib import Path
from typing import Any

import numpy as np

from mse.errors import InputError, suggest
from mse.formats import flr
from mse.formats.cells import Sheet, column_key, from_frame
from mse.formats.cells.columns import year_of
from mse.formats.names import SURVEYS, name_of
from mse.formats.r_data import read_r_data
from mse.formats.raw import NUMBERS, RawStock
from mse.formats.sam.saved_fit import read_saved_fit
from mse.formats.selection import Selection
from mse.formats.stock_tables.headings import one_stock, with_our_headings
from mse.formats.stock_tables.stock import add_sheets, as_candidate
from mse.formats.stock_tables.surveys import read_surveys
from mse.size_limits import check_size

_DEEPEST = 4
_CATCHES = {*NUMBERS, "catch", "landings"}


def read_r_file(path: Path, choice: Selection, surveys_only: bool = False) -> RawStock:
    """The stock in a file, or the one that `stock.name` picks. FLR's objects come first."""
    if saved := read_saved_fit(path):
        return deepcopy(saved.stock)  # The fit is kept, for the assessments that ask for it.
    contents = read_r_data(path, flr.CLASSES)
    if raw := flr.stock_in(path, contents, choice.name, surveys_only):
        return raw
    groups = _stocks(_groups(path, contents), choice)
    if not groups:
        raise InputError(
            f"{path} holds no FLStock or FLIndices, and no data frame of a stock with a 'year' "
            "column. Save one alone, with saveRDS()."
        )
    if len(groups) > 1 and choice.name not in groups:
        hint = suggest(choice.name or "", list(groups)[:50])
        raise InputError(f"{path} holds several stocks: set stock.name. {hint}")
    sheets = groups.get(choice.name or "") or next(iter(groups.values()))
    raw = RawStock(path.stem, [path])
    if surveys_only and len(sheets) == 1:
        raw.surveys += read_surveys(one_stock(sheets[0], choice.name), choice)
    else:
        add_sheets(raw, sheets, choice)
    return raw


def read_r_tables(path: Path) -> list[Sheet]:
    """Every data frame and matrix in a file."""
    groups = _groups(path, read_r_data(path, flr.CLASSES))
    return [sheet for sheets in groups.values() for sheet in sheets]


def _stocks(groups: dict[str, list[Sheet]], choice: Selection) -> dict[str, list[Sheet]]:
    """The tables of each stock: those of one list, or a data frame that needs no others."""
    stocks, others = dict[str, list[Sheet]](), dict[str, list[Sheet]]()
    for name, sheets in groups.items():
        found = [as_candidate(sheet, name_of(sheet.name), choice) for sheet in sheets]
        caught = [each for each in found if each.holds & _CATCHES]
        alone = [each for each in caught if SURVEYS in each.holds or len(each.holds) > 2]
        if len(alone) > 1:
            stocks |= {each.label: [each.item] for each in alone}
        elif caught:
            stocks[name] = sheets
        elif any(each.holds for each in found):
            others[name] = [each.item for each in found if each.holds]
    return stocks or others


def _groups(path: Path, contents: Any) -> dict[str, list[Sheet]]:
    """The tables in each list, by its name."""
    groups: dict[str, list[Sheet]] = {}
    top = contents if isinstance(contents, Mapping) else {path.stem: contents}
    for count, (group, name, frame) in enumerate(_frames(path.stem, top, _DEEPEST)):
        check_size(path, count, "tables in a file")
        try:
            sheets = with_our_headings(from_frame(frame, f"{path} [{name}]", name))
        except InputError:
            if len(top) == 1 and group == path.stem:
                raise
            continue  # A workspace holds much besides the stock.
        groups.setdefault(group, []).extend(
            x for x in sheets if "year" in x.columns and len(x.rows)
        )
    return groups


def _frames(group: str, members: Mapping[Any, Any], depth: int) -> Iterator[tuple[str, str, Any]]:
    import pandas as pd

    if "obsC" in members or "obsI" in members:
        yield from ((group, name, frame) for name, frame in _spict_frames(members))
        return
    for key, value in members.items():
        if isinstance(value, pd.DataFrame):
            yield group, str(key), _plain(value)
        elif getattr(value, "ndim", 0) == 2 and len(getattr(value, "coords", ())) == 2:
            frame = value.to_pandas().rename_axis(index=None, columns=None)
            by_year = all(year_of(column_key(label)) for label in frame.columns)
            yield group, str(key), _plain(frame.T if by_year else frame)
        elif isinstance(value, Mapping) and depth:
            yield from _frames(str(key), value, depth - 1)


def _plain(frame: Any) -> Any:
    """R's NA in a column of figures is NaN; a factor is its labels."""
    factors = {name: object for name, kind in frame.dtypes.items() if kind == "category"}
    return frame.astype(factors) if factors and frame.columns.is_unique else frame


def _spict_frames(inputs: Mapping[Any, Any]) -> Iterator[tuple[str, Any]]:
    """SPiCT's `inp`: `obsC` at `timeC`, and one `obsI` at `timeI`, or a list of each."""
    import pandas as pd

    for kind, name in (("C", "catch"), ("I", "index")):
        columns = {
            f"{word}{kind}": _vectors(inputs.get(f"{word}{kind}"))
            for word in ("time", "obs", "stdevfac")
        }
        for at, values in enumerate(columns[f"obs{kind}"][:1000]):
            number = f"{at + 1}" if len(columns[f"obs{kind}"]) > 1 else ""
            own = {
                key + number: vectors[at]
                for key, vectors in columns.items()
                if at < len(vectors) and len(vectors[at]) == len(values)
            }
            yield name + re.sub(r"\d+", r" \g<0>", number), pd.DataFrame(own)


def _vectors(value: Any) -> list[Any]:
    members = list(value.values()) if isinstance(value, Mapping) else value
    members = members if isinstance(members, list) else [members]
    arrays = [np.ma.asarray(getattr(x, "values", x)) for x in members if hasattr(x, "dtype")]
    return [np.ma.filled(x.astype(float), np.nan).ravel() for x in arrays if x.dtype.kind in "fiu"]
