"""The settings of advice on a real stock, and what they say of the years before that advice."""

from typing import Self

import numpy as np
from pydantic import model_validator

from mse.data.advice import Advice, AdviceKind
from mse.data.observations import Observations
from mse.errors import InputError
from mse.parts.settings import NonNegative, Settings, Whole
from mse.reference_points.resolver import ReferencePoints
from mse.roles.rule import Rule
from procedures.forecasting.short_term import Forecast
from procedures.limits import Limits

_MOST_YEARS = 10
_USUAL_LAG = 1


class Advising(Settings):
    """A rule to apply to a real stock, as in a study."""

    rule: Rule | None = None
    """The harvest rule."""
    limits: Limits = Limits()
    """Limits on the rule's advice."""
    forecast: Forecast = Forecast()
    """What is assumed between the last catch and the advice year."""
    advice_lag: Whole = _USUAL_LAG
    """Years from the assessment, which follows the last catch, to the year that it advises on."""
    advice_year: int | None = None
    """The year that is advised on, in place of `advice_lag`."""
    initial_advice: NonNegative | None = None
    """The advice in force until then. Left out, it is in the data's column `advice`. Without
    either, the years between are fished at status quo F, and limits start from the last catch."""
    reference_points: ReferencePoints = ReferencePoints()
    """Agreed reference points."""

    @model_validator(mode="after")
    def _check_lag(self) -> Self:
        if self.advice_year is not None and self.advice_lag != _USUAL_LAG:
            raise ValueError("advice_year and advice_lag both say which year is meant. Drop one")
        return self

    @property
    def harvest_rule(self) -> Rule:
        """The rule, or else the usual one."""
        return self.rule or Rule.parse({})

    @property
    def tac_kind(self) -> AdviceKind:
        """What a figure in tonnes is for: the landings if the rule advises those."""
        return "landings" if self.harvest_rule.kind == "landings" else "catch"

    @property
    def initial_kind(self) -> AdviceKind:
        """What `initial_advice` is a target for."""
        return self.harvest_rule.kind

    def year(self, data: Observations) -> int:
        """The year that is advised on."""
        first, last = data.last_year + 1, data.last_year + _MOST_YEARS
        if self.advice_year is None:
            return first + self.advice_lag
        if not first <= self.advice_year <= last:
            raise InputError(
                f"advice_year: the catches end in {data.last_year}, so give a year from "
                f"{first} to {last}."
            )
        return self.advice_year

    def advice_of(self, data: Observations, year: int) -> Advice | None:
        """The advice of a year before the advice year, from the settings or the files."""
        if self.initial_advice is not None and year >= min(data.last_year + 1, self.year(data) - 1):
            return Advice(np.full(1, self.initial_advice), self.initial_kind)
        filed = data.series.get("advice", np.empty((1, 0)))[0, year - data.first_year :]
        return Advice(filed[:1], self.tac_kind) if filed.size and filed[0] >= 0 else None

    def in_force(self, data: Observations) -> dict[int, Advice | None]:
        """The advice of each year between the last catch and the advice year, if it is known."""
        years = range(data.last_year + 1, self.year(data))
        return {year: self.advice_of(data, year) for year in years}
