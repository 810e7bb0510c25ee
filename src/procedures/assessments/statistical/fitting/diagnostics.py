"""The parameters, intervals and residuals of a statistical fit."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mse.data.estimates import StockAtAge
from mse.findings import Finding, Plot, Table
from mse.notes import note
from mse.report.bubbles import CAPTION, residual_bubbles
from mse.report.marks import fan
from mse.report.style import label, new_figure
from procedures.assessments.statistical.fitting.predictions import CATCH, NUMBERS
from procedures.assessments.statistical.fitting.uncertainty import NormalApproximation

_INTERVALS = "The estimate times and over exp(2 SE of its log): about 95%, if the model is right."
_PARAMETERS = (
    "The number that ends a name is its key, age or year. `value` is the catchability, standard "
    "deviation, correlation or number itself. A parameter at a limit has no standard error."
)
_RESIDUALS = f"Log observed less log fitted, over the fitted standard deviation. {CAPTION}"


def diagnose(fit: NormalApproximation, stock: StockAtAge) -> list[Finding]:
    """The findings of one replicate's fit."""
    if fit.factor is None:
        note(
            "The data do not determine every parameter, so there are no standard errors. Let more "
            "ages share their keys."
        )
    intervals, residuals = _intervals(fit, stock), _residuals(fit, stock)
    return [
        Plot("intervals", "Uncertainty", partial(_draw_intervals, intervals), _INTERVALS),
        Table("intervals", "", intervals, shown=False),
        Plot("residuals", "Residuals", partial(residual_bubbles, residuals), _RESIDUALS),
        Table("residuals", "", residuals, shown=False),
        Table("parameters", "Parameters", _parameters(fit), _PARAMETERS),
    ]


def _parameters(fit: NormalApproximation) -> pd.DataFrame:
    names = fit.model.parameters.names
    value = np.where(np.array(names) == "atanh_rho", np.tanh(fit.theta), np.exp(fit.theta))
    columns = {"name": names, "estimate": fit.theta, "se": fit.standard_errors, "value": value}
    return pd.DataFrame(columns)[fit.free | fit.at_limit]


def _intervals(fit: NormalApproximation, stock: StockAtAge) -> pd.DataFrame:
    columns = {"year": stock.years}
    for name, error in fit.log_errors().items():
        estimate = getattr(stock, name)[0]
        columns[name] = estimate
        columns[f"{name}_low"] = estimate * np.exp(-2 * error)
        columns[f"{name}_high"] = estimate * np.exp(np.minimum(2 * error, 100))
        columns[f"{name}_log_se"] = error
    return pd.DataFrame(columns)


def _residuals(fit: NormalApproximation, stock: StockAtAge) -> pd.DataFrame:
    model, series = fit.model, fit.model.series
    fleets = ["Catch"] * len(stock.ages)
    for survey in model.layout.surveys:
        fleets += [survey.name] * survey.index.shape[2]
    column, year = np.nonzero(np.isfinite(model.observed).T)
    observed, gap = model.observed[year, column], model.tables.residual[year, column]
    aged = np.isin(series.kind[column], (CATCH, NUMBERS))
    return pd.DataFrame(
        {
            "fleet": np.array(fleets)[column],
            "year": stock.years[year],
            "age": np.where(aged, stock.ages.values[series.age[column]], np.nan),
            "observed": np.exp(observed),
            "fitted": np.exp(observed + gap),
            "residual": -gap * np.exp(-fit.theta[series.sd[column]]),
        }
    )


def _draw_intervals(table: pd.DataFrame) -> Any:
    figure, axes = new_figure(3, size=(8, 6.5), sharex=True)
    for panel, name in zip(axes, ("ssb", "fbar", "recruits"), strict=True):
        fan(panel, table.year, table[name], (table[f"{name}_low"], table[f"{name}_high"]))
        panel.set_ylim(0, None)
        panel.set_title(label(name), loc="left")
    return figure
