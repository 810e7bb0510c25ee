"""Cutting fleets' catches, the weights of the catch, and tags to a stock's years and ages."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mse.data.ages import Ages
from mse.data.catch_fleet import CatchFleet
from mse.data.observations import TAGS, Observations
from mse.data.tags import Tags
from mse.errors import InputError, suggest
from mse.formats.assembly.faults import refuse, value_faults
from mse.formats.raw import Grid, RawFleet, RawStock
from mse.formats.selection import Selection
from mse.notes import note
from mse.numerics.arrays import Array, ratio


def with_further_data(
    data: Observations, raw: RawStock, choice: Selection, filed: range
) -> Observations:
    """The data by age with those parts of `raw`. `filed` are the ages of its files."""
    ages, years = data.ages, range(data.first_year, data.last_year + 1)
    assert ages is not None and data.biology is not None
    joined = ages.plus_group and ages.last < filed[-1]
    for fleet in raw.catch_fleets:
        refuse(value_faults("catch_n", fleet.catch_n, years))
        refuse(value_faults("catch_wt", fleet.catch_wt, years) if fleet.catch_wt else [])
    usual = data.biology.catch_wt[:, : len(years)]
    fleets = [_fleet(fleet, years, ages, filed, usual) for fleet in raw.catch_fleets]
    if not any(np.isfinite(fleet.catch_n).any() for fleet in fleets if not fleet.sums):
        if fleets:
            note("The catch is not split by fleet in the chosen years, so the total is used.")
        fleets = []
    tagged = raw.tags is not None or choice.tags == "none"
    weighted = raw.catch_n_weights or any(fleet.weights for fleet in raw.catch_fleets)
    if joined and weighted:
        note(f"The catch of the plus group has the observation weight of age {ages.last}.")
    data = replace(
        data,
        catch_n_weights=_weights(raw.catch_n_weights, years, ages),
        catch_fleets=tuple(fleet for fleet in fleets if not fleet.sums),
        catch_sums=tuple(x for x in fleets if x.sums and np.isfinite(x.catch_n).any()),
        filed=(*(survey.name for survey in raw.surveys), *[TAGS] * tagged),
        tags=raw.tags and _tags(raw.tags, years, ages, choice, ages.last < filed[-1]),
    )
    return data if choice.zero_catch is None else _without_zero_catches(data, choice.zero_catch)


def _without_zero_catches(data: Observations, number: float | Mapping[str, float]) -> Observations:
    if data.catch_n is None:
        raise InputError("stock.zero_catch: the stock has no catch at age. Drop the setting.")
    if not isinstance(number, Mapping):
        note(f"Catches at age of zero are replaced by {number:g} thousand fish.")
        return data.with_catches(lambda catch_n: np.where(catch_n == 0, number, catch_n))
    fleets = {fleet.name: fleet for fleet in data.catch_fleets}
    for name, own in number.items():
        if name not in fleets:
            fix = suggest(name, fleets) if fleets else "Give one number for the whole catch."
            raise InputError(f"stock.zero_catch: there is no catch fleet '{name}'. {fix}")
        zero = fleets[name].catch_n == 0
        note(f"{zero.sum()} zero catches of fleet {name} are replaced by {own:g} thousand fish.")
        fleets[name] = replace(fleets[name], catch_n=np.where(zero, own, fleets[name].catch_n))
    return replace(data, catch_fleets=tuple(fleets.values()))


def _weights(grid: Grid | None, years: range, ages: Ages) -> Array | None:
    weights = None if grid is None else grid.at(years, range(ages.first, ages.last + 1))
    return None if weights is None or np.isnan(weights).all() else weights


def _fleet(fleet: RawFleet, years: range, ages: Ages, filed: range, usual: Array) -> CatchFleet:
    """Older ages join the plus group. Where a fleet has no weight, the whole catch's stands in."""
    span = range(ages.first, filed.stop if ages.plus_group else ages.last + 1)
    numbers, plus = fleet.catch_n.at(years, span), len(ages) - 1
    weight = np.full(numbers.shape, np.nan)
    if (grid := fleet.catch_wt) is not None:
        if grid.ages and not (span[0] in grid.ages and span[-1] in grid.ages):
            refuse([f"{grid.source} lacks some ages of {fleet.catch_n.source}. Add them."])
        weight = grid.at(years, span)
    if len(span) > len(ages):
        older = numbers[..., plus:].copy()
        weighed = np.where(weight[..., plus:] > 0, np.nan_to_num(older), 0.0)
        weight[..., plus] = ratio(np.nansum(weighed * weight[..., plus:], 2), weighed.sum(2))
        numbers[..., plus] = np.where(np.isnan(older).all(2), np.nan, np.nansum(older, 2))
    numbers, weight = (np.ascontiguousarray(x[..., : plus + 1]) for x in (numbers, weight))
    weights = _weights(fleet.weights, years, ages)
    return CatchFleet(fleet.name, numbers, np.where(weight > 0, weight, usual), weights, fleet.sums)


def _tags(tags: Tags, years: range, ages: Ages, choice: Selection, cut: bool) -> Tags | None:
    """If older ages were cut or joined, a year class among them has no numbers of its own."""
    kept = (tags.release_year >= years[0]) & (tags.release_year <= years[-1] + 1)
    kept &= tags.age >= ages.first
    if choice.years:
        kept &= tags.recapture_year <= years[-1]
    if cut or not ages.plus_group:
        kept &= tags.age <= ages.oldest_true
    if not kept.all():
        note(f"{(~kept).sum()} rows of tags lie outside the years and ages, and are left out.")
    return tags.take(kept) if kept.any() else None
