"""ADAPT's catchabilities, residuals, and parameters with their standard errors."""

import numpy as np
import pandas as pd

from mse.data.belief import Belief
from mse.data.observations import Observations
from mse.findings import Finding, Table
from mse.notes import note
from mse.numerics.arrays import Array
from mse.numerics.least_squares import RIDGE
from mse.report.bubbles import residual_findings
from procedures.assessments.vpa.adapt.fit import UNUSED, AdaptFit
from procedures.assessments.vpa.adapt.model import evaluate


def diagnose(data: Observations, belief: Belief[AdaptFit]) -> list[Finding]:
    """The tables and figure of a fit of one replicate."""
    fit = belief.memory
    tables, used = fit.tables, fit.tables.model != UNUSED
    residuals = fit.series.points(data, np.isfinite(tables.residual), residual=tables.residual)
    rows = fit.series.labels(data)[used].reset_index(drop=True)
    catchability = rows.assign(
        points=tables.points[used],
        log_q=tables.log_q[used],
        power=tables.power[used],
        sd=np.sqrt(tables.squares[used] / (tables.points - tables.model)[used]),
        weight=tables.weight[used],
    )
    for row in catchability[catchability.power <= 0].itertuples():
        note(
            f"{row.fleet} falls as the stock rises at age {row.age}. Lower "
            "assessment.power_model_to_age."
        )
    caption = (
        "Survivors are thousands at the end of the year. Standard errors are of logs, from the "
        "curvature of the sum of squares."
    )
    return [
        Table("parameters", "Fitted parameters", _parameters(data, fit), caption),
        Table(
            "catchability",
            "Catchability",
            catchability,
            "ln index = log q + power x ln numbers. SD is that of the log residuals.",
        ),
        *residual_findings(residuals, "Survey residuals", "A residual is ln(observed / fitted)."),
    ]


def _parameters(data: Observations, fit: AdaptFit) -> pd.DataFrame:
    tables, oldest = fit.tables, data.aged()[0].oldest_true
    se = _standard_errors(fit)
    rows = []
    for name, slots, logs in (
        ("survivors", tables.slot, tables.log_survivors),
        ("year-class effect", tables.effect_slot, tables.log_effect),
    ):
        for cohort in np.flatnonzero(slots >= 0):
            born = data.first_year + int(cohort) - oldest
            year = min(born + oldest, data.last_year)
            bound = name == "survivors" and logs[cohort] <= tables.lowest[cohort]
            if bound:
                note(
                    f"The surveys leave almost none of the {born} year class, so its last F is "
                    "held at assessment.max_f."
                )
            rows.append(
                (
                    name,
                    born,
                    year,
                    year - born,
                    np.exp(logs[cohort]),
                    np.nan if bound else se[slots[cohort]],
                    bound,
                )
            )
    return pd.DataFrame(
        rows, columns=["parameter", "year_class", "year", "age", "estimate", "se", "at_bound"]
    )


def _standard_errors(fit: AdaptFit) -> Array:
    size = int(max(fit.tables.slot.max(), fit.tables.effect_slot.max())) + 1
    normal = np.zeros((size + 1, size))
    variance = evaluate(fit.control, fit.tables, normal, size) / max(fit.freedom, 1)
    lower = normal[:size]
    curvature = lower + np.tril(lower, -1).T + RIDGE * np.eye(size)
    return np.sqrt(variance * np.abs(np.diag(np.linalg.inv(curvature))))
