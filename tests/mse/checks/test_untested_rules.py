"""A run in which the rule or the truth was not what it seems gets no confident verdict."""

import numpy as np
import pytest

from experiments import Study, run
from mse import InputError, Observation, estimator, harvest_rule, needs, register
from mse.data.stock import Stock
from mse.status import Status
from operating_models import Truth, biomass_model
from support.known_stock import known_stock
from support.loops import loop
from support.stocks import ONE

COD = {"name": "life_history", "species": "cod", "plus_group_age": 8}
POINTS = {"blim": 1.0, "btrigger": 2.0, "fmsy": 0.1}


@register("gives_no_number")
@harvest_rule(needs=[], assessment="none")
def gives_no_number(situation, until: int = 3000):
    return np.full(situation.data.size, np.nan if situation.step.year < until else 10.0)


@register("far_out")
@estimator(needs=[needs.CATCH], gives=[needs.STOCK_SIZE])
def far_out(data, ssb: float = 300.0):
    return {"ssb": np.full(data.n_years, ssb)}


@register("not_a_number_when_low")
@biomass_model
def not_a_number_when_low(biomass, catch, noise):
    return np.where(catch > 0.5 * biomass, np.nan, 1.1 * biomass - catch)


def checks_of(folder, **settings):
    usual = {"operating_model": COD, "reference_points": POINTS, "replicates": 3, "years": 4}
    results = run(Study(**usual | settings), out=folder)
    return results, set(results.warnings.check)


@pytest.mark.parametrize(("until", "warned"), [(3000, True), (0, False)])
def test_a_rule_that_gives_no_number_is_named(until, warned, tmp_path):
    _, checks = checks_of(tmp_path, rule={"name": "gives_no_number", "until": until})
    assert ("fallbacks" in checks) == warned
    assert "failed_fits" not in checks


@pytest.mark.parametrize(("ssb", "warned"), [(5.0, True), (300.0, False)])
def test_estimates_that_only_the_truth_shows_to_be_absurd_are_named(ssb, warned, tmp_path):
    assessment, rule = {"name": "far_out", "ssb": ssb}, {"name": "constant_catch", "catch": 10}
    assert ("wild_estimates" in checks_of(tmp_path, assessment=assessment, rule=rule)[1]) == warned


@pytest.mark.parametrize(("period", "passes"), [((1, 1), False), ((1, 2), True)])
def test_no_procedure_passes_a_period_of_agreed_advice(period, passes, tmp_path, capsys):
    results, checks = checks_of(
        tmp_path,
        assessment="shortcut",
        agreed_advice="last_catch",
        statistics={"periods": {"first": period}},
    )
    results.print_summary()
    assert ("the procedure keeps" in capsys.readouterr().out) == passes
    assert ("no_decision" in checks) != passes


def test_a_true_stock_that_is_not_a_number_fails_its_cell(tmp_path):
    rule = {"name": "constant_catch", "catch": 1e9}
    with pytest.raises(RuntimeError, match="true ssb of stock is not a finite number"):
        checks_of(tmp_path, operating_model="not_a_number_when_low", rule=rule)


def test_an_untuned_vpa_is_judged_by_the_surveys_that_it_does_not_read():
    paths = loop(
        stock=Stock("known", known_stock(sd=0.2, m=0.2)[0]),
        assessment="catch_curve",
        rule={"name": "constant_catch", "catch": 0.01},
        reference_points=POINTS,
        years=6,
    )
    accepted = paths.series["status"][:, 1:] == Status.OK
    assert not accepted.all()
    assert (paths.series["ssb_estimate"][:, 1:] / paths.series["ssb"][:, :-1])[accepted].min(
        initial=1
    ) > 0.02


class Undeclared(Truth):
    def abundance(self, year, kind, timing):
        return np.ones((self.size, 1))

    def reveal(self, year):
        raise NotImplementedError


def test_a_truth_that_declares_none_of_its_catch_is_refused():
    truth = Undeclared(2001, 2011, 5, 1)
    truth.series["catch"][:, :10] = 70.0
    with pytest.raises(InputError, match=r"Truth\.reported"):
        Observation.parse({}).start(truth, frozenset(), ONE)
