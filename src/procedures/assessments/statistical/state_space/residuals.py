"""Residuals of the state-space model that can be judged as independent and standard normal."""

from typing import Any

import numpy as np
import pandas as pd

from mse.findings import Finding, Plot, Table
from mse.numerics.laplace.residuals import deviates, one_step_ahead
from mse.numerics.laplace.terms import Row
from mse.randomness import Draws
from mse.report.bubbles import CAPTION, residual_bubbles
from mse.report.drawing import Drawing
from procedures.assessments.statistical.fitting.diagnostics import observation_table
from procedures.assessments.statistical.fitting.uncertainty import NormalApproximation
from procedures.assessments.statistical.state_space.model import StateSpaceLikelihood
from procedures.assessments.statistical.state_space.terms.components import SHARE
from procedures.assessments.statistical.state_space.terms.errors import OBSERVED
from procedures.assessments.statistical.state_space.terms.f_walk import LOG_F
from procedures.assessments.statistical.state_space.terms.separable_f import SEPARABLE
from procedures.assessments.statistical.state_space.terms.survival import LOG_N

Fit = NormalApproximation[StateSpaceLikelihood]

_ONE_STEP = (
    "Each log observation less its prediction from all earlier ones, over that prediction's "
    "standard deviation. They are taken by year, then source, then age, with the model linear "
    "about its fit. If it is right they are independent and standard normal. The first few have "
    f"nothing to be predicted from. {CAPTION}"
)
_SUMMARY = (
    "If the model is right, the standard deviation is near 1, and the mean and the correlations "
    "with the next year, the next age and the cohort's next year are within 2 / sqrt(values) of 0."
)
_PROCESS = (
    "The yearly errors of ln N and steps of ln F, standardised, in one draw of the states given "
    "the data. If the model is right they are independent and standard normal. A state that ages "
    f"share stands at the youngest. {CAPTION}"
)
_TAGS = (
    "Recaptured less expected fish, over their standard deviation, summed over the years of "
    f"recapture and shown at release. {CAPTION}"
)


def residual_findings(fit: Fit) -> list[Finding]:
    """The bubbles of each kind, with their tables."""
    ahead, found = one_step_residuals(fit), list[Finding]()
    kinds = [
        ("one_step_residuals", "One-step-ahead residuals", ahead, _ONE_STEP),
        ("process_residuals", "Process residuals", process_residuals(fit), _PROCESS),
        ("tag_residuals", "Residuals of the tags", _tag_residuals(fit), _TAGS),
    ]
    for name, title, table, caption in (each for each in kinds if not each[2].empty):
        found.append(Plot(name, title, Drawing(residual_bubbles, table), caption))
        found.append(Table(name, "", table, shown=False))
    title = "One-step-ahead residuals by source"
    found.insert(2, Table("one_step_summary", title, _summary(ahead), _SUMMARY))
    return found


def one_step_residuals(fit: Fit) -> pd.DataFrame:
    """By `fleet`, `year` and `age`. Tags are neither among them nor among what predicts them."""
    problem = fit.model.problem

    def order(label: Any, year: int) -> tuple[int, int] | None:
        return (year, label[1]) if label[0] == OBSERVED else None

    found = one_step_ahead(deviates(problem, fit.theta, problem.states), order)
    column, year, residual = zip(*sorted((x[1], y, z) for (x, y), z in found.items()), strict=True)
    table = observation_table(fit.model.layout, np.array(year), np.array(column))
    return table.assign(residual=residual)


def process_residuals(fit: Fit) -> pd.DataFrame:
    """By process, as `fleet`, and by the `year` and `age` that a step reaches."""
    model, design, layout = fit.model, fit.model.design, fit.model.layout
    normal = Draws(0, range(1)).normal("process residuals", shape=model.problem.states.size)
    states = model.drawn_states(np.zeros((1, fit.theta.size)), normal)[0]
    places: dict[Any, tuple[str, float]] = {
        (LOG_N, i): (LOG_N, age) for i, age in enumerate(layout.ages.values)
    }
    for catch, keys in zip(design.catches, design.stock.f_keys, strict=True):
        whose = f" of {catch.name}" * (len(design.catches) > 1)
        for key in set(keys) - {-1}:
            age = layout.ages.first + keys.index(key)
            places[LOG_F, key] = (LOG_F + whose, age)
            is_mean = key == max(keys)
            places[SEPARABLE, key] = ("Mean ln F", np.nan) if is_mean else ("ln selection", age)
    places |= {(SHARE, x.component): (f"{SHARE} of {x.name}", np.nan) for x in design.larvae}
    found = deviates(model.problem, fit.theta, states)
    rows = [
        (places[label][0], layout.first_year + year + 1, places[label][1], value)
        for (label, year), value in zip(found.labels, found.values, strict=True)
        if label in places
    ]
    return pd.DataFrame(rows, columns=["fleet", "year", "age", "residual"])


def _tag_residuals(fit: Fit) -> pd.DataFrame:
    model, term, tags = fit.model, fit.model.design.tags, fit.model.tables.tags
    if not (term and tags and tags.type.size):
        return pd.DataFrame()

    def moments(row: Row) -> list[Any]:
        return [term.expected(row), term.expected(row) / term.p(row)]

    fitted, variance = model.evaluate(moments, fit.theta, over="tags").T
    rows = {"fleet": [f"Tags of type {x:g}" for x in tags.type], "year": tags.release_year}
    rows |= {"age": np.minimum(tags.age, model.layout.ages.last), "observed": tags.recaptured[0]}
    table = pd.DataFrame(rows | {"fitted": fitted, "variance": variance}).dropna()
    table = table.groupby(["fleet", "year", "age"], as_index=False).sum()
    return table.assign(residual=(table.observed - table.fitted) / np.sqrt(table.pop("variance")))


def _summary(residuals: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for fleet, own in residuals.dropna(subset="residual").groupby("fleet", sort=False):
        own = own.fillna({"age": 0})
        row = {
            "source": fleet,
            "values": len(own),
            "mean": own.residual.mean(),
            "sd": own.residual.std(),
        }
        for name, years, ages in (("next_year", 1, 0), ("next_age", 0, 1), ("cohort", 1, 1)):
            pairs = own.merge(
                own.assign(year=own.year - years, age=own.age - ages), on=["year", "age"]
            )
            row[name] = pairs.residual_x.corr(pairs.residual_y) if len(pairs) > 2 else np.nan
        rows.append(row)
    return pd.DataFrame(rows)
