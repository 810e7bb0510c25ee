"""This year's advice from real data, by the same procedure that the loop tests."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mse import needs
from mse.data.advice import Advice, require_effort
from mse.data.belief import Belief
from mse.data.observations import Observations
from mse.errors import InputError
from mse.findings import Finding, Table
from mse.histories.doubts import warn_of_large_catch
from mse.histories.source import HistorySource
from mse.notes import note, warn
from mse.randomness import Draws
from mse.reference_points.far_points import CHECK, far_from_the_past
from mse.reference_points.resolver import Resolver
from mse.report.style import name_text
from mse.roles.rule import Background, is_own_scale
from mse.roles.step import Step
from procedures.agreed import warn_if_far_from_the_catch
from procedures.assessments.indicators.findings import length_findings
from procedures.limits import Limits
from procedures.own_scale import on_own_scale
from procedures.procedure import Procedure, prepare_rule
from procedures.real_data.advising import Advising
from procedures.real_data.earlier_advice import past_advice
from procedures.rules.factors import FACTORS, Factor

_RECENT_YEARS = 5


@dataclass(frozen=True)
class Advised:
    """The procedure with every setting filled in, and its advice for `year`.

    `unlimited` is the rule's own figure, before the procedure's limits.
    """

    procedure: Procedure
    data: Observations
    year: int
    advice: Advice
    unlimited: float
    last_advice: float
    agreed: bool = False
    """Whether the advice was already set, so that the rule had no say."""

    @property
    def value(self) -> float:
        """The advice, of the kind `advice.kind`."""
        return float(self.advice.value[0])

    @property
    def title(self) -> str:
        """A heading for the table."""
        by = "agreement" if self.agreed else f"the rule '{name_text(self.procedure.rule.label)}'"
        return f"Advice for {self.year} by {by}"

    @property
    def table(self) -> pd.DataFrame:
        """Each factor and then the advice, as rows of `name`, `value` and `meaning`."""
        rows = [
            (name, float(np.ravel(values)[0]), FACTORS.get(name, Factor("")).meaning)
            for name, values in self.advice.factors.items()
        ]
        if self.procedure.limits != Limits():
            rows.append(("unlimited", self.unlimited, "The rule's advice, before the limits"))
        rows.append(("advice", self.value, f"The advised {self.advice.kind} for {self.year}"))
        if self.last_advice > 0 and self.advice.kind == self.procedure.rule.kind:
            change = 100 * (self.value / self.last_advice - 1)
            rows.append(("change_percent", change, f"Its change from {self.last_advice:,.6g}"))
        return pd.DataFrame(rows, columns=["name", "value", "meaning"])

    def findings(self) -> list[Finding]:
        """The calculation, and the length samples if the rule read them."""
        findings: list[Finding] = [Table("advice", self.title, self.table)]
        if "lc" in self.advice.factors and self.data.lengths is not None:
            findings += length_findings(self.data.lengths, float(self.advice.factors["lc"][0]))
        return findings


def resolver_of(settings: Advising, source: HistorySource, stock: str) -> Resolver:
    """The reference points of a real stock."""

    def derive(given: Mapping[str, float]) -> Mapping[str, float]:
        from mse.reference_points.derive import points_of

        return points_of(source, given)

    resolver = Resolver(settings.reference_points, settings.harvest_rule, derive, stock)
    if source.by_age and needs.STOCK_SIZE in source.gives:
        for name, value in {**resolver.settled, **settings.harvest_rule.reference_points()}.items():
            if message := far_from_the_past(name, value, source.estimate.ssb[0]):
                warn(CHECK, message)
    return resolver


def advise(settings: Advising, source: HistorySource, points: Resolver) -> Advised:
    """Apply a rule and its limits to a real stock's estimates.

    The assessment is held in the year after the last catch. Where the loop would fall back on
    other advice, this raises `InputError` and says why.
    """
    rule, data, belief = settings.harvest_rule, with_effort(source), source.belief
    who, year = f"rule={rule.label}", settings.year(data)
    if source.fit and source.fit.failure:
        raise InputError(f"{who} can give no advice. {source.fit.failure}")
    if needs.LENGTHS in rule.needs and data.lengths is None:
        raise InputError(f"{who} needs length frequencies. Name their table in stock.lengths.")
    if rule.kind == "effort":
        fbar = belief.latest("fbar")
        require_effort(np.where(np.isnan(fbar), data.catch[:, -1], fbar), data.last_year)
    warn_if_far_from_the_catch(settings.agreed_advice, data)
    if rule.revision_seasons:
        note(f"This is the opening advice of {who}, before any revision within the year.")
    step = Step(year, year - data.last_year - 1, 0, max(rule.revision_seasons, default=0) + 1)
    background = Background(
        data, points, source.gives, step.seasons, agreed=settings.reference_points.given
    )
    if source.assessment and is_own_scale(source.gives, data):
        background = on_own_scale(background, rule, source.assessment.label, derives_own=True)
    procedure = prepare_rule(
        Procedure(
            rule=rule,
            limits=settings.limits,
            forecast=settings.forecast,
            advice_lag=step.advice_lag,
        ),
        background,
        f"{source.about} of this stock",
    )
    past = past_advice(settings, source)

    agreed = settings.known_advice(data, belief).get(year)

    def decide(by: Procedure) -> tuple[Advice, float]:
        memory = by.start(past, Draws(0, range(1)))
        memory.agreed = settings.in_force(data, belief) | {year: agreed}
        decision = by.decide(memory, data, belief, step)
        if decision.fallback[0]:
            raise InputError(f"{who} can give no advice: {_lacking(decision.advice)}")
        # Banking and borrowing make the quota that is fished another figure than the TAC.
        tac = {"tac": decision.extras["tac"]} if by.limits.flexible and agreed is None else {}
        advice = replace(decision.advice, factors={**decision.advice.factors, **tac})
        return advice, float(memory.advice[year - 1][0])

    unlimited, last = decide(procedure.replace(limits=Limits()))
    advice = unlimited if settings.limits == Limits() else decide(procedure)[0]
    if not np.isfinite(advice.value[0]):
        raise InputError("limits: there is no earlier advice to limit from. Set initial_advice.")
    _note_gaps(belief)
    if advice.kind in ("catch", "landings") and agreed is None:
        warn_of_large_catch(f"The advice of {who} for {year}", float(advice.value[0]), data)
    if (interval := procedure.interval or 1) > 1:
        note(f"The advice holds for {year} to {year + interval - 1}.")
    return Advised(
        procedure, data, year, advice, float(unlimited.value[0]), last, agreed is not None
    )


def with_effort(source: HistorySource) -> Observations:
    """The data, with the estimated Fbar standing in for effort if they have none."""
    data, stock = source.data, source.belief.at_age
    if data.effort is not None or stock is None or stock.first_year != data.first_year:
        return data
    return replace(data, effort=stock.fbar[:, : data.n_years])


def _lacking(advice: Advice) -> str:
    for name, values in advice.factors.items():
        if not np.isfinite(values).all():
            why = FACTORS.get(name, Factor("")).lacking
            return why or f"these data do not give its factor '{name}'. Check their last years."
    return "its result is not a number of zero or more. Check the last years of the data."


def _note_gaps(belief: Belief) -> None:
    for name in ("index", "mean_length"):
        recent = belief.series.get(name, np.empty((1, 0)))[0, -_RECENT_YEARS:]
        years = np.arange(belief.data_year - recent.size, belief.data_year) + 1
        if missing := ", ".join(map(str, years[np.isnan(recent)])):
            note(f"There is no {name.replace('_', ' ')} for {missing}; the rule does without.")
