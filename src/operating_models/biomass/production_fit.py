"""Biomass histories from a production model's refits to simulated indices."""

from dataclasses import dataclass, replace

import numpy as np

from mse.data.belief import Belief
from mse.data.biomass_index import without_ages
from mse.data.observations import Observations
from mse.data.stock import Stock
from mse.data.survey import Survey
from mse.errors import InputError
from mse.histories.fit import fit_stock
from mse.histories.mismatch import FITTED_SSB, median_ratio, warn_if_apart
from mse.histories.redraw import PILOT, Refits, redrawn
from mse.notes import note
from mse.numerics.arrays import dense
from mse.population.production import SurplusProduction
from mse.randomness import Draws
from mse.roles.assessment import Assessment, ProductionFit, judged_fit
from operating_models.biomass.basis import BASIS_KEY, add_a_prior
from operating_models.biomass.population import BiomassPast

_ADD_A_PRIOR = add_a_prior("r_prior")


@dataclass(frozen=True)
class FittedBiomass:
    """A parametric bootstrap of a production model's fit."""

    data: Observations
    """The real catches, and the indices that were fitted, as biomass."""
    basis: Assessment
    """The assessment, prepared."""
    real: ProductionFit
    """Its fit to those data."""
    shown: Observations
    """The same data, with any values of the indices from before the catches."""

    @classmethod
    def fit(cls, stock: Stock, basis: Assessment) -> "FittedBiomass":
        """Assess the real data. Raises `InputError` if that fails."""
        fix = "Give a table of year, catch and index, or set operating_model.r and k."
        assessed, data = fit_stock(stock, basis, BASIS_KEY, fix=fix), stock.data
        real = _production(assessed.assessment, data, assessed.belief)
        assessed.require_success()
        used = {name for name, each in real.surveys.items() if np.isfinite(each.log_q).all()}
        shown = without_ages(data, used, data.first_year)
        surveys = tuple(each.since(data.first_year).trimmed() for each in shown.surveys)
        fitted = cls(replace(shown, surveys=surveys), assessed.assessment, real, shown)
        pilot = fitted._refit(PILOT)
        failed = pilot.failed_share(assessed.chosen, _ADD_A_PRIOR)
        ratios = median_ratio(pilot.tables["biomass"][pilot.ok], real.biomass)[: data.n_years]
        why = f"Its refits to simulated indices do not centre on it. {_ADD_A_PRIOR}"
        reference = f"the {basis.label} fit's"
        warn_if_apart("biomass", ratios, data.first_year, reference, FITTED_SSB, why)
        again = f" About {failed:.0%} fail, and are drawn again." if failed else ""
        note(f"Histories are refits to indices that are simulated from the real fit.{again}")
        return fitted

    @property
    def estimate(self) -> SurplusProduction:
        """The production curve of the fit to the real data."""
        return self.real.model

    def past(self, draws: Draws) -> BiomassPast:
        """One history a replicate. Each takes the real catches exactly."""
        data, who = self.data, f"{BASIS_KEY}={self.basis.label}"
        tables = redrawn(self._refit(draws), self._refit, draws, who, _ADD_A_PRIOR)
        model = SurplusProduction(*(dense(tables[name]) for name in vars(self.estimate)))
        catch = dense(data.catch, (draws.size, data.n_years))
        surveys = {
            each.name: replace(self.real.surveys[each.name], log_q=tables[f"log q {each.name}"])
            for each in data.surveys
        }
        biomass = tables["biomass"]
        return BiomassPast(data.first_year, model, biomass, catch, None, self.shown, surveys)

    def _refit(self, draws: Draws) -> Refits:
        surveys = tuple(self._simulated(each, draws) for each in self.data.surveys)
        catch = dense(self.data.catch, (draws.size, self.data.n_years))
        data = replace(self.data, catch=catch, surveys=surveys)
        belief = judged_fit(self.basis, data, None, draws)
        refit = _production(self.basis, data, belief)
        log_q = {f"log q {name}": each.log_q for name, each in refit.surveys.items()}
        return Refits({**vars(refit.model), "biomass": refit.biomass, **log_q}, belief.ok)

    def _simulated(self, survey: Survey, draws: Draws) -> Survey:
        """An index of the fitted biomass in the same years, unbiased in the median."""
        fitted, biomass = self.real.surveys[survey.name], self.real.biomass[0]
        years = np.arange(survey.first_year, survey.last_year + 1)
        when = years - self.data.first_year + sum(survey.timing) / 2
        at_survey = np.interp(when, np.arange(biomass.size), biomass)
        expected = np.exp(fitted.log_q) * at_survey**fitted.power
        error = fitted.sd * draws.normal(f"refit {survey.name}", 0, years.size)
        index = np.where(survey.index > 0, (expected * np.exp(error))[:, :, None], np.nan)
        return replace(survey, index=index, cv=None)


def _production(basis: Assessment, data: Observations, belief: Belief) -> ProductionFit:
    if (fit := basis.production_fit(data, belief)) is None:
        raise InputError(
            f"{BASIS_KEY}={basis.label} gives no yearly production model. Choose production."
        )
    return fit
