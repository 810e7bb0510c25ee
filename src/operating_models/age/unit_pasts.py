"""Pasts for a stock of several units: fished year by year, or split from a whole stock's."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mse.data.biology import TABLES, Biology
from mse.data.estimates import StockAtAge
from mse.numerics.arrays import Array, dense, ratio
from mse.population.schedule import Schedule
from mse.recruitment.curves import Curves
from mse.reference_points.equilibrium import HIGHEST_F
from operating_models.age.past import AgePast
from operating_models.age.recruitment import RecruitmentProcess
from operating_models.fished_model import last_fished
from operating_models.units.book import YearBook
from operating_models.units.building import build_structure
from operating_models.units.effort import Aim, Fishing
from operating_models.units.equilibrium import Equilibria, PerRecruit
from operating_models.units.layout import Layout
from operating_models.units.morphs import Morph
from operating_models.units.past import UnitPast
from operating_models.units.rates import Rates
from operating_models.units.structure import Structure
from operating_models.units.sums import summed
from operating_models.units.year import NOT_COUNTED, FishedYear, as_state

_SLIGHT_F = 1e-9
_ANY_F, _NO_CAP = 0.1, HIGHEST_F
_SPLIT_ROUNDS, _SPLIT_TOLERANCE = 40, 1e-6
_ALL_DIE = 100.0
"""An F that leaves no fish within reach, so that a higher one would take no more."""
_SETTLING_ROUNDS = 4  # Each takes about two digits off the error of the first year's equilibrium.
_OWN_SPAWNING_ROUNDS = 60

Recruiting = Callable[[int, Sequence[Array]], Array]
"""From a year's position, and the SSB (replicate, area) of each year so far, to its recruits by
unit. If they are age 0, the last SSB is that of the year itself."""


def past_from_books(
    first_year: int,
    books: Sequence[YearBook],
    next_numbers: Array,
    structure: Structure,
    recruitment: RecruitmentProcess,
    points: Mapping[str, Array],
    **more: Any,
) -> AgePast:
    """The past of some years that have been fished, with a future under `structure`.

    `next_numbers` (replicate or 1, area, morph, age) are those after the last year. `points` are
    the true ones, and `more` are any other fields of `AgePast`.
    """
    last = as_state(books[-1].start[:, 0, ..., None])[1]
    after = as_state(next_numbers[..., None], last)[1]
    return _joined(first_year, books, last, after, structure, None, recruitment, points, **more)


def fished_past(
    first_year: int,
    last: FishedYear,
    books: Sequence[YearBook],
    usual: Schedule,
    recruitment: RecruitmentProcess,
    points: Mapping[str, Array],
    **more: Any,
) -> AgePast:
    """The same from `fish_through`. `usual` has the weights of any ages that are never caught."""
    after = last.next_state()[1]
    return _joined(
        first_year, books, last.shares, after, last.structure, usual, recruitment, points, **more
    )


def fish_through(
    rates: Rates,
    cells: Array,
    values: Array,
    recruits: Recruiting,
    by_level: bool = False,
    books: list[YearBook] | None = None,
) -> FishedYear:
    """Fish from some `cells` at each year's Fbar, or level, (replicate, year). Returns the last.

    Each year's record is added to `books`, if they are given.
    """
    structure, fishing = rates.structure, Fishing.free(rates.structure, _NO_CAP)
    state, ssb = as_state(cells), list[Array]()

    def fish(year: FishedYear, value: Array, active: Array | None = None) -> None:
        if by_level:
            year.fish(value[:, None, None, None] * structure.pattern, active=active)
        else:
            fishing.meet(year, Aim("fbar", value, NOT_COUNTED), value[:, None], 0, active)

    for at, value in enumerate(values.T):
        year = FishedYear(rates, *state)
        if structure.ages.first:
            year.recruit(recruits(at, ssb))
        fish(year, value)
        for _ in range(0 if structure.ages.first else _OWN_SPAWNING_ROUNDS):
            if not (moved := year.recruit(recruits(at, [*ssb, summed(year.ssb(), 2)]))).any():
                break
            fish(year, value, moved)
        ssb.append(summed(year.ssb(), 2))
        if books is not None:
            books.append(year.book())
        state = year.next_state()
    return year


def split_past(past: AgePast, structure: Structure, keeps_catch: bool = True) -> AgePast:
    """A whole stock's past, shared among units that start in equilibrium with its first Fbar.

    The whole stock's numbers, F and reference points stay as they are. Unless it `keeps_catch`,
    its catch is what that F takes in the structure's seasons.
    """
    stock, usual = past.stock, Rates.of(structure)
    size = past.recruitment.last.size
    levels = np.maximum(dense(stock.fbar, (size, stock.n_years)), _SLIGHT_F)
    (cells,) = PerRecruit(usual, size).cells(levels[:, 0], [structure.recruit_shares])
    shares = as_state(cells)[1]
    # An age that is no longer caught may once have been.
    floor = np.maximum(usual.deaths.selectivity, 1e-100)
    usual = replace(usual, deaths=usual.deaths._replace(selectivity=floor))
    books, recruits = [], shares[:, :, :, 0].copy()
    for at in range(stock.n_years):
        own = past.schedule._replace(**{k: getattr(stock.biology, k)[:, at] for k in TABLES})
        numbers = dense(stock.stock_n[:, at], (size, len(stock.ages)))
        year = FishedYear(usual.following(own, past.schedule), numbers, shares)
        effort = levels[:, at, None, None, None] * structure.pattern
        books.append(_fished_to(year, effort, stock.f[:, at]).book())
        if not structure.is_lone:
            shares = year.next_state()[1]
            shares[:, :, :, 0] = recruits
    units = _unit_past(books, year.shares, shares, structure, dense(stock.fbar, levels.shape))[0]
    catch_n = None if keeps_catch else np.stack([book.total_catch_n for book in books], axis=1)
    split = np.stack([x.fbar for x in books], 1), np.stack([x.area_fbar for x in books], 1)
    return replace(past, units=replace(units, catch_n=catch_n, own_points=False, split=split))


def _fished_to(year: FishedYear, effort: Array, f: Array) -> FishedYear:
    """Scale F at each age until the whole stock's is `f`, or no fish within reach is left.

    The whole stock's F is concave in the factor, so the secant method from zero never overshoots.
    """
    selectivity = year.rates.deaths.selectivity[..., 0].swapaxes(0, 1)
    by_unit = summed(effort[..., None, None] * selectivity[:, :, :, None], 1, 2)
    peak = by_unit.max(axis=(1, 2))
    year.by_age, most = ratio(f, peak, 0.0), ratio(_ALL_DIE, peak, 0.0)
    earlier = reached_earlier = np.zeros(1)
    for _ in range(0 if year.structure.is_lone else _SPLIT_ROUNDS):
        factor, reached = year.by_age, year.fish(effort).f()
        going = (np.abs(f - reached) > _SPLIT_TOLERANCE * f) & (factor < most)
        if not going.any():
            return year
        gain = np.maximum(reached - reached_earlier, 1e-12 * f)
        step = np.abs(factor - earlier) * ratio(f - reached, gain, 0.0)
        year.by_age = np.where(going, np.clip(factor + step, 0, most), factor)
        earlier, reached_earlier = factor, reached
    return year.fish(effort)


def one_unit(past: AgePast, layout: Layout, spawning_death: float = 0.0) -> Structure:
    """A plain stock as one unit, with any fleets that its fit has."""
    whole = Morph(past.schedule, past.lengths, spawning_death)
    fitted = past.fleets.by_name() if past.fleets else None
    return build_structure(layout, past.stock.ages, [whole], fitted)


def replayed_by_length(past: AgePast, structure: Structure) -> AgePast:
    """Take the recruits and Fbar of a past by age, and fish them again by length."""
    stock, rates, size = past.stock, Rates.of(structure), past.recruitment.last.size
    per_recruit, level = PerRecruit(rates, size), np.zeros(size)
    fishing = Fishing.free(structure, _NO_CAP)
    shares = structure.recruit_shares
    by_unit = [x.start[:, 0, :, :, 0] for x in past.units.years] if past.units else None
    first = Aim("fbar", stock.fbar[:, 0], NOT_COUNTED)
    for _ in range(_SETTLING_ROUNDS if first.value.any() else 1):
        (cells,) = per_recruit.cells(level, [shares])
        level = fishing.meet(per_recruit.fished(cells, level), first)[:, 0]
    # The recruits that the first year's older fish came from.
    settled = stock.stock_n[:, 0, 1] * np.exp(stock.f[:, 0, 0] + stock.biology.m[:, 0, 0])

    def recruits(at: int, _: Sequence[Array]) -> Array:
        return by_unit[at] if by_unit else stock.recruits[:, at, None, None] * shares

    books: list[YearBook] = []
    cells = cells * settled[:, None, None, None, None]
    last = fish_through(rates, cells, stock.fbar, recruits, books=books)
    points = {"b0": past.points["b0"]}  # The MSY leaves out what fishing does to length at age.
    again = fished_past(stock.first_year, last, books, past.schedule, past.recruitment, points)
    return replace(again, schedule=past.schedule, lengths=past.lengths)


def true_points(rates: Rates, curves: Curves, landings_only: bool) -> dict[str, Array]:
    """Each replicate's MSY points under the usual pattern. Those that are alike are found once."""
    size = curves.model.size
    alike = (curves.parameters == curves.parameters[0]).all() and np.ptp(curves.model) == 0
    if alike and rates.rows == 1:
        curves = curves.take(slice(1))
    found = Equilibria(PerRecruit(rates, curves.model.size), curves).msy_points(landings_only)
    return {name: dense(values, (size,)) for name, values in found.items()}


def usual_year(past: AgePast) -> YearBook:
    """The last historical year, as the usual tables of the future would have fished it."""
    assert past.units is not None
    units, size = past.units, len(past.units.shares)
    cells = dense(units.last.start[:, 0, ..., None], (size, *units.last.start.shape[2:], 1))
    numbers = dense(units.last.stock_n, (size, len(units.structure.ages)))
    shares = as_state(cells, units.shares)[1]
    year = FishedYear(Rates.of(units.structure), numbers, shares)
    return year.fish(units.unit_level[:, None, None, None] * units.structure.pattern).book()


def _unit_past(
    books: Sequence[YearBook], last: Array, after: Array, structure: Structure, fbar: Array
) -> tuple[UnitPast, YearBook]:
    """With the last year as the usual tables would have fished it, or at some F if none did."""
    size, rates = len(fbar), Rates.of(structure)
    unit_fbar = last_fished(fbar)
    year = FishedYear(rates, dense(books[-1].stock_n, (size, len(structure.ages))), last)
    aim = Aim("fbar", np.where(unit_fbar > 0, unit_fbar, _ANY_F), NOT_COUNTED)
    level = Fishing.free(structure, _NO_CAP).meet(year, aim, dense(aim.value[:, None]))
    area_shares = np.ones((1, 1))
    if len(structure.areas) > 1:
        by_age = Rates.of(structure.by_age_alone()) if structure.follows_lengths else rates
        area_shares = PerRecruit(by_age, by_age.rows).area_shares
    years = tuple(book.units for book in books)
    shares = dense(after, (size, *structure.shape))
    level = level[:, 0] * (unit_fbar > 0)
    return UnitPast(structure, years, books[-1], shares, level, area_shares), year.book()


def _joined(
    first_year: int,
    books: Sequence[YearBook],
    last: Array,
    after: Array,
    structure: Structure,
    usual: Schedule | None,
    recruitment: RecruitmentProcess,
    points: Mapping[str, Array],
    **more: Any,
) -> AgePast:
    ages, size = structure.ages, recruitment.last.size

    def by_year(tables: Sequence[Array]) -> Array:
        return np.stack(np.broadcast_arrays(*tables), axis=1)

    def of_block(tables: Sequence[Array]) -> Array:
        table = by_year(tables)
        return np.broadcast_to(table, (size, *table.shape[1:]))

    f = of_block([book.f for book in books])
    units, typical = _unit_past(books, last, after, structure, ages.mean_f(f))
    if usual is None:
        rates, weight = Rates.of(structure), np.nan_to_num(typical.means["stock_wt"])
        none, whole = np.zeros((1, len(ages))), np.ones((1, len(ages)))
        usual = Schedule(
            whole, none, none, weight, weight, weight, whole, rates.f_time, rates.m_time
        )
    schedule = typical.schedule(usual)._replace(selectivity=typical.selectivity)
    rows = max(len(book.f) for book in books)
    fallback = schedule if rows == size else Schedule(*(table[:1] for table in schedule))
    schedules = [book.schedule(fallback) for book in books]
    biology = Biology(
        **{k: by_year([getattr(each, k) for each in schedules]) for k in TABLES}, absent={}
    )
    stock = StockAtAge(first_year, ages, of_block([x.stock_n for x in books]), f, biology)
    units = replace(
        units,
        ssb=by_year([summed(book.ssb, 1, 2) for book in books]),
        catch_n=by_year([book.total_catch_n for book in books]),
    )
    return AgePast(stock, recruitment, schedule, points, units=units, **more)
