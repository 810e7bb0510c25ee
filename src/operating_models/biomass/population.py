"""A true biomass, fished and grown one year at a time."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Generic

import numpy as np
from typing_extensions import TypeVar

from mse.data.advice import Advice, shortfall
from mse.data.belief import Belief
from mse.data.observations import Observations
from mse.data.survey import SurveyKind
from mse.numerics.arrays import Array, ratio, read_only
from mse.population.production import BiomassModel, BiomassOutlook, SurplusProduction
from mse.randomness import Draws
from mse.roles.assessment import SurveyFit
from operating_models.fished_model import FishedModel, FishedPopulation
from operating_models.scenarios.base import Effects

Model = TypeVar("Model", bound=BiomassModel, default=SurplusProduction, covariant=True)
BiomassGrowth = Callable[[int, Array, Array, Effects], Array]
"""From a year, its biomass on 1 January, its catch and its scenarios' effects, to the biomass a
year later, with process error. Arrays are (replicate,), and the years come in order."""


@dataclass(frozen=True)
class BiomassPast(Generic[Model]):
    """Each replicate's history."""

    first_year: int
    """The first historical year."""
    model: Model
    """The dynamics without process error."""
    biomass: Array
    """The biomass on 1 January (t), to a year after the last catch: (replicate, year + 1)."""
    catch: Array
    """The catch (t): (replicate, year)."""
    deviation: Array | None = None
    """The last process error, (replicate,), if the past had any."""
    real: Observations | None = None
    """The real data that the histories were fitted to."""
    surveys: Mapping[str, SurveyFit] = field(default_factory=dict)
    """How each real survey relates to the stock, by name."""


def affected_production(production: Array, biomass: Array, effects: Effects) -> Array:
    """A year's surplus production under scenarios, which scale growth but not a decline."""
    scale = np.ravel(effects.recruitment * effects.weight) * effects.depensated(biomass)
    return np.where(production > 0, scale * production, production)


class BiomassPopulation(FishedPopulation):
    """All of the biomass counts as SSB, F is the harvest rate, and nothing is discarded.

    There are no recruits, so that series is zero.
    """

    def __init__(
        self,
        past: BiomassPast[BiomassModel],
        grow: BiomassGrowth,
        settings: FishedModel,
        draws: Draws,
        years: int,
    ) -> None:
        n = past.catch.shape[1]
        super().__init__(range(past.first_year, past.first_year + n), years, settings, draws)
        self.model, self.grow, self.real, self.surveys = past.model, grow, past.real, past.surveys
        self.biomass = np.zeros((draws.size, n + years + 1))
        self.biomass[:, : n + 1] = past.biomass
        self.series["ssb"] = self.series["biomass"] = self.biomass[:, :-1]
        self.series["landings"] = self.series["catch"]
        self.reported["landings"] = self.reported["catch"]
        self.series["catch"][:, :n] = self.reported["catch"][:, :n] = past.catch
        rate = self.series["fbar"][:, :n] = ratio(past.catch, past.biomass[:, :-1], 0.0)
        self.reported["effort"][:, :n] = ratio(rate, self.unit_fbar[:, None], 0.0)
        self._open_next_year()

    def advance(self, removal: Advice, season: int = 0) -> None:
        now, effects, f_per_effort = self.now, self.effects[self.year], self.f_per_effort
        biomass, declared = self.biomass[:, now], np.ravel(effects.reported)
        gone = biomass == 0

        def rate_for(weight: Array, landings_only: bool) -> Array:
            if gone.any():
                return np.where(weight > 0, ratio(weight / declared, biomass, np.inf), 0.0)
            return weight / declared / biomass

        wanted = removal.target(f_per_effort).fbar(rate_for)
        rate = np.minimum(wanted, self.max_fbar)
        self.series["shortfall"][:, now] = shortfall(rate, wanted)
        catch, rate = rate * biomass, np.where(gone, 0.0, rate)
        self.series["fbar"][:, now], self.series["catch"][:, now] = rate, catch
        self.reported["catch"][:, now] = catch * declared
        self.reported["effort"][:, now] = ratio(rate, f_per_effort, 0.0)
        self.biomass[:, now + 1] = self.grow(self.year, biomass, catch, effects)
        self._open_next_year()

    def _open_next_year(self) -> None:
        self.year += 1
        self.biomass[:, self.now] = self.unless_collapsed(self.biomass[:, self.now])
        if self.year <= self.last_year:
            self.run_scenarios()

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

    def unfished_ssb(self) -> Array:
        return self.model.unfished()

    def reference_points(self) -> Mapping[str, Array]:
        points = self.model.points
        return {**points, "catch_at_fmsy": points["msy"]} if "msy" in points else points
