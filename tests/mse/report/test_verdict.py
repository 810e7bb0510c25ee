import json
from dataclasses import replace

import pandas as pd
import pytest
from scipy.stats import binom

from mse.notes import Caveat
from mse.report.names import Names
from mse.report.study_summary import summarise_study
from mse.report.terminal_summary import print_summary
from mse.report.verdict import verdict
from mse.report.warnings import warnings_table
from mse.results import Results
from mse.statistics.estimate import binomial_tail
from mse.statistics.pairs import Gap
from support.studies import run

STUDY = {
    "agreed_advice": "last_catch",
    "operating_model": {"recruitment": {"years": [1998, 2011]}},
    "operating_models": {"base": {}, "noisy": {"implementation": "noisy"}},
    "procedures": {
        "closed": {"rule": {"name": "constant_f", "f": 0}},
        "gentle": {"rule": {"name": "constant_f", "f": 0.1}},
        "hard": {"rule": {"name": "constant_f", "f": 1.0}},
    },
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("verdict")
    (folder / "study.yaml").write_text(json.dumps(STUDY))
    assert run(folder / "out", folder / "study.yaml", "years=14", "replicates=100") == 0
    return folder / "out"


def answer(folder, procedures=("closed", "gentle", "hard"), idle=(), checks=(), names=None):
    """The long-term verdict on some procedures, with only the given warnings about `gentle`."""
    results = Results(folder)
    cells = results.manifest.cells
    for cell in cells:
        cell.complete = cell.procedure in procedures
        cell.idle_scenarios = ["hyperstability"] * ((cell.procedure, cell.model) in idle)
    summary = summarise_study(results, results.settings, with_charts=False)
    gentle = next(cell.id for cell in cells if cell.procedure == "gentle")
    warnings = warnings_table((gentle, Caveat("", check)) for check in checks)
    return verdict(replace(summary, warnings=warnings), results.finished, "long", 0.05, names)


def test_it_names_its_period_its_models_and_the_other_periods_that_fail(folder):
    found = answer(folder)
    assert found.headline == (
        "Long term (2022 to 2025): 1 of the 2 procedures keeps the risk of SSB below Blim within "
        "5% under both operating models (base and noisy)."
    )
    risk = Results(folder).table("short").risk3.groupby("procedure").max().map("{:.1%}".format)
    assert found.lines[0].endswith(
        f"clearly within the limit. It fails in the short term ({risk.gentle})."
    )
    assert f"It also fails in the short term ({risk.hard}) and the medium term" in found.lines[1]


def test_no_fishing_is_a_yardstick_and_never_passes(folder):
    assert answer(folder).ranking == ["gentle", "hard", "closed"]
    found = answer(folder, ["closed", "hard"])
    assert "the procedure does not keep" in found.headline
    assert found.lines[1].startswith("closed: no fishing, a yardstick and not a candidate")
    assert "no procedure takes a catch" in answer(folder, ["closed"]).headline


def test_two_procedures_are_both_or_neither(folder):
    results = Results(folder)
    summary = summarise_study(results, results.settings, with_charts=False)
    assert "both procedures keep the risk" in verdict(summary, results.finished, "long", 1).headline
    short = verdict(summary, results.finished, "short", 0.05)
    assert "neither of the 2 procedures keeps" in short.headline and "the two" in short.choice


def test_the_terminal_says_when_it_leaves_out_rows_of_stocks(folder, capsys, monkeypatch):
    results = Results(folder)
    summary = summarise_study(results, results.settings, with_charts=False)
    two = pd.concat([summary.statistics, summary.statistics.assign(stock="other")])
    monkeypatch.setattr("mse.report.terminal_summary._MOST_ROWS", len(results.finished))
    summary = replace(summary, statistics=two.reset_index(drop=True))
    print_summary(summary, results.finished, results.settings)
    assert "The first 6 rows are shown" in capsys.readouterr().out


def test_it_is_not_clear_while_a_warning_stands_against_it(folder):
    found = answer(folder, checks=["beyond_history"])
    assert found.headline.endswith("Warnings stand against this answer.")
    assert "clearly" not in found.lines[0]
    assert "but see the warning beyond_history" in found.lines[0]
    assert "clearly over" in found.lines[1]


def test_a_model_whose_scenario_could_not_act_is_not_passed(folder):
    found = answer(folder, idle=[("gentle", "noisy"), ("hard", "noisy")])
    assert "neither of the 2 procedures is shown to keep" in found.headline
    assert "1 is within it wherever tested" in found.headline
    assert "Not tested by noisy" in found.lines[0]
    assert "clearly" not in found.lines[0]
    alone = answer(folder, ["gentle"], idle=[("gentle", "noisy")])
    assert "the procedure is not shown to keep" in alone.headline


def test_the_page_names_a_warning_by_its_title(folder):
    line = answer(folder, checks=["beyond_history"], names=Names()).lines[0]
    assert "the warning “The stock goes where it has never been seen”" in line


def test_long_names_of_models_stay_out_of_the_headline(folder):
    assert answer(folder, names=Names(noisy="noisy " * 12)).headline.endswith("operating models.")


@pytest.mark.parametrize(("seen", "replicates"), [(1, 1), (2, 5), (0, 77), (10, 100), (36, 1000)])
def test_the_exact_test_is_the_binomial(seen, replicates):
    over = seen / replicates > 0.05
    expected = binom.sf(seen - 1, replicates, 0.05) if over else binom.cdf(seen, replicates, 0.05)
    assert binomial_tail(seen / replicates, 0.05, replicates) == pytest.approx(expected)


def test_one_replicate_shows_nothing_clearly(tmp_path, capsys):
    assert run(tmp_path, "statistics.blim=1e7", "years=1", "replicates=1") == 0
    said = " ".join(capsys.readouterr().out.split()) + (tmp_path / "report.html").read_text()
    assert "risk 100.0%" in said and "1 replicate of 1 year." in said
    assert "clearly over" not in said and "1 replicates" not in said
    results = Results(tmp_path)
    summary = summarise_study(results, results.settings, with_charts=False)
    quiet = replace(summary, warnings=warnings_table([]))
    (line, *_) = verdict(quiet, results.finished, "short", 0.05).lines
    assert "over the limit, but from too few replicates to be sure" in line


def test_a_lead_that_is_lost_over_all_the_years_is_said_to_be(folder, monkeypatch):
    results = Results(folder)
    summary = summarise_study(results, results.settings, with_charts=False)
    catch = results.series().merge(results.cells).groupby(["procedure", "replicate"]).catch.mean()
    paired = catch["gentle"] - catch["hard"]
    gap = summary.pairs.gap_over_all_years("gentle", "hard")
    assert gap == pytest.approx((paired.mean(), paired.sem()), rel=1e-5)
    for gap, said in ((Gap(-900, 100), True), (Gap(-150, 100), False), (Gap(900, 100), False)):
        monkeypatch.setattr(summary.pairs, "gap_over_all_years", lambda *_, gap=gap: gap)
        choice = verdict(summary, results.finished, "short", 1).choice
        assert "gives the most catch" in choice
        assert ("over all the years its mean catch is 900 ± 100 t a year less" in choice) == said


def test_catch_is_explained_and_landings_stand_beside_it(folder, capsys):
    results = Results(folder)
    results.print_summary()
    said, page = capsys.readouterr().out, (folder / "report.html").read_text()
    rows = results.statistics.merge(results.cells).query("period == 'long'")
    landed = rows.query("procedure == 'gentle' and statistic == 'landings_median'").value
    assert "Landed" in said and f"{landed.iloc[0]:,.0f}" in said
    assert "Landed (t)" in page and f">{landed.mean():,.0f}</td>" in page
    for text in (" ".join(said.split()), page):
        assert "with any discards and anything undeclared" in text
        assert "catch is the weighted mean over operating models" in text
    assert "2 procedures and no fishing as a yardstick, 2 operating models" in page
