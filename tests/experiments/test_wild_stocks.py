"""Real stocks as their owners keep them, against sums that were worked out without our readers."""

import json
import shlex

import numpy as np
import pandas as pd
import pytest

from mse.notes import collect_notes
from procedures.real_data.assess import assess_stock
from support import SHARED, mse, shared
from support.saved_forms import read

EXPECTED = SHARED / "reference/wild-stocks/expected.json"
SUMS = json.loads(EXPECTED.read_text()) if EXPECTED.exists() else {"absent": {}}
OUR_NAMES = {
    "natural_mortality": "m",
    "landings_numbers": "landings_n",
    "discards_numbers": "discards_n",
    "catch_weights": "catch_wt",
    "n": "stock_n",
    "caa": "catch_n",
    "laa": "landings_n",
    "daa": "discards_n",
    "wt": "stock_wt",
    "mat": "maturity",
}


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    """Runs a command line in the folder of the stocks, and gives what it printed."""
    monkeypatch.chdir(shared("reference/wild-stocks"))

    def run(line, status=0):
        words = shlex.split(line)
        out = ["--out", tmp_path / words[0]] * (words[0] in ("run", "assess"))
        assert mse(*words, *out) == status
        printed = capsys.readouterr()
        text = printed.out + printed.err
        return json.loads(printed.out) if "--json" in words else " ".join(text.split())

    return run


def assessed(path, **selection):
    """The usual assessment's label, and its summary."""
    with collect_notes():
        fit = assess_stock(read(path, **selection)[0])
    return fit.assessment.label, fit.summary.dropna(subset="fbar")


def check(found, values, expected):
    """A table against its sum, and whichever of its years, ages and counts are known."""
    expected = expected if isinstance(expected, dict) else {"sum": expected}
    values = np.array(values, float) / found.get("factor", 1)
    assert np.nansum(values) == pytest.approx(expected["sum"], rel=1e-8)
    years = np.array(found["years"])
    years = years[np.isfinite(values[:, 0])] if "n" in expected else years
    counts = {"n": np.isfinite(values).sum(), "missing": np.isnan(values).sum()}
    ends = {"years": years, "ages": found.get("ages"), "lengths": found.get("lengths")}
    ours = counts | {key: None if x is None else [x[0], x[-1]] for key, x in ends.items()}
    known = expected.keys() & ours.keys() - ({"ages"} if values.shape[1] == 1 else set())
    assert {key: ours[key] for key in known} == {key: expected[key] for key in known}


@pytest.mark.parametrize("name", [name for name in SUMS if name != "lengths"])
def test_the_sums_of_what_is_read(command, name):
    settings = {"had-iceg": "stock.m=0.2", "cod7a": "stock.tables.landings=cod7a/COD7ALA.txt"}
    found = command(f"inspect {name} {settings.get(name, '')} --json")
    fleets = {fleet["name"].lower(): fleet for fleet in found["fleets"]}
    expected = dict(SUMS[name])
    expected |= {fleet["name"]: fleet for fleet in expected.pop("fleets", [])}
    for key, entry in expected.items():
        if fleet := fleets.get(key.lower()):
            check(fleet, fleet["index"], entry)
        else:
            key = key.lower().replace(".", "_")
            table = found["tables"][OUR_NAMES.get(key, key)]
            check(table, table["values"], entry)


@pytest.mark.parametrize("name", ["ple7e_length.RData", "LFreq_MultiYrHead.csv"])
def test_the_sums_of_lengths(command, name):
    found = command(f"inspect lengths/{name} --json")
    check(found, found["values"], SUMS["lengths"][name.partition(".")[0]])


@pytest.mark.parametrize(
    "path, ages, ssb, fbar",
    [
        ("ple7d/stockobject.RData", (3, 6), 31_897, 0.178),
        ("sol7hk", (3, 6), 705, 0.142),
        ("had6b", (2, 5), 29_064, 0.151),
        ("yellowtail-snema", (4, 5), 735, None),
        ("herring-us", (5, 7), 864_460, None),
    ],
)
def test_xsa_gives_what_it_does_once_the_files_are_put_right(command, path, ages, ssb, fbar):
    label, summary = assessed(path, fbar_ages=ages)
    assert label == "xsa" and summary.ssb.iloc[-1] == pytest.approx(ssb, abs=0.5)
    assert fbar is None or summary.fbar.iloc[-1] == pytest.approx(fbar, abs=5e-4)


def test_icelandic_haddock_lacks_only_m(command):
    assert "stock.m=0.2" in command("assess had-iceg", status=2)
    summary = assessed("had-iceg", m=0.2, fbar_ages=(4, 7))[1]
    assert summary.ssb.iloc[-1] == pytest.approx(72_366, rel=0.25)  # That is from another model.


def test_gaps_in_the_catch_go_to_the_state_space_model(command):
    label, summary = assessed("ple7a-2018", fbar_ages=(3, 6))
    assert (label, summary.year.min()) == ("state_space", 1981)


def test_flemish_cap_cod_is_assessed_and_its_table_of_ssb_is_left(command):
    stock, notes = read("cod3m")
    assert stock.assessed.ssb[0, -1] == pytest.approx(99_175, abs=0.5)
    assert stock.assessed.fbar[0, -1] == pytest.approx(0.059, abs=5e-4)
    assert "SSB.csv is not used" in notes
    assert "No problems found." in command("inspect cod3m")


def test_the_advice_for_spotted_ray(command, tmp_path):
    words = "rule=two_over_three rule.earlier_years=5 initial_advice=242.55"
    command(f"assess spotted-ray/summary.csv {words} stock.years=[1993,2014]")
    advice = pd.read_csv(tmp_path / "assess/advice.csv").set_index("name").value
    assert (advice["r"], advice["advice"]) == pytest.approx((1.4288, 291.06), abs=1e-4)


def test_a_target_that_fails_for_hake_is_named(command):
    printed = command("run hake-gsa10/hke_gsa10.Rdata replicates=30 years=15")
    assert "taken as never set" in printed and "target_fails" in printed


def test_whiting_runs_with_no_setting_and_its_fit_is_doubted(command):
    printed = command("run whg7a/Whg.a.Data.csv replicates=30 years=15")
    assert "operating_model=production is used" in printed and "Check the fit" in printed


def test_swordfish_with_its_indices_named(command):
    found = command(
        "inspect swordfish/CatchSWO_SA.csv stock.surveys=swordfish/cpueSWO_SA.csv --json"
    )
    assert len(found["used_fleets"]) == 8 and all(fleet["cv"] for fleet in found["fleets"])


def test_albacore_is_read_by_its_times(command):
    data = read("albacore")[0].data
    assert (data.catch[0, 0], data.surveys[0].index[0, -1, 0]) == (15.9, 21.91)


def test_irish_sea_cod_is_refused_for_its_type_code(command):
    printed = command("run cod7a", status=2)
    assert "COD7ALA.txt has type code 22" in printed and "COD7ATUN.txt" in printed


@pytest.mark.parametrize(
    "name, words, status",
    [
        ("first-catch-empty", "no catch before 2005", 0),
        ("index-empty", "the column index is empty", 0),
        ("lengths-no-numbers", "the column numbers is empty", 2),
    ],
)
def test_a_slip_is_named(command, name, words, status):
    assert words in command(f"inspect variants/{name}.csv", status)
