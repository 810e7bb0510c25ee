import numpy as np
import pandas as pd
import pytest

from mse import needs
from mse.data.ages import Ages
from mse.errors import InputError
from mse.parts.registry import parts
from mse.randomness import Draws
from mse.roles.step import Step
from operating_models.age.life_history import LifeHistoryModel
from operating_models.age.life_table import SPECIES, LifeHistory
from operating_models.observation.sampled import Sampled
from operating_models.scenarios.base import Moment
from operating_models.scenarios.hidden_mortality import HiddenMortality
from support import shared
from support.loops import loop
from support.made_up import POINTS, WEIGHT, made_up_stock


def past(replicates=5, **settings):
    return LifeHistoryModel(**settings).fit(None).condition(Draws(1, range(replicates)))


def test_linf_alone_gives_the_published_relations():
    model = LifeHistory(linf=100)
    table = model.table(model.ages(), None)
    k, l50 = 3.15 * 100**-0.64, 0.72 * 100**0.93
    length = 100 * (1 - np.exp(-k * (3.5 + 0.1)))
    mature_at = -0.1 - np.log(1 - l50 / 100) / k
    assert table.schedule.m[0, 2] == pytest.approx(
        np.exp(0.55 - 1.61 * np.log(length) + 1.44 * np.log(100) + np.log(k))
    )
    assert table.schedule.landings_wt[0, 2] == pytest.approx(1e-5 * length**3)
    assert table.schedule.maturity[0, 2] == pytest.approx(1 / (1 + 19 ** (mature_at - 3)))
    shares, classes = table.lengths.key[0, 2], table.lengths.classes
    assert shares @ classes == pytest.approx(length, rel=1e-4)
    assert np.sqrt(shares @ (classes - length) ** 2) == pytest.approx(0.1 * length, rel=0.02)


@pytest.mark.parametrize("species", SPECIES)
@pytest.mark.parametrize("curve", ["beverton_holt", "ricker"])
def test_a_stock_held_at_fmsy_sits_at_bmsy(species, curve):
    history = {"pattern": "constant", "fmsy_multiple": 1, "years": 10}
    made = past(species=species, recruitment={"curve": curve, "sd": 0}, history=history)
    np.testing.assert_allclose(made.points["b0"], 1000)
    np.testing.assert_allclose(made.stock.ssb, made.points["bmsy"][0], rtol=1e-9)


def test_each_replicate_draws_its_parameters_and_reaches_its_depletion():
    made = past(20, linf=[50, 90], m=[0.2, 0.3], history={"depletion": 0.15})
    assert np.unique(made.schedule.m[:, 0]).size == 20
    assert 0.2 < made.schedule.m.min() < made.schedule.m.max() < 0.3
    np.testing.assert_allclose(made.stock.ssb[:, -1], 150, rtol=1e-5)


def test_fishing_patterns():
    def relative_f(**history):
        made = past(species="herring", history={"fmsy_multiple": 2} | history)
        return (made.stock.fbar / made.points["fmsy"][:, None])[0]

    np.testing.assert_allclose(
        relative_f(years=8, hold_years=3), [0, 0.5, 1, 1.5, 2, 2, 2, 2], atol=1e-12
    )
    np.testing.assert_allclose(
        relative_f(pattern="up_and_down", years=11)[[0, 6, 10]], [0, 2, 1], atol=1e-12
    )


def test_selection_by_length_catches_the_larger_fish_of_an_age():
    lengths = past(species="cod", selectivity_l50=50).lengths
    for age in (2, 3, 10):
        middle = 130 * (1 - np.exp(-0.18 * (age + 0.6)))
        length = np.linspace(0.4, 1.6, 2001) * middle
        caught = np.exp(-50 * (length / middle - 1) ** 2) / (1 + 19 ** ((1 - length / 50) / 0.2))
        # Classes of 2 cm widen the spread a little, and so the shift that selection causes.
        expected = pytest.approx(np.average(length, weights=caught), abs=0.06)
        assert lengths.key[0, age - 1] @ lengths.classes == expected
        assert lengths.stock_key[0, age - 1] @ lengths.classes == pytest.approx(middle, rel=1e-5)


def test_a_length_sample_is_multinomial():
    dynamics, draws = (
        LifeHistoryModel(species="cod", recruitment={"sd": 0}).fit(None),
        Draws(1, range(2000)),
    )
    (truth,) = dynamics.start(dynamics.condition(draws), draws, 1)
    observation = Sampled(lengths={"sample_size": 100, "past_years": 2})
    record = observation.start(truth, frozenset({needs.LENGTHS}), draws)
    counts = observation.observe(record, truth, Step(2026)).lengths.numbers[:, -1]
    shares = truth.catch_at_length(2024)[0] / truth.catch_at_length(2024)[0].sum()
    assert (counts.sum(axis=1) == 100).all()
    np.testing.assert_allclose(counts.mean(axis=0), 100 * shares, atol=0.15)
    assert counts.var(axis=0).sum() == pytest.approx(100 * (1 - shares @ shares), rel=0.03)


def test_a_life_history_needs_linf():
    with pytest.raises(InputError, match=r"operating_model\.linf"):
        past()


def under(scenario, replicates=4, rule=None, **settings):
    model = {"recruitment": {"curve": "constant"}, "scenarios": scenario}
    rule = rule or {"name": "constant_catch", "catch": 200}
    return loop(
        replicates,
        stock=made_up_stock(),
        operating_model=model,
        rule=rule,
        reference_points=POINTS,
        at_age=True,
        **settings,
    )


@pytest.mark.parametrize("name", parts("scenario"))
def test_a_scenario_changes_nothing_before_its_start_and_something_after(name):
    plain, changed = (
        under(each, 30, {"name": "ices_msy"}).series["catch"]
        for each in ((), {"name": name, "start": 3})
    )
    np.testing.assert_allclose(changed[:, :2], plain[:, :2], rtol=1e-12)
    assert np.abs(changed / plain - 1).max() > 0.01
    assert np.isfinite(changed).all()


def test_scenarios_on_recruitment():
    plain = under((), 2000).series
    ratios = {
        name: under(name, 2000).series["recruits"] / plain["recruits"]
        for name in ("regime_shift", "spasmodic", "recruitment_failure")
    }
    np.testing.assert_allclose(ratios["regime_shift"], 0.5)
    assert ratios["spasmodic"].mean() == pytest.approx(1, abs=0.03)
    failed = ratios["recruitment_failure"] < 0.5
    assert failed[:, 0].mean() == pytest.approx(0.1, abs=0.02)
    assert failed[failed[:, 0], :3].all()


def test_depensation_halves_recruitment_at_its_threshold():
    plain = under(())
    threshold = plain.history["ssb"][0, -1] / plain.reference_points["b0"][0]
    halved = under({"name": "depensation", "threshold": threshold})
    np.testing.assert_allclose(halved.series["recruits"][:, 0], plain.series["recruits"][:, 0] / 2)


@pytest.mark.parametrize("name", ["misreporting", "unseen_discards"])
def test_the_declared_catch_meets_the_tac_and_the_true_one_exceeds_it(name):
    meetings = []
    paths = under(name, assessment="xsa", observation={"catch": {"sd": 0}}, watch=meetings.append)
    data = meetings[-1].data
    np.testing.assert_allclose(data.catch[:, 25:], 200)
    np.testing.assert_allclose((data.catch_n * data.biology.catch_wt).sum(axis=2)[:, 25:], 200)
    # Half of the catch up to the first Fbar age is unseen, at the weights of discards.
    unseen = paths.at_age["catch_n"][:, 25:, :3] / 2 @ (WEIGHT[:3] / 2)
    expected = 200 / 0.75 if name == "misreporting" else 200 + unseen
    np.testing.assert_allclose(paths.series["catch"], expected)


def test_a_change_in_m_is_hidden_and_one_in_growth_is_seen():
    meetings = []
    scenarios = [{"name": "m_change", "multiplier": 2}, {"name": "growth_change", "years": 1}]
    tables = under(scenarios, assessment="xsa", watch=meetings.append).at_age
    z = np.log(tables["stock_n"][:, -2, 2] / tables["stock_n"][:, -1, 3])
    np.testing.assert_allclose(z - tables["f"][:, -2, 2], 0.5)
    known = meetings[-1].data.biology
    np.testing.assert_allclose(known.m, 0.25)
    np.testing.assert_allclose(known.stock_wt[:, -1], 0.75 * known.stock_wt[:, 0])


def test_selection_slides_along_the_ages():
    f = under("selection_change").at_age["f"][0, -1]
    np.testing.assert_allclose(f / f[-1], [0.6, 1, 1, 1, 1, 1, 1, 1])


def test_hidden_mortality_matches_the_published_table():
    table = pd.read_csv(shared("reference/crr-230/hidden_mortality.csv")).query("stock == '4COD'")
    scenario = HiddenMortality(k=(0, 0, 0.0702, 0.0111), turning_year=5, full_age=9, years=30)
    ages = Ages(table.age.min(), table.age.max(), False, (5, 6))
    for year, rows in table.groupby("year"):
        now = Moment(year, year - table.year.min() + 1, None, None, ages, None, {})
        np.testing.assert_allclose(scenario.effects(now).added_m, rows.iloc[:, -1], atol=0.0007)
