"""The rows of a forecast's table that rules decide."""

from collections.abc import Iterator

from experiments.forecast.settings import ForecastSettings
from mse import needs
from mse.data.stock import Stock
from mse.histories.assessed import AssessedData
from mse.histories.fit import fit_stock
from mse.histories.source import HistorySource
from mse.notes import note
from mse.reference_points.resolver import Resolver
from mse.roles.assessment import Assessment
from mse.roles.rule import Rule
from procedures.forecasting.options import Option
from procedures.real_data.advise import advise, with_effort
from procedures.rules.status_quo.anova_tac import AnovaTac
from procedures.rules.status_quo.leapfrog import Leapfrog


def rule_option(
    stock: Stock, source: HistorySource, settings: ForecastSettings, points: Resolver
) -> tuple[Option, Rule]:
    """The rule's advice after its limits, and the rule with every setting filled in."""
    rule, followed = settings.harvest_rule, source
    if not rule.needs <= source.gives | with_effort(source).offers:
        usual = Assessment.parse(rule.usual_assessment)
        followed = AssessedData(fit_stock(stock, usual, seed=settings.seed))
        note(
            f"rule={rule.label} follows assessment={usual.label}; {source.about} gives the "
            "consequences."
        )
    advised = advise(settings, followed, points)
    rule, kind = advised.procedure.rule, advised.advice.kind
    name = "Agreed advice" if advised.agreed else f"Rule: {rule.label}"
    if kind == "effort":
        return Option(name, "f", advised.value * float(source.belief.latest("fbar")[0])), rule
    return Option(name, kind, advised.value), rule


def status_quo_options(source: HistorySource, year: int) -> Iterator[Option]:
    """The leapfrog and ANOVA TACs, where there are catches at age to make them from."""
    data = with_effort(source)
    if not Leapfrog().needs <= data.offers or data.n_years < 4:
        return
    if needs.EFFORT not in source.data.offers:
        note("With no effort data, the leapfrog and ANOVA TACs take the estimated Fbar for effort.")
    for name, rule in (("Leapfrog", Leapfrog()), ("ANOVA", AnovaTac())):
        if (tac := float(rule.tac(data, year)[0])) >= 0:
            yield Option(f"{name} status quo TAC", "catch", tac)
