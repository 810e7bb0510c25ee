"""The settings of advice on a real stock, and what they say of the years before that advice."""

from typing import Self

import numpy as np
from pydantic import model_validator

from mse import needs
from mse.data.advice import Advice, AdviceKind
from mse.data.belief import Belief
from mse.data.observations import Observations
from mse.errors import InputError
from mse.numerics.arrays import Array
from mse.parts.settings import NonNegative, Settings, Whole
from mse.reference_points.resolver import ReferencePoints
from mse.roles.rule import Rule
from procedures.agreed import AgreedAdvice, agreed_by_year, tac_kind
from procedures.forecasting.projection import Projection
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
    agreed_advice: AgreedAdvice | None = None
    """Advice that is already set, which no rule changes: TACs (t) by year, as {2018: 53058}; or
    `last_catch` or `last_f` for the year after the last catch."""
    initial_advice: NonNegative | None = None
    """The advice in force in any other year until then. Left out, it is in the data's column
    `advice`. With none, those years are fished at status quo F, and limits start from the last
    catch."""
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

    def known_advice(self, data: Observations, belief: Belief) -> dict[int, Advice]:
        """By year: the agreed advice; or before the advice year `initial_advice`, or the files'."""
        year, kind = self.year(data), self.harvest_rule.kind
        filed = data.series.get("advice", np.empty((1, 0)))[0, : year - data.first_year]
        known = {
            each: Advice(np.full(1, value), tac_kind(kind))
            for each, value in enumerate(filed, data.first_year)
            if value >= 0
        }
        if self.initial_advice is not None:
            initial = Advice(np.full(1, self.initial_advice), self.initial_kind)
            known |= dict.fromkeys(range(min(data.last_year + 1, year - 1), year), initial)

        def last(wanted: AdviceKind) -> Array:
            value = taken(wanted, data, belief)[data.last_year]
            # A rule with no forecast passes over the F of a year between, as it does in the loop.
            unread = wanted == "f" != kind and needs.FORECAST not in self.harvest_rule.needs
            if not value >= 0 and not (unread and year > data.last_year + 1):
                raise InputError(
                    f"agreed_advice: the {'F' if wanted == 'f' else wanted} of {data.last_year} is "
                    f"not known. Give a TAC, as {{{data.last_year + 1}: 50000}}."
                )
            return np.full(1, value)

        return known | agreed_by_year(self.agreed_advice, kind, data.last_year + 1, last, 1)

    def in_force(self, data: Observations, belief: Belief) -> dict[int, Advice | None]:
        """The advice of each year between the last catch and the advice year, if it is known."""
        known = self.known_advice(data, belief)
        return {year: known.get(year) for year in range(data.last_year + 1, self.year(data))}

    def projection(self, data: Observations, belief: Belief) -> Projection:
        """The stock carried through the years between, to the advice year."""
        return Projection.of(self.forecast, data, belief, [*self.in_force(data, belief).values()])


def taken(kind: AdviceKind, data: Observations, belief: Belief) -> dict[int, float]:
    """By year, the catch or landings; or the estimated F or the effort of the last catch."""
    if kind == "effort":
        return {data.last_year: 1.0}
    if kind == "f":
        return {data.last_year: float(belief.latest("fbar")[0])}
    weights = data.landings if kind == "landings" and data.landings is not None else data.catch
    return dict(enumerate(weights[0], data.first_year))
