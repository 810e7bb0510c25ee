"""Risk and yield for each rule and scenario."""

import math
from functools import partial
from typing import Any

import pandas as pd

from mse.findings import Finding, Plot, Table
from mse.report.style import figure_text, new_figure
from mse.report.terminal import print_table
from mse.results import Results
from mse.statistics.study import with_labels
from mse.statistics.summary import main_period


def summary(results: Results) -> None:
    """Print risk and catch, from the tables of the findings."""
    risk, catch = (
        pd.read_csv(results.folder / f"robustness_{name}.csv", index_col=0)
        for name in ("risk", "catch")
    )
    rows = [[str(name), *map(_box, risk.loc[name], catch.loc[name])] for name in risk.index]
    print_table("Risk 3 | median catch (t), in the last period", ["Scenario", *risk.columns], rows)


def _box(risk: float, catch: float) -> str:
    return "" if math.isnan(risk) else f"{risk:.1%} | {figure_text(float(catch))}"


def findings(results: Results) -> list[Finding]:
    """One row a scenario and one column a rule, in the last period."""
    rows = with_labels(results.statistics, results.finished)
    period, limit = main_period(list(rows.period.unique())), results.settings.risk_limit
    rows = rows.assign(scenario=rows.model)[rows.period == period]
    if rows.stock.nunique() > 1:
        rows["scenario"] += ", " + rows.stock
    risk, catch = (
        rows[rows.statistic == name].pivot_table("value", "scenario", "procedure", sort=False)
        for name in ("risk3", "catch_median")
    )
    caption = (
        f"Each box has risk 3 and the median catch (t) in the period '{period}'. A risk above "
        f"{limit:.0%} is bold. Blim is the same in every scenario."
    )
    return [
        Plot("robustness", "Which rule breaks where", partial(_draw, risk, catch, limit), caption),
        Table("robustness_risk", "Risk 3", risk.reset_index(), shown=False),
        Table("robustness_catch", "Median catch", catch.reset_index(), shown=False),
    ]


def _draw(risk: pd.DataFrame, catch: pd.DataFrame, limit: float) -> Any:
    figure, axes = new_figure(size=(min(3 + 1.3 * risk.shape[1], 14), 1.2 + 0.4 * len(risk)))
    axes.imshow(risk.where(risk > limit), cmap="Oranges", vmin=-0.15, vmax=1.6, aspect="auto")
    for y, scenario in enumerate(risk.index):
        for x, rule in enumerate(risk.columns):
            text = _box(risk.loc[scenario, rule], catch.loc[scenario, rule])
            weight = "bold" if risk.loc[scenario, rule] > limit else None
            axes.text(x, y, text, ha="center", va="center", fontsize="small", weight=weight)
    axes.set_xticks(
        range(risk.shape[1]), [name.replace(" with ", "\nwith ") for name in risk.columns]
    )
    axes.set_yticks(range(len(risk)), [name.replace("_", " ") for name in risk.index])
    axes.xaxis.tick_top()
    axes.grid(False)
    axes.spines[:].set_visible(False)
    return figure
