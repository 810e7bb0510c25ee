"""The stock performance display (Rivard, in ICES 1999, Research Report 230, section 6.2)."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from mse.data.biomass_index import as_biomass
from mse.data.observations import Observations
from mse.findings import Finding, Plot, Table
from mse.histories.partial_fit import Refit
from mse.numerics.arrays import ratio, total
from mse.report.chart import DIVERGING, YEAR, Axis, Chart, Panel, Scale
from mse.report.drawing import Drawing
from mse.report.style import label

CLASSES = ("much worse", "worse", "average", "better", "much better")
_FEWEST_YEARS, _YEARS_FOR_FIVE = 6, 15
_COLOURS = (*DIVERGING[:2], "#C8C8C8", *DIVERGING[3:])  # White is for a year with no value.


def performance(indicators: Mapping[str, pd.Series]) -> pd.DataFrame:
    """Class each series by year among its own years, and then their mean rank, as `overall`.

    More is better, but for `fbar`. A `rank` is the share of years that were worse, with half of
    those that were equal. The overall one is of the years that have at least half of the series.
    """
    values = {name: series.dropna() for name, series in indicators.items()}
    values = {name: series for name, series in values.items() if len(series) >= _FEWEST_YEARS}
    ranks = {name: _ranks(-x if name == "fbar" else x) for name, x in values.items()}
    if len(ranks) > 1:
        every = pd.DataFrame(ranks).dropna(thresh=(len(ranks) + 1) // 2)
        values["overall"] = every.mean(axis=1)
        ranks["overall"] = _ranks(values["overall"])
    rows = []
    for name, own in ranks.items():
        names = CLASSES if len(own) >= _YEARS_FOR_FIVE else CLASSES[1:-1]
        for year, value, rank in zip(own.index, values[name], own, strict=True):
            rows.append((name, year, value, rank, names[int(rank * len(names))]))
    return pd.DataFrame(rows, columns=["indicator", "year", "value", "rank", "class"])


def performance_findings(fit: Refit) -> list[Finding]:
    """The display of a fit's main series, the mean weight in the catch, and the surveys as one."""
    data = fit.data
    series = {x: pd.Series(v, fit.years(x)) for x, v in fit.series.items() if x != "index"}
    if data.catch_n is not None:
        series["mean_catch_weight"] = pd.Series(
            ratio(data.catch, total(data.catch_n))[0], data.years
        )
    if surveys := _survey_ranks(data):
        series["surveys"] = pd.concat(surveys, axis=1).sort_index().mean(axis=1)
    table = performance(series)
    if table.empty:
        return []
    caption = (
        "Each year among the other years of its own series, from much worse (dark red) through "
        "average (grey) to much better (dark blue); a short series has three classes, and a blank "
        "year has no value. Low F counts as better. The classes say nothing of risk: a steady "
        "stock has its worst years too."
    )
    return [
        Plot("performance_display", "Stock performance", Drawing(_chart, table), caption),
        Table("performance_display", "", table, shown=False),
    ]


def _survey_ranks(data: Observations) -> list[pd.Series]:
    found = []
    for survey in data.surveys:
        if survey.kind not in ("catch", "fbar") and (data.biology or not survey.ages):
            years = range(survey.first_year, survey.last_year + 1)
            index = pd.Series(as_biomass(data, survey).index[0, :, 0], years).dropna()
            found += [_ranks(index)] if len(index) >= _FEWEST_YEARS else []
    return found


def _ranks(series: pd.Series) -> pd.Series:
    # Values that differ only by rounding are ties.
    scale = float(np.abs(series).max()) or 1.0
    return ((series / scale).round(10).rank() - 0.5) / len(series)


def _chart(table: pd.DataFrame) -> Chart:
    names = list(table.indicator.unique())
    panel = Panel(YEAR, Axis(names=tuple(map(label, names))))
    scale = Scale("Class (2 is best)", -2, 2, _COLOURS)
    classes = table["class"].map(CLASSES.index) - 2
    return Chart([panel.heat_map(table.year, table.indicator.map(names.index), classes, scale)])
