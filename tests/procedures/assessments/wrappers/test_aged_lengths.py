from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import nnls
from scipy.special import ndtr

from experiments.evaluation.contracts import check_contract
from mse.data.ages import Ages
from mse.data.biology import Biology
from mse.data.lengths import Lengths
from mse.data.observations import Observations
from mse.data.survey import Survey
from mse.errors import InputError
from mse.notes import collect_notes
from mse.population.catch_equation import baranov, survival_to
from mse.population.next_year import grow_older
from mse.status import Status
from procedures.assessments.wrappers.aged_lengths import AgedLengths
from procedures.assessments.wrappers.aged_lengths.clark import clark
from procedures.assessments.wrappers.aged_lengths.key import through_key
from procedures.assessments.wrappers.aged_lengths.kimura_chikuni import kimura_chikuni
from procedures.assessments.wrappers.aged_lengths.length_at_age import AgeLengthShares
from support import shared
from support.loops import loop, prepared, run_block
from support.stocks import ONE, fit, worst

AGES = Ages(1, 6, False, (3, 5))
GROWTH = {"linf": 100.0, "k": 0.25, "t0": 0.0, "cv": 0.08}
EDGES = np.arange(0.0, 141)
XSA = {
    "name": "xsa",
    "f_shrinkage": False,
    "exact_catch_equation": True,
    "q_plateau_age": 3,
    "tolerance": 1e-11,
}


def lengths_at(time, cv):
    means = 100 * -np.expm1(-0.25 * (AGES.values + time))
    return np.diff(ndtr((EDGES / means[:, None] - 1) / cv))


def clean(by_length=False, cv=0.08, survey_time=0.5):
    """True numbers, the true catch at age, and data in which only lengths are seen."""
    shares, middles = lengths_at(0.5, cv), EDGES[1:] - 0.5
    selection = 1 / (1 + np.exp((35 - middles) / 2)) if by_length else np.ones(middles.size)
    selectivity = shares @ selection if by_length else np.array([0.2, 0.6, 1, 1, 1, 1])
    f = np.linspace(0.2, 0.7, 12)[:, None] * selectivity
    stock_n = np.zeros_like(f)
    stock_n[0] = 1000 * np.exp(-0.5 * np.arange(6))
    for year, recruits in enumerate(1000 * np.exp(0.5 * np.sin(2.0 * np.arange(1, 12)))):
        stock_n[year + 1] = grow_older(stock_n[year] * np.exp(-f[year] - 0.2), False)
        stock_n[year + 1, 0] = recruits
    catch_n = baranov(stock_n, f, 0.2)
    by_class = (catch_n / (shares @ selection)) @ (shares * selection)
    timing = (survey_time, survey_time)
    index = 0.01 * (stock_n * survival_to(timing, f + 0.2)) @ lengths_at(survey_time, cv)
    ones, weight = np.ones((1, 12, 6)), np.tile(0.3 * AGES.values, (1, 12, 1))
    data = Observations(
        2000,
        (catch_n * weight).sum(axis=2),
        ages=AGES,
        biology=Biology(0.2 * ones, ones, weight, weight, weight, ones, 0 * ones, 0 * ones),
        lengths=Lengths(
            2000, middles, 500 * (by_class / by_class.sum(axis=1, keepdims=True))[None]
        ),
        length_surveys=(
            Survey("trawl", 2000, index[None], None, timing, "lengths", lengths=middles),
        ),
    )
    return stock_n, catch_n, data


def proportions(method, numbers, length_at_age):
    found = method(numbers[None, None], length_at_age)[0, 0]
    return found / found.sum()


@pytest.mark.parametrize("method", [clark, kimura_chikuni])
@pytest.mark.parametrize("table", range(4))
def test_icelandic_tables_return_their_own_ages(method, table):
    rows = pd.read_csv(shared("reference/crr-230/iceland_age_length_1993.csv"))
    rows = [each for _, each in rows.groupby(["stock", "source"])][table]
    numbers = rows.pivot_table("number", "age", "length_cm", "sum", fill_value=0)
    classes, numbers = numbers.columns.to_numpy(float), numbers.to_numpy(float)
    length_at_age = AgeLengthShares.tabled(classes, classes, numbers[None])
    found = proportions(method, numbers.sum(axis=0), length_at_age)
    assert worst(found, numbers.sum(axis=1) / numbers.sum()) < 1e-6


def overlapping_sample(seed):
    middles, means = EDGES[1:] - 0.5, 90 * -np.expm1(-0.35 * np.arange(1.5, 9))
    length_at_age = AgeLengthShares.normal(middles, means, 0.1 * means)
    shares = length_at_age.shares[0][:, length_at_age.positions]
    expected = np.exp(-0.4 * np.arange(8)) @ shares
    return np.random.default_rng(seed).poisson(100 * expected).astype(float), length_at_age, shares


@pytest.mark.parametrize("seed", range(5))
def test_clark_is_the_restricted_least_squares_solution(seed):
    numbers, length_at_age, _ = overlapping_sample(seed)
    observed = length_at_age.place(numbers[None, None])[0, 0] / numbers.sum()
    # On proportions the misfit is (X - p) q, so one more row holds their sum.
    rows = np.vstack([length_at_age.shares[0].T - observed[:, None], np.ones(8)])
    expected = nnls(rows, np.append(np.zeros(observed.size), 1.0))[0]
    assert proportions(clark, numbers, length_at_age) == pytest.approx(
        expected / expected.sum(), abs=1e-8
    )


@pytest.mark.parametrize("seed", range(5))
def test_kimura_chikuni_reaches_the_limit_of_its_iteration(seed):
    numbers, length_at_age, shares = overlapping_sample(seed)
    q, p = proportions(kimura_chikuni, numbers, length_at_age), numbers / numbers.sum()
    growth = shares[:, p > 0] @ (p[p > 0] / (q @ shares)[p > 0])
    assert growth[q > 0] == pytest.approx(1, abs=1e-8)
    assert growth.max() < 1 + 1e-8  # So the likelihood, which is concave, is at its greatest.
    plain = kimura_chikuni(numbers[None, None], length_at_age, 100_000)[0, 0]
    assert plain == pytest.approx(q, abs=1e-4)


def test_one_iteration_worked_by_hand():
    classes = np.array([1.0, 2.0])
    length_at_age = AgeLengthShares.tabled(classes, classes, np.array([[[3.0, 1], [1, 1]]]))
    q = kimura_chikuni(np.array([[[10.0, 30]]]), length_at_age, 1)[0, 0]
    assert q == pytest.approx([0.25 * 0.6 + 0.75 / 3, 0.25 * 0.4 + 0.75 * 2 / 3])


def test_slicing_divides_the_class_that_is_cut():
    length_at_age = AgeLengthShares.normal(
        np.array([5.0, 15, 25, 55]), np.array([10.0, 24, 36]), np.zeros(3)
    )
    assert through_key(np.array([[[1.0, 10, 100, 1000]]]), length_at_age, None)[
        0, 0
    ] == pytest.approx([8, 103, 1000])


@pytest.mark.parametrize(
    ("settings", "stock"),
    [
        ({"conversion": "clark"}, {"survey_time": 0.1}),
        ({"conversion": "kimura_chikuni", "shared_key": False}, {"survey_time": 0.1}),
        ({"conversion": "slicing"}, {"cv": 0.001}),
    ],
)
def test_truth_is_recovered_from_clean_lengths(settings, stock):
    stock_n, catch_n, data = clean(**stock)
    belief = fit(
        AgedLengths(growth=GROWTH | {"cv": stock.get("cv", 0.08)}, basis=XSA, **settings), data
    )
    assert belief.ok.all()
    assert worst(belief.memory.data.catch_n[0], catch_n) < 1e-8
    assert (
        worst(belief.at_age.stock_n[0], stock_n) < 1e-4
    )  # XSA gives an instant survey 1e-5 of a year.


def test_sp_key_recovers_a_stock_that_is_fished_by_length():
    stock_n, _, data = clean(by_length=True)
    errors = [
        worst(
            fit(AgedLengths(growth=GROWTH, basis=XSA, passes=passes), data).at_age.stock_n[0],
            stock_n,
        )
        for passes in (1, 10, 150)
    ]
    assert errors[0] > errors[1] > errors[2] and errors[2] < 1e-4


def test_the_catch_key_ages_the_survey():
    _, catch_n, data = clean()
    survey = fit(AgedLengths(growth=GROWTH, conversion="kimura_chikuni"), data).memory.data.surveys[
        0
    ]
    key = catch_n[4][:, None] * lengths_at(0.5, 0.08)
    fish = data.length_surveys[0].index[0, 4]
    assert survey.index[0, 4] == pytest.approx(
        key @ (fish / np.maximum(key.sum(axis=0), 1e-300)), rel=1e-6
    )


def test_a_key_mean_lengths_and_lower_bounds_agree_with_the_curve(tmp_path):
    _, catch_n, data = clean()
    data = replace(
        data,
        lengths=replace(data.lengths, classes=EDGES[:-1]),
        length_surveys=(replace(data.length_surveys[0], lengths=EDGES[:-1]),),
    )
    table = pd.DataFrame(
        lengths_at(0.5, 0.08),
        pd.Index(AGES.values, name="age"),
        pd.Index(EDGES[:-1], name="length"),
    )
    table.stack().rename("numbers").to_csv(tmp_path / "key.csv")
    means = 100 * -np.expm1(-0.25 * (AGES.values + 0.5))
    for growth in (
        {"growth": GROWTH},
        {"key": tmp_path / "key.csv"},
        {"mean_lengths": list(means), "length_sd": list(0.08 * means)},
    ):
        belief = fit(AgedLengths(conversion="clark", lower_bounds=True, **growth), data)
        assert worst(belief.memory.data.catch_n[0], catch_n) < 1e-8


def test_a_younger_plus_group_keeps_the_catch_in_numbers_and_weight():
    _, catch_n, data = clean()
    data = replace(data, ages=replace(AGES, plus_group=True))
    aged = fit(AgedLengths(growth=GROWTH, conversion="clark", plus_group_age=5), data).memory.data
    assert aged.catch_n[0, :, -1] == pytest.approx(catch_n[:, 4:].sum(axis=1))
    assert (aged.catch_n * aged.biology.catch_wt).sum(axis=2) == pytest.approx(data.catch)
    assert aged.surveys[0].ages == (1, 4)


def test_late_lengths_an_unknown_catch_and_a_survey_that_runs_ahead():
    _, catch_n, full = clean()
    lengths = Lengths(2002, full.lengths.classes, (catch_n @ lengths_at(0.5, 0.08))[None, 2:11])
    data = replace(
        full.until(2010),
        catch=np.full((1, 11), np.nan),
        lengths=lengths,
        length_surveys=full.length_surveys,
    )
    with collect_notes() as notes:
        belief = fit(AgedLengths(growth=GROWTH, conversion="kimura_chikuni"), data)
    assert belief.at_age.first_year == 2002 and any("thousands of fish" in text for text in notes)
    assert worst(belief.memory.data.catch_n[0], catch_n[2:11]) < 1e-8
    for each in (belief, fit(AgedLengths(growth=GROWTH), data)):
        assert each.memory.data.surveys[0].index[0, -1].sum() == pytest.approx(
            full.length_surveys[0].index[0, -1].sum()
        )


@pytest.mark.parametrize("conversion", ["clark", "kimura_chikuni"])
def test_years_kept_from_the_last_assessment_change_nothing(conversion):
    full = clean()[2]
    early = replace(full.until(2008), length_surveys=(full.length_surveys[0].until(2009),))
    method = AgedLengths(growth=GROWTH, conversion=conversion).prepare(full)
    other = replace(early, lengths=replace(early.lengths, numbers=early.lengths.numbers[:, ::-1]))
    for before in (early, other):
        kept = method.assess(full, method.assess(before, None, ONE), ONE).memory.first
        for found, fresh in zip(kept, method.assess(full, None, ONE).memory.first, strict=True):
            np.testing.assert_array_equal(found, fresh)


def test_a_catch_with_no_sample_is_a_status():
    data = clean()[2]
    method = AgedLengths(growth=GROWTH).prepare(data)
    data.lengths.numbers[0, 5] = 0.0
    assert method.assess(data, None, ONE).status[0] == Status.TOO_FEW_DATA
    with pytest.raises(InputError, match=r"none in \[2005\]"):
        method.prepare(data)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({}, "needs lengths at age"),
        ({"growth": GROWTH | {"linf": 1000}}, "one unit"),
        ({"growth": GROWTH | {"linf": 10}}, "one unit"),
        ({"growth": GROWTH, "mean_lengths": [1]}, "only one of"),
        ({"mean_lengths": [30, 40], "length_sd": 3}, "ages 1 to 6"),
        ({"mean_lengths": [30, 45, 45, 65, 75, 80], "conversion": "slicing"}, "age 3 is no longer"),
        ({"growth": GROWTH, "conversion": "clark", "passes": 3}, "only for conversion=sp_key"),
        ({"growth": GROWTH, "basis": "perfect"}, "reads no ages"),
        ({"growth": GROWTH, "plus_group_age": 5}, "no plus group"),
        (
            {"growth": GROWTH, "basis": {"q_plateau_age": 0}},
            "assessment.basis.q_plateau_age",
        ),
    ],
)
def test_refusals(settings, words):
    with pytest.raises(InputError, match=words):
        AgedLengths(**settings).prepare(clean()[2])


LOOP = {
    "operating_model": {"name": "length_and_age", "species": "haddock", "history": {"years": 15}},
    "rule": {"name": "constant_f", "f": 0.3},
}


def test_sp_key_tracks_the_stock_in_a_closed_loop():
    paths = loop(12, 8, assessment="aged_lengths", **LOOP).series
    assert (paths["status"] == Status.OK).all()
    errors = np.log(paths["ssb_estimate"][:, 1:] / paths["ssb"][:, :-1])
    assert abs(errors.mean()) < 0.15 and errors.std() < 0.15


@pytest.mark.parametrize("conversion", ["slicing", "clark", "kimura_chikuni", "sp_key"])
def test_a_replicate_does_not_depend_on_its_block(conversion):
    model = LOOP["operating_model"] | {"linf": [65, 75], "plus_group_age": 6, "length_cv": 0.05}
    assessment = {"name": "aged_lengths", "conversion": conversion, "plus_group_age": 5}
    cell = prepared(**LOOP | {"operating_model": model}, assessment=assessment)
    (block,), (alone,) = (run_block(cell, each, 4).values() for each in (range(4), range(2, 3)))
    assert np.isfinite(alone.series["ssb_estimate"]).any()
    for name, values in alone.series.items():
        np.testing.assert_array_equal(values[0], block.series[name][2])


def test_sp_key_starts_afresh_if_slicing_wrecks_the_first_fit():
    def failed(conversion):
        growth = {"linf": 77, "k": 0.22}  # Too long, so that slices of old ages are empty.
        assessment = {"name": "aged_lengths", "conversion": conversion, "growth": growth}
        return loop(40, 1, assessment=assessment, **LOOP).series["status"] != Status.OK

    sliced = failed("slicing")
    assert sliced.sum() >= 3
    assert failed("sp_key")[sliced].mean() < 0.5


def test_the_contract():
    check_contract(assessment="aged_lengths", **LOOP)
