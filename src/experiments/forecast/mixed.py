"""A mixed fishery's forecast: each stock's own advice, then what the fleets would make of it."""

from typing import get_args

import numpy as np
import pandas as pd
from pydantic import Field

from experiments.forecast.catch_options import CatchOptions, catch_options
from experiments.forecast.settings import ForecastSettings
from mse.data.advice import Advice, require_effort
from mse.errors import InputError
from mse.findings import Finding, Plot, Table
from mse.notes import about, collect_notes, note
from mse.population.fleets import Behaviour, Fleets
from mse.report.chart import Axis, Chart, Panel
from mse.report.drawing import Drawing
from mse.report.style import DARK, label
from procedures.forecasting.fcube import StockAdvice, fcube


class MixedForecastSettings(Fleets):
    """Every behaviour is forecast, unless one is set."""

    stocks: dict[str, ForecastSettings] = Field(min_length=1)
    """Each stock's forecast, by name. Its rule sets its TAC; constant_catch gives one outright."""


def forecast_fishery(settings: MixedForecastSettings) -> list[Finding]:
    """A table by behaviour and stock, its figure, and a table by behaviour and fleet."""
    forecasts = {name: _forecast(name, each) for name, each in settings.stocks.items()}
    if len({each.year for each in forecasts.values()}) > 1:
        years = ", ".join(f"{name} {each.year}" for name, each in forecasts.items())
        raise InputError(f"stocks: the advice years differ ({years}). Set each advice_year alike.")
    stocks = {name: _advice(name, each) for name, each in forecasts.items()}
    settings.check({name: each.ages for name, each in stocks.items()}, "")
    behaviours = [each for each in get_args(Behaviour) if each != "stock" or settings.target_stock]
    by_stock, by_fleet = [], []
    for behaviour in (
        [settings.behaviour] if "behaviour" in settings.model_fields_set else behaviours
    ):
        outcome, found = fcube(settings, stocks, behaviour)
        for name, figures in found.items():
            by_stock.append(
                {"behaviour": behaviour, "stock": name} | {k: v[0] for k, v in figures.items()}
            )
        for at, fleet in enumerate(settings.fleets):
            choke = list(stocks)[outcome.choke[0, at]]
            by_fleet.append(
                {
                    "behaviour": behaviour,
                    "fleet": fleet,
                    "effort": outcome.effort[0, at],
                    "choke_stock": choke,
                }
            )
    table = pd.DataFrame(by_stock)
    return [
        Table("mixed_stocks", "Stocks", table, "Tonnes in the advice year, and SSB a year later."),
        Plot(
            "mixed_stocks",
            "Catch against the TAC",
            Drawing(_chart, table),
            "Above the line a TAC is overshot.",
        ),
        Table(
            "mixed_fleets",
            "Fleets",
            pd.DataFrame(by_fleet),
            "Effort is relative to the last data year's.",
        ),
    ]


def _forecast(name: str, settings: ForecastSettings) -> CatchOptions:
    for key in settings.model_fields_set & {"options", "uncertainty"}:
        raise InputError(f"stocks.{name}.{key} has no part in a mixed forecast. Drop it.")
    with collect_notes() as notes:
        try:
            own = settings.replace(rule=settings.harvest_rule, uncertainty={"methods": ()})
            result = catch_options(own.read_stock(), own)
        except InputError as error:
            raise InputError(f"stocks.{name}: {error}") from None
    for text in notes:
        note(about(name, text, f"{name}: "))
    return result


def _advice(name: str, forecast: CatchOptions) -> StockAdvice:
    projection, ruled = forecast.projection, forecast.options[0]
    if not projection.by_age:
        raise InputError(f"stocks.{name}: a mixed forecast needs numbers at age. Assess it by age.")
    assert ruled.kind != "ssb"
    advice = Advice(np.full(1, ruled.value), ruled.kind)
    ages, last_fbar = forecast.basis.estimate.ages, projection.belief.latest("fbar")
    require_effort(last_fbar, projection.belief.data_year)
    return StockAdvice(ages, projection.by_age[-1], last_fbar, advice, projection.max_fbar)


def _chart(table: pd.DataFrame) -> Chart:
    behaviours = Axis(names=tuple(map(label, table.behaviour.unique())))
    panel, stocks = Panel(behaviours, Axis("Catch / TAC")), table.groupby("stock", sort=False)
    for at, (stock, rows) in enumerate(stocks):
        taken = rows.catch / rows.tac.where(rows.tac > 0)
        panel.bars(np.arange(len(rows)), taken, stock, slot=(at, len(stocks)))
    return Chart([panel.level(y=1, colour=DARK)])
