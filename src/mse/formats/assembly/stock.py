"""A checked stock from the tables that were read. Every fault is reported in one error."""

import numpy as np

from mse.data.biology import TABLES, Biology
from mse.data.estimates import StockAtAge
from mse.data.observations import Observations
from mse.data.stock import Stock
from mse.errors import InputError
from mse.formats.assembly.ages import choose_ages, grouped, grouped_masks, weightless_ages
from mse.formats.assembly.agreement import Agreement, note_parts_of_total
from mse.formats.assembly.completion import complete_tables
from mse.formats.assembly.discards import complete_discards
from mse.formats.assembly.faults import (
    NEVER_MISSING,
    StockFaults,
    absent_tables,
    age_faults,
    refuse,
    survey_faults,
    value_faults,
    weight_faults,
    where,
    without_allowed_gaps,
    year_faults,
)
from mse.formats.assembly.further import with_further_data
from mse.formats.assembly.surveys import choice_faults, named_surveys, with_surveys
from mse.formats.raw import ANY_YEAR, NUMBERS, OF_CATCH, SERIES, TOTAL_WEIGHTS, Grid, RawStock
from mse.formats.selection import Selection, within
from mse.notes import note
from mse.numerics.arrays import Array, dense, total
from mse.size_limits import check_size

_SHORT_HISTORY = 10
_NO_SURVEY = (
    "It has no survey either. Name a file of them as stock.surveys; or else choose separable, in "
    "which the last year's F is only assumed, as the assessment or the operating_model.basis."
)


def assemble(raw: RawStock, choice: Selection) -> Stock:
    """The part of a stock that `choice` picks, with harmless gaps filled."""
    by_age = [name for name in (*NUMBERS, *raw.at_age) if name in raw.at_age]
    if by_age:
        data, assessed, catches = _with_ages(raw, choice, raw.at_age[by_age[0]])
    else:
        data, assessed, catches = _without_ages(raw, choice), None, {}
    if choice.ignore_total and (data.catch_n is None or "catch" not in raw.yearly):
        raise InputError(
            f"stock.ignore_total: {raw.name} does not have both a total catch and a catch at age. "
            "Drop the setting."
        )
    if data.n_years < _SHORT_HISTORY:
        note(f"The history is short, {data.n_years} year(s). Most assessments need 10 or more.")
    name, sources = choice.name or raw.name, tuple(raw.sources)
    return Stock(
        name, data, assessed, sources=sources, member_catches=catches, hints=tuple(raw.hints)
    )


def _with_ages(
    raw: RawStock, choice: Selection, lead: Grid
) -> tuple[Observations, StockAtAge | None, dict[str, Array]]:
    """The data, any estimates, and an ensemble's catches. `lead` sets the years and ages."""
    if lead.ages is None:
        raise StockFaults(
            *raw.faults, f"{lead.source} has one value a year, but a stock needs ages."
        )
    if lead.years == ANY_YEAR:
        fault = f"{lead.source} is by age, but no table by age has years. Add the catch at age."
        refuse(raw.faults or [fault], raw.hints)
    years = (
        within(lead.years, choice.years, "years", lead.source) if choice.years else lead.known_years
    )
    if not choice.years and years != lead.years:
        note(f"{lead.source} has values only from {years[0]} to {years[-1]}. Those years are used.")
    faults = _faults_by_age(raw, choice, lead, years, lead.ages)
    untuned = not (raw.surveys or raw.faults or choice.fleets == () or "stock_n" in raw.at_age)
    # A command that mends the rest is not offered if it would then be refused for that.
    refuse(list(map(str, faults)) if untuned else faults, [*raw.hints, *[_NO_SURVEY] * untuned])

    tables, absent = complete_tables(raw.at_age, choice, years, lead.ages, raw.as_filed)
    ages = choose_ages(raw, choice, lead.ages, lead.source, tables)
    if weightless := ", ".join(map(str, weightless_ages(tables, lead.ages, ages))):
        raise StockFaults(
            f"{raw.name} has no weight at age {weightless} in any year, though such fish are "
            "caught or spawn. Give one, or narrow stock.ages."
        )
    absent = grouped_masks(absent, tables, lead.ages, ages)
    tables = grouped(tables, lead.ages, ages)
    biology = Biology(**{name: tables[name] for name in TABLES}, absent=absent)
    size, assessed = max(map(len, tables.values())), None
    if "stock_n" in tables:
        stock_n, f = (dense(tables[k], (size, len(years), len(ages))) for k in ("stock_n", "f"))
        assessed = StockAtAge(years.start, ages, stock_n, f, biology)

    real = {name: table for name, table in tables.items() if name not in ("stock_n", "f")}
    if any(not np.array_equal(x, np.broadcast_to(x[:1], x.shape), True) for x in real.values()):
        note(f"The data differ among {size} replicates. An assessment is given the first.")
    series = _series(raw, years)
    if "catch_n" in tables:
        catch_n, known = tables["catch_n"], biology.years(0, len(years))
        catch = total(catch_n * known.catch_wt)
        landings = total(catch_n * known.landed_fraction * known.landings_wt)
        if "catch" in raw.yearly and not choice.ignore_total:
            series |= _reported_total(raw.yearly["catch"], years, catch_n)
    else:
        catch_n, (catch, landings) = None, _reported_catch(raw, years)
        note(f"{raw.name} has no catch numbers at age (catch_n).")
    data = Observations(
        years.start,
        catch[:1],
        landings[:1],
        _effort(raw, years),
        ages,
        None if catch_n is None else catch_n[:1],
        biology.map(lambda table: table[:1]),
        series=series,
    )
    data = with_further_data(data, raw, choice, lead.ages)
    catches = {"catch": catch, "landings": landings, "catch_n": catch_n}
    own = {name: x for name, x in catches.items() if x is not None and len(x) == size > 1}
    data = with_surveys(data, raw.surveys, choice, lead.ages[-1], not raw.keeps_empty_years)
    return data, assessed, own


def _faults_by_age(
    raw: RawStock, choice: Selection, lead: Grid, years: range, ages: range
) -> list[str]:
    faults, sound = [*raw.faults, *absent_tables(raw, ages)], dict[str, Grid]()
    for name, grid in raw.at_age.items():
        own = year_faults(grid, lead, years) + age_faults(name, grid, lead)
        own += value_faults(name, without_allowed_gaps(name, grid, years, raw.modelled), years)
        own = own or weight_faults(name, grid, _with_later(years, grid, choice))
        faults += own
        sound |= {} if own else {name: grid}
    with np.errstate(over="ignore"):
        faults += Agreement(sound, years, ages).faults(raw.yearly)
    totals = [raw.yearly[name] for name in sorted(raw.yearly.keys() & TOTAL_WEIGHTS)]
    faults += [fault for grid in totals for fault in year_faults(grid, lead, years)]
    covered = [years, *(grid.years for grid in (*raw.at_age.values(), *totals))]
    for name in raw.at_age.keys() & NEVER_MISSING:
        values = without_allowed_gaps(name, raw.at_age[name], years, raw.modelled).during(years)
        gaps = np.array(years)[np.isnan(values).any(axis=(0, 2))]
        gaps = gaps[gaps < raw.at_age[name].known_years.stop]
        covered.append(range(gaps.max(initial=0) + 1, raw.at_age[name].known_years.stop))
    first, last = max(x.start for x in covered), min(x.stop for x in covered) - 1
    if last - first >= len(years) // 4 and (first, last) != (years[0], years[-1]):
        raw.hints.append(f"All the tables have every year of stock.years=[{first},{last}].")
    return faults + _other_faults(raw, choice, years)


def _with_later(years: range, grid: Grid, choice: Selection) -> range:
    """The years in which a table is used: unless they are chosen, it may run on after the catch."""
    return years if choice.years else range(years.start, max(years.stop, grid.years.stop))


def _other_faults(raw: RawStock, choice: Selection, years: range) -> list[str]:
    note_parts_of_total(raw.yearly, years)
    faults = survey_faults(named_surveys(raw.surveys, choice))
    for name, grid in raw.yearly.items():
        faults += value_faults(name, grid, grid.years if name in SERIES else years)
        faults += weight_faults(name, grid, _with_later(years, grid, choice))
    return faults + ([] if raw.faults else choice_faults(raw.surveys, choice))


def _without_ages(raw: RawStock, choice: Selection) -> Observations:
    refuse(raw.faults, raw.hints)
    for key in (
        "ages",
        "plus_group",
        "fbar_ages",
        "m",
        "maturity",
        "f_spawn",
        "m_spawn",
        "zero_catch",
    ):
        if getattr(choice, key) is not None:
            raise InputError(f"stock.{key}: {raw.name} has no numbers at age. Drop the setting.")
    if raw.tags or raw.catch_fleets or any(survey.kind == "component" for survey in raw.surveys):
        raise InputError(f"{raw.name} has no numbers at age, so drop its tags and components.")
    lead = next((raw.yearly[k] for k in ("catch", "landings", "catch_n") if k in raw.yearly), None)
    if lead:
        years = _catch_years(raw, lead, choice)
        if (gaps := np.isnan(lead.during(years)[:1])).any():
            note(f"{lead.source}: the catch is missing ({where(gaps, years, None)}).")
    elif raw.surveys:
        first = min(survey.first_year for survey in raw.surveys)
        last = max(survey.last_year for survey in raw.surveys)
        check_size(raw.name, last - first + 1, "years")
        years = within(range(first, last + 1), choice.years, "years", raw.name)
        note(f"{raw.name} has surveys, but no catches.")
    elif raw.lengths:
        sampled = range(raw.lengths.first_year, raw.lengths.last_year + 1)
        years = within(sampled, choice.years, "years", raw.name)
        note(f"{raw.name} has lengths, but no catches.")
    else:
        raise StockFaults(
            f"{raw.sources[0] if raw.sources else raw.name} holds no stock. That needs catch "
            "numbers at age (catch_n), or a table with the columns year and catch.",
            *raw.hints,
        )
    refuse(_other_faults(raw, choice, years))
    catch, landings = _reported_catch(raw, years)
    data = Observations(
        years.start, catch[:1], landings[:1], _effort(raw, years), series=_series(raw, years)
    )
    return with_surveys(data, raw.surveys, choice)


def _catch_years(raw: RawStock, lead: Grid, choice: Selection) -> range:
    """The years with catches, of those chosen. The choice may cover those of a longer index."""
    known = lead.known_years
    if not choice.years:
        if lead.years.start < known.start:
            note(f"{lead.source} has no catch before {known[0]}, so the history starts then.")
        return known
    first = min([known[0], *(survey.first_year for survey in raw.surveys)])
    last = max([known[-1], *(survey.last_year for survey in raw.surveys)])
    chosen = within(range(first, last + 1), choice.years, "years", lead.source)
    shared = range(max(chosen.start, known.start), min(chosen.stop, known.stop))
    return shared or within(known, choice.years, "years", lead.source)


def _reported_total(grid: Grid, years: range, catch_n: Array) -> dict[str, Array]:
    """The total beside a catch at age, if any. A zero in a year with fish was never filled in."""
    reported = grid.series(years)
    blank = (reported == 0) & (catch_n[:1] > 0).any(axis=2)
    if blank.any():
        note(
            f"{grid.source}: the reported catch is zero where there is a catch at age "
            f"({where(blank[..., None], years, None)}). It is taken as not given."
        )
    reported = np.where(blank, np.nan, reported)
    return {"reported_catch": reported} if (reported > 0).any() else {}


def _reported_catch(raw: RawStock, years: range) -> tuple[Array, Array]:
    """The catch and the landings, (replicate, year), from those and the discards, as given."""
    given = {name: grid.during(years)[:, :, 0] for name, grid in raw.yearly.items()}
    discards = given.get("discards", 0.0)
    if "catch" in given:
        return given["catch"], given.get("landings", given["catch"] - discards)
    landings = given.get("landings", np.full((1, len(years)), np.nan))
    if grid := raw.yearly.get("discards"):
        what = f"{grid.source}: the weight of discards"
        discards = complete_discards(landings[..., None], grid.during(years), what, years, None)
        discards = discards[:, :, 0]
    return landings + discards, landings


def _effort(raw: RawStock, years: range) -> Array | None:
    return raw.yearly["effort"].series(years) if "effort" in raw.yearly else None


def _series(raw: RawStock, years: range) -> dict[str, Array]:
    """Those about the catch end with it. Advice, and the weights of a survey's fish, may run on."""
    grids = {name: raw.yearly[name] for name in SERIES if name in raw.yearly}
    return {
        name: grid.series(
            years if name in OF_CATCH else range(years.start, max(years.stop, grid.years.stop))
        )
        for name, grid in grids.items()
    }
