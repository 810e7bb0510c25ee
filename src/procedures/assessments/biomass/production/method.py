"""The observation-error estimator of a production model (Polacheck, Hilborn and Punt 1993)."""

from typing import Self

import numpy as np
from pydantic import model_validator

from mse import needs
from mse.data.belief import Belief
from mse.data.biomass_index import (
    as_biomass,
    check_survey_names,
    find_survey,
    note_conversion,
    note_zeros,
)
from mse.data.observations import Observations
from mse.data.survey import Survey
from mse.errors import InputError
from mse.findings import Finding
from mse.notes import note
from mse.numerics.arrays import dense, log_positive, ratio
from mse.numerics.least_squares import new_search
from mse.parts.registry import register
from mse.parts.settings import Positive, Settings
from mse.population.production import SHAPES, Curve, SurplusProduction, check_shape
from mse.randomness import Draws
from mse.roles.assessment import Assessment, ProductionFit, SurveyFit, imprecise
from mse.status import Status
from procedures.assessments.biomass.production.estimates import ProductionEstimates
from procedures.assessments.biomass.production.indices import yearly_indices
from procedures.assessments.biomass.production.model import (
    N_PARAMETERS,
    SHAPE,
    START,
    K,
    R,
    standard_errors,
)
from procedures.assessments.biomass.production.solver import (
    FEWEST_VALUES,
    PLAUSIBLE,
    ProductionForm,
    ProductionSolutions,
    solve,
)


class Prior(Settings):
    """A lognormal prior."""

    median: Positive
    """Its median."""
    sd: Positive
    """The standard deviation of the logarithm."""


@register("production")
class Production(Assessment[ProductionEstimates]):
    """Yearly biomass dynamics, driven by exact catches and fitted to lognormal indices.

    Its biomass stands for SSB, and its F is the catch over the biomass on 1 January.
    """

    curve: Curve = "schaefer"
    """The production curve."""
    shape: Positive | Prior | None = None
    """Pella and Tomlinson's n: a value, or a prior. Left out, it is estimated freely."""
    r_prior: Prior | None = None
    """A prior on the growth rate r (per year)."""
    start_depletion: Positive | Prior = 1.0
    """The biomass in the first catch year over K: a value, or a prior."""
    surveys: tuple[str, ...] | None = None
    """The names of the indices. Left out, all. A survey by age is turned into biomass."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_shape(self.curve, self.shape, "assessment")
        check_survey_names(self.surveys)
        return self

    @property
    def needs(self) -> frozenset[str]:
        return frozenset({needs.CATCH, needs.INDEX})

    @property
    def gives(self) -> frozenset[str]:
        return frozenset({needs.STOCK_SIZE, needs.FORECAST, needs.OWN_FMSY, needs.MSY_UNCERTAINTY})

    def prepare(self, data: Observations) -> Self:
        if (missing := np.isnan(data.catch[0])).any():
            raise InputError(
                f"assessment=production needs every year's catch, and {data.years[missing][0]} has "
                "none. Fill it in, or narrow stock.years."
            )
        for survey in self._chosen(data):
            note_conversion(survey)
            note_zeros(data, survey)
            index = as_biomass(data, survey)
            fitted = int((yearly_indices(data, [index])[0] > 0).sum())
            if outside := int((index.index[0] > 0).sum()) - fitted:
                note(
                    f"'{survey.name}' has {outside} values before the first catch or over a year "
                    "after the last, which are left out."
                )
            if fitted < FEWEST_VALUES:
                note(f"'{survey.name}' is not used until it has {FEWEST_VALUES} values.")
            if survey.cv is not None:
                note(f"The CVs of '{survey.name}' are not used: one sd is estimated for all years.")
        if data.ages is not None:
            note(
                "The production model's biomass and harvest rate are on their own scale. They "
                "cannot be compared with reference points for SSB or Fbar."
            )
        if self.start_depletion == 1:
            note(f"The production fit starts unfished in {data.first_year}; see start_depletion.")
        return self

    def indices(self, data: Observations) -> list[Survey]:
        """The indices that are fitted, as biomass."""
        return [as_biomass(data, survey) for survey in self._chosen(data)]

    def assess(
        self, data: Observations, previous: Belief[ProductionEstimates] | None, draws: Draws
    ) -> Belief[ProductionEstimates]:
        surveys, size = self.indices(data), data.size
        scale = data.catch.max(axis=1)
        scale = np.where(scale > 0, scale, np.nan)
        warm = np.full((size, N_PARAMETERS), np.nan)
        if previous is not None:
            fitted_before = previous.status != Status.TOO_FEW_DATA
            warm[fitted_before] = previous.memory.theta[fitted_before]
            warm[:, K] -= np.log(scale)
        form = self._form(surveys)
        fits = ProductionSolutions(
            status=np.zeros(size, np.int8),
            theta=np.full((size, N_PARAMETERS), np.nan),
            covariance=np.zeros((size, N_PARAMETERS, N_PARAMETERS)),
            depletion=np.full((size, data.n_years + 1), np.nan),
            indices=np.full((size, len(surveys), 3), np.nan),
        )
        catch, search = dense(data.catch / scale[:, None]), new_search(form.free.size)
        logs = dense(log_positive(yearly_indices(data, surveys)))
        solve(form, search, catch, logs, warm, fits)
        fits.status[np.isnan(scale)] = Status.TOO_FEW_DATA
        fits.theta[:, K] += np.log(scale)

        r, k, shape, start = dense(np.exp(fits.theta).T)
        model, biomass = SurplusProduction(r, k, shape), fits.depletion * k[:, None]
        values = {"r": r, "k": k, "shape": shape, "start_depletion": start}
        values |= {name: model.points[name] for name in ("fmsy", "bmsy", "msy")}
        q, sd = {}, {}
        for survey, (count, log_q, squares) in zip(
            surveys, fits.indices.transpose(1, 2, 0), strict=True
        ):
            values[f"q_{survey.name}"] = q[survey.name] = np.exp(log_q) / scale
            values[f"sd_{survey.name}"] = sd[survey.name] = np.sqrt(squares / count)
        fitted = ProductionEstimates(model, fits.theta, fits.covariance, data.catch, biomass, q, sd)
        past = biomass[:, :-1]
        series = {"biomass": past, "ssb": past, "fbar": ratio(data.catch, past)}
        return Belief(fits.status, data.last_year, None, series, values, fitted.outlook, fitted)

    def why_failed(self, status: Status) -> str:
        if status == Status.TOO_FEW_DATA:
            return super().why_failed(status)
        return (
            "finds no plausible fit. Give it a prior, such as r_prior, and perhaps one on "
            "start_depletion too; or fix its shape; or leave out an index with stock.fleets."
        )

    def doubts(self, data: Observations, belief: Belief[ProductionEstimates]) -> list[str]:
        fitted, theta = belief.memory, belief.memory.theta[0].copy()
        errors = standard_errors(fitted.theta, fitted.covariance, dense(data.catch), 0)
        theta[K] -= np.log(data.catch.max())
        names = {R: "r", K: "K", SHAPE: "shape", START: "starting depletion"}
        return imprecise(errors[0, 0, -2]) + [
            f"its {names[at]} is within a tenth of a bound"
            for at in self._form(self.indices(data)).free
            if np.abs(PLAUSIBLE[:, at] - theta[at]).min() < np.log(1.1)
        ]

    def diagnose(self, data: Observations, belief: Belief[ProductionEstimates]) -> list[Finding]:
        from procedures.assessments.biomass.production.findings import findings

        return findings(data, self.indices(data), belief)

    def production_fit(self, data: Observations, fit: Belief[ProductionEstimates]) -> ProductionFit:
        fitted, values, indices = fit.memory, np.zeros(data.size), np.zeros(data.size)
        for survey in self.indices(data):
            used = np.isfinite(fitted.q[survey.name])
            values, indices = values + used * (survey.index > 0).sum(axis=(1, 2)), indices + used
        # Residuals are smaller than errors, by what r, K and each q take of the data.
        raised = np.sqrt(values / np.maximum(values - indices - 2, 1))
        surveys = {
            name: SurveyFit(log_positive(q)[:, None], (fitted.sd[name] * raised)[:, None])
            for name, q in fitted.q.items()
        }
        past = fitted.biomass[:, :-1]
        biomass = np.column_stack([past, fitted.model.after(past[:, -1], data.catch[:, -1])])
        return ProductionFit(fitted.model, biomass, surveys)

    def _chosen(self, data: Observations) -> list[Survey]:
        if self.surveys is None:
            return list(data.surveys)
        return [find_survey(data, name, "assessment.surveys") for name in self.surveys]

    def _form(self, surveys: list[Survey]) -> ProductionForm:
        given = {
            R: self.r_prior,
            K: None,
            SHAPE: SHAPES.get(self.curve, self.shape),
            START: self.start_depletion,
        }
        centre, precision = np.log([1.0, 1.0, 2.0, 1.0]), np.zeros(N_PARAMETERS)
        for at, value in given.items():
            if isinstance(value, Prior):
                centre[at], precision[at] = np.log(value.median), value.sd**-2
            elif value is not None:
                centre[at] = np.log(value)
        free = np.array([at for at, value in given.items() if not isinstance(value, float)])
        return ProductionForm(free, centre, precision, dense([np.mean(s.timing) for s in surveys]))
