"""Risk and yield for each rule and scenario."""

import math

import numpy as np
import pandas as pd

from mse.findings import Finding, Plot, Table
from mse.report.chart import Axis, Chart, Panel, Scale
from mse.report.drawing import Drawing
from mse.report.style import figure_text, label, period_words
from mse.report.terminal import print_table
from mse.results import Results
from mse.statistics.study import with_labels

_IDLE = "* The scenario could not act on this procedure, so it is no evidence of robustness."
_BREACHES = Scale("", 0, 1, ("#FEE8D1", "#FDB97D", "#FC8A39", "#E95E0D"))


def summary(results: Results) -> None:
    """Print risk and catch, from the tables of the findings."""
    risk, catch, idle = (
        pd.read_csv(results.folder / f"robustness_{name}.csv", index_col=0)
        for name in ("risk", "catch", "idle")
    )
    rows = [
        [str(name), *map(_box, risk.loc[name], catch.loc[name], idle.loc[name])]
        for name in risk.index
    ]
    period = label(results.period)
    print_table(f"{period}: risk 3 | median catch (t)", ["Scenario", *risk.columns], rows)
    if idle.eq(1).any(axis=None):
        print(_IDLE)


def _box(risk: float, catch: float, idle: float) -> str:
    if math.isnan(risk):
        return ""
    return f"{risk:.1%} ({figure_text(float(catch))}){'*' if idle else ''}"


def findings(results: Results) -> list[Finding]:
    """One row a scenario and one column a rule, in the verdict's period."""
    rows = with_labels(results.statistics, results.finished)
    period, limit = results.period, results.settings.risk_limit
    rows = rows.assign(scenario=rows.model)[rows.period == period]
    if rows.stock.nunique() > 1:
        rows["scenario"] += ", " + rows.stock
    risk, catch = (
        rows[rows.statistic == name].pivot_table("value", "scenario", "procedure", sort=False)
        for name in ("risk3", "catch_median")
    )
    idle_cells = [cell.id for cell in results.finished if cell.idle_scenarios]
    rows = rows.assign(idle=rows.cell.isin(idle_cells).astype(int))
    idle = rows.pivot_table("idle", "scenario", "procedure", "max", sort=False)
    draw = Drawing(_chart, risk, catch, idle, limit)
    caption = (
        f"Each box has risk 3 in {period_words(period)}, with the median catch (t) in brackets. "
        f"A risk above {limit:.0%} is bold. Blim is the same in every scenario."
    ) + f" {_IDLE}" * bool(idle_cells)
    return [
        Plot("robustness", "Which rule breaks where", draw, caption),
        Table("robustness_risk", "Risk 3", risk.reset_index(), shown=False),
        Table("robustness_catch", "Median catch", catch.reset_index(), shown=False),
        Table("robustness_idle", "Scenarios that could not act", idle.reset_index(), shown=False),
    ]


def _chart(risk: pd.DataFrame, catch: pd.DataFrame, idle: pd.DataFrame, limit: float) -> Chart:
    risks, catches, idles = (x.reindex_like(risk).to_numpy().ravel() for x in (risk, catch, idle))
    rows, columns = np.indices(risk.shape).reshape(2, -1)
    panel = Panel(Axis(names=tuple(risk.columns)), Axis(names=tuple(risk.index)))
    texts, over = list(map(_box, risks, catches, idles)), risks > limit
    panel.heat_map(
        columns, rows, np.where(over, risks, np.nan), _BREACHES, texts=texts, bold=over.tolist()
    )
    return Chart([panel], width=min(280 + 135 * risk.shape[1], 1400), height=32 * len(risk))
