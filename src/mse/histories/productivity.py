"""What reference points are worked out from: stock-recruit pairs, and recent rates at age."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator

from mse.data.ages import Ages
from mse.data.estimates import StockAtAge
from mse.data.stock import Sensitivities
from mse.errors import InputError
from mse.notes import note
from mse.numerics.arrays import Array, dense, mean
from mse.population.schedule import Schedule
from mse.population.sen_draws import sen_schedule
from mse.randomness import Draws

Years = int | tuple[int, int]
"""A number of last years, or the first and the last year."""

USUAL_YEARS = 5
_OF_THE_FISHERY = ("selectivity", "landed_fraction")


def _check_years(value: Any) -> Any:
    ends = value if isinstance(value, list | tuple) else (1, value)
    if len(ends) != 2 or not all(type(end) is int for end in ends) or ends[0] > ends[1]:
        raise ValueError(f"give a number of last years, or [first, last], not {value!r}")
    return value


Period = Annotated[Years, BeforeValidator(_check_years)]
"""`Years` as a setting."""


@dataclass(frozen=True)
class Periods:
    """The years that are taken to stand for the future."""

    biology_years: Years = USUAL_YEARS
    selectivity_years: Years = USUAL_YEARS
    recruitment_years: tuple[int, int] | None = None
    """The first and last year of recruitment; None for all."""


def require_fishing(fbar: Array, ages: Ages) -> None:
    """Refuse a history whose Fbar is always zero, as nothing can be scaled to it."""
    if not np.any(fbar > 0):
        raise InputError(
            f"stock.fbar_ages: F is zero at ages {list(ages.fbar)} in every year. "
            "Choose ages that are fished."
        )


@dataclass(frozen=True)
class Productivity:
    """One history. `ssb`, `recruits` and `fbar` are (year,), from `first_year`.

    The rows of `rates` are years, not replicates: those of the selectivity period for
    `selectivity` and `landed_fraction`, and those of the biology period for the rest.
    `recruitment_years` limits the stock-recruit pairs.
    """

    ages: Ages
    first_year: int
    ssb: Array
    recruits: Array
    fbar: Array
    rates: Schedule
    recruitment_years: tuple[int, int] | None = None
    sensitivities: Sensitivities | None = None
    ssb_sd: float | None = None
    """The assessment's own standard error of log SSB in the last year, if it gives one."""

    @classmethod
    def of_estimates(cls, stock: StockAtAge, periods: Periods | None = None) -> "Productivity":
        """From the first replicate. A year's selectivity is its F at age over its Fbar."""
        periods = periods or Periods()
        of_biology = _positions(stock.years, periods.biology_years, "biology_years")
        of_fishery = _positions(stock.years, periods.selectivity_years, "selectivity_years")
        fbar = stock.fbar[0]
        require_fishing(fbar, stock.ages)
        if not np.any(fbar[of_fishery] > 0):
            note("F is zero in the selectivity years, so selectivity is that of all fished years.")
            of_fishery = np.arange(stock.n_years)
        of_fishery = of_fishery[fbar[of_fishery] > 0]
        rates = {"selectivity": stock.f[0, of_fishery] / fbar[of_fishery, None]}
        biology = stock.biology.map(lambda table: table[:1, : stock.n_years])
        rates |= {name: table[0] for name, table in biology.typical(of_biology).tables().items()}
        rates["landed_fraction"] = biology.typical(of_fishery).landed_fraction[0]
        schedule = Schedule(**{name: dense(rows) for name, rows in rates.items()})
        history = (stock.ssb[0], stock.recruits[0], fbar)
        return cls(stock.ages, stock.first_year, *history, schedule, periods.recruitment_years)

    @classmethod
    def of_tables(
        cls,
        tables: Sensitivities,
        ages: Ages,
        first_year: int,
        recruitment_years: tuple[int, int] | None = None,
    ) -> "Productivity":
        """From a `.sen` table, which is one year of rates, and its `.sum` summary."""
        ssb, recruits, fbar = (tables.summary[name] for name in ("ssb", "recruits", "fbar"))
        rates = sen_schedule(tables, ages)
        return cls(ages, first_year, ssb, recruits, fbar, rates, recruitment_years, tables)

    @property
    def years(self) -> Array:
        """Every year, in order."""
        return self.first_year + np.arange(self.ssb.size)

    @property
    def schedule(self) -> Schedule:
        """The means of `rates`, as one replicate."""
        return Schedule(*(dense(mean(table, axis=0)[None]) for table in self.rates))

    def pairs(self) -> tuple[Array, Array, Array]:
        """The year of recruitment, the SSB the first age earlier, and the recruits: (pair,).

        A pair with a zero or a gap is NaN.
        """
        years, lag = self.years, self.ages.first
        at = _positions(years, self.recruitment_years or years.size, "recruitment_years")
        at = at[at >= lag]
        ssb, recruits = self.ssb[at - lag], self.recruits[at]
        usable = np.where((ssb > 0) & (recruits > 0), 1.0, np.nan)
        return years[at], ssb * usable, recruits * usable

    def drawn_schedule(self, draws: Draws) -> Schedule:
        """For each replicate a draw from the `.sen` CVs, or else one year of each period."""
        if self.sensitivities is not None:
            return sen_schedule(self.sensitivities, self.ages, draws)
        of_biology = draws.integers("biology year", len(self.rates.m))
        of_fishery = draws.integers("selectivity year", len(self.rates.selectivity))
        tables = self.rates._asdict().items()
        return Schedule(
            *(x[of_fishery if name in _OF_THE_FISHERY else of_biology] for name, x in tables)
        )


def window(years: Array, wanted: Years, key: str) -> slice:
    """Where some of a history's `years` lie in it. `key` is the setting that chose them."""
    at = _positions(years, wanted, key)
    return slice(int(at[0]), int(at[-1]) + 1)


def _positions(years: Array, wanted: Years, key: str) -> Array:
    if isinstance(wanted, int):
        return np.arange(years.size)[-wanted:]
    if wanted[0] < years[0] or wanted[1] > years[-1]:
        raise InputError(
            f"{key}: {list(wanted)} is not within the history. Choose years from {years[0]} to "
            f"{years[-1]}."
        )
    return np.arange(wanted[0], wanted[1] + 1) - years[0]
