"""Biomass histories from a production model's refits to simulated indices."""

from dataclasses import dataclass, replace

import numpy as np

from mse import needs
from mse.data.belief import Belief
from mse.data.biomass_index import as_biomass
from mse.data.observations import Observations
from mse.errors import InputError
from mse.notes import note
from mse.numerics.arrays import Array, dense
from mse.population.production import SurplusProduction
from mse.randomness import Draws
from mse.roles.assessment import Assessment, SurveyFit
from mse.status import Status
from operating_models.biomass.population import BiomassPast

_PILOT = Draws(0, range(200), prefix="pilot/")
_ATTEMPTS = 50
_PARAMETERS = ("r", "k", "shape")


@dataclass(frozen=True)
class FittedBiomass:
    """Real catches and the indices that were fitted, with the fit: a parametric bootstrap."""

    data: Observations
    basis: Assessment
    belief: Belief

    @classmethod
    def fit(cls, data: Observations, basis: Assessment) -> "FittedBiomass":
        """Assess the real data. Raises `InputError` if that fails."""
        who = f"operating_model.basis={basis.label}"
        fix = "Give a table of year, catch and index, or set operating_model.r and k."
        needs.require(who, basis.needs, data.offers, "this stock", fix)
        basis = basis.prepare(data)
        belief = basis.assess(data, None, replace(_PILOT, replicates=range(1)))
        if not {*_PARAMETERS, "start_depletion"} <= belief.values.keys():
            raise InputError(f"{who} gives no yearly production model. Choose production.")
        if not belief.ok[0]:
            raise InputError(
                f"{who} failed on the real data ({Status(belief.status[0]).name.lower()}). Find "
                "priors that work with `mse assess`, and give them under operating_model.basis."
            )
        used = [s for s in data.surveys if np.isfinite(belief.values.get(f"q_{s.name}", np.nan))]
        surveys = tuple(as_biomass(data, survey) for survey in used)
        fitted = cls(Observations(data.first_year, data.catch, surveys=surveys), basis, belief)
        failed = 1 - fitted._refit(_PILOT).ok.mean()
        if failed > 0.5:
            raise InputError(
                f"{who} fails on {failed:.0%} of simulated indices, so the data do not pin the "
                "stock down. Give it a prior, such as operating_model.basis.r_prior."
            )
        redrawn = f" About {failed:.0%} fail, and are drawn again." if failed else ""
        note(f"Histories are refits to indices that are simulated from the real fit.{redrawn}")
        return fitted

    @property
    def estimate(self) -> SurplusProduction:
        """The fit to the real data."""
        return SurplusProduction(*(self.belief.values[name] for name in _PARAMETERS))

    def past(self, draws: Draws) -> BiomassPast:
        """One history a replicate. Each takes the real catches exactly."""
        refit = self._refit(draws)
        values = {name: each.copy() for name, each in refit.values.items()}
        biomass = refit.series["biomass"].copy()
        for at in np.flatnonzero(~refit.ok):
            again = self._redrawn(replace(draws, replicates=draws.replicates[at : at + 1]))
            biomass[at] = again.series["biomass"][0]
            for name, each in values.items():
                each[at] = again.values[name][0]
        model = SurplusProduction(*(dense(values[name]) for name in _PARAMETERS))
        catch = dense(self.data.catch, biomass.shape)
        biomass = np.column_stack([biomass, model.after(biomass[:, -1], catch[:, -1])])
        surveys = {
            s.name: SurveyFit(np.log(values[f"q_{s.name}"])[:, None], self._sd(s.name)[:, None])
            for s in self.data.surveys
        }
        return BiomassPast(self.data.first_year, model, biomass, catch, None, self.data, surveys)

    def _redrawn(self, alone: Draws) -> Belief:
        for attempt in range(_ATTEMPTS):
            if (again := self._refit(alone.within(f"attempt {attempt}"))).ok[0]:
                return again
        raise InputError("operating_model.basis keeps failing on simulated indices. Add a prior.")

    def _sd(self, name: str) -> Array:
        """The residual sd, raised for the share of the data that the parameters used up."""
        surveys = self.data.surveys
        count = sum(int((each.index > 0).sum()) for each in surveys)
        return self.belief.values[f"sd_{name}"] * np.sqrt(count / max(count - len(surveys) - 2, 1))

    def _refit(self, draws: Draws) -> Belief:
        data, past = self.data, self.belief.series["biomass"]
        biomass = np.append(past, self.estimate.after(past[:, -1], data.catch[:, -1]))
        surveys = []
        for survey in data.surveys:
            years = np.arange(survey.first_year, survey.last_year + 1)
            when = years - data.first_year + sum(survey.timing) / 2
            expected = np.interp(when, np.arange(biomass.size), biomass)
            expected = expected * self.belief.values[f"q_{survey.name}"]
            error = self._sd(survey.name) * draws.normal(f"refit {survey.name}", 0, years.size)
            index = np.where(survey.index > 0, (expected * np.exp(error))[:, :, None], np.nan)
            surveys.append(replace(survey, index=index, cv=None))
        catch = dense(data.catch, (draws.size, data.n_years))
        return self.basis.assess(replace(data, catch=catch, surveys=tuple(surveys)), None, draws)
