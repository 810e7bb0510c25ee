"""A management procedure: an assessment, a rule, and the limits on its advice."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, partial
from itertools import count
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self, TypeVar

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from mse import needs
from mse.data.advice import Advice, AdviceKind
from mse.data.belief import Belief, Outlook
from mse.data.observations import Observations
from mse.errors import InputError
from mse.notes import note
from mse.numerics.arrays import Array
from mse.parts.settings import Count, NonNegative, Whole
from mse.randomness import Draws
from mse.roles.any_shape import by_replicate
from mse.roles.assessment import Assessment, judged_fit
from mse.roles.management import Decision, Management, Taken
from mse.roles.rule import Background, Rule, Situation, is_own_scale
from mse.roles.step import Step
from procedures.agreed import AgreedAdvice, agreed_by_year, warn_if_far_from_the_catch
from procedures.fallback import SHARES, FallbackMemory, parse_fallback
from procedures.forecasting.options import fbar_under, in_kind
from procedures.forecasting.short_term import Forecast
from procedures.limits import Limits
from procedures.own_scale import on_own_scale
from procedures.suspension import Prospects

ProcedureType = TypeVar("ProcedureType", bound="Procedure")


@dataclass
class Memory:
    """What managers carry from one meeting to the next, for one block.

    `first_year` is the first that the rule decides. `advice` is by year before banking and
    borrowing, and `quota` after. `agreed` holds the years whose advice was set outside the
    procedure, with None where none is known.
    """

    draws: Draws
    first_year: int
    advice: dict[int, Array]
    quota: dict[int, Array]
    balance: Array
    suspended: Array
    fallback: Array
    belief: Belief | None = None
    of_rule: dict[str, Any] = field(default_factory=dict)
    agreed: dict[int, Advice | None] = field(default_factory=dict)
    of_fallback: FallbackMemory = field(default_factory=FallbackMemory)


def name_assessment(values: Any, rule: str = "rule", assessment: str = "assessment") -> Any:
    """Plain settings in which an assessment without a name is the rule's usual one.

    `rule` and `assessment` are their keys.
    """
    own = values.get(assessment) if isinstance(values, Mapping) else None
    if not isinstance(own, Mapping) or "name" in own or values.get(rule) is None:
        return values
    if isinstance(values[rule], str) and values[rule] in SHARES:
        return values
    try:
        usual = Rule.parse(values[rule]).usual_assessment
    except InputError:  # The rule's fault is reported under its own key.
        return {key: value for key, value in values.items() if key != assessment}
    return {**values, assessment: {"name": usual, **own}}


class Procedure(Management):
    """Assess the stock, apply the rule, then the limits."""

    safeguards: ClassVar = frozenset({"fallback", "fallback_assessment"})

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
    fallback: Annotated[
        Literal["last_advice", "reduce", "closure"] | Rule, BeforeValidator(parse_fallback)
    ] = "last_advice"
    """The advice when an assessment or the rule fails: the last, a fifth less, or zero; or that of
    another rule, such as `rfb`."""
    fallback_assessment: Assessment | None = None
    """The assessment of a fallback that is a rule. Left out, the one that it usually follows."""
    initial_advice: NonNegative | None = None
    """The advice in force in the last historical year. Left out, it is what was taken then."""

    agreed_advice: AgreedAdvice | None = None
    """Advice that is already set, which no rule changes: TACs (t) by year, as {2018: 53058}; or
    `last_catch` or `last_f` for the first projected year."""

    if TYPE_CHECKING:  # Parts and nested settings are also given as names and dicts.

        def __init__(self, /, **values: Any) -> None: ...

    @classmethod
    def _choose(cls, values: Any) -> Any:
        return name_assessment(name_assessment(values), "fallback", "fallback_assessment")

    @model_validator(mode="after")
    def _check_fallback(self) -> Self:
        if self.fallback_assessment is not None and not isinstance(self.fallback, Rule):
            raise ValueError("fallback_assessment needs a rule to follow it, such as fallback=rfb")
        return self

    @property
    def _fallback_procedure(self) -> "Procedure | None":
        """A fallback that is a rule, with its assessment."""
        if not isinstance(self.fallback, Rule):
            return None
        return Procedure(
            rule=self.fallback, assessment=self.fallback_assessment, forecast=self.forecast
        )

    @property
    def estimator(self) -> Assessment:
        """The assessment, chosen or usual."""
        return self.assessment or Assessment.parse(self.rule.usual_assessment)

    @property
    def needs(self) -> frozenset[str]:
        method = self.estimator
        judged = needs.STOCK_SIZE in method.gives and needs.TRUTH not in method.needs
        own = method.needs | self.rule.needs | ({needs.ANY_SURVEYS} if judged else set())
        own |= {needs.CATCH_GAPS} if method.takes_catch_gaps else set()
        return own | second.needs if (second := self._fallback_procedure) else own

    @property
    def gives(self) -> frozenset[str]:
        return self.estimator.gives

    def prepare(self, background: Background) -> Self:
        data, assessment = background.data, self.estimator
        needs.require(
            f"assessment={assessment.label}",
            assessment.needs,
            data.offers,
            "this stock",
            "Choose another assessment, or a stock and observation model that give it.",
        )
        warn_if_far_from_the_catch(self.agreed_advice, data)
        if self.forecast.intermediate_year == "estimated_f":
            note(
                "The year in progress is forecast at the assessment's F for that year, whatever "
                "its TAC. Status quo F stands in if the assessment has none."
            )
        assessment = assessment.prepare(data)
        gives = assessment.gives
        if data.truth is not None and data.truth.at_age is None:
            gives -= {needs.NUMBERS_AT_AGE} if needs.TRUTH in assessment.needs else set()
            if needs.TRUTH in assessment.needs and data.truth.forecast is None:
                gives -= {needs.FORECAST}
        source = f"assessment={assessment.label} on this stock"
        own = replace(background, belief_gives=gives)
        if is_own_scale(gives, data):
            own = on_own_scale(own, self.rule, assessment.label)
        prepared = prepare_rule(self, own, source)
        return prepared.replace(assessment=assessment, **self._prepared_fallback(background))

    def _prepared_fallback(self, background: Background) -> dict[str, Any]:
        if (second := self._fallback_procedure) is None:
            return {}
        who, rule = f"fallback={second.rule.label}", self.rule
        if second.rule.kind != rule.kind:
            raise InputError(
                f"{who} advises {second.rule.kind}, and rule={rule.label} advises {rule.kind}. "
                "Choose a fallback that advises the same."
            )
        if second.rule.revision_seasons or rule.revision_seasons:
            raise InputError(
                f"{who}: a rule can only stand in if both give advice once a year. Choose "
                "last_advice, reduce or closure."
            )
        try:
            second = second.prepare(background)
        except InputError as error:
            raise InputError(
                f"{who}: {error} For the fallback, write fallback in place of rule, and "
                "fallback_assessment in place of assessment."
            ) from None
        return {"fallback": second.rule, "fallback_assessment": second.assessment}

    def start(
        self, past_advice: Mapping[int, Array], draws: Draws, taken: Taken | None = None
    ) -> Memory:
        advice, last, kind = dict(past_advice), max(past_advice), self.rule.kind
        if self.initial_advice is not None:
            advice[last] = np.full(draws.size, self.initial_advice)

        def last_taken(wanted: AdviceKind) -> Array:
            if taken is None and wanted != kind:
                raise InputError(f"agreed_advice: the last {wanted} is not known. Give a TAC.")
            return (past_advice if taken is None else taken(wanted))[last]

        agreed = agreed_by_year(self.agreed_advice, kind, last + 1, last_taken, draws.size)
        advice |= {y: each.value for y, each in agreed.items() if y <= last and each.kind == kind}
        first = next(year for year in count(last + 1) if year not in agreed)
        zeros = np.zeros(draws.size)
        return Memory(
            draws, first, advice, dict(advice), zeros, zeros > 0, zeros > 0, agreed={**agreed}
        )

    def agreed_years(self, first_year: int) -> list[int]:
        if isinstance(self.agreed_advice, str):
            return [first_year]
        return sorted(year for year in self.agreed_advice or () if year >= first_year)

    def assess(self, memory: Memory, data: Observations, step: Step) -> Belief | None:
        if step.season:
            due = step.season in self.rule.revision_seasons
        else:
            due = (step.year - memory.first_year) % (self.interval or 1) == 0
        if not due:
            return None
        memory.belief = self._fit(data, memory.belief, memory.draws)
        if second := self._fallback_procedure:
            kept = memory.of_fallback
            kept.belief = second._fit(data, kept.belief, memory.draws.within("fallback"))
        return memory.belief

    def _fit(self, data: Observations, previous: Belief | None, draws: Draws) -> Belief:
        method = self.estimator
        if data.truth is not None and needs.TRUTH not in method.needs:
            data = replace(data, truth=None)  # It was revealed for another procedure's sake.
        return method.accepted(judged_fit(method, data, previous, draws))

    def decide(
        self, memory: Memory, data: Observations, belief: Belief | None, step: Step
    ) -> Decision:
        if (agreed := memory.agreed.get(step.year)) is not None:
            return self._keep_agreed(agreed, memory, data, belief, step)
        self._convert_agreed(step.year - 1, memory, data, belief, step)
        advice = memory.advice[max(memory.advice)]
        factors: Mapping[str, Array] = {}
        if belief is not None:
            situation = self._situation(memory, data, belief, step)
            proposed = self._apply_rule(situation)
            factors = proposed.factors
            memory.fallback = ~(belief.ok & np.isfinite(proposed.value) & (proposed.value >= 0))
            size = cache(partial(self._stock_size, proposed, situation))
            relative = self.limits.relative_size(size, data.size)
            limited = self.limits.constrain(proposed.value, memory.advice[step.year - 1], relative)
            advice = np.where(memory.fallback, self._fall_back(advice, memory, data, step), limited)
            if self.limits.flexible:
                self._review_suspension(
                    memory, Advice(advice, self.rule.kind), situation, size, relative
                )
        memory.advice[step.year] = advice
        extras = {"tac": advice} if self.limits.flexible else {}
        for name in self.rule.stored_factors:
            extras[name] = np.where(memory.fallback, np.nan, factors.get(name, np.nan))
        if not self.limits.flexible:
            memory.quota[step.year] = advice
        elif step.season == 0:
            memory.quota[step.year], memory.balance = self.limits.bank_and_borrow(
                advice,
                memory.balance,
                memory.quota[step.year - 1],
                memory.suspended,
                step.year - memory.first_year,
            )
        quota = Advice(memory.quota[step.year], self.rule.kind, factors)
        return Decision(quota, memory.fallback, extras)

    def _fall_back(self, last: Array, memory: Memory, data: Observations, step: Step) -> Array:
        """The fallback's advice, (replicate,). Where a rule has none either, the last stands.

        A rule is applied at every meeting, so that what it keeps does not depend on the block.
        """
        second, kept = self._fallback_procedure, memory.of_fallback
        if second is None or kept.belief is None:
            return last * SHARES.get(str(self.fallback), 1.0)
        situation = self._situation(memory, data, kept.belief, step)
        situation = replace(situation, memory=kept.of_rule)
        proposed = second._apply_rule(situation)

        def size() -> Array:
            """A trigger is in the units of the main assessment, which an index is not."""
            alike = needs.STOCK_SIZE in second.estimator.gives & self.estimator.gives
            return self._stock_size(proposed, situation) if alike else np.full(data.size, np.nan)

        relative = self.limits.relative_size(size, data.size)
        limited = self.limits.constrain(proposed.value, memory.advice[step.year - 1], relative)
        usable = kept.belief.ok & np.isfinite(proposed.value) & (proposed.value >= 0)
        acts = kept.acts(memory.fallback, usable, step.year, second.rule.usual_interval)
        return np.where(acts, limited, last)

    def _situation(
        self, memory: Memory, data: Observations, belief: Belief, step: Step
    ) -> Situation:
        data = replace(data, truth=None)

        def in_force(year: int) -> Advice | None:
            if year not in memory.agreed:
                return Advice(memory.quota[year], self.rule.kind)
            # The fleet holds the true F, of which managers have only their estimate.
            estimated = self.agreed_advice == "last_f"
            return Advice(belief.latest("fbar"), "f") if estimated else memory.agreed[year]

        def forecast() -> Outlook:
            between = range(belief.data_year + 1, step.year)
            return self.forecast.outlook(data, belief, [in_force(year) for year in between])

        return Situation(step, data, belief, memory.advice, memory.of_rule, forecast)

    def _apply_rule(self, situation: Situation) -> Advice:
        ok = situation.belief.ok
        if not ok.any():
            return Advice(np.full(ok.size, np.nan), self.rule.kind)
        # Failed fits may hold anything. Their advice is replaced, so their arithmetic is no news.
        with np.errstate(all="ignore"):
            advice = self.rule.decide(situation)
        return replace(advice, value=by_replicate(advice.value, ok.size, "rule: its advice"))

    def _stock_size(self, advice: Advice, situation: Situation) -> Array:
        """What a trigger is compared with, (replicate,), under any rule.

        It is the SSB that the rule says it used; else that forecast for the advice year, under the
        advice; else the last estimate, or the last index.
        """
        belief, size = situation.belief, advice.factors.get("ssb")
        if size is None and _can_forecast(belief):
            with np.errstate(all="ignore"):
                outlook, last_fbar = situation.outlook, belief.latest("fbar")
                size = outlook.ssb(fbar_under(advice, outlook, last_fbar, self.forecast.max_fbar))
        size = belief.latest("ssb") if size is None else size
        return np.where(np.isnan(size), belief.latest("index"), size)

    def _review_suspension(
        self,
        memory: Memory,
        tac: Advice,
        situation: Situation,
        size: Callable[[], Array],
        relative_size: Array,
    ) -> None:
        belief = situation.belief
        if self.limits.suspended_when is not None and not belief.ok.any():
            return

        @cache
        def fbar() -> Array:
            return fbar_under(tac, situation.outlook, belief.latest("fbar"), self.forecast.max_fbar)

        with np.errstate(all="ignore"):
            prospects = Prospects(size, fbar, lambda: situation.outlook.ssb_after(fbar()))
            suspended = self.limits.suspended(relative_size, prospects)
        # A failed fit says nothing of the stock, so it neither starts nor ends a suspension.
        known = belief.ok | (self.limits.suspended_when is None)
        memory.suspended = np.where(known, suspended, memory.suspended)

    def _keep_agreed(
        self, agreed: Advice, memory: Memory, data: Observations, belief: Belief | None, step: Step
    ) -> Decision:
        value = agreed.value if agreed.kind == self.rule.kind else memory.advice[max(memory.advice)]
        memory.advice[step.year] = memory.quota[step.year] = value
        self._convert_agreed(step.year, memory, data, belief, step)
        memory.fallback, value = np.zeros(data.size, bool), memory.advice[step.year]
        extras = {"advice": value} | ({"tac": value} if self.limits.flexible else {})
        return Decision(agreed, memory.fallback, extras)

    def _convert_agreed(
        self, year: int, memory: Memory, data: Observations, belief: Belief | None, step: Step
    ) -> None:
        """Later advice starts from a year's agreed advice, so forecast it in the rule's kind."""
        agreed, kind = memory.agreed.get(year), self.rule.kind
        if agreed is None or agreed.kind == kind or step.season:
            return
        if belief is None or year <= belief.data_year or not _can_forecast(belief):
            return
        with np.errstate(all="ignore"):
            outlook = self._situation(memory, data, belief, replace(step, year=year)).outlook
            last = fbar = belief.latest("fbar")
            if self.agreed_advice != "last_f":
                fbar = fbar_under(agreed, outlook, last, self.forecast.max_fbar)
            value = in_kind(kind, fbar, outlook, last)
        value = np.where(belief.ok & (value >= 0), value, memory.advice[year])
        memory.advice[year] = memory.quota[year] = value


def _can_forecast(belief: Belief) -> bool:
    return bool(belief.ok.any()) and (belief.at_age is not None or belief.forecast is not None)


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
    procedure.forecast.check(background.data)
    if procedure.limits != Limits():  # Limits act on a TAC, so the rule must not skip to F.
        gives -= {needs.CERTAINTY}
    background = replace(background, belief_gives=gives)
    rule = procedure.rule.prepare(replace(background, data=background.base_data or background.data))

    def reference_point(name: str) -> float:
        return rule.reference_points().get(name) or background.reference_point(name)

    return procedure.replace(
        rule=rule,
        limits=procedure.limits.prepare(
            rule.kind, replace(background, reference_point=reference_point)
        ),
        interval=procedure.interval or rule.usual_interval,
    )
