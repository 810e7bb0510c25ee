"""This year's advice from real data, by the same procedure that the loop tests."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from mse import needs
from mse.data.advice import Advice, AdviceKind
from mse.data.belief import Belief
from mse.data.observations import Observations
from mse.errors import InputError
from mse.findings import Finding, Table
from mse.notes import note
from mse.numerics.arrays import Array
from mse.population.production import managers_points
from mse.randomness import Draws
from mse.roles.rule import Background
from mse.roles.step import Step
from mse.status import Status
from procedures.assessments.indicators.findings import length_findings
from procedures.limits import Limits
from procedures.procedure import Procedure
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

    @property
    def value(self) -> float:
        """The advice, of the kind `advice.kind`."""
        return float(self.advice.value[0])

    @property
    def title(self) -> str:
        """A heading for the table."""
        return f"Advice for {self.year} by {self.procedure.rule.label}"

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
        if self.last_advice > 0:
            change = 100 * (self.value / self.last_advice - 1)
            rows.append(("change_percent", change, f"Its change from {self.last_advice:,.6g}"))
        return pd.DataFrame(rows, columns=["name", "value", "meaning"])

    def findings(self) -> list[Finding]:
        """The calculation, and the length samples if the rule read them."""
        findings: list[Finding] = [Table("advice", self.title, self.table)]
        if "lc" in self.advice.factors and self.data.lengths is not None:
            findings += length_findings(self.data.lengths, float(self.advice.factors["lc"][0]))
        return findings


def advise(
    procedure: Procedure,
    data: Observations,
    belief: Belief,
    reference_points: Mapping[str, float | None] | None = None,
) -> Advised:
    """Apply a rule and its limits to `belief`, which the procedure's assessment made of `data`.

    The assessment is held in the year after the last catch. Where the loop would fall back on
    other advice, this raises `InputError` and says why. Reference points that are neither given
    here nor in the rule are derived from the belief.
    """
    who, rule = f"rule={procedure.rule.label}", procedure.rule
    if not belief.ok[0]:
        raise InputError(f"{who} can give no advice: {_failure(procedure, belief)}")
    if needs.LENGTHS in rule.needs and data.lengths is None:
        raise InputError(f"{who} needs length frequencies. Name their table in stock.lengths.")
    given = {"blim": getattr(rule, "blim", None)}
    given |= {name: value for name, value in (reference_points or {}).items() if value}
    lookup = _lookup(belief, {name: value for name, value in given.items() if value})
    seasons = max(rule.revision_seasons, default=0) + 1
    if rule.revision_seasons:
        note(f"This is the opening advice of {who}, before any revision within the year.")
    procedure = procedure.prepare(Background(data, lookup, seasons=seasons))
    step = Step(data.last_year + 1 + procedure.advice_lag, procedure.advice_lag, 0, seasons)
    past = _past_advice(procedure, data, belief, step.year)

    def decide(by: Procedure) -> tuple[Advice, float]:
        memory = by.start(past, Draws(0, range(1)))
        decision = by.decide(memory, data, belief, step)
        if decision.fallback[0]:
            raise InputError(f"{who} can give no advice: {_lacking(decision.advice)}")
        return decision.advice, float(memory.advice[step.year - 1][0])

    unlimited, last = decide(procedure.replace(limits=Limits()))
    advice = unlimited if procedure.limits == Limits() else decide(procedure)[0]
    if not np.isfinite(advice.value[0]):
        raise InputError("limits: there is no earlier advice to limit from. Set initial_advice.")
    _note_gaps(belief)
    if (procedure.interval or 1) > 1:
        note(f"The advice holds for {step.year} to {step.year + (procedure.interval or 1) - 1}.")
    return Advised(procedure, data, step.year, advice, float(unlimited.value[0]), last)


def _lookup(belief: Belief, given: Mapping[str, float]) -> Callable[[str], float]:
    @cache
    def derived() -> Mapping[str, float]:
        if belief.at_age is not None:
            from mse.reference_points.derive import derive_points

            stock = belief.at_age
            return derive_points(stock.between(stock.first_year, belief.data_year), given)
        if {"fmsy", "bmsy"} <= belief.values.keys():
            return managers_points(belief.values["fmsy"][0], belief.values["bmsy"][0], given)
        return {}

    def find(name: str) -> float:
        if name in given:
            return given[name]
        if name not in derived():
            agreed = name in ("fmsy", "blim", "btrigger")
            key = f"reference_points.{name}" if agreed else f"rule.{name}"
            key = "rule.m_over_k" if name == "m" else key
            raise InputError(f"{key}: the data do not give {name}, and the rule needs it. Set it.")
        note(f"Derived from the assessment: {name} = {derived()[name]:,.6g}.")
        return float(derived()[name])

    return find


def _past_advice(
    procedure: Procedure, data: Observations, belief: Belief, year: int
) -> dict[int, Array]:
    """The data's advice, or else what was taken; the years after the catches hold the last."""
    kind = procedure.rule.kind
    recorded = data.series.get("advice") if kind in ("catch", "landings") else None
    advised = dict(enumerate(recorded[0], data.first_year)) if recorded is not None else {}
    advised = {each: value for each, value in advised.items() if value >= 0}
    if max(advised, default=0) >= year:
        note(f"The data already hold advice for {max(advised)}. Only that before {year} is used.")
    taken = _taken(kind, data, belief)
    past, source = {data.first_year - 1: np.nan}, ""
    for each in range(data.first_year, year):
        if each in advised:
            past[each], source = advised[each], f"the advice for {each}"
        elif taken.get(each, np.nan) >= 0:
            past[each], source = taken[each], f"the {'F' if kind == 'f' else kind} of {each}"
        else:
            past[each] = past[each - 1]
    if procedure.initial_advice is None and year - 1 not in advised and source:
        note(
            f"The advice in force in {year - 1} is taken to be {source}, {past[year - 1]:,.6g}. "
            "Set initial_advice, or add a column called advice."
        )
    return {each: np.array([value], float) for each, value in past.items()}


def _taken(kind: AdviceKind, data: Observations, belief: Belief) -> dict[int, float]:
    if kind == "effort":
        return {data.last_year: 1.0}
    if kind == "f":
        return {data.last_year: float(belief.latest("fbar")[0])}
    weights = data.landings if kind == "landings" and data.landings is not None else data.catch
    return dict(enumerate(weights[0], data.first_year))


def _failure(procedure: Procedure, belief: Belief) -> str:
    label, status = procedure.estimator.label, Status(belief.status[0])
    if label == "length":
        return "no recent length sample has fish at or above Lc. Check them, and assessment.lc."
    if status == Status.TOO_FEW_DATA:
        return f"assessment={label} has too few data. Add years, or choose another assessment."
    return f"assessment={label} failed ({status.name.lower()}). Run it without a rule to see why."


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
