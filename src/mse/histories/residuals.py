"""How real surveys and catches scatter about a history."""

from dataclasses import dataclass

import numpy as np

from mse.data.estimates import StockAtAge
from mse.data.survey import Survey
from mse.numerics.arrays import Array, finite_mean, log_positive, ratio, total
from mse.numerics.taper import taper
from mse.population.catch_equation import survival_to
from mse.population.indexed import indexed
from mse.roles.assessment import SurveyFit

RECENT_YEARS = 20
"""Catchability drifts over decades, so only a survey's last years describe its future."""


@dataclass(frozen=True)
class SurveyResiduals:
    """Log residuals, (replicate, year, age), of a survey's years within the history.

    `years` locates them in the survey's own index.
    """

    fit: SurveyFit
    residuals: Array
    years: slice


def survey_residuals(
    survey: Survey, stock: StockAtAge, selectivity: Array | None = None
) -> SurveyResiduals:
    """Fit one catchability an age, with tricubic weights that favour the last years.

    `selectivity` is as in `indexed`. To simulate the survey, give the one that will be used.
    """
    stock = stock.between(survey.first_year, survey.last_year)
    start = max(stock.first_year - survey.first_year, 0)
    years = slice(start, start + stock.n_years)
    logs = log_positive(survey.index[:, years]) - log_positive(indexed(survey, stock, selectivity))
    seen = np.isfinite(logs)
    weights = seen * taper(stock.n_years, RECENT_YEARS, 3)[:, None]
    weight = total(weights, axis=1)
    log_q = ratio(total(weights * np.where(seen, logs, 0), axis=1), weight)
    residuals = logs - log_q[:, None]
    squares = total(weights * np.where(seen, residuals, 0) ** 2, axis=1)
    freedom = weight - ratio(total(weights**2, axis=1), weight)
    # With fewer than three points an age has no credible spread.
    enough = total(weights > 0, axis=1) >= 3
    sd = np.sqrt(ratio(squares, np.where(enough, freedom, 0.0)))
    fit = SurveyFit(log_q, sd, selectivity=selectivity)
    return SurveyResiduals(fit, residuals, years)


def catch_sd(stock: StockAtAge, catch_n: Array, years: int = 10) -> Array:
    """The log error of real catch at age (1, year, age) about a history: (replicate, age).

    A VPA takes catches as exact, so their error lands in F. It is measured against a separable F
    in the last years, and so includes any real change in selection. It is kept within 0.05 to 0.6.
    """
    stock = stock.between(stock.last_year - years + 1, stock.last_year)
    z = stock.f + stock.biology.m[:, : stock.n_years]
    implied_f = ratio(catch_n[:, -stock.n_years :], stock.stock_n * survival_to((0, 1), z))
    residuals = log_positive(implied_f)
    for axis in (1, 2, 1):
        residuals = residuals - np.expand_dims(finite_mean(residuals, axis), axis)
    n_years, n_ages = residuals.shape[1:]
    inflation = n_years * n_ages / max((n_years - 1) * (n_ages - 1), 1)
    sd = np.sqrt(inflation * finite_mean(residuals**2, axis=1))
    return np.clip(np.nan_to_num(sd, nan=0.6), 0.05, 0.6)
