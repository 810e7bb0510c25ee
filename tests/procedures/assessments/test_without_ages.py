"""Assessments without ages or catches, in the loop and from the command line."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from experiments.cli import main
from experiments.evaluation.contracts import check_contract
from mse.data.survey import Survey
from mse.errors import InputError
from mse.notes import collect_notes
from mse.roles.assessment import Assessment
from support.known_stock import known_stock
from support.loops import loop

STEADY = {
    "name": "life_history",
    "linf": 60,
    "k": 0.3,
    "m": 0.3,
    "l50": 35,
    "plus_group_age": 8,
    "steepness": 0.8,
    "history": {"years": 20},
}
KNOWN = {"selectivity_ages": (2.818, 3.818), "steepness": 0.8}
PROCEDURES = [
    ("delury", "ices_msy"),
    ({"name": "age_production", **KNOWN}, "ices_msy"),
    ({"name": "bayesian_sra", "sequences": 5, "grid": 10, **KNOWN}, "ices_msy"),
    ("survey_separable", "two_over_three"),
    ({"name": "survey_separable", "form": "multiple"}, "two_over_three"),
    ({"name": "misreporting", "basis": "delury", "correct": "all"}, "ices_msy"),
]
POINTS = {"fmsy": 0.25, "btrigger": 200, "blim": 100}


@pytest.mark.parametrize(("assessment", "rule"), PROCEDURES)
def test_the_contract_holds_with_gaps_in_the_survey(assessment, rule):
    model = STEADY | {"m": [0.25, 0.35], "recruitment": {"sd": 0.2}}
    check_contract(
        operating_model=model,
        observation={"survey": {"missing_probability": 0.2}},
        assessment=assessment,
        rule=rule,
        reference_points=POINTS,
    )


def test_the_production_model_tracks_a_stock_that_obeys_it():
    paths = loop(
        2,
        6,
        operating_model=STEADY | {"recruitment": {"sd": 0}},
        observation={"survey": {"sd": 0}},
        assessment={"name": "age_production", **KNOWN},
        rule={"name": "constant_f", "f": 0.2},
        reference_points=POINTS,
    ).series
    assert paths["ssb_estimate"][:, 1:] == pytest.approx(paths["ssb"][:, :-1], rel=1e-3)


def assess(tmp_path, table, *settings):
    table.to_csv(tmp_path / "data.csv", index=False)
    out = tmp_path / "out"
    assert (
        main(
            ["assess", str(tmp_path / "data.csv"), *settings, "retrospective=1", "--out", str(out)]
        )
        == 0
    )
    return pd.read_csv(out / "summary.csv")


def test_delury_from_a_table(tmp_path):
    recruits, full = 100 + 40 * np.sin(np.arange(9.0)), [300.0]
    catch = np.r_[np.linspace(50, 120, 8), np.nan]
    for added, taken in zip(recruits, catch[:-1], strict=False):
        full.append(((full[-1] + added) * np.exp(-0.1) - taken) * np.exp(-0.1))
    table = pd.DataFrame(
        {"year": range(2000, 2009), "catch_n": catch, "recruit_wt": 1, "full_wt": 2}
    )
    table = table.assign(index_recruits=recruits / 50, index_full=np.array(full) / 50)
    summary = assess(tmp_path, table, "assessment=delury", "assessment.m=0.2")
    assert summary.biomass.to_numpy() == pytest.approx(
        (2 * np.array(full) + recruits)[:-1], rel=1e-5
    )
    limits = pd.read_csv(tmp_path / "out/estimates.csv").query("quantity == 'fully_recruited'")
    assert limits.upper.to_numpy() == pytest.approx(full, rel=1e-5)


def test_a_survey_alone_gives_f(tmp_path):
    cells = [(year, age) for year in range(2000, 2008) for age in range(1, 5)]
    table = pd.DataFrame(cells, columns=["year", "age"])
    table["index"] = np.exp(np.sin(table.year - table.age) - 0.7 * table.age)
    summary = assess(tmp_path, table, "assessment=survey_separable", "assessment.m=0.2")
    assert summary.fbar.to_numpy() == pytest.approx(0.5, rel=1e-5)


@pytest.mark.parametrize("name", ["age_production", "bayesian_sra", "production"])
@pytest.mark.parametrize("kind", ["fbar", "catch"])
def test_an_index_of_fishing_is_not_taken_for_one_of_the_stock(name, kind):
    data = known_stock()[0]
    effort = Survey("effort", data.first_year, data.catch[:, :, None], kind=kind)
    with pytest.raises(InputError, match=f"'effort' is an index of {kind}, not of the stock's"):
        Assessment.parse(name).prepare(replace(data, surveys=(*data.surveys, effort)))


@pytest.mark.parametrize("name", ["age_production", "delury", "production"])
def test_the_years_that_a_missing_age_takes_from_a_summed_survey_are_noted(name):
    data = known_stock()[0]
    survey = data.surveys[0]
    survey.index[:, [3, 9], 5] = survey.index[:, 12] = np.nan
    with collect_notes() as notes:
        Assessment.parse(name).prepare(replace(data, surveys=(survey,)))
    assert "'survey' lacks some ages in 2 years, which count as missing." in notes
