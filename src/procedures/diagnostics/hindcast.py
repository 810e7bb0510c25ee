"""Hindcast skill: how well each retrospective peel predicts the next year of each survey."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from mse.data.advice import Advice
from mse.data.belief import Belief
from mse.data.biology import Biology
from mse.data.estimates import StockAtAge
from mse.data.observations import Observations
from mse.data.survey import Survey
from mse.findings import Finding, Table
from mse.histories.partial_fit import Refit
from mse.histories.residuals import survey_residuals
from mse.numerics.arrays import Array, log_positive, ratio, total
from mse.population.indexed import indexed
from procedures.diagnostics.retrospective import Retrospective
from procedures.forecasting.short_term import Forecast

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = ["survey", "year", "age", "observed", "predicted", "naive"]


def hindcasts(retrospective: Retrospective) -> pd.DataFrame:
    """Each survey value that a peel had not yet seen, with its prediction and the year before's."""
    import pandas as pd

    data = retrospective.full.data
    rows = [
        row
        for run in retrospective.peels
        for survey in data.surveys
        for row in _predict(run, survey, data)
    ]
    return pd.DataFrame(rows, columns=_COLUMNS)


def hindcast_findings(retrospective: Retrospective) -> list[Finding]:
    """The skill of the peels of an assessment by age."""
    return skill_findings(hindcasts(retrospective))


def skill_findings(predictions: pd.DataFrame | Sequence[tuple[object, ...]]) -> list[Finding]:
    """The mean absolute scaled error (MASE) of each survey's predictions."""
    import pandas as pd

    table = pd.DataFrame(predictions, columns=_COLUMNS)
    if table.empty:
        return []
    errors = table.assign(
        error=np.abs(np.log(table.predicted / table.observed)),
        naive_error=np.abs(np.log(table.naive / table.observed)),
    ).groupby("survey", sort=False)
    skill = errors.agg(
        values=("error", "size"), error=("error", "mean"), naive_error=("naive_error", "mean")
    ).reset_index()
    skill["mase"] = ratio(skill.error.to_numpy(), skill.naive_error.to_numpy())
    caption = (
        "Mean absolute log errors of the peels' predictions, and of repeating the year before. "
        "MASE is their ratio: below 1, the assessment has skill."
    )
    return [
        Table("hindcast_skill", "Skill in predicting the next survey", skill, caption),
        Table("hindcasts", "Each prediction", table, shown=False),
    ]


def _predict(run: Refit, survey: Survey, data: Observations) -> list[tuple[object, ...]]:
    seen = next((each for each in run.data.surveys if each.name == survey.name), None)
    if run.belief is None or run.belief.at_age is None or seen is None:
        return []
    year = seen.last_year + 1
    if not run.data.last_year < year <= survey.last_year:
        return []
    log_q = survey_residuals(seen, run.belief.at_age).fit.log_q[0]
    predicted = np.exp(log_q) * indexed(survey, _projected(run.data, run.belief, data, year))[0, 0]
    naive, observed = survey.index[0, year - survey.first_year - 1 :][:2]
    usable = np.isfinite(log_positive(predicted * observed * naive))
    return [
        (
            survey.name,
            year,
            survey.ages and survey.ages[0] + at,
            observed[at],
            predicted[at],
            naive[at],
        )
        for at in np.flatnonzero(usable)
    ]


def _projected(peeled: Observations, belief: Belief, data: Observations, year: int) -> StockAtAge:
    """The peel's stock in `year`, fished by the catches really taken, or else at status quo."""
    forecast, years = Forecast(), range(belief.data_year + 1, year + 1)
    status_quo = forecast.status_quo(belief)

    def taken(each: int) -> Advice:
        catch: Array = total(data.catch[:, data.years == each])
        return Advice(catch) if catch[0] > 0 else Advice(status_quo, "f")

    start = forecast.start(peeled, belief, len(years) + 1)
    outlook, fbar = forecast.through(start, belief, [taken(each) for each in years])[-2]
    tables = {name: table[:, None] for name, table in outlook.schedule._asdict().items()}
    f = tables.pop("selectivity") * fbar[:, None, None]
    return replace(
        belief.estimates_at_age(),
        first_year=year,
        stock_n=outlook.stock_n[:, None],
        f=f,
        biology=Biology(**tables),
    )
