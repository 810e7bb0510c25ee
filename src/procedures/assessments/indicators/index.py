"""An index of stock size, perhaps smoothed, in place of an assessment (ICES 2013)."""

from dataclasses import replace
from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import Field

from mse import needs
from mse.data.belief import Belief
from mse.data.biomass_index import WeightAtAge, as_biomass, find_survey, note_conversion
from mse.data.observations import Observations
from mse.data.survey import Survey
from mse.errors import InputError
from mse.findings import Finding
from mse.notes import note
from mse.numerics.arrays import Array
from mse.numerics.smoothers import Ends, Smoother, smooth, smoothing_fault
from mse.parts.registry import register
from mse.parts.settings import Range, Whole
from mse.randomness import Draws
from mse.roles.assessment import Assessment
from mse.status import Status


class _Weighed(NamedTuple):
    """What an assessment keeps, so that the next need weigh only its new years."""

    numbers: Array
    """The survey that was weighed: (replicate, year, age)."""
    biomass: Array
    """In the years whose stock weights are known, and so final: (replicate, year)."""


@register("index")
class Index(Assessment[_Weighed | None]):
    """One survey as a yearly index. A survey by age becomes biomass, with the weights at age."""

    survey: str | None = None
    """The survey's name. Left out, the longest of those that end last."""
    ages: Range | None = None
    """The ages of a survey by age that are summed, as [first, last]. Left out, all."""
    weight_at_age: WeightAtAge = "stock"
    """Whether a survey by age is multiplied by the weights in the stock or in the catch."""
    smoother: Smoother = "none"
    """None; the `moving_mean` of each year and those before it; a `running_mean` or a repeated
    `running_median`, centred on the year; or a cubic spline, weighted by inverse variance if the
    survey has CVs."""
    span: Annotated[int, Field(ge=2)] = 3
    """The years in a mean or median, or the years for each degree of freedom of the spline."""
    ends: Ends = "supported"
    """The first and last value of a running mean or median: as far as the trend beside it supports
    the observed one, or as observed. Only the median holds back a spike."""
    max_gap: Whole = 2
    """The years by which the survey may end before the catches. Beyond that it is no guide."""

    @property
    def needs(self) -> frozenset[str]:
        return frozenset({needs.INDEX})

    @property
    def gives(self) -> frozenset[str]:
        return frozenset({needs.SMOOTHED_INDEX})

    def prepare(self, data: Observations) -> Self:
        if fault := smoothing_fault(self.smoother, self.span, self.ends, "assessment."):
            raise InputError(f"{fault}.")
        survey = self._survey(data)
        if self.survey is None and len(data.surveys) > 1:
            note(f"The index is the survey '{survey.name}'. Set assessment.survey for another.")
        as_biomass(data, survey, self.weight_at_age)
        note_conversion(survey, self.weight_at_age)
        gap = data.last_year - survey.last_year
        if gap > 0 and survey.index.size:
            ends = (
                f"'{survey.name}' ends in {survey.last_year}, and the catches in {data.last_year}"
            )
            if gap > self.max_gap:
                raise InputError(f"{ends}. Choose another survey, or raise assessment.max_gap.")
            note(f"{ends}.")
        return self.replace(survey=survey.name)

    def assess(
        self, data: Observations, previous: Belief[_Weighed | None] | None, draws: Draws
    ) -> Belief[_Weighed | None]:
        survey = self._survey(data)
        if not survey.index.size or data.last_year - survey.last_year > self.max_gap:
            status = np.full(data.size, Status.TOO_FEW_DATA, np.int8)
            return Belief(status, data.last_year, series={"index": np.full((data.size, 1), np.nan)})
        biomass = _biomass(data, survey, self.weight_at_age, previous)
        cv = survey.cv[:, :, 0] if survey.ages is None and survey.cv is not None else None
        index = smooth(biomass, self.smoother, self.span, self.ends, cv)
        status = np.zeros(data.size, np.int8)
        if (unknown := np.isnan(index[:, -1])).any():
            status[unknown & np.isnan(index).all(axis=1)] = Status.TOO_FEW_DATA
        final = biomass[:, : max(data.last_year - survey.first_year + 1, 0)]
        memory = _Weighed(survey.index, final)
        return Belief(status, survey.last_year, series={"index": index}, memory=memory)

    def _survey(self, data: Observations) -> Survey:
        """The survey, with only the chosen ages."""
        survey = find_survey(data, self.survey)
        if survey.ages is None and (self.ages or self.weight_at_age != "stock"):
            key = "ages" if self.ages else "weight_at_age"
            raise InputError(f"assessment.{key}: the survey '{survey.name}' has no ages. Drop it.")
        if survey.ages is None or self.ages is None:
            return survey
        (first, last), (youngest, oldest) = self.ages, survey.ages
        if first < youngest or last > oldest:
            raise InputError(
                f"assessment.ages: '{survey.name}' has ages {youngest} to {oldest}. Keep to those."
            )
        index = survey.index[:, :, first - youngest : last - youngest + 1]
        return replace(survey, index=index, ages=self.ages, cv=None)

    def diagnose(self, data: Observations, belief: Belief[_Weighed | None]) -> list[Finding]:
        from procedures.assessments.indicators.findings import index_findings

        survey = as_biomass(data, self._survey(data), self.weight_at_age)
        return index_findings(data, survey, belief.series["index"][0], self.smoother != "none")


def _biomass(
    data: Observations,
    survey: Survey,
    weighed_as: WeightAtAge,
    previous: Belief[_Weighed | None] | None,
) -> Array:
    """The yearly index.

    The loop shows ever more of one table, whose old years never change, so only the new ones are
    weighed. A wrapper that corrects the survey makes another table, which is weighed afresh.
    """
    if survey.ages is None:
        return survey.index[:, :, 0]
    earlier = previous.memory if previous and previous.data_year < survey.last_year else None
    if earlier is not None and np.may_share_memory(earlier.numbers, survey.index):
        old = earlier.biomass
        new = survey.since(survey.first_year + old.shape[1])
        # A gap, now or last time, may change which ages are summed.
        if not (np.isnan(new.index).any() or np.isnan(survey.index[:, old.shape[1] - 1]).any()):
            return np.concatenate([old, as_biomass(data, new, weighed_as).index[:, :, 0]], axis=1)
    return as_biomass(data, survey, weighed_as).index[:, :, 0]
