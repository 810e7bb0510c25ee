"""The DeLury model's settings, and the way from data to its kernel."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np

from mse import needs
from mse.data.belief import Belief
from mse.data.biomass_index import find_survey, note_partial_years
from mse.data.observations import Observations
from mse.data.survey import Survey
from mse.errors import InputError, suggest
from mse.findings import Finding
from mse.notes import note
from mse.numerics.arrays import total
from mse.parts.registry import register
from mse.parts.settings import Positive, Prepared, Share, Whole
from mse.randomness import Draws
from mse.roles.assessment import UnpreparedAssessment
from procedures.assessments.biomass.delury.model import DeLuryFit, fit_stages
from procedures.assessments.biomass.delury.outlook import StageOutlook
from procedures.assessments.biomass.delury.solver import FEWEST_YEARS, DeLuryForm
from procedures.assessments.biomass.delury.stages import INDEX_NAMES, Stages

_Memory = tuple[DeLuryFit, Draws]
"""The fit, and the draws for its bootstrap."""


@register("delury")
class DeLury(UnpreparedAssessment[_Memory]):
    """Modified DeLury: stock size from catch in numbers and indices of recruits and older fish."""

    aliases: ClassVar = {"bootstraps": "draws"}

    m: Positive | None = None
    """Natural mortality (per year). Left out, the stock's, averaged over the fish surveyed."""
    survey: str | None = None
    """For data by age, the survey whose ages are pooled. Left out, the one with most ages."""
    recruit_age: int | None = None
    """For data by age, the age of the recruits. Left out, the age before the first Fbar age."""
    recruit_selectivity: Positive = 1.0
    """The survey's catchability of recruits over that of the fully recruited."""
    partial_recruitment: Share = 0.5
    """F on the recruits over F on the fully recruited."""
    survey_time: Share | None = None
    """When the survey is made, as a fraction of the year. Left out, the middle of its timing."""
    catch_time: Share = 0.5
    """When the catch is taken, as a fraction of the year."""
    recruit_weighting: Positive = 1.0
    """The weight of squared errors in the recruit index, that of the other index being 1."""
    process_weighting: Positive = 4.0
    """The weight of squared errors in survival, on the same scale."""
    draws: Whole = 200
    """The refits behind the intervals in the report; 0 for none."""

    @property
    def needs(self) -> frozenset[str]:
        return frozenset({needs.CATCH_NUMBERS, needs.INDEX})

    @property
    def gives(self) -> frozenset[str]:
        return frozenset({needs.STOCK_SIZE, needs.FORECAST})

    def prepare(self, data: Observations) -> "PreparedDeLury":
        ready = self._for_table(data) if data.catch_n is None else self._for_ages(data)
        stages = ready.stages(data)
        index, catch_n = stages.index[0], stages.catch_n[0, :-1]
        both = np.flatnonzero((index > 0).all(axis=1))
        if both.size < FEWEST_YEARS:
            raise InputError(
                f"assessment=delury needs both indices in {FEWEST_YEARS} years or more, and has "
                f"them in {both.size}. Check stock.years and stock.fleets."
            )
        first = int(np.argmax(index[:, 0] > 0))
        if (gaps := np.flatnonzero(np.isnan(catch_n[first:]))).size:
            raise InputError(
                f"assessment=delury: the catch in numbers of {data.first_year + first + gaps[0]} "
                "is missing. Fill it in, or narrow stock.years."
            )
        if (index == 0).any():
            note("delury fits logarithms, so it treats an index of zero as missing.")
        return ready

    def _for_table(self, data: Observations) -> "TableDeLury":
        surveys = {survey.name: survey for survey in data.surveys if not survey.ages}
        if not surveys.keys() >= set(INDEX_NAMES):
            raise InputError(
                "assessment=delury needs indices in numbers of the recruits and of the fully "
                "recruited. Give them as the columns index_recruits and index_full."
            )
        for key in ("survey", "recruit_age"):
            if getattr(self, key) is not None:
                raise InputError(f"assessment.{key}: these data have no ages. Drop the setting.")
        if self.m is None:
            raise InputError("assessment.m: these data have no natural mortality. Give it a value.")
        if not data.series.keys() >= {"recruit_wt", "full_wt"}:
            note("Without the columns recruit_wt and full_wt, delury estimates numbers only.")
        return self._filled(TableDeLury, survey_time=self._survey_time(surveys["full"]))

    def _for_ages(self, data: Observations) -> "AgedDeLury":
        spans = {x.name: x.ages for x in data.surveys if x.ages and x.ages[1] > x.ages[0]}
        surveys = {x.name: x for x in data.surveys if x.name in spans}
        if not surveys:
            raise InputError(
                "assessment=delury needs a survey of two ages or more, to pool into recruits and "
                "the fully recruited. Check stock.fleets."
            )
        if self.survey is not None and self.survey not in surveys:
            raise InputError(
                f"assessment.survey: '{self.survey}' is not a survey of two ages or more. "
                f"{suggest(self.survey, surveys)}"
            )
        latest = min(max(each.last_year for each in surveys.values()), data.last_year)
        current = [each for each in surveys.values() if each.last_year >= latest]
        survey = surveys.get(self.survey or "") or max(
            current, key=lambda x: (x.index.shape[2], -x.first_year)
        )
        (first, last), age = spans[survey.name], self.recruit_age
        if age is None:
            age = min(max(data.aged()[0].fbar[0] - 1, first), last - 1)
        if not first <= age < last:
            raise InputError(
                f"assessment.recruit_age: {survey.name} covers ages {first} to {last}. Give an "
                f"age from {first} to {last - 1}."
            )
        note(
            f"delury takes age {age} of {survey.name} as the recruits, and ages {age + 1} to "
            f"{last} as the fully recruited, with one catchability for all of those."
        )
        note_partial_years(survey.name, survey.index[0, :, age + 1 - first :])
        if last < (oldest := data.aged()[0].last):
            note(
                f"{survey.name} lacks ages above {last}, and the stock runs to {oldest}. delury "
                "counts fish that outgrow the survey as dead, and so understates the stock."
            )
        return self._filled(
            AgedDeLury, survey=survey.name, recruit_age=age, survey_time=self._survey_time(survey)
        )

    def _survey_time(self, survey: Survey) -> float:
        if self.survey_time is not None:
            return self.survey_time
        time = sum(survey.timing) / 2
        note(f"delury takes the survey at {time:g} of the year; see survey_time.")
        return time


class PreparedDeLury(DeLury, Prepared):
    """With the time of the survey filled in."""

    survey_time: Share

    @abstractmethod
    def stages(self, data: Observations) -> Stages:
        """The data as the model takes them."""

    def assess(
        self, data: Observations, previous: Belief[_Memory] | None, draws: Draws
    ) -> Belief[_Memory]:
        stages = self.stages(data)
        fit = fit_stages(self._form, stages)
        numbers = fit.numbers
        series = {
            "recruits": numbers[:, :-1, 1],
            "fully_recruited": numbers[:, :-1, 0],
            "exploitable_biomass": fit.exploitable_biomass[:, :-1],
            "biomass": total(numbers * stages.weight)[:, :-1],
            "fbar": fit.f,
        }
        if stages.spawning_weight is not None:
            series["ssb"] = total(numbers * stages.spawning_weight)[:, :-1]
        return Belief(
            fit.status,
            data.last_year,
            series=series,
            values={"catchability": fit.q},
            forecast=self._outlook(data, fit).after,
            memory=(fit, draws),
        )

    def diagnose(self, data: Observations, belief: Belief[_Memory]) -> list[Finding]:
        from procedures.assessments.biomass.delury.diagnostics import diagnose

        return diagnose(*belief.memory, self.draws)

    def _outlook(self, data: Observations, fit: DeLuryFit) -> StageOutlook:
        stages, exposure = fit.stages, np.array([1.0, self.partial_recruitment])
        exploitable, mature = stages.recent(stages.weight) * exposure, stages.spawning_weight
        numbers = fit.numbers[:, -1]
        with np.errstate(all="ignore"):
            in_stock = total(numbers * exploitable) / total(numbers * exposure)
        caught = stages.per_fish(data.catch)
        landed = caught if data.landings is None else stages.per_fish(data.landings)
        return StageOutlook(
            numbers=numbers,
            recruits=fit.recruits,
            m=stages.m[:, -1],
            status_quo=np.maximum(fit.f[:, -1], 0.0),
            spawning_wt=exploitable if mature is None else stages.recent(mature),
            catch_wt=np.where(caught > 0, caught, in_stock),
            landings_wt=np.where(caught > 0, landed, in_stock),
            delay=fit.form.delay,
            partial_recruitment=self.partial_recruitment,
        )

    @property
    def _late(self) -> bool:
        """Whether the survey follows the year's catch."""
        return self.survey_time > self.catch_time

    @property
    def _form(self) -> DeLuryForm:
        return DeLuryForm(
            recruit_weight=self.recruit_weighting,
            process_weight=self.process_weighting,
            delay=self.catch_time - self.survey_time + self._late,
            recruit_selectivity=self.recruit_selectivity,
            partial_recruitment=self.partial_recruitment,
        )


class TableDeLury(PreparedDeLury, Prepared):
    """For a table that holds an index of each stage."""

    m: Positive

    def stages(self, data: Observations) -> Stages:
        return Stages.from_table(data, self.m, self._late)


class AgedDeLury(PreparedDeLury, Prepared):
    """For a survey by age, which is pooled into the two stages."""

    survey: str
    recruit_age: int

    def stages(self, data: Observations) -> Stages:
        survey = find_survey(data, self.survey)
        return Stages.from_ages(data, survey, self.recruit_age, self.m, self._late)
