"""Production components, the performance display, relative F by length, and M from effort."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from mse.data.belief import Belief
from mse.errors import InputError
from mse.findings import Plot, Table
from mse.histories.partial_fit import Refit
from procedures.assessments.vpa.xsa import XSA
from procedures.diagnostics.checks import Checks
from procedures.diagnostics.natural_mortality import declines, natural_mortality_findings
from procedures.diagnostics.outputs.production import production_at_age, production_findings
from procedures.diagnostics.performance import performance
from procedures.diagnostics.relative_f_by_length import relative_f_by_length_findings
from support import mse
from support.faulty import STEPPED, by_length, faulty
from support.stocks import fit


def tables(findings):
    for each in findings:
        if isinstance(each, Plot) and hasattr(each.draw, "chart"):
            assert each.draw.chart().panels
    return {each.name: each.frame for each in findings if isinstance(each, Table)}


@pytest.mark.parametrize("ages", [None, (3, 8), (2, 5)])
def test_production_adds_up_to_the_change_in_biomass(ages):
    stock = faulty(0)[1]
    weights = stock.biology.stock_wt * np.random.default_rng(0).lognormal(0, 0.1, stock.f.shape)
    weights[:, :5, 0] = 0
    stock = replace(stock, biology=replace(stock.biology, stock_wt=weights))
    x = tables(production_findings(stock, None, ages))["production_components"]
    gained = x.end_biomass - (x.biomass - x.recruitment)
    np.testing.assert_allclose(x.recruitment + x.growth - x.natural_loss - x["yield"], gained)
    np.testing.assert_allclose(x.net_production, gained)
    np.testing.assert_allclose(
        (x.end_biomass + x.other_change)[:-1], (x.biomass - x.recruitment)[1:]
    )
    # Only fish that outgrow the range are lost in any other way.
    assert (x.other_change.abs().max() < 1e-9) == (ages != (2, 5))


def test_production_is_the_integral_over_the_year():
    stock = faulty(0)[1]
    time = (np.arange(10_000) + 0.5) / 10_000
    f, growth = stock.f[0, 4, 2], np.log(0.8 / 0.6)
    biomass = (stock.stock_n[0, 4, 2] * 0.6 * np.exp((growth - f - 0.2) * time)).mean()
    found = [production_at_age(stock)[name][4, 2] for name in ("growth", "yield", "natural_loss")]
    np.testing.assert_allclose(found, biomass * np.array([growth, f, 0.2]), rtol=1e-8)


def test_the_performance_display_classes_by_quantile_and_takes_low_f_as_good():
    falling = pd.Series(np.arange(20.0, 0, -1), range(2000, 2020))
    table = performance(
        {"ssb": falling, "fbar": 1 / falling, "short": falling[:9], "flat": 0 * falling}
    )
    classes = {name: list(rows["class"]) for name, rows in table.groupby("indicator")}
    five = np.repeat(["much better", "better", "average", "worse", "much worse"], 4).tolist()
    assert classes["ssb"] == classes["fbar"] == five
    assert classes["short"] == np.repeat(["better", "average", "worse"], 3).tolist()
    assert set(classes["flat"]) == {"average"}
    assert classes["overall"][:4] + classes["overall"][-4:] == five[:4] + five[-4:]


def by_length_tables(data):
    return tables(relative_f_by_length_findings(Refit("", data, Belief(np.zeros(1), 2012))))


@pytest.mark.parametrize("sampled", [False, True])
def test_relative_f_by_length_is_in_proportion_to_f_however_many_fish_were_measured(sampled):
    levels = np.linspace(0.2, 0.6, 12)
    found = by_length_tables(by_length(0, levels, sd=0, sampled=sampled))
    expected = levels / np.exp(np.log(levels).mean())
    np.testing.assert_allclose(found["relative_f_by_length"].relative_f, expected)
    assert list(found["relative_f_by_length_test"].flagged) == ["yes", "no"]


def test_relative_f_by_length_tells_a_change_of_selection_from_one_of_level():
    found = by_length_tables(by_length(0, np.full(12, 0.4), shift=0.5))
    assert list(found["relative_f_by_length_test"].flagged) == ["no", "yes"]


def test_m_is_recovered_from_exact_catches_and_effort():
    data = faulty(0, catch_sd=0, levels=STEPPED)[0]
    table = tables(natural_mortality_findings(data, ((2001, 2010), (2016, 2025))))
    paloheimo, silliman = table["natural_mortality"].itertuples()
    assert (silliman.m, silliman.q) == pytest.approx((0.2, 0.001))
    # A year's catch rate stands for its middle only nearly, if Z changes.
    assert (paloheimo.m, paloheimo.q) == pytest.approx((0.2, 0.001), rel=0.01)
    assert declines(data)[0].steady_periods() == ((2001, 2010), (2015, 2025))


def test_no_m_is_given_where_effort_cannot_tell_it():
    steady = faulty(0, levels=np.full(25, 0.4))[0]
    assert not natural_mortality_findings(steady, None)
    with pytest.raises(InputError, match="effort that has varied"):
        natural_mortality_findings(steady, ((2001, 2010), (2016, 2025)))
    data = faulty(0, levels=STEPPED)[0]
    table = tables(natural_mortality_findings(replace(data, effort=data.effort[:, ::-1]), None))
    assert table["natural_mortality"].m.isna().all()
    assert table["natural_mortality"].remark.str.contains("does not clearly rise").all()


@pytest.mark.parametrize(
    ("settings", "fault"),
    [
        ({"production_ages": [0, 5]}, "has ages 1 to 8"),
        ({"silliman_periods": [[1990, 2005], [2010, 2020]]}, "run from 2001"),
        ({"silliman_periods": [[2001, 2012], [2010, 2020]]}, "must end before"),
    ],
)
def test_settings_that_the_data_cannot_meet_are_refused(settings, fault):
    data = faulty(0)[0]
    with pytest.raises(InputError, match=fault):
        Checks(**settings).findings(XSA(), data, fit(XSA(), data))


def test_all_are_in_the_report_of_data_with_gaps_and_a_closed_year():
    levels = np.where(np.arange(25) == 12, 0, STEPPED)
    data = faulty(0, levels=levels)[0]
    data.surveys[0].index[0, 7], data.surveys[0].index[0, 3:9, 6] = np.nan, 0
    checks = Checks(retrospective=0, leave_one_out=False)
    found = tables(checks.findings(XSA(), data, fit(XSA(), data)))
    for name in ("constrained_linear_model", "separability", "q_window", "right_left_ratio"):
        assert len(found[f"{name}_test"]) == 3
        assert found[f"{name}_test"].p_value.between(0, 1).all()
    assert found.keys() >= {"performance_display", "production_components", "natural_mortality"}


def test_the_command_gives_relative_f_by_length_with_no_ages_at_all(tmp_path):
    data, years = by_length(0, np.linspace(0.2, 0.6, 12), sd=0), 2001 + np.arange(12)
    cells = pd.MultiIndex.from_product([years, data.lengths.classes], names=["year", "length"])
    survey = {"fleet": "trawl", "index": data.length_surveys[0].index.ravel(), "start": 0, "end": 1}
    pd.DataFrame({"year": years, "catch": data.catch[0]}).to_csv(
        tmp_path / "catch.csv", index=False
    )
    pd.DataFrame({"numbers": data.lengths.numbers.ravel()}, cells).to_csv(tmp_path / "lengths.csv")
    pd.DataFrame(survey, cells).to_csv(tmp_path / "trawl.csv")
    words = [f"stock.lengths={tmp_path / 'lengths.csv'}", f"stock.surveys={tmp_path / 'trawl.csv'}"]
    assert (
        mse(
            "assess", tmp_path / "catch.csv", *words, "assessment=length", "--out", tmp_path / "out"
        )
        == 0
    )
    found = pd.read_csv(tmp_path / "out" / "relative_f_by_length.csv").relative_f
    assert found.iloc[-1] / found.iloc[0] == pytest.approx(3, rel=1e-4)
