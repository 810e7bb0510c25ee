from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from mse.notes import collect_notes
from mse.numerics.taper import taper
from procedures.assessments.vpa.xsa import XSA
from procedures.assessments.vpa.xsa.diagnostics import regression
from procedures.assessments.vpa.xsa.survivors import combine
from support.known_stock import known_stock
from support.stocks import real_stock, tables, worst
from support.xsa_cases import CASES, reference_case


@pytest.mark.parametrize("case", CASES)
def test_diagnostics_match_flxsa(case):
    folder, data, method = reference_case(case)
    found = tables(method.replace(tolerance=1e-9), data)

    def paired(name, keys):
        both = pd.read_csv(folder / f"{name}.csv").merge(found[name], "outer", keys, indicator=True)
        # FLXSA reports P shrinkage for the youngest cohort only.
        unreported = (both._merge == "right_only") & (both.get("source") == "P shrinkage")
        assert (both._merge[~unreported] == "both").all()
        return both[~unreported]

    for name, keys, columns in (
        ("catchability", ["fleet", "age", "model"], ["log_q", "se", "intercept", "slope"]),
        ("residuals", ["fleet", "year", "age"], ["residual", "se"]),
    ):
        both = paired(name, keys)
        for column in columns:
            np.testing.assert_allclose(both[f"{column}_y"], both[f"{column}_x"], atol=1e-6, rtol=0)
    both = paired("estimates", ["year_class", "source", "age"])
    assert worst(both.survivors_y, both.survivors_x) < 1e-6
    assert worst(both.weight_y, both.weight_x) < 1e-6
    assert worst(found["survivors"].survivors, pd.read_csv(folder / "survivors.csv").value) < 1e-6


def test_the_printed_summary_of_a_recruiting_cohort():
    """Darby and Flatman (1994, appendix 13): a survey, P shrinkage and F shrinkage."""
    weights = np.array([6.37, 0.4841**-2, 4])
    f_survival, shrinkage = np.exp([-0.298, 0, 0]), np.array([False, True, True])
    found = combine(np.array([6974, 3600, 4629]), weights, f_survival, shrinkage)
    assert list(found.values()) == pytest.approx([5142, 0.246, 0.294, 1.195, 3], rel=2e-3)
    alone = combine(np.array([6974]), weights[:1], f_survival[:1], shrinkage[:1])
    assert (alone["internal_se"], alone["external_se"]) == pytest.approx((0.341, 0), abs=5e-4)


def test_the_printed_regression_at_age_1():
    """The same appendix, 1982-1991. The numbers of 1981 follow from its printed residual."""
    index = [2.2105, 0.7057, 1.174, 3.1877, 2.4815, 1.0089, 9.9683, 7.0615, 1.445, 1.5916, 7.4273]
    numbers = [np.exp(8.07 + 0.64 * np.log(2.2105) + 0.23), 2930, 4390, 6510, 6620, 5360, 15300]
    numbers += [7270, 3060, 3750, 8460]
    line = regression(np.log(index), np.log(numbers), taper(11, 20, 3), predictive=False)
    assert line.pop("t") == pytest.approx(1.76, rel=0.03)
    assert list(line.values()) == pytest.approx([0.64, 8.07, 0.75, 0.30, -7.73], abs=0.011)


def test_the_tables_agree_with_the_fit():
    found = tables(XSA(power_model_to_age=2), known_stock(sd=0.3)[0])
    power = (
        found["catchability"]
        .query("model == 'power'")
        .merge(found["regressions"], on=["fleet", "age"])
    )
    assert len(power) == 4 and worst(power.slope_x, power.slope_y) < 1e-12
    shares = found["survivors_by_source"].groupby("age").scaled_weight.sum()
    np.testing.assert_allclose(shares, 1)
    assert worst(found["survivors"].f, found["convergence"].next_f) < 1e-12
    shrunk = found["estimates"].query("source == 'P shrinkage'")
    means = found["population_means"][1:3]
    assert worst(shrunk.survivors.to_numpy(), means.geometric_mean.to_numpy()) < 1e-9
    assert worst(shrunk.weight.to_numpy(), means.sd.to_numpy() ** -2) < 1e-9


def warnings_of(method, data):
    with collect_notes() as notes:
        tables(method, data)
    return " ".join(notes)


def test_series_that_cannot_be_used_as_asked_are_named():
    data = known_stock(sd=0.2)[0]
    assert warnings_of(XSA(power_model_to_age=1), data) == ""
    index = data.surveys[1].index
    index[0, :-4, 0] = index[0, :-1, 2] = index[0, :, 5] = np.nan
    index[0, :, 1] = 1 / index[0, :, 1]
    said = warnings_of(XSA(power_model_to_age=2, q_plateau_age=6), data)
    assert "fleet, ages 1: too few recent values for the power model" in said
    assert "fleet, ages 2: the slope is negative" in said
    assert "fleet, ages 3: too few recent values, so" in said
    assert "fleet, ages 7: no catchability at q_plateau_age" in said


def test_cohorts_that_nothing_estimates_are_named():
    data = known_stock(sd=0.2)[0]
    data = replace(data, surveys=tuple(x.since(2010) for x in data.surveys))
    said = warnings_of(XSA(f_shrinkage=False), data)
    assert f"year classes {', '.join(map(str, range(1994, 2003)))}. " in said


def test_the_negative_slopes_of_irish_sea_plaice_are_named():
    assert "slope is negative" in warnings_of(XSA(power_model_to_age=3), real_stock("ple7a").data)
