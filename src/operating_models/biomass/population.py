"""A true biomass, fished and grown one year at a time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from mse.data.advice import Advice, shortfall
from mse.data.belief import Belief
from mse.data.observations import Observations
from mse.data.survey import SurveyKind
from mse.numerics.arrays import Array, ratio, read_only
from mse.population.production import BiomassOutlook, SurplusProduction
from mse.randomness import Draws, autoregress
from mse.roles.assessment import SurveyFit
from operating_models.scenarios.base import RunningScenarios, Scenario
from operating_models.truth import Truth


@dataclass(frozen=True)
class ProcessError:
    """A lognormal factor on each new biomass, AR(1) in time and unbiased in the mean."""

    sd: float
    rho: float

    def deviation(self, last: Array | None, year: int, draws: Draws) -> Array:
        """The deviation of the growth during `year`: (replicate,)."""
        return autoregress(last, self.sd * draws.normal("process error", year), self.rho)

    def factor(self, deviation: Array) -> Array:
        """What a deviation does to the biomass."""
        return np.exp(deviation - self.sd**2 / 2)


@dataclass(frozen=True)
class BiomassPast:
    """Each replicate's history. `biomass` (replicate, year) runs a year further than `catch`.

    `deviation` is the last process error, if the past had any.
    """

    first_year: int
    model: SurplusProduction
    biomass: Array
    catch: Array
    deviation: Array | None = None
    real: Observations | None = None
    surveys: Mapping[str, SurveyFit] = field(default_factory=dict)


class BiomassPopulation(Truth):
    """All of the biomass counts as SSB, F is the harvest rate, and nothing is discarded.

    There are no recruits, so that series is zero.
    """

    def __init__(
        self,
        past: BiomassPast,
        error: ProcessError,
        scenarios: Sequence[Scenario],
        max_fbar: float,
        draws: Draws,
        years: int,
    ) -> None:
        n = past.catch.shape[1]
        super().__init__(past.first_year, past.first_year + n, years, draws.size)
        self.model, self.error, self.max_fbar, self.draws = past.model, error, max_fbar, draws
        self.real, self.surveys, self.deviation = past.real, past.surveys, past.deviation
        self.scenarios = RunningScenarios(scenarios, draws, None)
        self.biomass = np.zeros((draws.size, n + years + 1))
        self.biomass[:, : n + 1] = past.biomass
        self.series["ssb"] = self.series["biomass"] = self.biomass[:, :-1]
        self.series["landings"] = self.series["catch"]
        self.reported["landings"] = self.reported["catch"]
        self.series["catch"][:, :n] = self.reported["catch"][:, :n] = past.catch
        rate = self.series["fbar"][:, :n] = past.catch / past.biomass[:, :-1]
        self.last_rate = rate[:, -1]
        self.reported["effort"][:, :n] = ratio(rate, rate[:, -1:], 0.0)
        self.year = self.projection_year
        self._open_year()

    def advance(self, removal: Advice) -> None:
        """Take a target in the open year, and open the next."""
        now, effects, model = self.year - self.first_year, self.effects[self.year], self.model
        biomass, declared = self.biomass[:, now], np.ravel(effects.reported)
        per_effort = self.last_rate * effects.catchability
        wanted = removal.target(per_effort).fbar(lambda weight, _: weight / declared / biomass)
        rate = np.minimum(wanted, self.max_fbar)
        catch = rate * biomass
        self.series["fbar"][:, now], self.series["catch"][:, now] = rate, catch
        self.series["shortfall"][:, now] = shortfall(rate, wanted)
        self.reported["catch"][:, now] = catch * declared
        self.reported["effort"][:, now] = ratio(rate, per_effort, 0.0)

        # Scenarios scale growth, but not the decline of a stock above K.
        surplus, scale = model.surplus(biomass), np.ravel(effects.recruitment * effects.weight)
        if effects.depensation:
            scale = scale * biomass**2 / (biomass**2 + (effects.depensation * model.k) ** 2)
        left = biomass + np.where(surplus > 0, scale * surplus, surplus) - catch
        self.deviation = self.error.deviation(self.deviation, self.year, self.draws)
        survival = np.exp(-np.ravel(effects.added_m)) * self.error.factor(self.deviation)
        self.biomass[:, now + 1] = model.floored(left * survival)
        self.year += 1
        self._open_year()

    def _open_year(self) -> None:
        if self.year <= self.last_year:
            now, last = (year - self.first_year - 1 for year in (self.year, self.projection_year))
            relative = self.biomass[:, now] / self.biomass[:, last]
            self.effects[self.year] = self.scenarios.effects(self.year, now - last + 1, relative)

    def abundance(self, year: int, kind: SurveyKind, timing: tuple[float, float]) -> Array:
        """The biomass, which moves in a line from one 1 January to the next."""
        at, late = year - self.first_year, sum(timing) / 2
        return self.biomass[:, at, None] * (1 - late) + self.biomass[:, at + 1, None] * late

    def reveal(self, year: int) -> Belief:
        stop = year - self.first_year + 1
        names = ("biomass", "ssb", "fbar")
        series = {name: read_only(self.series[name][:, :stop]) for name in names}
        after = self.biomass[:, stop].copy()

        def forecast(catches: Array) -> BiomassOutlook:
            biomass, _ = self.model.project(after, series["fbar"][:, -1], catches)
            return BiomassOutlook(self.model, biomass)

        return Belief(np.zeros(self.size, np.int8), year, series=series, forecast=forecast)

    def reference_points(self) -> Mapping[str, Array]:
        return self.model.points
