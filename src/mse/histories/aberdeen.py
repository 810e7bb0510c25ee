"""Histories from an Aberdeen `.sen` table and its `.sum` summary."""

from dataclasses import dataclass

import numpy as np

from mse.data.ages import Ages
from mse.data.biology import Biology
from mse.data.estimates import StockAtAge
from mse.data.stock import Sensitivities
from mse.errors import InputError
from mse.notes import note
from mse.numerics.arrays import Array, log_positive
from mse.population.next_year import grow_older
from mse.population.schedule import Schedule
from mse.population.sen_draws import sen_schedule
from mse.randomness import Draws
from mse.reference_points.equilibrium import equilibrium_numbers
from mse.roles.assessment import Histories


@dataclass(frozen=True)
class AberdeenTables:
    """The files hold one year by age and a summary of the rest, so ages are rebuilt.

    F is the summary's Fbar times the table's selection. Year classes that the table has numbers
    for are carried back from those, and older ones forward from the summary's recruits. Weights,
    maturity and M are the table's in every year. `anchor` is the position of the year whose
    1 January the table's numbers belong to.
    """

    tables: Sensitivities
    ages: Ages
    first_year: int
    anchor: int

    @classmethod
    def fit(cls, tables: Sensitivities, ages: Ages, first_year: int) -> "AberdeenTables":
        """Work out which year the numbers belong to, and say how well the summary is matched."""
        years = len(tables.summary["fbar"])
        anchor = tables.year - first_year
        if not len(ages) <= anchor <= years:
            raise InputError(
                f"The .sen numbers are for {tables.year}, and the .sum years are {first_year} to "
                f"{first_year + years - 1}. The summary must reach the year before the numbers, "
                f"and start at least {len(ages)} years before them. Check the pair and stock.years."
            )
        fitted = cls(tables, ages, first_year, anchor)
        if anchor == years - 1:
            later = cls(tables, ages, first_year, years)
            if later._misfit() < fitted._misfit():
                fitted = later
                note(
                    f"The .sen numbers match the .sum recruits as survivors at the end of "
                    f"{tables.year}, not as numbers at its start, and are used as such."
                )
        gap = fitted.estimate.ssb[0] / tables.summary["ssb"] - 1
        note(
            "Histories by age are rebuilt from the .sum file and draws from the .sen CVs. Their "
            f"SSB is {gap[-1]:+.0%} from the summary's in the last year, and typically "
            f"{np.median(np.abs(gap)):.0%} either way before."
        )
        return fitted

    @property
    def estimate(self) -> StockAtAge:
        """The history with no error."""
        return self._build(
            sen_schedule(self.tables, self.ages), self.tables.values["stock_n"][None]
        )

    def histories(self, draws: Draws) -> Histories:
        """One history a replicate. Numbers are lognormal, and unbiased in the median."""
        sd = np.sqrt(np.log1p(self.tables.cvs["stock_n"] ** 2))
        error = np.exp(sd * draws.normal("starting numbers", shape=len(self.ages)))
        schedule = sen_schedule(self.tables, self.ages, draws)
        return Histories(self._build(schedule, self.tables.values["stock_n"] * error))

    def _misfit(self) -> float:
        logs = log_positive(self.estimate.recruits[0] / self.tables.summary["recruits"])
        return float(np.nansum(logs**2))

    def _build(self, schedule: Schedule, numbers: Array) -> StockAtAge:
        summary, ages, size = self.tables.summary, self.ages, len(numbers)
        years = len(summary["fbar"])
        biology = Biology(
            **{
                name: np.repeat(table[:, None], years, axis=1)
                for name, table in schedule._asdict().items()
                if name != "selectivity"
            }
        )
        f = np.broadcast_to(schedule.selectivity, numbers.shape)[:, None] * summary["fbar"][:, None]
        z = f + biology.m

        recruits = np.tile(summary["recruits"], (size, 1))
        for age in range(len(ages) - ages.plus_group):
            if (born := self.anchor - age) < years:
                deaths = sum(z[:, born + younger, younger] for younger in range(age))
                recruits[:, born] = numbers[:, age] * np.exp(deaths)

        stock_n = np.empty_like(z)
        stock_n[:, 0] = self._first_year(z[:, 0], biology.years(0, 1), f[:, :1])
        for year in range(1, years):
            alive = stock_n[:, year - 1] * np.exp(-z[:, year - 1])
            stock_n[:, year] = grow_older(alive, ages.plus_group)
            stock_n[:, year, 0] = recruits[:, year]
        return StockAtAge(self.first_year, ages, stock_n, f, biology)

    def _first_year(self, z: Array, biology: Biology, f: Array) -> Array:
        """The summary's recruits, and older fish in equilibrium, scaled to the summary's SSB."""
        shape = equilibrium_numbers(z, self.ages.plus_group)
        recruits = np.zeros_like(shape)
        recruits[:, 0], shape[:, 0] = self.tables.summary["recruits"][0], 0.0
        older = np.maximum(self.tables.summary["ssb"][0] - biology.ssb(recruits[:, None], f), 0.0)
        return recruits + shape * older / biology.ssb(shape[:, None], f)
