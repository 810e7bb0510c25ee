"""The state-space model against SAM, to the tolerances that come with the reference fits."""

from dataclasses import replace

import pandas as pd
import pytest

from mse.notes import collect_notes
from support.pseudo import a_year_earlier
from support.sam import CASES, STOCKS
from support.sam_fits import (
    LOCAL_OPTIMUM,
    TOLERANCES,
    gaps_at_the_fixed_vector,
    gaps_at_the_optimum,
    prepared,
)
from support.stocks import ONE, worst


@pytest.mark.parametrize("gaps", [gaps_at_the_fixed_vector, gaps_at_the_optimum])
@pytest.mark.parametrize("name", CASES + STOCKS)
def test_every_reference_fit(name, gaps):
    assert {key: gap for key, gap in gaps(name).items() if not gap < TOLERANCES[key]} == {}


@pytest.mark.parametrize("name", ["cod", "cod-north-sea-2021"])
def test_the_report_has_the_parameters_and_intervals(name):
    folder, data, assessment = prepared(name)
    with collect_notes():
        findings = assessment.diagnose(data, assessment.assess(data, None, ONE))
    tables = {x.name: x.frame for x in findings if hasattr(x, "frame")}
    sam = pd.read_csv(folder / "parameters.csv", index_col=0).query("se < 100")
    ours = tables["parameters"].set_index("name").loc[sam.index]
    assert (ours.estimate - sam.estimate).abs().max() < 1e-4
    assert worst(ours.se, sam.se) < 1e-3
    for column, expected in pd.read_csv(folder / "summary.csv").items():
        assert worst(tables["intervals"][column], expected) < (1e-3 if "_se" in column else 1e-4)


def test_a_ricker_curve_that_runs_off_is_reported_and_still_has_errors():
    _, data, assessment = prepared(LOCAL_OPTIMUM)
    belief = assessment.assess(data, None, ONE)
    assert belief.values["nll"][0] < 183.271434 - 29
    with collect_notes() as notes:
        assert any("recruitment" in each for each in assessment.doubts(data, belief))
        assert assessment.uncertainty(data, belief).log_errors()["ssb"].max() < 0.2
    assert any("At a limit" in each and "recruitment_1" in each for each in notes)


def test_a_refit_under_a_variance_link_finds_a_cohort_that_is_far_larger_than_expected():
    _, data, assessment = prepared("haddock-northeast-arctic")
    before, catch_n = assessment.assess(a_year_earlier(data), None, ONE), data.catch_n.copy()
    catch_n[0, -1, 0] *= 50
    surveys = [replace(each, index=each.index.copy()) for each in data.surveys]
    for each in surveys[1:3]:
        each.index[0, -1, 0] *= 150
    data = replace(data, catch_n=catch_n, surveys=tuple(surveys))
    warm, fresh = (assessment.assess(data, start, ONE) for start in (before, None))
    assert warm.values["nll"] == pytest.approx(fresh.values["nll"], abs=1e-4)
