"""FLStock and FLIndices objects, from `.RData` and `.rds` files."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from mse.data.survey import Survey
from mse.errors import InputError, suggest
from mse.formats.cells import column_key
from mse.formats.names import quantity_columns
from mse.formats.raw import Grid, RawStock
from mse.formats.text import plain_name
from mse.formats.units import unit_factor
from mse.notes import note
from mse.size_limits import check_size

_FEW_AGES = 3


def stock_in(path: Path, contents: Any, name: str | None, surveys_only: bool) -> RawStock | None:
    """The FLStock among a file's contents, or the one called `name`, with any indices beside it."""
    try:
        return _raw_stock(path, dict(_flr_objects(path.stem, contents)), name, surveys_only)
    except InputError:
        raise
    except (AttributeError, LookupError, TypeError, ValueError, OverflowError) as error:
        raise InputError(
            f"{path} does not have the slots of an FLStock or FLIndex ({error}). Check it with "
            "validObject(), and save it again."
        ) from None


def _with_units(array: Any, attributes: Mapping[str, Any]) -> Any:
    return array.assign_attrs(units=_text(attributes.get("units", "")))


def _with_slots(value: Any, attributes: Mapping[str, Any]) -> Any:
    """Old versions of R stored an object as an empty list, with its slots as attributes."""
    return value if hasattr(value, "range") else SimpleNamespace(**attributes)


CLASSES = {"FLQuant": _with_units} | dict.fromkeys(
    ("FLStock", "FLIndex", "FLIndexBiomass"), _with_slots
)
"""How to build FLR's objects from their values and attributes."""


def _text(slot: Any) -> str:
    return plain_name(str(next(iter(np.ravel(slot)), "") or ""))


def _flr_objects(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """The members of nested lists that have a `range` slot, with their names."""
    if isinstance(value, Mapping):
        for key, member in value.items():
            yield from _flr_objects(str(key), member)
    elif isinstance(value, list):
        for position, member in enumerate(value, 1):
            yield from _flr_objects(f"{name} {position}", member)
    elif hasattr(value, "range") and not hasattr(value, "iloc"):
        yield name, value


def _raw_stock(
    path: Path, objects: dict[str, Any], name: str | None, surveys_only: bool
) -> RawStock | None:
    stocks = {key: each for key, each in objects.items() if hasattr(each, "harvest")}
    indices = {key: each for key, each in objects.items() if hasattr(each, "index")}
    if not stocks and not indices:
        return None
    stocks = {} if surveys_only else stocks
    if len(stocks) > 1 and name not in stocks:
        hint = suggest(name or "", stocks)
        raise InputError(f"{path} holds several stocks: set stock.name. {hint}")
    check_size(path, len(indices), "fleets")
    raw = RawStock(path.stem, [path])
    raw.surveys += [_survey(f"{path} [{key}]", key, index) for key, index in indices.items()]
    if stocks:
        key = name if name and name in stocks else next(iter(stocks))
        _add_stock(raw, f"{path} [{key}]", stocks[key])
    return raw


def _add_stock(raw: RawStock, source: str, stock: Any) -> None:
    quantities = quantity_columns(map(column_key, vars(stock)))
    for slot, quant in vars(stock).items():
        if quantity := quantities.get(column_key(slot)):
            grid = _grid(f"{source}@{slot}", quant)
            if grid.known_years:
                factor = unit_factor(quantity, quant.attrs.get("units", ""), grid.source)
                raw.add(quantity, grid.in_unit(factor))
    ranges = _ranges(stock)
    raw.name = _text(stock.name) or raw.name
    # FLR's readers leave the plus group as NA and the Fbar range as every age, until they are set.
    if "plusgroup" in ranges:
        raw.plus_group = ranges["plusgroup"] == ranges["max"]
    if ranges.keys() >= {"minfbar", "maxfbar"}:
        first, last = int(ranges["minfbar"]), int(ranges["maxfbar"])
        if (first, last) == (ranges["min"], ranges["max"]) and last - first >= _FEW_AGES:
            note(f"{source}: the Fbar range is every age, so it is taken as never set.")
        else:
            raw.fbar_ages = (first, last)


def _survey(source: str, key: str, index: Any) -> Survey:
    grid, ranges, name = _grid(source, index.index), _ranges(index), _text(index.name) or key
    timing = (ranges.get("startf", 0.0), ranges.get("endf", 1.0))
    if not ranges.keys() >= {"startf", "endf"}:
        note(f"{source} has no timing, so it is taken as {timing[0]} to {timing[1]} of the year.")
    if len(grid.values) > 1:
        note(f"{source} has {len(grid.values)} iterations. The first is used.")
    values = np.where(grid.values[:1] >= 0, grid.values[:1], np.nan)
    if grid.ages is None:
        return Survey(name, grid.years.start, values, None, timing, "biomass")
    return Survey(name, grid.years.start, values, (grid.ages[0], grid.ages[-1]), timing)


def _ranges(flr: Any) -> dict[str, float]:
    """The `range` slot, without its NAs."""
    names, values = flr.range[flr.range.dims[0]].values, flr.range.values
    return {str(k): float(v) for k, v in zip(names, values, strict=True) if np.isfinite(v)}


def _grid(source: str, quant: Any) -> Grid:
    """An FLQuant, whose dimensions are age, year, unit, season, area and iteration."""
    first, year, *others, _ = quant.dims
    for dimension in others:
        if quant.sizes[dimension] > 1:
            raise InputError(
                f"{source} is split by {dimension} ({', '.join(quant[dimension].values)}). "
                "Combine them in R first, with simplify()."
            )
    labels = [str(label) for label in quant[first].values]
    if first != "age" and len(labels) > 1:
        raise InputError(f"{source} is by {first}, and only stocks by age are read.")
    by_age = first == "age" and (len(labels) > 1 or labels[0].isdigit())
    values = np.ma.filled(quant.values, np.nan).astype(float)[:, :, 0, 0, 0].transpose(2, 1, 0)
    values[np.isnan(values)] = np.nan  # R has kinds of NaN that make numpy warn.
    return Grid(
        source,
        _span(source, quant[year].values, "years"),
        _span(source, labels, "ages") if by_age else None,
        np.ascontiguousarray(values),
    )


def _span(source: str, labels: Any, what: str) -> range:
    check_size(source, len(labels), what)
    span = range(int(labels[0]), int(labels[0]) + len(labels))
    if [int(label) for label in labels] != list(span):
        raise InputError(f"{source} skips some {what}. Fill them in with NA, using window().")
    return span
