"""The rates and weights of a projected year."""

import numpy as np

from mse.data.ages import Ages
from mse.numerics.arrays import Array, dense, ratio
from mse.population.schedule import Schedule, with_known
from mse.randomness import Draws
from operating_models.age.past import AgePast
from operating_models.scenarios.base import NO_EFFECTS, Effects


def usual_schedule(past: AgePast, year: int, draws: Draws) -> Schedule:
    """Recent means or a resampled year, with whatever the files already give for this year."""
    usual = past.schedule if past.resampled is None else _resampled(past, year, draws)
    return with_known(usual, past.later, year - past.stock.last_year - 1)


def _resampled(past: AgePast, year: int, draws: Draws) -> Schedule:
    """One recent year's biology, with another's selection and share landed."""
    of_biology, of_fishery = past.resampled_biology
    stock = past.stock

    def pick(stream: str, years: int) -> Array:
        return -1 - draws.integers(stream, years, year)

    def take(table: Array, at: Array) -> Array:
        return dense(table[np.arange(draws.size) % table.shape[0], at])

    biology_year = pick("biology year", of_biology.n_years)
    selectivity_year = pick("selectivity year", of_fishery.n_years)
    tables = {name: take(table, biology_year) for name, table in of_biology.tables().items()}
    tables["landed_fraction"] = take(of_fishery.landed_fraction, selectivity_year)
    fbar = take(stock.fbar, selectivity_year)[:, None]
    selectivity = np.where(
        fbar > 0, ratio(take(stock.f, selectivity_year), fbar), past.schedule.selectivity
    )
    return Schedule(selectivity=dense(selectivity), **tables)


def affected(usual: Schedule, effects: Effects, ages: Ages) -> tuple[Schedule, Schedule]:
    """The true schedule under scenarios, and the one that managers take to hold."""
    if effects is NO_EFFECTS:
        return usual, usual
    known = usual._replace(
        stock_wt=dense(usual.stock_wt * effects.weight),
        landings_wt=dense(usual.landings_wt * effects.weight),
        discards_wt=dense(usual.discards_wt * effects.weight),
    )
    selectivity = usual.selectivity * effects.selectivity
    true = known._replace(
        selectivity=dense(selectivity / ages.mean_f(selectivity)[:, None]),
        m=dense(usual.m * effects.m + effects.added_m),
        landed_fraction=dense(usual.landed_fraction * effects.landed),
    )
    return true, known
