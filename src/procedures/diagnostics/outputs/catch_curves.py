"""Catch curves of the catch and the surveys, as a check on any assessment by age."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from mse.data.observations import Observations
from mse.findings import Finding, Plot, Table
from mse.numerics.arrays import Array, log_positive
from mse.report.marks import add_legend
from mse.report.style import COLOURS, DASHES, new_figure
from procedures.assessments.vpa.cohorts.catch_curves import (
    by_cohort,
    chapman_robson_z,
    heincke_z,
    recruited_ages,
    regression_z,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_YEARS_DRAWN = 25


def catch_curve_findings(data: Observations) -> list[Finding]:
    """Z of each cohort and each year, over the fully selected ages; nothing if they are too few."""
    ages, catch_n, _ = data.aged()
    low, high = recruited_ages(data)
    parts = [_by_cohort("catch", catch_n[0, :, ages.span(low, high)], data.first_year - high)]
    for survey in data.surveys:
        if survey.ages and (top := min(survey.ages[1], high)) - max(survey.ages[0], low) >= 2:
            index = survey.index[0, :, max(low - survey.ages[0], 0) : top - survey.ages[0] + 1]
            parts.append(_by_cohort(survey.name, index, survey.first_year - top))
    cohorts = pd.concat(parts, ignore_index=True).dropna(subset="z")
    if cohorts.empty:
        return []
    z, se, _ = regression_z(catch_n[0, :, ages.span(low, high)])
    years = pd.DataFrame({"year": data.years, "z": z, "se": se})
    if ages.plus_group:
        older = catch_n[0, :, low - ages.first :]
        years = years.assign(heincke_z=heincke_z(older), chapman_robson_z=chapman_robson_z(older))
    return [
        Plot(
            "catch_curves",
            "Catch curves",
            partial(_draw, data, cohorts),
            f"Each line above is a cohort. Below is its rate of decline over ages {low} to {high}, "
            "which is Z if selection is flat there and effort steady.",
        ),
        Table("catch_curves_by_cohort", "", cohorts, shown=False),
        Table("catch_curves_by_year", "", years, shown=False),
    ]


def _by_cohort(source: str, numbers: Array, first_born: int) -> pd.DataFrame:
    z, se, points = regression_z(by_cohort(numbers))
    born = first_born + np.arange(z.size)
    return pd.DataFrame({"source": source, "year_class": born, "z": z, "se": se, "n": points})


def _draw(data: Observations, cohorts: pd.DataFrame) -> Figure:
    ages, catch_n, _ = data.aged()
    shown = catch_n[0, -_YEARS_DRAWN:, : len(ages) - ages.plus_group]
    years = by_cohort(np.broadcast_to(data.years[-_YEARS_DRAWN:, None], shown.shape))
    figure, (top, bottom) = new_figure(2, size=(8, 6.5))
    top.plot(years.T, log_positive(by_cohort(shown)).T, marker="o", markersize=2, linewidth=1)
    top.set(xlabel="Year", ylabel="Log catch numbers")
    lines, names = [], []
    for at, (source, rows) in enumerate(cohorts.groupby("source", sort=False)):
        dashes, colour = DASHES[at % len(DASHES)], COLOURS[at % len(COLOURS)]
        lines += bottom.plot(rows.year_class, rows.z, dashes=dashes, color=colour)
        names.append(source)
    bottom.set(xlabel="Year class", ylabel="Z")
    add_legend(figure, entries=dict(zip(names, lines, strict=True)))
    return figure
