"""What the production models of catch and effort share: their data, and what is absurd."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from mse import needs
from mse.data.belief import Belief, Memory, Outlook
from mse.data.biomass_index import as_biomass, find_survey, note_conversion
from mse.data.observations import Observations
from mse.data.yearly import on_years, stepwise
from mse.errors import InputError
from mse.findings import Finding
from mse.notes import note
from mse.numerics.arrays import Array, last_known, ratio
from mse.parts.settings import Positive
from mse.roles.assessment import Assessment
from mse.status import Status
from procedures.assessments.biomass.effort.continuous import EffortOutlook

FEWEST_POINTS = 5
_OLDEST_RATE = 3


@dataclass(frozen=True)
class CatchAndEffort:
    """(replicate, catch year), NaN where unknown. A year of no catch has no effort and no rate."""

    catch: Array
    effort: Array
    rate: Array

    @property
    def last_rate(self) -> Array:
        """The latest catch rate of the last three years: (replicate,)."""
        return last_known(self.rate[:, -_OLDEST_RATE:])


class EffortModel(Assessment[Memory]):
    """Estimates MSY and the effort that takes it, which is its `fmsy`."""

    survey: str | None = None
    """The index that is the catch rate; effort is then the catch over it. Left out, the effort
    data are used if there are any, and otherwise the longest of the indices that end last."""
    max_ratio: Annotated[float, Field(ge=1)] = 3.0
    """An MSY or its effort beyond this multiple of the largest seen is absurd, and a failure."""
    area_fished: Annotated[dict[int, Positive], Field(min_length=1)] | None = None
    """For a fishery that has spread, the size of its grounds by year, in any unit. Each holds until
    the next that is given. MSY, its effort and the advice are then for the last year's grounds."""

    @property
    def needs(self) -> frozenset[str]:
        return frozenset({needs.CATCH, *([needs.INDEX] if self.survey else [])})

    @property
    def gives(self) -> frozenset[str]:
        return frozenset({needs.OWN_FMSY})

    def prepare(self, data: Observations) -> Self:
        if self.area_fished:
            self._check_areas(data, self.area_fished)
        if self.survey is None and data.effort is not None:
            note(
                "The catch rate is the catch over the effort. For an index, set assessment.survey."
            )
            return self
        if not data.surveys:
            raise InputError(
                f"assessment={self.label} needs effort or a catch rate. Add a column called "
                "effort or cpue."
            )
        survey = find_survey(data, self.survey)
        note_conversion(survey)
        if self.survey is None and len(data.surveys) > 1:
            note(f"The catch rate is '{survey.name}'. Set assessment.survey for another.")
        return self.replace(survey=survey.name)

    def _check_areas(self, data: Observations, areas: Mapping[int, float]) -> None:
        if (last := max(areas)) > data.last_year:
            raise InputError(
                f"assessment.area_fished: {last} is after the last catch, in {data.last_year}. "
                "Forecasts and operating models keep the grounds as they last were. Drop that year."
            )
        note(
            f"MSY, its effort and the advice are for the grounds of {data.last_year}, of size "
            f"{areas[last]:g}, and take them to stay so. Earlier efforts are shown scaled to "
            "the same density on those grounds."
        )

    def areas(self, data: Observations) -> Array:
        """Each catch year's grounds over the last year's: (year,)."""
        if self.area_fished is None:
            return np.ones(data.n_years)
        area = stepwise(self.area_fished, data.years)
        return np.asarray(area / area[-1])

    def series(self, data: Observations) -> CatchAndEffort:
        """Catch, effort and catch rate, as they would be on the last year's grounds.

        K is in proportion to the grounds, and F to the effort on a unit of them (Rivard 1988,
        equations 30 and 32). So the catch rate is a density, and needs no scaling.
        """
        found, area = self._as_reported(data), self.areas(data)
        return CatchAndEffort(found.catch / area, found.effort / area, found.rate)

    def _as_reported(self, data: Observations) -> CatchAndEffort:
        if self.survey is None and data.effort is not None:
            effort, rate = data.effort, ratio(data.catch, data.effort)
            return CatchAndEffort(data.catch, effort, np.where(rate > 0, rate, np.nan))
        survey = as_biomass(data, find_survey(data, self.survey))
        rate = on_years(survey.index[:, :, 0], survey.first_year, data.years)
        rate = np.where(rate > 0, rate, np.nan)
        return CatchAndEffort(data.catch, data.catch / rate, rate)

    def conclude(
        self,
        data: Observations,
        series: CatchAndEffort,
        values: Mapping[str, Array],
        fitted: Array,
        outlook: EffortOutlook,
        memory: Memory,
        status: Array | int = Status.OK,
    ) -> Belief[Memory]:
        """The belief, with absurd estimates marked. `fitted` is the catch rate, NaN if unused."""
        sensible = np.ones(data.size, bool)
        for name, seen in (("msy", series.catch), ("fmsy", series.effort)):
            most = self.max_ratio * np.fmax.reduce(seen, axis=1)
            sensible &= (values[name] > 0) & (values[name] <= most)
        status = np.where((status == Status.OK) & ~sensible, Status.IMPLAUSIBLE, status)
        status = np.where(values["points"] >= FEWEST_POINTS, status, Status.TOO_FEW_DATA)

        def forecast(catches: Array) -> Outlook:
            ahead = outlook
            for catch in catches.T:
                ahead = ahead.later(series.effort[:, -1], catch)
            return ahead

        yearly = {"effort": series.effort, "catch_rate": series.rate, "fitted_catch_rate": fitted}
        return Belief(
            status.astype(np.int8), data.last_year, None, yearly, values, forecast, memory
        )

    def diagnose(self, data: Observations, belief: Belief[Memory]) -> list[Finding]:
        from procedures.assessments.biomass.effort.findings import findings

        return findings(data, belief, self.areas(data))
