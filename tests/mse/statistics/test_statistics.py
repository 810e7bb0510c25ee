import numpy as np
import pytest

from mse.errors import InputError
from mse.loop.simulate import Trajectories
from mse.statistics.estimate import mean_of, quantiles_of
from mse.statistics.summary import Statistics, summarise
from mse.status import Status


def statistics(ssb, period="all", points=None, settings=None, **series):
    ssb = np.array(ssb, float)
    years, ones = 2001 + np.arange(ssb.shape[1]), np.ones_like(ssb)
    usual = dict.fromkeys(("catch", "landings", "fbar", "advice"), ones)
    usual |= dict.fromkeys(("status", "fallback", "shortfall"), 0 * ones)
    usual |= {
        "ssb": ssb,
        "ssb_estimate": np.nan * ones,
        "data_year": (ones * (years - 1)).astype(int),
    }
    history = {"ssb": 200 * ones[:, :1], "catch": ones[:, :1]}
    columns = usual | {name: np.array(values) for name, values in series.items()}
    paths = Trajectories(years, columns, np.array([2000]), history, points or {}, np.arange(0), {})
    estimates = summarise(paths, 100, settings or Statistics())
    return {name: each for (span, name), each in estimates.items() if span == period}


def values(*arguments, **options):
    return {name: each.value for name, each in statistics(*arguments, **options).items()}


def test_four_replicates_each_below_blim_in_a_different_year():
    found = statistics(200 - 150 * np.eye(4))
    assert [found[f"risk{kind}"].value for kind in (1, 2, 3)] == [0.25, 1, 0.25]
    assert found["risk3"].mc_se == pytest.approx(0.25)


def test_risk3_is_the_worst_year():
    found = values([[50, 200, 200], [50, 50, 200], [200, 200, 200], [200, 200, 200]])
    assert [found[f"risk{kind}"] for kind in (1, 2, 3)] == [0.25, 0.5, 0.5]


def test_closures_collapse_recovery_and_change():
    catch = [[0, 0, 2, 2], [1, 1, 1, 1], [0, 0, 0, 0]]
    found = values([[5, 50, 150, 150], [200] * 4, [50] * 4], catch=catch, advice=catch)
    assert found["closures"] == pytest.approx(6 / 12)
    assert found["collapse"] == pytest.approx(1 / 3)
    assert (found["years_to_recover"], found["recovered"]) == (3, 0.5)
    assert found["catch_change"] == pytest.approx((3 / 3.5 + 0 + 2) / 3)
    assert all(np.isfinite(value) for value in found.values())


def test_failures_are_counted():
    status = [[Status.OK, Status.NOT_CONVERGED], [Status.NOT_ASSESSED, Status.NO_SOLUTION]]
    found = values(
        [[200] * 2] * 2, status=status, fallback=[[0, 1], [0, 0]], shortfall=[[0.1, 0.5], [0, 0.2]]
    )
    assert (found["failed_assessments"], found["fallbacks"], found["catches_not_taken"]) == (
        2,
        1,
        3,
    )


def test_assessment_error_is_against_the_data_year():
    found = values([[400, 800], [400, 800]], ssb_estimate=[[220, 440], [220, 440]])
    assert found["ssb_error_bias"] == pytest.approx(np.log(1.1))
    assert "ssb_error_bias" not in values([[400, 800]])


def test_kobe_shares_use_each_replicates_own_points():
    points = {"bmsy": np.array([100, 300, np.nan]), "fmsy": np.array([2, 0.5, np.nan])}
    found = values([[200, 50], [200, 200], [1, 1]], points=points)
    shares = [found[f"kobe_{colour}"] for colour in ("green", "yellow", "orange", "red")]
    assert shares == [0.25, 0.25, 0, 0.5]
    assert found["without_msy"] == pytest.approx(1 / 3)


def test_periods():
    years = np.arange(2001, 2013)
    assert Statistics().spans(years)["long"] == slice(10, 12)
    assert list(Statistics().spans(years[:3])) == ["short", "all"]
    assert Statistics(periods={"a": (2, 3), "b": (2002, 2003)}).spans(years) == dict.fromkeys(
        "ab", slice(1, 3)
    )
    with pytest.raises(InputError, match=r"statistics\.periods\.a"):
        Statistics(periods={"a": (5, 13)}).spans(years)


def test_errors_match_the_spread_over_repeats_though_years_are_correlated():
    random = np.random.default_rng(1)
    repeats = [
        statistics(
            150 * np.exp(0.3 * random.normal(size=(200, 1)) + 0.2 * random.normal(size=(200, 5)))
        )
        for _ in range(150)
    ]
    for name in ("risk1", "risk2", "ssb_median", "ssb_p05", "ssb_mean"):
        spread = np.std([each[name].value for each in repeats])
        assert np.mean([each[name].mc_se for each in repeats]) == pytest.approx(spread, rel=0.15)
    true_bias = np.mean([each["risk3"].value - each["risk1"].value for each in repeats])
    # A bootstrap of a maximum is known to find only part of its bias when all years are alike.
    assert 0.4 * true_bias < np.mean([each["risk3_bias"].value for each in repeats]) < true_bias


def test_quantiles_interpolate_and_pairing_removes_shared_noise():
    table = np.random.default_rng(2).lognormal(size=(50, 4))
    assert [x.value for x in quantiles_of(table, (0.05, 0.5))] == pytest.approx(
        np.quantile(table, (0.05, 0.5))
    )
    gap = mean_of(table[:, 0] + 1) - mean_of(table[:, 0])
    assert (gap.value, gap.mc_se) == pytest.approx((1, 0))
