from dataclasses import replace

import numpy as np
import pytest

from mse.data.survey import Survey
from procedures.rules.status_quo.anova_tac import AnovaTac
from procedures.rules.status_quo.leapfrog import Leapfrog
from support.known_stock import known_stock, observations
from support.loops import loop
from support.made_up import POINTS, made_up_stock


def fished(catch_n, effort):
    return replace(observations(catch_n), effort=np.array([effort], float))


def test_leapfrog_by_hand():
    # Ratios of 0.5 and 0.4 were seen as effort rose fourfold, so at steady effort they are an
    # eighth of that. Recruits give 100 fish per unit of effort, and weights are 0.2, 0.4 and 0.6.
    data = fished([[100, 50, 20], [400, 50, 20]], [1, 4])
    assert Leapfrog().tac(data, 2003) == pytest.approx(0.2 * 400 + 0.4 * 25 + 0.6 * 2.5)
    assert Leapfrog().tac(data, 2004) == pytest.approx(0.2 * 400 + 0.4 * 25 + 0.6 * 1.25)


def test_anova_recovers_an_exact_relation_to_effort():
    effort, by_age = np.array([1, 2, 1.5, 0.7, 1.2, 1.2]), np.log([0.8, 0.5])
    catch_n = np.full((6, 3), 50.0)
    catch_n[:, 0] = 100 * effort
    for y in range(1, 6):
        catch_n[y, 1:] = catch_n[y - 1, :-1] * np.exp(
            by_age + 0.7 * 0.5 * np.log(effort[y] / effort[y - 1] ** 3)
        )
    assert AnovaTac().tac(fished(catch_n[:-1], effort[:-1]), 2006) == pytest.approx(
        catch_n[-1] @ [0.2, 0.4, 0.6]
    )


@pytest.mark.parametrize("rule", [Leapfrog(), AnovaTac()])
def test_exact_at_steady_effort_with_a_recruit_index(rule):
    whole, truth = known_stock(np.full(25, 0.6), m=0.2)
    survey = Survey("young", whole.first_year, truth.stock_n[:, :, :1], (1, 1))
    data = replace(whole.until(2023), effort=np.ones((1, 23)), surveys=(survey,))
    assert rule.tac(data, 2025) == pytest.approx(whole.catch[:, -1])


@pytest.mark.parametrize("rule", [Leapfrog(), AnovaTac()])
def test_zero_catches_and_a_closure(rule):
    catch_n = np.tile([100.0, 50, 20], (6, 1))
    catch_n[-2, 1] = 0
    assert rule.tac(fished(catch_n, np.ones(6)), 2008) == pytest.approx(52)
    assert np.isnan(rule.tac(fished(catch_n, [1, 1, 1, 1, 1, 0]), 2008))


@pytest.mark.parametrize("rule", ["leapfrog", "anova_tac"])
def test_rules_hold_f_near_its_last_value(rule):
    paths = loop(stock=made_up_stock(), rule=rule, reference_points=POINTS, years=3, replicates=30)
    assert not paths.series["fallback"].any()
    assert np.median(paths.series["fbar"]) == pytest.approx(0.5, rel=0.25)
