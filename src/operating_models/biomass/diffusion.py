"""A true biomass in continuous time, fished at one F through each projected year."""

from collections.abc import Mapping

import numpy as np

from mse.data.advice import Advice, shortfall
from mse.data.belief import Belief
from mse.data.observations import Observations
from mse.data.survey import SurveyKind
from mse.numerics.arrays import Array, dense, mean, ratio, read_only
from mse.numerics.bisection import highest
from mse.population.diffusion import (
    LOG_BMSY,
    LOG_FMSY,
    LOG_MSY,
    DiffusionOutlook,
    fished_year,
    log_points,
)
from mse.randomness import Draws
from mse.roles.assessment import SurveyFit
from mse.roles.fitted import DiffusionFit
from operating_models.fished_model import FishedModel, FishedPopulation

_BISECTIONS = 50
_NEXT_TO_NOTHING = 1e-30


class DiffusionPopulation(FishedPopulation):
    """All of the biomass counts as SSB, nothing is discarded, and there are no recruits.

    The catch that is reported has a lognormal error, unbiased in the median. The fleet takes its
    TAC whatever that error is.
    """

    def __init__(
        self,
        past: DiffusionFit,
        real: Observations,
        settings: FishedModel,
        draws: Draws,
        years: int,
    ) -> None:
        n, size, steps = real.n_years, draws.size, past.steps
        super().__init__(range(real.first_year, real.last_year + 1), years, settings, draws)
        self.curve, self.steps, self.real = dense(past.curve), steps, real
        self._catch_sd = past.catch_sd
        self.surveys = {
            name: SurveyFit(past.log_q[:, at, None], past.index_sd[:, at, None])
            for at, name in enumerate(past.surveys)
        }
        self.biomass = np.zeros((size, (n + years) * steps + 1))
        """At every step."""
        self.biomass[:, : n * steps + 1] = np.exp(past.log_b)
        self.series["ssb"] = self.series["biomass"] = self.biomass[:, :-1:steps]
        self.series["landings"] = self.series["catch"]
        self.reported["landings"] = self.reported["catch"]
        f = np.exp(past.log_f)[:, :-1]
        fbar = self.series["fbar"][:, :n] = mean(f.reshape(size, n, steps))
        self.series["catch"][:, :n] = mean((f * self.biomass[:, : n * steps]).reshape(size, n, -1))
        for at in range(n):
            self._report(at, self.series["catch"][:, at])
        self.reported["effort"][:, :n] = ratio(fbar, self.unit_fbar[:, None], 0.0)
        self._open_next_year()

    def advance(self, removal: Advice, season: int = 0) -> None:
        now, steps, effects = self.now, self.steps, self.effects[self.year]
        biomass, declared = self.series["biomass"][:, now].copy(), np.ravel(effects.reported)
        alive, most = biomass > 0, np.full(self.size, float(self.max_fbar))
        path = np.empty((self.size, steps + 1))
        path[:, 0] = np.log(np.where(alive, biomass, 1.0))
        sd = np.exp(dense(self.curve[:, 3:])) / np.sqrt(steps)
        shocks = sd * self.draws.normal("process error", self.year, steps)
        shocks = dense(shocks - np.reshape(effects.added_m, (-1, 1)) / steps)
        scale = np.ravel(effects.recruitment * effects.weight) * effects.depensated(biomass)
        scale = dense(scale, (self.size,))

        def catch_at(fbar: Array) -> Array:
            return fished_year(path, self.curve, dense(fbar), scale, shocks) * alive

        target = removal.target(self.f_per_effort)
        if target.by_weight:
            fbar = highest(lambda f: catch_at(f) * declared <= target.value, most, _BISECTIONS)
        else:
            fbar = np.minimum(target.value, most)
        fbar = np.where(alive & (target.value > 0), fbar, 0.0)
        catch = catch_at(fbar)
        reached = catch * declared if target.by_weight else fbar
        self.series["shortfall"][:, now] = shortfall(reached, target.value)
        self.series["fbar"][:, now], self.series["catch"][:, now] = fbar, catch
        self._report(now, catch * declared)
        self.reported["effort"][:, now] = ratio(fbar, self.f_per_effort, 0.0)
        later = np.exp(path)[:, 1:] * alive[:, None]
        self.biomass[:, now * steps + 1 : (now + 1) * steps + 1] = later
        self._open_next_year()

    def _report(self, at: int, catch: Array) -> None:
        error = self._catch_sd * self.draws.normal("reported catch", self.first_year + at)
        self.reported["catch"][:, at] = catch * np.exp(error)

    def _open_next_year(self) -> None:
        self.year += 1
        at = self.now * self.steps
        self.biomass[:, at] = self.unless_collapsed(self.biomass[:, at])
        if self.year <= self.last_year:
            self.run_scenarios()

    def abundance(self, year: int, kind: SurveyKind, timing: tuple[float, float]) -> Array:
        """The biomass at the nearest step, or in a tie the earlier, as the fit takes it."""
        step = int(np.ceil(sum(timing) / 2 * self.steps - 0.5))
        return self.biomass[:, (year - self.first_year) * self.steps + step, None]

    def reveal(self, year: int) -> Belief:
        stop, none = year - self.first_year + 1, np.zeros(self.size)
        series = {x: read_only(self.series[x][:, :stop]) for x in ("biomass", "ssb", "fbar")}
        last = np.column_stack([self.biomass[:, stop * self.steps], series["fbar"][:, -1]])
        state = np.column_stack([np.log(np.maximum(last, _NEXT_TO_NOTHING)), self.curve])

        def forecast(catches: Array) -> DiffusionOutlook:
            outlook = DiffusionOutlook(state, np.zeros((self.size, 6, 6)), none, self.steps)
            for catch in catches.T:
                outlook = outlook.next_year(outlook.fbar_taking(catch, none + self.max_fbar))
            return outlook

        return Belief(np.zeros(self.size, np.int8), year, series=series, forecast=forecast)

    def reference_points(self) -> Mapping[str, Array]:
        logs = log_points(self.curve)[:, [LOG_FMSY, LOG_BMSY, LOG_MSY]]
        fmsy, bmsy, msy = np.exp(dense(logs.T))
        b0 = np.exp(dense(self.curve[:, 1]))
        return {"fmsy": fmsy, "bmsy": bmsy, "msy": msy, "b0": b0, "catch_at_fmsy": msy}
