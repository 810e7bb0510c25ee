"""A stock from a table by age, and the pasts of made-up stocks."""

import numpy as np
import pandas as pd
import pytest

from experiments.evaluation.study import Cells, Study
from mse.errors import InputError
from mse.notes import collect_notes
from mse.randomness import Draws
from mse.roles.operating_model import OperatingModel
from support import shared
from support.biology_tables import FIGURES, at_age, write_biology_tables
from support.loops import loop

STEADY = {"sd": 0}


def dynamics_of(**settings):
    return OperatingModel.parse(settings).fit(None)


def past(replicates=2, **settings):
    return dynamics_of(**settings).condition(Draws(1, range(replicates)))


@pytest.fixture
def slow(tmp_path):
    return write_biology_tables(tmp_path)


def alone(tmp_path, rows, **settings):
    rows.to_csv(tmp_path / "own.csv", index=False)
    return {"name": "tabulated", "table": tmp_path / "own.csv", "steepness": 0.8} | settings


def test_the_published_stocks_have_their_published_points_and_first_capture():
    folder = shared("reference/published-mse/life-histories")
    points = [
        {"year": 75, "fmsy_multiple": 0.5},
        {"year": 100, "fcrash_multiple": 0.8, "approach": "geometric"},
    ]
    for row in pd.read_csv(folder / "stocks.csv").itertuples():
        dynamics = dynamics_of(
            name="tabulated",
            table=folder / "at_age.csv",
            stock_table=folder / "stocks.csv",
            stock=row.stock,
            weight_unit="g",
            length_cv=0,
            lc_years=[75, 100],
            recruitment={"sd": 0.6},
            history={"years": 100, "last_year": 100, "points": points},
        )
        made = dynamics.condition(Draws(1, range(1)))
        for name in ("fmsy", "msy", "bmsy", "b0"):
            assert made.points[name][0] == pytest.approx(getattr(row, name), rel=1e-4), row.stock
        assert made.stock.fbar[0, -1] == pytest.approx(0.8 * row.fcrash, rel=1e-4), row.stock
        assert dynamics.reference_points(row.stock, {})["lc"] == pytest.approx(row.lc), row.stock


def test_the_rows_are_used_as_they_stand_in_any_order(tmp_path):
    rows = at_age("slow")
    made = past(**alone(tmp_path, rows[::-1], fbar_ages=[2, 4], spawning_time=0.4))
    np.testing.assert_allclose(made.schedule.m[0], rows.m)
    np.testing.assert_allclose(made.schedule.landings_wt[0], rows.catch_wt)
    np.testing.assert_allclose(made.schedule.selectivity[0], rows.selectivity / (8 / 9))
    np.testing.assert_allclose([made.schedule.f_spawn, made.schedule.m_spawn], 0.4)
    assert made.lengths is None


@pytest.mark.parametrize("first", [0, 1, 3])
@pytest.mark.parametrize("plus_group", [True, False])
def test_recruits_come_from_the_ssb_of_their_first_age_before(tmp_path, first, plus_group):
    rows = at_age("slow", first).assign(maturity=lambda x: x.maturity.clip(0.2))
    recruitment = STEADY | {"parameters": {"a": 400, "b": 100}}
    model = alone(tmp_path, rows, steepness=None, recruitment=recruitment, plus_group=plus_group)
    paths = loop(1, 6, operating_model=model, rule={"name": "constant_catch", "catch": 10})
    ssb, recruits = (np.r_[paths.history[x][0], paths.series[x][0]] for x in ("ssb", "recruits"))
    parents = ssb[: ssb.size - first]
    np.testing.assert_allclose(recruits[first:], 400 * parents / (100 + parents), rtol=1e-9)
    assert ssb[0] == pytest.approx(paths.reference_points["b0"][0])


def test_grams_give_the_same_stock(tmp_path, slow):
    in_kg = past(**slow)
    rows = at_age("slow").eval("stock_wt = stock_wt * 1000\ncatch_wt = catch_wt * 1000")
    rows.to_csv(slow["table"], index=False)
    FIGURES.eval("weight_a = weight_a * 1000\nsr_a = sr_a / 1000").to_csv(slow["stock_table"])
    in_grams = past(**slow, weight_unit="g")
    np.testing.assert_allclose(in_grams.stock.stock_n, in_kg.stock.stock_n, rtol=1e-6)
    np.testing.assert_allclose(in_grams.lengths.key, in_kg.lengths.key, atol=1e-9)


def test_each_source_of_lengths(slow):
    def lengths(**settings):
        return past(**slow | settings, length_cv=0).lengths.classes

    grown = 30 * -np.expm1(-0.4 * (np.arange(1, 7) + 0.5))
    np.testing.assert_allclose(lengths(stock="fast"), 0.9 * grown)
    np.testing.assert_allclose(lengths(stock="fast", lengths_from="weight"), grown)
    np.testing.assert_allclose(
        lengths(stock="fast", lengths_from="growth", t0=0, linf=60), 2 * grown
    )


def test_settings_come_before_the_tables_and_unused_columns_are_named(slow):
    with collect_notes() as notes:
        made = past(**slow, steepness=0.6, b0=500)
    assert made.points["b0"] == pytest.approx(500)
    assert any(text.endswith("not used: sr_a, sr_b.") for text in notes)


def test_the_tables_count_among_the_inputs(slow):
    inputs = Cells().entry(Study(operating_model=slow, rule="rfb"), {}).inputs
    assert inputs.keys() == {str(slow["table"]), str(slow["stock_table"])}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda x: x.drop(columns="m"), "has no column 'm'"),
        (lambda x: x[x.age != 4], "slow has no row for age 4"),
        (lambda x: pd.concat([x, x[:1]]), "row 12: age '1' is not new"),
        (lambda x: x.assign(maturity=x.maturity * 100), "row 3: maturity '33.3.* not a share"),
        (lambda x: x.assign(m=x.m.where(x.age != 2)), "row 3: m '' is not a number above zero"),
        (lambda x: x.assign(maturity=0), "no age of slow is both mature"),
        (lambda x: x.assign(selectivity=0), "selectivity is zero at the Fbar ages"),
        (lambda x: x.assign(linf=x.age), "row 3: linf '2' is not 1, as above"),
        (lambda x: x.assign(fbar_first=2), "only one of fbar_first and fbar_last"),
        (lambda x: x.assign(fbar_first=2, fbar_last=11), "2 to 11 are not among the ages"),
        (lambda x: x.assign(linf=80, weight_a=0.01, weight_b=3), "Check the units"),
        (lambda x: pd.concat([x, at_age("fast")]), "holds 2 stocks. Name one"),
    ],
)
def test_a_faulty_table_is_refused(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        past(**alone(tmp_path, change(at_age("slow"))))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"stock": "slo"}, "no stock 'slo'. Did you mean 'slow'"),
        ({"stock_table": None}, "steepness: give it for slow"),
        ({"lengths_from": "table"}, "needs a column 'length'"),
        ({"recruitment": {"parameters": {"a": 1, "b": 100}}}, "dies out with no fishing"),
        ({"recruitment": {"parameters": {"a": 400, "b": 100}}, "b0": 5}, "Drop steepness and b0"),
        ({"recruitment": {"curve": "shepherd"}, "steepness": 0.7}, "a steepness cannot fix"),
        ({"lc_years": [1900, 2000]}, "keep them within the past"),
        ({"history": {"points": [{"year": 1900, "fbar": 0}]}}, "outside the past"),
        ({"history": {"points": [{"year": 2000}]}}, "give one of fbar"),
        ({"history": {"points": [{"year": 2000, "fbar": 1}] * 2}}, "list them in order"),
        ({"history": {"points": [{"year": 2000, "fbar": 1}], "depletion": 0.2}}, "drop depletion"),
        (
            {"history": {"points": [{"year": 2000, "fbar": 1, "approach": "geometric"}]}},
            "needs F above zero",
        ),
    ],
)
def test_settings_that_cannot_hold_are_refused(slow, settings, message):
    with pytest.raises(InputError, match=message):
        past(**slow | settings)


def test_a_past_goes_through_its_points():
    points = [
        {"year": 2, "fbar": 0},
        {"year": 4, "fmsy_multiple": 0.5},
        {"year": 7, "fmsy_multiple": 4, "approach": "geometric"},
    ]
    history = {"years": 8, "last_year": 8, "points": points}
    made = past(name="life_history", linf=[50, 70], history=history)
    relative = made.stock.fbar / made.points["fmsy"][:, None]
    np.testing.assert_allclose(relative, [[0, 0, 0.25, 0.5, 1, 2, 4, 4]] * 2, atol=1e-12)


def test_each_point_is_drawn_on_its_own(slow):
    points = [{"year": year, "fbar": [0, 0.4]} for year in (2000, 2025)]
    fbar = past(2000, **slow, history={"points": points}).stock.fbar[:, [0, -1]]
    np.testing.assert_allclose(np.cov(fbar.T), np.eye(2) * 0.4**2 / 12, atol=0.001)


def test_fcrash_is_where_the_stock_can_no_longer_replace_itself(slow):
    history = {"pattern": "constant", "fcrash_multiple": 1}
    made = past(**slow, history=history, spawning_time=0)
    rows, z = at_age("slow"), made.stock.f[0, 0] + made.schedule.m[0]
    alive = np.exp(-np.r_[0, np.cumsum(z[:-1])])
    alive[-1] /= 1 - np.exp(-z[-1])
    assert alive @ (rows.maturity * rows.stock_wt) == pytest.approx(100 / 400)


def test_a_production_model_has_an_fcrash_unless_it_is_foxs():
    model = {"name": "production", "r": 0.4, "history": {"fcrash_multiple": 0.5}}
    paths = loop(2, 1, operating_model=model, rule={"name": "constant_catch", "catch": 10})
    np.testing.assert_allclose(paths.history["fbar"][:, -1], 0.2)
    with pytest.raises(InputError, match="there is none"):
        past(**model, curve="fox")


def test_a_life_history_takes_a_given_curve_and_is_depleted_against_its_unfished_ssb():
    recruitment = {"curve": "ricker", "parameters": {"a": 2, "b": 0.001}}
    made = past(
        name="life_history", species="cod", recruitment=recruitment, history={"depletion": 0.3}
    )
    assert made.recruitment.curves.recruits(np.full(2, 1000.0)) == pytest.approx(2000 / np.e)
    np.testing.assert_allclose(made.stock.ssb[:, -1] / made.points["b0"], 0.3, rtol=1e-5)


def test_a_long_run_with_no_noise_finds_the_equilibrium_msy_of_the_whole_catch(tmp_path):
    model = alone(tmp_path, at_age("slow").assign(landed_fraction=0.5), recruitment=STEADY)
    landed = past(**model).true_points
    whole = past(**model, true_points={"msy_of": "catch"}).true_points
    run = past(**model, true_points={"msy_of": "catch", "method": "simulated", "replicates": 1})
    assert whole["msy"] == pytest.approx(2 * landed["msy"])
    for name in ("fmsy", "msy", "b0"):
        assert run.true_points[name] == pytest.approx(whole[name], rel=0.01)
    with pytest.raises(InputError, match="no true MSY points"):
        past(name="length_and_age", species="cod", true_points={"method": "simulated"})
