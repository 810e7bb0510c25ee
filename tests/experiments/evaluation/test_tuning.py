import html
import json
import shlex

import pandas as pd
import pytest

from experiments.evaluation.tuning.findings import Tuning
from experiments.evaluation.tuning.goal import Goal
from experiments.evaluation.tuning.search import best_point, crossing
from mse.results import Results
from mse.statistics.study import StudyTables
from support import mse
from support.studies import run, words

SIZE = ("years=12", "replicates=100")


def tune(out, *more):
    assert mse("tune", *words(*SIZE, *more), "--out", out) == 0
    return json.loads((out / "tuning.json").read_text())


@pytest.mark.parametrize("sign", [1, -1])
def test_a_crossing_is_found_from_either_side(sign):
    assert crossing(101, lambda at: sign * (at - 36.5)) == (36 if sign > 0 else 37)
    assert crossing(101, lambda at: sign) is None


def test_the_search_follows_a_slanted_edge_with_few_points():
    tried = set()

    def score(point):
        tried.add(point)
        x, y = point
        return -max(x - 10 - 2 * y, 0), x - 0.08 * y**2

    best = best_point([60, 20], score)
    assert len(tried) < 120
    assert score(best) == max(score((x, y)) for x in range(60) for y in range(20))


def test_the_tuner_agrees_with_the_full_grid(tmp_path):
    grid = ("rule.ftarget=range(0.1,0.9,0.05)", "rule.btrigger=100000,300000")
    tuning = tune(tmp_path / "tuned", *grid)
    assert len(tuning["tried"]) <= 16
    assert tuning["check"]["catch_median"] != tuning["best"]["catch_median"]
    cells = len(Results(tmp_path / "tuned").cells)
    assert tune(tmp_path / "tuned", *grid) == tuning
    assert len(Results(tmp_path / "tuned").cells) == cells

    run(tmp_path / "grid", "-m", *grid, *SIZE)
    best = Results(tmp_path / "grid").table().query("risk3 <= 0.05").catch_median.max()
    assert tuning["best"]["catch_median"] == pytest.approx(
        best, abs=tuning["best"]["catch_median_mc_se"]
    )


def test_a_target_is_met_under_the_worst_operating_model(tmp_path):
    models = "operating_model.scenarios=null,regime_shift"
    best = tune(tmp_path, "rule.ftarget=interval(0.1,1.1)", "tune.target=0.05", models)["best"]
    tried = pd.read_csv(tmp_path / "tuning.csv").set_index("rule.ftarget").risk3
    assert best["risk3"] <= 0.05 < tried[round(best["rule.ftarget"] + 0.01, 2)]
    table = Results(tmp_path).table().reset_index()
    assert (
        best["risk3"] == table[table.procedure == f"ftarget {best['rule.ftarget']:g}"].risk3.max()
    )


def test_a_chance_of_the_green_quadrant_is_met_from_above(tmp_path):
    goal = ("tune.statistic=kobe_green", "tune.target=0.6", "statistics.bmsy=100000")
    best = tune(tmp_path, "rule.ftarget=interval(0.1,1.1)", *goal)["best"]
    tried = pd.read_csv(tmp_path / "tuning.csv").set_index("rule.ftarget").kobe_green
    assert best["kobe_green"] >= 0.6 > tried[round(best["rule.ftarget"] + 0.01, 2)]


def test_it_says_when_nothing_is_feasible(tmp_path, capsys):
    assert tune(tmp_path, "rule.ftarget=0.2,0.3", "tune.period=short")["best"] is None
    assert "Nothing is feasible" in capsys.readouterr().out


def test_it_names_its_period_and_those_that_fail_and_warns_of_the_winner(tmp_path, capsys):
    tuning = tune(tmp_path, "rule.ftarget=interval(0.1,1.1)", "tune.target=0.05")
    said = " ".join(capsys.readouterr().out.split())
    assert (
        f"The target is met at Ftarget {tuning['best']['rule.ftarget']:g}. In the long term (2022 "
        "to 2023), under the operating model North Sea cod, risk 3 is"
    ) in said
    short = Results(tmp_path).table("short").risk3[tuning["cells"][0]].item()
    assert f"fails in the short term (2012 to 2016), where risk 3 is {short:.1%}" in said
    assert "long" not in tuning["failures"]
    warnings, page = (
        Results(tmp_path).warnings,
        html.unescape((tmp_path / "report.html").read_text()),
    )
    own = set(warnings.message[warnings.cell.isin(tuning["cells"])])
    others = set(warnings.message) - own
    assert own
    assert others
    for text in (said, page):
        assert all(message in text for message in own)
        assert not any(message in text for message in others)


@pytest.mark.parametrize("goal", [[], ["tune.target=0.05"]])
def test_a_risk_that_is_not_a_number_is_not_feasible(tmp_path, monkeypatch, capsys, goal):
    def spoilt(tables, statistics=StudyTables.statistics):
        table = statistics(tables)
        if (
            table.cell.nunique() == 2
            and table.query("statistic == 'fbar_median'").value.max() > 0.2
        ):
            table.loc[(table.statistic == "risk3") & (table.cell == table.cell.max()), "value"] = (
                None
            )
        return table

    monkeypatch.setattr(StudyTables, "statistics", spoilt)
    rule = ("rule=constant_f", "rule.f=0.1,0.25", "implementation=exact,noisy")
    tuning = tune(tmp_path, *rule, "assessment=perfect", *goal)
    assert tuning["best"]["rule.f"] == 0.1
    (spoilt_point,) = (each for each in tuning["tried"] if each["rule.f"] == 0.25)
    assert (spoilt_point["risk3"], spoilt_point["feasible"]) == (None, False)
    assert "count as infeasible" in " ".join(capsys.readouterr().out.split())


def test_one_replicate_is_tuned_with_no_claim_of_precision(tmp_path):
    assert mse("tune", *words("replicates=1", "rule.ftarget=0.1,0.2"), "--out", tmp_path) == 0
    assert json.loads((tmp_path / "tuning.json").read_text())["best"]["risk3_mc_se"] is None


def test_a_statistic_that_one_point_lacks_rules_out_that_point_alone(tmp_path):
    goal = "tune.at_most={catch_variability:5}"
    tuning = tune(tmp_path, "rule.ftarget=0,0.2", goal)
    assert tuning["best"]["rule.ftarget"] == 0.2
    assert sorted(each["catch_variability"] is None for each in tuning["tried"]) == [False, True]


@pytest.mark.parametrize(
    "goal",
    [
        ["tune.at_least={catch_median:1}"],
        ["tune.at_least={ssb_median:1}", "tune.at_most={ssb_median:1e9}"],
    ],
)
def test_a_statistic_with_two_uses_is_refused_under_several_models(tmp_path, capsys, goal):
    """The mean, the lowest and the highest then differ, and one figure cannot be all of them."""
    grid = ("rule.ftarget=0.1,0.2", *goal)
    assert mse("tune", *words(*grid, "implementation=exact,noisy"), "--out", tmp_path) == 2
    assert "has two uses" in capsys.readouterr().err and not any(tmp_path.iterdir())
    assert mse("tune", *words(*grid), "--out", tmp_path) == 0


def test_the_answer_names_what_was_tuned_and_an_older_record_still_opens(tmp_path, capsys):
    record = tune(tmp_path, "rule.ftarget=0.2,1.1", "tune.target=0.05")
    catch = Results(tmp_path).table().catch_median[record["cells"][0]].item()
    assert (
        "The rule that was tuned is ices_msy, with Btrigger 150,000. Its assessment is shortcut. "
        "Risk is measured against a Blim of 70,000 t. The median catch at the answer is "
        f"{catch:,.0f} t."
    ) in " ".join(capsys.readouterr().out.split())
    older = {key: x for key, x in record.items() if key not in ("tuned", "level", "safer")}
    older["goal"]["target"] = 5
    assert Tuning.parse(older).conclusion().startswith("The target is met at Ftarget 0.2.")


@pytest.mark.parametrize(
    ("statistic", "low", "high", "way"),
    [
        ("risk3", 0.01, 0.03, "above 0.3"),
        ("risk3", 0.2, 0.4, "below 0.1"),
        ("risk3", 0.4, 0.2, "above 0.3"),
        ("risk3", 0.0, 0.0, "towards more fishing"),
        ("kobe_green", 0.0, 0.0, "towards less fishing"),
    ],
)
def test_a_target_that_is_not_reached_says_which_way_to_widen(statistic, low, high, way):
    goal = Goal(statistic=statistic, target=0.05).prepare(0.05)
    tried = [
        {"rule.ftarget": f, statistic: x, "feasible": not goal.breach({statistic: x})}
        for f, x in ((0.3, high), (0.1, low))
    ]
    axes = {"rule.ftarget": (0.1, 0.2, 0.3)}
    said = Tuning(goal=goal, axes=axes, tried=tried, best=None, check={}).conclusion()
    assert f"is {low:.1%} at Ftarget 0.1 and {high:.1%} at Ftarget 0.3, and the target" in said
    assert f"Widen the range {way}" in said


def test_a_clearly_safer_point_with_much_the_same_catch_is_named(tmp_path, capsys):
    loose = ("tune.at_most={risk3:1}", "statistics.blim=1000000")
    tuning = tune(tmp_path, "rule.ftarget=0.05,0.3,0.34", *loose)
    best, safer, tried = tuning["best"], tuning["safer"], tuning["tried"]
    assert [tried[at]["rule.ftarget"] for at in tuning["level"]] == [0.3]
    assert safer["risk3"] < best["risk3"] and safer["catch_median"] < best["catch_median"]
    assert "cannot be told from it: at Ftarget 0.3," in " ".join(capsys.readouterr().out.split())


def test_the_words_that_a_refusal_offers_keep_one_procedure_and_tune_it(tmp_path, capsys):
    file, out = tmp_path / "study.yaml", tmp_path / "out"
    file.write_text(
        "years: 3\nreplicates: 4\nprocedures:\n  F 0.32: {rule: {ftarget: 0.32}}\n"
        "  F=0.30: {rule: {ftarget: 0.3}}\n  index: {rule: rb}\n"
    )
    assert mse("tune", file, "--out", out) == 2
    keep = shlex.split(capsys.readouterr().err.partition("To tune index, add:")[2])
    assert keep == ["~procedures.F 0.32", "~procedures.F=0.30"]
    assert mse("tune", file, *keep, "--out", out) == 2
    offer = shlex.split(capsys.readouterr().err)[-1]
    assert offer == "rule.multiplier=interval(0.25,0.75)"
    assert mse("tune", file, *keep, offer, "tune.target=0.5", "--out", out) == 0
    assert "The rule that was tuned is rb" in " ".join(capsys.readouterr().out.split())
