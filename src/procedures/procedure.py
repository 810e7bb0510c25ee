"""A management procedure: an assessment, a rule, and the limits on its advice."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal, Self, TypeVar

import numpy as np
from pydantic import Field

from mse import needs
from mse.data.advice import Advice, AdviceKind
from mse.data.belief import Belief, Outlook
from mse.data.observations import Observations
from mse.errors import InputError
from mse.numerics.arrays import Array
from mse.parts.settings import Count, NonNegative, Whole
from mse.randomness import Draws
from mse.roles.assessment import Assessment
from mse.roles.management import Decision, Management
from mse.roles.rule import Background, Rule, Situation
from mse.roles.step import Step
from procedures.forecasting.short_term import Forecast
from procedures.limits import Limits

ProcedureType = TypeVar("ProcedureType", bound="Procedure")
_FALLBACK_SHARES = {"last_advice": 1.0, "reduce": 0.8, "closure": 0.0}


@dataclass
class Memory:
    """What managers carry from one meeting to the next, for one block.

    `advice` is by year before banking and borrowing, and `quota` after. `agreed` holds the years
    whose advice was set outside the procedure, with None where none is known.
    """

    draws: Draws
    first_year: int
    advice: dict[int, Array]
    quota: dict[int, Array]
    balance: Array
    relative_size: Array
    fallback: Array
    belief: Belief | None = None
    of_rule: dict[str, Any] = field(default_factory=dict)
    agreed: dict[int, Advice | None] = field(default_factory=dict)

    def in_force(self, year: int, kind: AdviceKind) -> Advice | None:
        """What a forecast should take to be fished in a year; None for status quo F."""
        return self.agreed[year] if year in self.agreed else Advice(self.quota[year], kind)


def name_assessment(values: Any) -> Any:
    """Plain settings in which an assessment without a name is the rule's usual one."""
    own = values.get("assessment") if isinstance(values, Mapping) else None
    if not isinstance(own, Mapping) or "name" in own or values.get("rule") is None:
        return values
    try:
        usual = Rule.parse(values["rule"]).usual_assessment
    except InputError:  # The rule's fault is reported under its own key.
        return {key: value for key, value in values.items() if key != "assessment"}
    return {**values, "assessment": {"name": usual, **own}}


class Procedure(Management):
    """Assess the stock, apply the rule, then the limits."""

    assessment: Assessment | None = None
    """The assessment. Left out, it is the one that the rule usually follows."""
    rule: Rule = Field(default_factory=lambda: Rule.parse({}))
    """The harvest rule."""
    limits: Limits = Limits()
    """Limits on the rule's advice."""
    forecast: Forecast = Forecast()
    """The short-term forecast, for rules that use one."""
    interval: Count | None = None
    """Years between assessments; the advice is held between them. Left out, the rule's usual."""
    advice_lag: Whole = 1
    """Years from the assessment to the year that it advises on."""
    fallback: Literal["last_advice", "reduce", "closure"] = "last_advice"
    """The advice when an assessment or the rule fails: the last, a fifth less, or zero."""
    initial_advice: NonNegative | None = None
    """The advice in force in the last historical year. Left out, it is what was taken then."""

    if TYPE_CHECKING:  # Parts and nested settings are also given as names and dicts.

        def __init__(self, /, **values: Any) -> None: ...

    @classmethod
    def _choose(cls, values: Any) -> Any:
        return name_assessment(values)

    @property
    def estimator(self) -> Assessment:
        """The assessment, chosen or usual."""
        return self.assessment or Assessment.parse(self.rule.usual_assessment)

    @property
    def needs(self) -> frozenset[str]:
        return self.estimator.needs | self.rule.needs

    def prepare(self, background: Background) -> Self:
        data, assessment = background.data, self.estimator
        needs.require(
            f"assessment={assessment.label}",
            assessment.needs,
            data.offers,
            "this stock",
            "Choose another assessment, or a stock and observation model that give it.",
        )
        assessment = assessment.prepare(data)
        gives = assessment.gives
        if data.truth is not None and data.truth.at_age is None:
            gives -= {needs.NUMBERS_AT_AGE} if needs.TRUTH in assessment.needs else set()
        source = f"assessment={assessment.label} on this stock"
        prepared = prepare_rule(self, replace(background, belief_gives=gives), source)
        return prepared.replace(assessment=assessment)

    def start(self, past_advice: Mapping[int, Array], draws: Draws) -> Memory:
        advice, last = dict(past_advice), max(past_advice)
        if self.initial_advice is not None:
            advice[last] = np.full(draws.size, self.initial_advice)
        zeros = np.zeros(draws.size)
        return Memory(draws, last + 1, advice, dict(advice), zeros, zeros + 1, zeros > 0)

    def assess(self, memory: Memory, data: Observations, step: Step) -> Belief | None:
        if step.season:
            due = step.season in self.rule.revision_seasons
        else:
            due = (step.year - memory.first_year) % (self.interval or 1) == 0
        if not due:
            return None
        if data.truth is not None and needs.TRUTH not in self.estimator.needs:
            data = replace(data, truth=None)  # It was revealed for another procedure's sake.
        memory.belief = self.estimator.assess(data, memory.belief, memory.draws)
        return memory.belief

    def decide(
        self, memory: Memory, data: Observations, belief: Belief | None, step: Step
    ) -> Decision:
        advice = memory.advice[max(memory.advice)]
        factors: Mapping[str, Array] = {}
        if belief is not None:
            proposed = self._apply_rule(memory, replace(data, truth=None), belief, step)
            factors = proposed.factors
            memory.fallback = ~(belief.ok & np.isfinite(proposed.value) & (proposed.value >= 0))
            memory.relative_size = self.limits.relative_size(proposed, belief)
            limited = self.limits.constrain(
                proposed.value, memory.advice[step.year - 1], memory.relative_size
            )
            advice = np.where(memory.fallback, advice * _FALLBACK_SHARES[self.fallback], limited)
        memory.advice[step.year] = advice
        extras = {"tac": advice} if self.limits.flexible else {}
        if not self.limits.flexible:
            memory.quota[step.year] = advice
        elif step.season == 0:
            memory.quota[step.year], memory.balance = self.limits.bank_and_borrow(
                advice,
                memory.balance,
                memory.quota[step.year - 1],
                memory.relative_size,
                step.year - memory.first_year,
            )
        quota = Advice(memory.quota[step.year], self.rule.kind, factors)
        return Decision(quota, memory.fallback, extras)

    def _apply_rule(self, memory: Memory, data: Observations, belief: Belief, step: Step) -> Advice:
        if not belief.ok.any():
            return Advice(np.full(data.size, np.nan), self.rule.kind)

        def forecast() -> Outlook:
            between = range(belief.data_year + 1, step.year)
            given = [memory.in_force(year, self.rule.kind) for year in between]
            return self.forecast.outlook(data, belief, given)

        # Failed fits may hold anything. Their advice is replaced, so their arithmetic is no news.
        with np.errstate(all="ignore"):
            advice = self.rule.decide(
                Situation(step, data, belief, memory.advice, memory.of_rule, forecast)
            )
        return replace(advice, value=np.broadcast_to(advice.value, belief.status.shape))


def prepare_rule(procedure: ProcedureType, background: Background, source: str) -> ProcedureType:
    """Fill in a procedure's rule and limits, for the estimates that `source` names."""
    gives = background.belief_gives
    needs.require(
        f"rule={procedure.rule.label}",
        procedure.rule.needs,
        gives | background.data.offers,
        source,
        f"The rule usually follows assessment={procedure.rule.usual_assessment}.",
    )
    if late := [each for each in procedure.rule.revision_seasons if each >= background.seasons]:
        raise InputError(
            f"rule={procedure.rule.label} revises its advice at the start of season {late[0] + 1}, "
            f"but the year has {background.seasons}. Use an operating model with more seasons."
        )
    if procedure.rule.revision_seasons and procedure.limits.flexible:
        raise InputError(
            "limits: banking and borrowing cannot follow advice that is revised within the "
            "year. Drop them, or choose a yearly rule."
        )
    if procedure.limits != Limits():  # Limits act on a TAC, so the rule must not skip to F.
        gives -= {needs.CERTAINTY}
    background = replace(background, belief_gives=gives)
    rule = procedure.rule.prepare(background)

    def reference_point(name: str) -> float:
        return rule.reference_points().get(name) or background.reference_point(name)

    return procedure.replace(
        rule=rule,
        limits=procedure.limits.prepare(
            rule.kind, replace(background, reference_point=reference_point)
        ),
        interval=procedure.interval or rule.usual_interval,
    )
