import numpy as np
import pytest

from mse import needs
from mse.data.belief import Belief
from mse.errors import InputError
from mse.roles.assessment import Assessment
from mse.status import Status
from procedures.assessments.known.shortcut import Shortcut
from support.loops import loop, prepared, run_block
from support.made_up import AGES, COD_POINTS, POINTS, made_up_stock

NOISY = {
    "observation": {
        "catch": {"autocorrelation": 0.3, "age_correlation": 0.4, "total_sd": 0.1},
        "survey": {"autocorrelation": 0.5, "missing_probability": 0.1, "power": 0.8},
    },
    "implementation": "noisy",
    "limits": {"max_up": 0.2, "max_down": 0.2, "banking": 0.1},
}
SETUPS = {
    "sen file": lambda: {"reference_points": COD_POINTS},
    "bootstrap at age 0": lambda: {
        "stock": made_up_stock(0, 0.5, assessed=False),
        "operating_model": {
            "future": "resampled",
            "recruitment": {"curve": ["ricker", "hockey_stick"], "deviations": "resampled"},
        },
        "reference_points": POINTS,
        **NOISY,
    },
    "life history": lambda: {
        "operating_model": {
            "name": "life_history",
            "linf": [40, 60],
            "history": {"pattern": "random", "depletion": [0.2, 0.4], "years": 12},
            "scenarios": ["spasmodic", "density_dependence", "recruitment_failure"],
        },
        "assessment": "shortcut",
    },
}


def same(whole, part, rows, years=slice(None)):
    for name, values in part.series.items():
        np.testing.assert_array_equal(whole.series[name][rows, years], values, err_msg=name)


@pytest.fixture(scope="module", params=SETUPS)
def cell(request):
    return prepared(**SETUPS[request.param]())


def test_results_do_not_depend_on_the_block_or_the_length_of_the_run(cell):
    (whole,) = run_block(cell, 12, 9).values()
    # Blocks as long as the ages, as long as the years, and of one replicate.
    for block in (range(AGES), range(7), range(3, 12), range(5, 6)):
        same(whole, *run_block(cell, block, 9).values(), slice(block.start, block.stop))
    same(whole, *run_block(cell, 4, 4).values(), slice(4), slice(4))


def test_two_seeds_share_no_recruitment(cell):
    first, second = (next(iter(run_block(cell, 20, 3, seed).values())) for seed in (1, 2))
    assert not np.isin(first.series["recruits"][:, 1:], second.series["recruits"]).any()


def test_every_rule_meets_the_same_recruitment_and_errors():
    seen = []
    for f in (0.1, 0.4):
        meetings = []
        model = {"recruitment": {"curve": "constant"}}
        rule = {"name": "constant_f", "f": f}
        paths = loop(
            stock=made_up_stock(),
            operating_model=model,
            rule=rule,
            reference_points=POINTS,
            watch=meetings.append,
            at_age=True,
        )
        data = meetings[-1].data
        seen.append(
            (paths.series["recruits"], data.catch_n / paths.at_age["catch_n"][:, : data.n_years])
        )
    np.testing.assert_array_equal(seen[0][0], seen[1][0])
    np.testing.assert_allclose(seen[0][1], seen[1][1], rtol=1e-13)
    assert seen[0][1][:, -1].std() > 0.01


class Spy(Assessment):
    @property
    def needs(self):
        return frozenset({needs.CATCH_AT_AGE, needs.INDEX, needs.LENGTHS, needs.TRUTH})

    @property
    def gives(self):
        return frozenset()

    def assess(self, data, previous, draws):
        return Belief(np.zeros(data.size, np.int8), data.last_year, memory=data)


@pytest.mark.parametrize(
    ("lag", "survey_lag", "advice_lag"), [(1, 1, 1), (2, 0, 1), (1, 3, 0), (0, 0, 2)]
)
def test_a_procedure_never_sees_beyond_its_lag(lag, survey_lag, advice_lag):
    meetings = []
    loop(
        operating_model={"name": "life_history", "species": "cod"},
        observation={"lag": lag, "survey": {"lag": survey_lag}},
        advice_lag=advice_lag,
        assessment=Spy(),
        rule="constant_catch",
        watch=meetings.append,
    )
    assert len(meetings) == 10 + advice_lag
    for meeting in meetings:
        data, now = meeting.belief.memory, meeting.step.year - advice_lag
        tables = [
            data.catch,
            data.landings,
            data.effort,
            data.catch_n,
            *data.biology.tables().values(),
        ]
        tables += [data.truth.at_age.stock_n, data.truth.at_age.f, *data.truth.series.values()]
        assert {data.first_year + table.shape[1] - 1 for table in tables} == {now - lag}
        assert data.lengths.last_year == now - lag
        assert data.surveys[0].last_year == now - survey_lag
        assert np.isfinite(data.surveys[0].index).all()
        assert not any(table.flags.writeable for table in tables)


def test_the_truth_is_shown_only_to_who_asks():
    meetings = []
    loop(reference_points=COD_POINTS, years=2, watch=meetings.append)
    assert all(meeting.data.truth is None for meeting in meetings)


class FailsInOddYears(Shortcut):
    def assess(self, data, previous, draws):
        belief = super().assess(data, previous, draws)
        if data.last_year % 2:
            belief.status[0], belief.at_age.stock_n[0] = Status.NO_SOLUTION, np.inf
        return belief


@pytest.mark.parametrize(
    ("fallback", "share"), [("last_advice", 1), ("reduce", 0.8), ("closure", 0)]
)
def test_a_failed_assessment_gives_the_fallback(fallback, share):
    series = loop(
        assessment=FailsInOddYears(), fallback=fallback, reference_points=COD_POINTS
    ).series
    np.testing.assert_array_equal(series["fallback"][0], [False, True] * 5)
    np.testing.assert_array_equal(series["status"][0], [Status.NO_SOLUTION, Status.OK] * 5)
    np.testing.assert_allclose(series["advice"][0, 1::2], share * series["advice"][0, ::2])
    assert not series["fallback"][1:].any()
    assert all(np.isfinite(series[name]).all() for name in ("ssb", "catch", "fbar", "advice"))


def test_a_tac_of_ten_times_the_stock_stops_at_the_cap():
    series = loop(
        rule={"name": "constant_catch", "catch": 3e6}, reference_points=COD_POINTS, years=40
    ).series
    np.testing.assert_allclose(series["fbar"], 4)
    np.testing.assert_allclose(series["shortfall"], 1 - series["catch"] / 3e6)
    assert np.isfinite(series["ssb"]).all()


@pytest.mark.parametrize("assessment", ["xsa", "shortcut"])
def test_a_closed_fishery_reopens_under_a_change_limit(assessment):
    rule = {"ftarget": 0.3, "btrigger": 400_000, "blim": 300_000, "below_blim": "closure"}
    limits = {"max_up": 0.1, "max_down": 0.1, "lifted_below": "blim"}
    advice = loop(assessment=assessment, rule=rule, limits=limits, years=15).series["advice"]
    assert (advice[:, 0] == 0).all()
    assert (advice[:, -1] > 0).all()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"assessment": "none"}, "rule=ices_msy needs estimates that can be forecast"),
        ({"rule": {"advise": "f"}, "limits": {"max_catch": 1}}, "need advice in tonnes"),
        ({"observation": {"lag": 0}, "advice_lag": 0}, "both 0"),
        ({"observation": {"survey": {"kind": "biomass"}}}, "assessment=xsa needs a survey by age"),
        ({"observation": {"survey": {"ages": [1, 30]}}}, "keep them within 1 to 7"),
        (
            {"operating_model": {"recruitment": {"years": [2009, 2011]}}},
            "only 3 stock-recruit pairs",
        ),
        ({"operating_model": {"recruitment": {"curve": "rickr"}}}, "Did you mean 'ricker'"),
    ],
)
def test_parts_that_cannot_work_together_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        prepared(reference_points=COD_POINTS, **settings)
