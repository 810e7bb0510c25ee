"""The ICES category 3 rules against cat3advice and icesAdvice, on western Channel plaice."""

import json

import numpy as np
import pandas as pd
import pytest

from experiments.cli import main
from mse.formats.stock_files import read_stock
from procedures.real_data.assess import assess_stock
from support import shared
from support.yearly_data import advice_on, factors_of


def table(name):
    return pd.read_csv(shared(f"reference/category3/{name}.csv"))


def close(expected):
    return pytest.approx(expected, rel=1e-10)


@pytest.fixture(scope="module")
def plaice_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("plaice") / "plaice.csv"
    table("plaice_catch").merge(table("plaice_index"), how="left").to_csv(path, index=False)
    return path


@pytest.fixture(scope="module")
def plaice(plaice_file):
    return read_stock(plaice_file, lengths=shared("reference/category3/plaice_length.csv"))


@pytest.fixture(scope="module")
def examples():
    return json.loads(shared("reference/category3/worked_examples.json").read_text())


def test_rule_cases(plaice):
    cases = table("rule_cases")
    assert len(cases) == 64
    for case in cases.itertuples():
        own = {
            "rfb": {"k": case.k, "lc": 264, "linf": 585},
            "rb": {},
            "chr": {"harvest_rate": case.harvest_rate_target},
        }[case.rule]
        data = plaice.data.until(case.last_year)
        advised = advice_on(
            data, case.rule, {"initial_advice": case.A}, trigger=case.I_trigger, **own
        )
        found = factors_of(advised)
        expected = {"index": case.I, "r": case.r, "f": case.f, "b": case.b, "m": case.m}
        expected |= {"uncapped": case.advice_uncapped, "advice": case.advice}
        for name, value in expected.items():
            assert np.isnan(value) or found[name] == close(value), (case, name)


def test_two_over_three_cases(plaice):
    for case in table("dls32").itertuples():
        advised = advice_on(
            plaice.data.until(case.last_year),
            "two_over_three",
            {"initial_advice": case.last_advice},
            recent_years=case.n_recent,
            earlier_years=case.n_earlier,
            buffer=0.2 * case.buffer,
        )
        assert (factors_of(advised)["r"], advised.value) == close((case.ratio, case.advice))


@pytest.mark.parametrize(
    ("rule", "own"), [("rfb", {"k": 0.1, "lref": 344.25}), ("rb", {}), ("chr", {"lref": 330})]
)
def test_worked_examples(plaice, examples, rule, own):
    advised = advice_on(plaice.data, rule, discard_rate=0.27, **own)
    found, example = factors_of(advised), examples[rule]["steps"] | examples[rule]["outputs"]
    ours = {"A": "base", "Lc": "lc", "I_last": "index", "I_trigger": "trigger"}
    ours |= {"harvest_rate_target": "harvest_rate", "advice_uncapped": "uncapped"}
    ours |= {"advice_landings": "landings"} | {key: key for key in ("r", "f", "b", "m", "advice")}
    assert advised.year == 2023
    for key in ours.keys() & example.keys():
        assert found[ours[key]] == close(example[key]), key


def test_chr_with_surviving_discards(examples, tmp_path):
    # The file's catch is 0.01 t off its landings and discards in two years; the example adds them.
    table("plaice_2024").drop(columns="catch").to_csv(tmp_path / "plaice.csv", index=False)
    steps, outputs = examples["chr_2024"]["steps"], examples["chr_2024"]["outputs"]
    advised = advice_on(
        read_stock(tmp_path / "plaice.csv").data,
        "chr",
        index_years=2,
        reference_years=(2003, 2023),
        multiplier=0.66,
        trigger_multiple=3.7,
        discard_survival=0.5,
        discard_rate=steps["discard_rate_percent"] / 100,
    )
    found = factors_of(advised)
    assert 0.66 * found["harvest_rate"] == close(steps["harvest_rate_target"])
    assert (found["b"], found["dead_catch"]) == close((steps["b"], outputs["advice_dead"]))
    assert (advised.value, found["landings"]) == close(
        (outputs["advice"], outputs["advice_landings"])
    )
    assert found["change_percent"] == close(outputs["change_percent"])


def test_length_indicators(plaice):
    findings = assess_stock(plaice, "length").findings()
    (found,) = (each.frame for each in findings if each.name == "length_indicators")
    assert found.to_numpy() == close(table("plaice_length_indicators").to_numpy())


def test_the_command_shows_each_factor(plaice_file, tmp_path, capsys):
    lengths = shared("reference/category3/plaice_length.csv")
    words = ["assess", str(plaice_file), "rule=rfb", "rule.k=0.1", "--out", str(tmp_path)]
    assert main(words) == 2
    assert "stock.lengths" in capsys.readouterr().err
    assert main([*words[:3], f"stock.lengths={lengths}", "rule.linf=58.5", *words[3:]]) == 2
    assert "unit of the length data" in capsys.readouterr().err
    assert main([*words[:3], f"stock.lengths={lengths}", "rule.linf=585", *words[3:]]) == 0
    advice = pd.read_csv(tmp_path / "advice.csv", index_col="name").value
    assert advice["advice"] == close(1219.4)
    assert advice[["base", "r", "f", "b", "m"]].prod() == close(advice["uncapped"])
