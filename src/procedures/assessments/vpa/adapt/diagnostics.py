"""ADAPT's catchabilities, residuals, and parameters with their standard errors."""

import numpy as np
import pandas as pd

from mse.data.belief import Belief
from mse.data.observations import Observations
from mse.findings import Finding, Table
from mse.notes import note
from mse.numerics.arrays import Array
from mse.report.bubbles import residual_findings
from procedures.assessments.vpa.adapt.method import Fit
from procedures.assessments.vpa.adapt.model import UNUSED, evaluate


def diagnose(data: Observations, belief: Belief) -> list[Finding]:
    """The tables and figure of a fit of one replicate."""
    fit: Fit = belief.memory
    work, ages = fit.work, fit.series.age + data.aged()[0].first
    fleets = np.array([survey.name for survey in fit.series.surveys], object)[fit.series.fleet]
    rows, years = np.nonzero(np.isfinite(work.residual))
    residuals = pd.DataFrame(
        {
            "fleet": fleets[rows],
            "year": data.first_year + years,
            "age": ages[rows],
            "residual": work.residual[rows, years],
        }
    )
    used = work.model != UNUSED
    catchability = pd.DataFrame(
        {
            "fleet": fleets[used],
            "age": ages[used],
            "points": work.points[used],
            "log_q": work.log_q[used],
            "power": work.power[used],
            "sd": np.sqrt(work.squares[used] / (work.points - work.model)[used]),
            "weight": work.weight[used],
        }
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


def _parameters(data: Observations, fit: Fit) -> pd.DataFrame:
    work, oldest = fit.work, data.aged()[0].oldest_true
    se = _standard_errors(fit)
    rows = []
    for name, slots, logs in (
        ("survivors", work.slot, work.log_p),
        ("year-class effect", work.k_slot, work.log_k),
    ):
        for cohort in np.flatnonzero(slots >= 0):
            born = data.first_year + int(cohort) - oldest
            year = min(born + oldest, data.last_year)
            bound = name == "survivors" and logs[cohort] <= work.lowest[cohort]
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


def _standard_errors(fit: Fit) -> Array:
    size = int(max(fit.work.slot.max(), fit.work.k_slot.max())) + 1
    normal = np.zeros((size + 1, size))
    variance = evaluate(fit.plan, fit.work, normal, size) / max(fit.freedom, 1)
    lower = normal[:size]
    curvature = lower + np.tril(lower, -1).T + 1e-10 * np.eye(size)
    return np.sqrt(variance * np.abs(np.diag(np.linalg.inv(curvature))))
