"""Each stock's risk under each fleet behaviour, and the error of Fcube's forecast."""

from typing import Any

import numpy as np
import pandas as pd

from experiments.evaluation.replaying import older_table, replay
from experiments.evaluation.study import Study
from mse.data.advice import Advice
from mse.findings import Finding, Plot, Table
from mse.loop.simulate import Meeting
from mse.report.chart import Axis, Chart, Panel
from mse.report.drawing import Drawing
from mse.report.style import period_words
from mse.results import Results
from mse.statistics.study import pick, with_labels
from procedures.forecasting.fcube import StockAdvice, fcube
from procedures.forecasting.short_term import Forecast

_REPLAYED = 100


def findings(results: Results) -> list[Finding]:
    """Risks come from the stored results, and forecasts from a replay of some replicates."""
    risks = with_labels(
        pick(results.statistics, "risk3", results.period, "period"), results.finished
    )
    errors = older_table(results, "fcube_error", ("model", "procedure", "stock"))
    if errors is None:
        errors = pd.DataFrame(
            [row for cell in results.finished for row in _forecast_errors(results, cell.id)]
        )
    found: list[Finding] = [
        Plot(
            "risk_by_stock",
            "Risk to each stock",
            Drawing(_bars, risks, "value", "Risk 3"),
            f"In {period_words(results.period)}.",
        )
    ]
    if len(errors):
        about = (
            "Fcube's forecast of each catch, made from the assessments and TACs with the "
            "right fleet behaviour and no predation, against the catch taken. From the first "
            f"{_REPLAYED} replicates."
        )
        found.append(
            Plot(
                "fcube_error",
                "Error of Fcube's forecast",
                Drawing(_bars, errors, "mean_absolute_error", "Mean absolute error / mean catch"),
                about,
            )
        )
        title = "Fcube's errors, as shares of the mean catch"
        found.append(Table("fcube_error", title, errors, shares=["bias", "mean_absolute_error"]))
    return found


def _forecast_errors(results: Results, number: int) -> list[dict[str, Any]]:
    record = results.cell(number)
    again = replay(results, number, range(min(record.replicates, _REPLAYED)))
    dynamics = again.cell.dynamics
    if (fleets := dynamics.fishing_fleets()) is None:
        return []
    study = Study.parse(record.config)
    forecasts = {name: study.management_of(name).forecast for name in dynamics.stocks}
    meetings = {(each.stock, each.step.year): each for each in again.meetings}
    gaps: dict[str, list[Any]] = {name: [] for name in dynamics.stocks}
    for at in range(1, record.years):
        year = dynamics.first_year + at
        stocks = {
            name: _as_believed(each, meetings, name, year, dynamics.first_year - 1)
            for name, each in forecasts.items()
        }
        known = {name: each for name, each in stocks.items() if each is not None}
        if len(known) == len(stocks):
            with np.errstate(all="ignore"):  # A failed assessment has no forecast.
                forecast = fcube(fleets, known)[1]
            for name, paths in again.results.items():
                taken = paths.series[
                    "landings" if known[name].advice.kind == "landings" else "catch"
                ][:, at]
                gaps[name].append((forecast[name]["catch"] - taken) / paths.series["catch"].mean())
    return [
        {
            "model": record.model,
            "procedure": record.procedure,
            "stock": name,
            "bias": np.nanmean(gap),
            "mean_absolute_error": np.nanmean(np.abs(gap)),
        }
        for name, gap in gaps.items()
        if gap
    ]


def _as_believed(
    forecast: Forecast,
    meetings: dict[tuple[str, int], Meeting],
    stock: str,
    year: int,
    effort_year: int,
) -> StockAdvice | None:
    meeting = meetings[stock, year]
    belief = meeting.belief
    if belief is None or belief.at_age is None or belief.data_year < effort_year:
        return None
    given: list[Advice] = [
        meetings[stock, each].decision.advice for each in range(belief.data_year + 1, year)
    ]
    start = forecast.start(meeting.data, belief, len(given) + 2)
    outlook, _ = forecast.through(start, belief, given)[-1]
    last_fbar = belief.at_age.fbar[:, effort_year - belief.at_age.first_year]
    return StockAdvice(
        belief.at_age.ages, outlook, last_fbar, meeting.decision.advice, forecast.max_fbar
    )


def _bars(table: pd.DataFrame, column: str, title: str) -> Chart:
    cells = table.model if table.procedure.nunique() == 1 else table.model + "; " + table.procedure
    wide = table.assign(cell=cells).pivot_table(column, "cell", "stock", sort=False)
    names = tuple(wide.index)
    panel = Panel(Axis(title, "share", low=0), Axis(names=names))
    for at, stock in enumerate(wide):
        panel.bars(range(len(wide)), wide[stock], stock, slot=(at, wide.shape[1]), horizontal=True)
    return Chart([panel], width=900, height=max(15 * wide.size, 26 * len(wide)))
