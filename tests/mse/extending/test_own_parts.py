import sys
from typing import ClassVar

import numpy as np
import pytest

import mse
from experiments.evaluation.contracts import check_contract
from mse.statistics.summary import Statistics, summarise
from operating_models.biomass.function_model import biomass_model
from support.loops import loop, prepared
from support.made_up import COD_POINTS

COD = {"reference_points": COD_POINTS}


@mse.harvest_rule(assessment="shortcut")
def two_level(situation, high=0.3, trigger=100_000):
    ssb = situation.belief.latest("ssb")
    return situation.outlook.catch(np.where(ssb > trigger, high, 0.1))


@mse.harvest_rule(assessment="shortcut", one_replicate=True)
def two_level_one_by_one(situation, high=0.3, trigger=100_000):
    fbar = high if situation.belief.latest("ssb")[0] > trigger else 0.1
    return situation.outlook.catch(np.array([fbar]))


@mse.estimator(needs=[mse.needs.INDEX], gives=[mse.needs.SMOOTHED_INDEX])
def summed(data, fail_above=1e30):
    index = data.surveys[0].index[0].sum(axis=1)
    return mse.Status.IMPLAUSIBLE if index[-1] > fail_above else {"index": index}


@biomass_model
def own_logistic(biomass, catch, noise, r=0.4, sd=0.1):
    return (biomass + r * biomass * (1 - biomass / 1000) - catch) * np.exp(sd * noise)


@mse.statistic
def least_catch(sample):
    return sample.series["catch"].min(axis=1)


def test_a_rule_gives_the_same_one_replicate_at_a_time():
    # Seven replicates, as many as the ages, would show any array that is cut along the wrong axis.
    block, single = (
        loop(7, rule={"name": name, "high": 0.4}, **COD)
        for name in ("two_level", "two_level_one_by_one")
    )
    np.testing.assert_array_equal(block.series["catch"], single.series["catch"])
    assert block.series["fbar"][:, -1].mean() > 2 * block.series["fbar"][:, 0].mean()


def test_a_functions_settings_are_checked():
    with pytest.raises(mse.InputError, match="Did you mean 'trigger'"):
        two_level(triger=1)


def test_an_estimator_can_fail_in_some_replicates_or_in_all():
    check_contract(assessment=summed(), rule="two_over_three", **COD)
    some, every = (
        loop(assessment=summed(fail_above=level), rule="two_over_three", interval=1, **COD)
        for level in (3e5, 0)
    )
    assert 0 < some.series["fallback"].mean() < 1
    assert every.series["fallback"].all()


def test_a_biomass_model_settles_where_it_should():
    rule = {"name": "constant_f", "f": 0.2, "advise": "catch"}
    settings = {"assessment": "perfect", "rule": rule, "reference_points": {"blim": 200}}
    series = loop(1, 150, operating_model=own_logistic(sd=0), **settings).series
    assert (series["ssb"][0, -1], series["catch"][0, -1]) == pytest.approx((500, 100))
    check_contract(operating_model="own_logistic", **settings)


def test_a_statistic():
    paths = loop(rule="two_level", **COD)
    found = summarise(paths, 1, Statistics(extra=["least_catch"]))["all", "least_catch"]
    assert found.value == pytest.approx(paths.series["catch"].min(axis=1).mean())


def test_the_contract_catches_a_rule_that_mixes_replicates():
    @mse.harvest_rule(assessment="shortcut")
    def mixing(situation):
        return situation.belief.latest("ssb").mean() / 5

    with pytest.raises(AssertionError, match="depends on the block"):
        check_contract(rule=mixing(), **COD)


PROGRAM = """
rows = [line.split() for line in open("cn.dat")][2:]
years, ages = (range(int(a), int(b) + 1) for a, b in rows[:2])
if years[-1] == 2011: raise SystemExit("no good")
if years[-1] == 2012: __import__("time").sleep(60)
numbers = lambda y, a: 4 * float(rows[3 + y - years[0]][a - 1])
for name, value in (("stock_n", numbers), ("harvest", lambda y, a: 0.3)):
    lines = [f"{y},{a},{value(y, a)}" for y in years for a in ages]
    open(name + ".csv", "w").write("\\n".join(["year,age,value", *lines]))
"""


class Outside(mse.ExternalAssessment):
    command: ClassVar = (sys.executable, "-S", "-c", PROGRAM)


class Broken(mse.ExternalAssessment):
    command: ClassVar = (sys.executable, "-S", "-c", "raise SystemExit('no package called FLCore')")


def test_an_outside_program_is_the_assessment():
    meetings = []
    paths = loop(1, 3, assessment=Outside(timeout=2), watch=meetings.append, **COD)
    assert paths.series["status"][0].tolist() == [
        mse.Status.ERROR,
        mse.Status.TIMED_OUT,
        mse.Status.OK,
    ]
    np.testing.assert_array_equal(meetings[0].belief.at_age.stock_n, 4 * meetings[0].data.catch_n)
    with pytest.raises(mse.InputError, match="no package called FLCore"):
        prepared(assessment=Broken(), **COD)


def test_an_outside_program_may_not_write_a_year_and_age_twice():
    class Twice(mse.ExternalAssessment):
        command: ClassVar = (sys.executable, "-S", "-c", PROGRAM.replace("*lines", "*lines * 2"))

    with pytest.raises(mse.InputError, match="several rows for one year and age"):
        prepared(assessment=Twice(), **COD)
