"""The published examples of assessments without ages or catches, from ICES (1999)."""

import numpy as np
import pandas as pd

from mse.data.observations import Observations
from mse.data.survey import Survey
from procedures.assessments.biomass.delury import DeLury
from procedures.assessments.statistical.survey_separable import SurveySeparable
from support import shared
from support.stocks import fit

PERCH = {
    "biology": {"m": 0.05, "linf": 50, "k": 0.08, "t0": 0, "maturity_ages": (10, 13)},
    "selectivity_ages": (9, 12),
}


def table(name):
    return pd.read_csv(shared(f"reference/crr-230/{name}.csv"))


def published(stock, method, quantity):
    rows = table("method_comparison_series").set_index(["stock", "method", "quantity"]).sort_index()
    return rows.loc[(stock, method, quantity)].set_index("year").value.sort_index()


def yearly(name, first_year, values, kind="biomass"):
    return Survey(name, first_year, np.array(values, float).reshape(1, -1, 1), kind=kind)


def stage_data(first_year, recruits, full, catch_n, **weights):
    """Indices and weights may run a year past the catches."""
    series = {key: np.array(x, float)[None] for key, x in (weights | {"catch_n": catch_n}).items()}
    surveys = (yearly("recruits", first_year, recruits), yearly("full", first_year, full))
    no_weight = np.full((1, len(catch_n)), np.nan)
    return Observations(first_year, no_weight, surveys=surveys, series=series)


def delury_run(run):
    """Our catchability and the published one, and our estimates by year."""
    given = table("delury_settings").set_index("run").loc[run]
    rows = table("delury_input").set_index("run").loc[run]
    data = stage_data(
        int(rows.year.iloc[0]),
        rows.recruit_index,
        rows.full_index,
        rows.catch_millions[:-1],
        recruit_wt=rows.recruit_weight_kg,
        full_wt=rows.full_weight_kg,
    )
    method = DeLury(m=given.M, survey_time=given.t_survey, process_weighting=given.weight_process)
    result = fit(method, data).memory[0]
    columns = {
        "recruitment": result.numbers[0, :, 1],
        "exploitable_biomass": result.exploitable_biomass[0],
        "F": np.append(result.f[0], np.nan),
    }
    return result.q[0], given.q_hat, pd.DataFrame(columns, rows.year.to_numpy())


def delury_series(stock):
    if stock == "GCOD":
        return 0.59 * delury_run("GCOD_spring")[2] + 0.41 * delury_run("GCOD_fall")[2]
    return delury_run(stock)[2]


def perch_data():
    rows = table("pacific_ocean_perch")
    surveys = (
        yearly("cpue", 1959, rows.cpue_t_per_h, "exploitable"),
        yearly("survey", 1959, rows.survey_biomass_t, "exploitable"),
    )
    return Observations(1959, rows.catch_t.to_numpy(float)[None], surveys=surveys)


def haddock_fit(fbar_ages):
    rows = table("haddock_iceland_at_age").query("source == 'survey' and method == 'alk'")
    index = rows.pivot(index="year", columns="age", values="number").loc[:, 2:7].to_numpy(float)
    survey = Survey("survey", 1985, index[None], (2, 7))
    data = Observations(1985, np.full((1, 10), np.nan), surveys=(survey,))
    return fit(SurveySeparable(m=0.2, fbar_ages=fbar_ages), data)
