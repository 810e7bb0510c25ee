import numpy as np
import pandas as pd
import pytest
from scipy.special import hyp0f1

from mse.errors import InputError
from mse.notes import collect_notes
from procedures.indices.catch_rates.method import CatchRates
from procedures.indices.finney import unbiased_exp
from support import shared

METHODS = [
    {"method": "multiplicative"},
    {"method": "standard_weighting"},
    {"method": "standard_weighting", "weights": "effort"},
    {"method": "scaled_response"},
    {"method": "scaled_response", "form": "paasche"},
    {"method": "scaled_response", "form": "laspeyres"},
    {"method": "standard_response"},
]
# Catch rates: A 1 then 3, B 10 then 20.
UNEVEN = pd.DataFrame(
    {
        "year": [1, 2, 1, 2],
        "gear": list("AABB"),
        "catch": [100, 150, 200, 800],
        "effort": [100, 50, 20, 40],
    }
)


def logbook(sd=0.0, records=300, seed=1):
    rng = np.random.default_rng(seed)
    year = rng.integers(0, 6, records)
    gear = (rng.random(records) < 0.2 + 0.1 * year).astype(int)
    area, effort = rng.integers(0, 3, records), rng.uniform(1, 9, records)
    rate = 5 * 0.8**year * 3.0**gear * 1.5**area * np.exp(sd * rng.standard_normal(records))
    columns = {"year": 2000 + year, "gear": np.array(["net", "trawl"])[gear], "area": area}
    return pd.DataFrame(columns | {"catch": rate * effort, "effort": effort})


def table(index, name):
    return next(each.frame for each in index.findings if each.name == name)


@pytest.mark.parametrize("settings", METHODS)
def test_gavaris_two_fleets_double(settings):
    found = (
        CatchRates(**settings).estimate(shared("reference/cafsac-88-61/cpue_two_fleets.csv")).table
    )
    assert found["index"][1] / found["index"][0] == pytest.approx(2, rel=1e-12)
    assert found.pooled_rate.round(2).tolist() == [1.82, 14.0]


@pytest.mark.parametrize("settings", METHODS)
def test_a_shift_to_stronger_gear_does_not_hide_a_decline(settings):
    found = CatchRates(**settings).estimate(logbook(records=600)).table
    assert (found["index"] / found["index"][0]).tolist() == pytest.approx(0.8 ** np.arange(6))
    assert found.pooled_rate[5] / found.pooled_rate[0] > 1.3 * 0.8**5


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"method": "standard_weighting", "weights": {"A": 3, "B": 1}}, [13 / 4, 29 / 4]),
        ({"method": "standard_weighting", "weights": "effort"}, [750 / 210, 1650 / 210]),
        ({"method": "scaled_response"}, [1, (150 * 3 + 800 * 2) / 950]),
        ({"method": "scaled_response", "form": "paasche"}, [1, 950 / 450]),
        ({"method": "scaled_response", "form": "laspeyres"}, [1, 700 / 300]),
        ({"method": "standard_response", "standard": {"gear": "A"}}, [300 / 240, 950 / 330]),
    ],
)
def test_weightings_worked_by_hand(settings, expected):
    assert CatchRates(**settings).estimate(UNEVEN).table["index"].tolist() == pytest.approx(
        expected
    )


def test_weighted_variance_with_equal_efforts_is_that_of_means():
    rows = pd.DataFrame({"year": 1, "gear": list("AAABB"), "catch": [1, 2, 6, 10, 14], "effort": 1})
    found = CatchRates(method="standard_weighting").estimate(rows).table
    assert found.se[0] ** 2 == pytest.approx((7 / 3 + 8 / 2) / 4)


@pytest.mark.parametrize("exact", [True, False])
def test_multiplicative_model_against_dense_least_squares(exact):
    rows = logbook(sd=0.6, records=70)
    design = pd.get_dummies(rows[["year", "gear", "area"]].astype(str), dtype=float)
    x = design.drop(columns=["gear_net", "area_0"]).to_numpy()
    b, squares = np.linalg.lstsq(x, np.log(rows.catch / rows.effort))[:2]
    v = 70 - 9
    s2 = squares[0] / v
    s2p = s2 * np.diag(np.linalg.inv(x.T @ x))

    def g(t):
        return hyp0f1(v / 2, v**2 * t / (2 * v + 2)) if exact else np.exp(t)

    first, second = g((s2 - s2p[:6]) * (v + 1) / (2 * v)), g((s2 - 2 * s2p[:6]) * (v + 1) / v)
    index = CatchRates(standard={"gear": "net", "area": 0}, exact=exact).estimate(rows)
    assert index.table["index"].tolist() == pytest.approx(np.exp(b[:6]) * first, rel=1e-10)
    assert index.table.se.tolist() == pytest.approx(
        np.exp(b[:6]) * np.sqrt(first**2 - second), rel=1e-9
    )
    powers = table(index, "powers").query("log_se > 0")
    assert powers.power.tolist() == pytest.approx(np.exp(b[6:]))
    assert powers.log_se.tolist() == pytest.approx(np.sqrt(s2p[6:]))


@pytest.mark.parametrize("df", [1, 4, 60, 1_000_000])
@pytest.mark.parametrize("c", [-0.4, 0.5])
def test_finney_function_is_unbiased(df, c):
    logs = np.linspace(-80, 12, 2000) / np.sqrt(df)
    density = np.exp(df / 2 * (logs - np.expm1(logs)))  # Of the log of a variance estimate.
    kept = density > 1e-30
    mean = np.average(unbiased_exp(c * np.exp(logs[kept]), df), weights=density[kept])
    assert mean == pytest.approx(np.exp(c), rel=1e-7)


def test_a_factor_nested_in_another_leaves_the_index_known():
    rows = logbook(sd=0.3).assign(vessel=lambda x: x.gear + x.area.astype(str))
    standard = {"vessel": "net0"}
    nested = CatchRates(factors=["gear", "vessel"], standard=standard).estimate(rows)
    alone = CatchRates(factors=["vessel"], standard=standard).estimate(rows)
    pd.testing.assert_frame_equal(nested.table, alone.table)
    assert np.isnan(table(nested, "powers").set_index("level").power["trawl"])


def test_each_age_is_standardised_apart_with_one_standard():
    young = logbook().assign(age=2)
    old = young.assign(age=3, catch=young.catch * (young.year - 1999))
    found = (
        CatchRates()
        .estimate(pd.concat([young, old]))
        .table.pivot(index="year", columns="age", values="index")
    )
    assert (found[3] / found[2]).tolist() == pytest.approx(np.arange(1, 7))


def test_zero_catches_are_dropped_only_when_asked():
    rows = logbook()
    rows.loc[(rows.year == 2002) | (rows.index == 0), "catch"] = 0.0
    with pytest.raises(InputError, match="drop_zeros"):
        CatchRates().estimate(rows)
    with collect_notes() as notes:
        found = CatchRates(drop_zeros=True).estimate(rows).table
    assert found["index"].isna().tolist() == [False, False, True, False, False, False]
    assert any("no catch are left out" in text for text in notes)


@pytest.mark.parametrize(
    ("settings", "rows", "words"),
    [
        ({}, UNEVEN.iloc[[0, 3]], "cannot be compared"),
        ({}, UNEVEN.assign(effort=[1, 0, 1, 1]), "row 2: effort"),
        ({}, UNEVEN.assign(catch=[1, np.nan, 1, 1]), "row 2: catch"),
        ({}, UNEVEN.drop(columns="year"), "no column 'year'"),
        ({}, logbook().assign(trip=range(300)), "trip has 300 values"),
        ({"factors": ["gaer"]}, UNEVEN, "Did you mean 'gear'"),
        ({"standard": {"gear": "C"}}, UNEVEN, "not one of A and B"),
        ({"weights": "effort"}, UNEVEN, "only for method=standard_weighting"),
        ({"method": "standard_weighting"}, UNEVEN.iloc[1:], "gear A has no record in 1"),
        ({"method": "standard_weighting", "weights": {"A": 1}}, UNEVEN, "each of A and B"),
        ({"method": "scaled_response"}, UNEVEN.iloc[1:], "gear A lacks one"),
        ({"method": "standard_response"}, UNEVEN.iloc[[0, 3]], "same year as the standard"),
    ],
)
def test_refusals(settings, rows, words):
    with pytest.raises(InputError, match=words):
        CatchRates(**settings).estimate(rows)
