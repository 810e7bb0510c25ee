from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest

from mse.errors import InputError
from procedures.indices.tows.delta import delta_mean
from procedures.indices.tows.method import SurveyTows
from procedures.indices.tows.stratified import sample_mean, stratify
from support import shared

TOWS = pd.DataFrame(
    {
        "year": 2000,
        "stratum": list("aaabb"),
        "tow": range(5),
        "weight": [1.0, 2, 6, 10, 14],
        "area": [30, 30, 30, 10, 10],
    }
)


def published(name):
    return pd.read_csv(shared(f"reference/cafsac-88-61/{name}.csv"))


def table(index, name):
    return next(each.frame for each in index.findings if each.name == name)


def test_smith_stratified_estimate():
    strata = shared("reference/cafsac-88-61/survey1985_strata.csv")
    index = SurveyTows(strata=strata, column="number").estimate(
        published("survey1985_sets").assign(year=1985)
    )
    found, printed = (
        index.table.iloc[0],
        published("survey1985_estimate").set_index("quantity").corrected,
    )
    assert (round(found["index"], 2), found.df) == (printed["mean"], printed["edf"])
    assert found.total == pytest.approx(printed["total"], rel=1e-5)
    assert [found.lower, found.upper] == pytest.approx(
        printed[["mean_lower", "mean_upper"]].tolist(), rel=1.2e-4
    )
    by_stratum, printed = table(index, "strata"), pd.read_csv(strata)
    assert by_stratum["mean"].tolist() == pytest.approx(printed.mean_per_set.tolist(), abs=0.005)
    assert by_stratum.variance.tolist() == pytest.approx(
        printed.variance.tolist(), abs=0.01, rel=2e-5
    )
    assert table(index, "large_tows").tow.tolist() == ["64"]


@pytest.mark.parametrize(
    ("name", "column", "units", "mean", "variance", "thousands"),
    [
        ("survey1986_length_stratum442", "length", 146_844, 0.006, {"abs": 0.013}, 0.3),
        ("survey1985_age_stratum42", "age", 121_773, 0.04, {"abs": 0.01, "rel": 9e-4}, 4),
    ],
)
def test_smith_tables_by_class(name, column, units, mean, variance, thousands):
    printed = published(name).rename(columns={"length_cm": "length"})
    printed = printed[~printed[column].isin(["TOTAL", "UNKNOWN"])].astype(float)
    sets = [key for key in printed if key.startswith("set_")]
    rows = printed.melt(column, sets, "tow", "number").assign(year=1985, stratum=1, units=units)
    found = SurveyTows().estimate(rows).table.set_index(column)[["index", "se", "total"]]
    found = found.reindex(printed[column]).fillna(0)
    n = len(sets)
    assert found["index"].tolist() == pytest.approx(printed["mean"].tolist(), abs=mean + 1e-9)
    assert (found.se**2 * n / (1 - n / units)).tolist() == pytest.approx(
        printed.variance.tolist(), **variance
    )
    assert (found.total / 1000).tolist() == pytest.approx(
        printed.abundance_thousands.tolist(), abs=thousands
    )


def test_mean_and_variance_are_unbiased_over_every_possible_sample():
    strata = [np.array([0.0, 1, 5, 40, 2]), np.array([7.0, 0, 3, 9])]
    fits = []
    for sample in product(combinations(strata[0], 3), combinations(strata[1], 2)):
        means, variances = np.array([sample_mean(np.array(x)[:, None]) for x in sample]).swapaxes(
            0, 1
        )
        fits.append(stratify(means, variances, np.array([3, 2]), np.array([5, 4]), finite=True))
    assert np.mean([x.mean for x in fits]) == pytest.approx(67 / 9)
    assert np.mean([x.variance for x in fits]) == pytest.approx(np.var([x.mean for x in fits]))


def test_delta_mean_and_variance_are_unbiased_by_quadrature():
    nodes, weights = np.polynomial.hermite_e.hermegauss(14)
    values = np.append(np.exp(1 + 0.7 * nodes), 0.0)
    chances = np.append(0.6 * weights / weights.sum(), 0.4)
    samples = np.array(list(product(range(values.size), repeat=4))).T
    mean, variance = delta_mean(values[samples])
    chance, truth = chances[samples].prod(axis=0), 0.6 * np.exp(1 + 0.7**2 / 2)
    assert chance @ mean == pytest.approx(truth, rel=1e-9)
    assert chance @ variance == pytest.approx(chance @ (mean - truth) ** 2, rel=1e-8)


def test_delta_with_one_or_no_catch():
    mean, variance = delta_mean(np.array([[0.0, 6.0], [0, 0], [0, 0]]))
    assert [*mean, *variance] == pytest.approx([0, 2, 0, 4])


def test_areas_give_a_mean_and_a_swept_area_a_total():
    found = SurveyTows().estimate(TOWS).table.iloc[0]
    parts = np.array([0.75**2 * 7 / 3, 0.25**2 * 8 / 2])
    assert [found["index"], found.se**2] == pytest.approx([5.25, parts.sum()])
    assert found.df == 2 and "total" not in found  # 2.64, rounded down.
    found = SurveyTows(swept_area=0.5).estimate(TOWS).table.iloc[0]
    assert [found.total, found.se**2] == pytest.approx(
        [5.25 * 80, parts @ [1 - 3 / 60, 1 - 2 / 20]]
    )


def test_transformed_means():
    def index(**settings):
        return SurveyTows(method="transformed", **settings).estimate(TOWS).table.iloc[0]

    logs = SurveyTows().estimate(TOWS.assign(weight=np.log1p(TOWS.weight))).table.iloc[0]
    assert index()["index"] == pytest.approx(42**0.25 * 165**0.125 - 1)
    assert index().upper == pytest.approx(np.expm1(logs.upper))
    assert index().se == pytest.approx(np.exp(logs["index"]) * logs.se)
    assert index(corrected=True)["index"] == pytest.approx(np.expm1(logs["index"] + logs.se**2 / 2))
    roots = np.sqrt(TOWS.weight) @ [0.25, 0.25, 0.25, 0.125, 0.125]
    assert index(power=0.5, offset=0)["index"] == pytest.approx(roots**2)
    plain = SurveyTows().estimate(TOWS).table.iloc[0]
    assert [index(power=1)["index"], index(power=1).se] == pytest.approx([plain["index"], plain.se])


def test_catches_are_raised_and_scaled_to_a_standard_tow():
    rows = TOWS.assign(
        duration=[15, 30, 30, 30, 60], total_weight=[1, 1, 1, 9, 1], sampled_weight=[1, 1, 1, 3, 1]
    )
    found = SurveyTows(standard_duration=30).estimate(rows).table
    assert found["index"][0] == pytest.approx(0.75 * 10 / 3 + 0.25 * 37 / 2)


def test_winsorising_takes_the_next_largest_of_the_stratum():
    rows = TOWS.assign(weight=[1, 2, 600, 10, 14])
    assert SurveyTows(winsorise=True).estimate(rows).table["index"][0] == pytest.approx(
        0.75 * 5 / 3 + 3
    )
    assert SurveyTows().estimate(rows).table["index"][0] == pytest.approx(0.75 * 201 + 3)


def test_a_missed_stratum_and_a_single_tow():
    rows = pd.concat([TOWS, TOWS[:3].assign(year=2001), TOWS[:4].assign(year=2002)])
    with pytest.raises(InputError, match="2001 does b"):
        SurveyTows().estimate(rows)
    assert SurveyTows(unsampled="skip_year").estimate(rows).table.year.tolist() == [2000, 2002]
    found = SurveyTows(unsampled="rescale").estimate(rows).table
    assert found["index"].tolist() == pytest.approx([5.25, 3, 4.75])
    assert found.se.isna().tolist() == [False, False, True]


def test_a_key_by_year_and_sex(tmp_path):
    (tmp_path / "key.csv").write_text(
        "year,sex,length,age,n_aged\n1,f,11,1,3\n1,f,13,2,1\n1,m,12,2,5\n1,f,21,3,2\n2,f,11,3,1\n"
    )
    fish = [
        (1, 1, "f", 10, 8),
        (1, 1, "m", 14, 4),
        (1, 2, "f", 22, 6),
        (1, 2, "f", 40, 2),
        (1, 3, None, None, 0),
    ]
    fish += [(2, 1, "f", 10, 5), (2, 2, "f", 10, 7), (3, 1, "f", 10, 1), (3, 2, "f", 10, 1)]
    rows = pd.DataFrame(fish, columns=["year", "tow", "sex", "length", "number"])
    index = SurveyTows(key=tmp_path / "key.csv", length_class=5).estimate(rows)
    found = index.table.pivot(index="year", columns="age", values="index").to_numpy()
    np.testing.assert_allclose(found, [[2, 2, 2], [0, 0, 6], [np.nan] * 3])
    assert table(index, "unaged").share.tolist() == pytest.approx([0.1, 0, 1])
    assert index.by_year["index"].tolist() == pytest.approx([20 / 3, 6, 1])


def test_smith_key_returns_its_own_ages(tmp_path):
    key = published("survey1985_alk").rename(columns={"length_cm": "length"})
    key.to_csv(tmp_path / "key.csv", index=False)
    rows = (
        key.groupby("length").n_aged.sum().rename("number").reset_index().assign(year=1985, tow=1)
    )
    found = SurveyTows(key=tmp_path / "key.csv").estimate(rows).table.set_index("age")["index"]
    assert found[found > 0].to_dict() == pytest.approx(key.groupby("age").n_aged.sum().to_dict())
    assert found.sum() == pytest.approx(132)


@pytest.mark.parametrize(
    ("settings", "rows", "words"),
    [
        ({}, TOWS.drop(columns="area"), "strata: give a table"),
        ({}, TOWS.assign(area=[1, 2, 2, 3, 3]), "the same all through"),
        ({}, TOWS.assign(weight=[1, -2, 1, 1, 1]), "row 2: weight"),
        ({}, TOWS.assign(species=list("ccchh")), "more than one species"),
        ({}, TOWS.assign(quarter=[1, 1, 3, 1, 3]), "more than one quarter"),
        ({}, TOWS.assign(weight=0), "every weight is zero"),
        ({}, TOWS.drop(columns="tow").assign(length=3), "needs a column 'tow'"),
        ({"swept_area": 9}, TOWS, "more tows than would cover"),
        ({"key": "key.csv"}, TOWS, "no length column"),
        ({"power": 0.5}, TOWS, "only for method=transformed"),
        ({"method": "transformed", "offset": 0}, TOWS, "no logarithm"),
        ({"timing": [0.5, 2]}, TOWS, "fractions of the year"),
    ],
)
def test_refusals(settings, rows, words):
    with pytest.raises(InputError, match=words):
        SurveyTows(**settings).estimate(rows)
