"""The reference points of a forecast, and the rows of its table that rules decide."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from experiments.forecast.basis import Basis
from experiments.forecast.settings import ForecastSettings
from mse import needs
from mse.data.belief import Belief
from mse.data.observations import Observations
from mse.data.stock import Stock
from mse.notes import note
from mse.numerics.arrays import Array
from mse.population.production import managers_points
from mse.randomness import Draws
from mse.roles.assessment import Assessment
from mse.roles.rule import Rule
from procedures.forecasting.options import Option
from procedures.procedure import Procedure
from procedures.real_data.advise import advise
from procedures.real_data.assess import assess_stock
from procedures.rules.status_quo.anova_tac import AnovaTac
from procedures.rules.status_quo.leapfrog import Leapfrog


def reference_points(basis: Basis, settings: ForecastSettings) -> dict[str, float]:
    """The user's points. Others are derived only if one of the usual three is missing."""
    usual, belief = settings.reference_points.describe(), basis.belief
    named = {name: value or getattr(settings.rule, name, None) for name, value in usual.items()}
    given = {name: float(value) for name, value in named.items() if value}
    if len(given) < len(usual) and (stock := belief.at_age) is not None:
        from mse.reference_points.derive import derive_points

        return derive_points(stock.between(stock.first_year, belief.data_year), given)
    if len(given) < len(usual) and {"fmsy", "bmsy"} <= belief.values.keys():
        return dict(managers_points(belief.values["fmsy"][0], belief.values["bmsy"][0], given))
    return given


class _Done(Assessment):
    """An assessment that has already been made."""

    belief: Any
    """What it concluded."""
    estimates: frozenset[str]
    """The kinds of estimate in that."""

    @property
    def needs(self) -> frozenset[str]:
        return frozenset()

    @property
    def gives(self) -> frozenset[str]:
        return self.estimates

    def assess(self, data: Observations, previous: Belief | None, draws: Draws) -> Belief:
        return self.belief


def with_effort(basis: Basis) -> Observations:
    """The data, with the estimated Fbar standing in for effort if they have none."""
    data, stock = basis.data, basis.belief.at_age
    if data.effort is not None or stock is None or stock.first_year != data.first_year:
        return data
    return replace(data, effort=stock.fbar[:, : data.n_years])


def rule_option(
    basis: Basis,
    settings: ForecastSettings,
    points: Mapping[str, float],
    between: list[Mapping[str, Array]],
) -> tuple[Option, Rule]:
    """The rule's advice after its limits, and the rule with every setting filled in.

    `between` holds the `catch`, `landings` and `fbar` in force in each year before the advice.
    """
    data, belief, rule = with_effort(basis), basis.belief, settings.rule or Rule.parse({})
    last_f, last = float(belief.latest("fbar")[0]), settings.initial_advice
    if rule.kind in ("f", "effort"):
        last = float(between[-1]["fbar"][0]) if between else last_f
        last /= last_f if rule.kind == "effort" else 1.0
    else:
        filed = data.series.get("advice", np.full((1, data.n_years), np.nan))[:, : data.n_years]
        advice = np.column_stack([filed, *(year[rule.kind] for year in between)])
        data = replace(data, series={**data.series, "advice": advice})
    assessment: Assessment = _Done(belief=belief, estimates=basis.gives)
    if not rule.needs <= basis.gives | data.offers:
        own = assess_stock(Stock("this stock", data), rule.usual_assessment, settings.seed)
        assessment, belief = own.assessment, own.belief
        note(
            f"rule={rule.label} follows assessment={assessment.label}; {basis.about} gives the "
            "consequences."
        )
    procedure = Procedure(
        assessment=assessment,
        rule=rule,
        limits=settings.limits,
        forecast=settings.forecast,
        advice_lag=len(between),
        initial_advice=last,
    )
    advised = advise(procedure, data, belief, points)
    name, rule = f"Rule: {rule.label}", advised.procedure.rule
    if rule.kind == "effort":
        return Option(name, "f", advised.value * last_f), rule
    return Option(name, rule.kind, advised.value), rule


def status_quo_options(basis: Basis, year: int) -> Iterator[Option]:
    """The leapfrog and ANOVA TACs, where there are catches at age to make them from."""
    data = with_effort(basis)
    if not Leapfrog().needs <= data.offers or data.n_years < 4:
        return
    if needs.EFFORT not in basis.data.offers:
        note("With no effort data, the leapfrog and ANOVA TACs take the estimated Fbar for effort.")
    for name, rule in (("Leapfrog", Leapfrog()), ("ANOVA", AnovaTac())):
        if (tac := float(rule.tac(data, year)[0])) >= 0:
            yield Option(f"{name} status quo TAC", "catch", tac)
