"""A setting that changes nothing in a run is named, and one that acts is not."""

import pandas as pd
import pytest

import mse as core
from experiments.evaluation import cell_trials
from experiments.evaluation.running import run as run_study
from experiments.evaluation.study import Study
from mse.notes import collect_notes
from mse.store.manifest import Manifest
from support import mse
from support.made_up import COD_POINTS
from support.studies import run, stored, words

RFB = ["rule=rfb", "assessment=index", "operating_model={name:life_history,species:cod}"]
STEADY = ["assessment=perfect", "rule=constant_f"]


def named(folder):
    """By cell, what is named as idle, as `key=value`."""
    table = pd.read_csv(folder / "warnings.csv").query("check == 'idle_setting'")
    texts = table.message.str.split(" changed nothing").str[0]
    return {cell: sorted(set(own)) for cell, own in texts.groupby(table.cell)}


def untriggered(folder):
    notes = Manifest.read(folder).cells[0].notes
    return sorted(each.split()[0] for each in notes if "never came into play" in each)


def untested(folder):
    return [(x.model, x.procedure) for x in Manifest.read(folder).cells if x.idle_scenarios]


def small(folder, *more):
    own = {word.split("=")[0]: word for word in ("replicates=4", "years=4", *more)}
    assert run(folder, *own.values()) == 0
    return named(folder)


@pytest.mark.parametrize(
    ("setting", "company"),
    [
        ("observation.survey.lag=0", ["assessment=xsa"]),
        ("observation.survey.sd=0.6", []),
        ("observation.catch.multiplier=0.5", []),
        ("observation.surveys.spring.sd=0.6", []),
        ("forecast.recruits=rct3", []),
        ("observation.catch.multiplier=0.5", RFB),
        ("forecast.recruits=rct3", RFB),
        ("forecast.status_quo_years=2", RFB),
        ("operating_model.future=resampled", []),
        ("limits.flexibility=alternate", []),
    ],
)
def test_a_setting_that_nothing_reads_is_named(setting, company, tmp_path):
    assert small(tmp_path, *company, setting) == {0: [setting]}


@pytest.mark.parametrize(
    ("scenario", "company"),
    [("catchability_creep", []), ("hyperstability", []), ("misreporting", STEADY)],
)
def test_a_scenario_that_cannot_act_is_named_and_recorded(scenario, company, tmp_path):
    setting = f"operating_model.scenarios={scenario}"
    assert small(tmp_path, *company, setting) == {0: [setting]}
    assert Manifest.read(tmp_path).cells[0].idle_scenarios == [scenario]


@pytest.mark.parametrize(
    "settings",
    [
        ["assessment=xsa", "observation.survey.lag=2", "observation.survey.sd=0.6"],
        ["assessment=xsa", "operating_model.scenarios=catchability_creep"],
        ["operating_model.scenarios={name:m_change,start:3}"],
        ["limits.max_up=0.1", "limits.banking=0.1", "limits.flexibility=alternate"],
        ["rule.advise=catch", "rule.ftarget=0.3", "rule.blim=1"],
        ["assessment=xsa", "observation.survey.lag=1"],
        ["rule=constant_catch", "rule.catch=1000", "agreed_advice=last_catch"],
    ],
)
def test_settings_that_act_or_would_be_derived_anyway_are_not_named(settings, tmp_path):
    assert small(tmp_path, *settings) == {}


def test_each_scenario_is_tried_alone_and_an_idle_one_is_named_once(tmp_path):
    listed = "operating_model.scenarios=[m_change,{name:regime_shift,start:9}]"
    assert small(tmp_path, listed) == {0: ["operating_model.scenarios=regime_shift"]}


def test_advice_that_is_agreed_for_a_year_outside_the_run_is_named(tmp_path):
    assert small(tmp_path, "agreed_advice={2100:5000}") == {0: ["agreed_advice.2100=5000"]}


def test_an_alias_is_named_as_it_was_typed(tmp_path):
    model = "operating_model={name:life_history,species:cod,recruitment_sd:0}"
    setting = "operating_model.recruitment_rho=0.5"
    assert small(tmp_path, model, setting) == {0: [setting]}


def test_a_limit_that_binds_in_one_late_replicate_is_not_named(tmp_path):
    assert small(tmp_path / "free", "replicates=200") == {}
    highest = stored(tmp_path / "free").groupby("replicate").advice.max()
    early = highest[: cell_trials.MOST_REPLICATES].max()
    assert 0.9 * 0.999 * highest.max() > early
    cap = f"limits.max_catch={0.999 * highest.max()}"
    assert small(tmp_path / "cap", "replicates=200", cap, "limits.min_catch=1") == {}
    assert untriggered(tmp_path / "cap") == ["limits.min_catch=1"]


def test_an_unused_argument_of_a_function_part_is_named():
    @core.harvest_rule(needs=(), kind="f", assessment="perfect")
    def forgetful(situation, f=0.1, forgotten=1.0):
        return f

    study = Study(
        rule=forgetful(f=0.2, forgotten=2.0), reference_points=COD_POINTS, replicates=2, years=2
    )
    with collect_notes():
        table = run_study(study).warnings.query("check == 'idle_setting'")
    assert [each.split()[0] for each in table.message] == ["rule.forgotten=2"]


def test_a_shared_setting_need_act_under_one_procedure_but_a_scenario_under_each(tmp_path):
    scenario = "operating_model.scenarios=catchability_creep"
    both = ["-m", "assessment=shortcut,xsa", "observation.survey.sd=0.6", scenario]
    assert small(tmp_path, *both) == {0: [scenario]}


def test_a_swept_setting_is_named_in_the_cells_where_it_is_idle(tmp_path):
    found = small(tmp_path, "-m", "assessment=shortcut,xsa", "observation.survey.lag=2,0")
    lags = pd.read_parquet(tmp_path / "cells.parquet").set_index("cell")
    # Under XSA a lag of 0 does what the default does, but not what the base model's 2 does.
    assert sorted(found) == list(lags.index[lags.assessment == "shortcut"])


@pytest.fixture
def simulations(monkeypatch):
    calls, simulate = [], cell_trials.simulate
    monkeypatch.setattr(cell_trials, "simulate", lambda *given: calls.append(1) or simulate(*given))
    return calls


def test_a_longer_sweep_needs_no_more_trials(tmp_path, simulations):
    counts = []
    for step in (0.04, 0.01):
        sweep = f"rule.ftarget=range(0.1,0.3,{step})"
        assert small(tmp_path / str(step), "-m", sweep, "assessment.sd=0.4") == {}
        counts.append(len(simulations))
    assert counts[1] == 2 * counts[0] > 0


def test_a_finished_folder_keeps_its_warnings_with_no_new_trials(tmp_path, simulations):
    scenario = "operating_model.scenarios=hyperstability"
    first, done = small(tmp_path, scenario), len(simulations)
    assert small(tmp_path, scenario) == first == {0: [scenario]}
    assert len(simulations) == done
    assert Manifest.read(tmp_path).cells[0].idle_scenarios == ["hyperstability"]


def test_a_scenario_is_cleared_when_more_years_reach_it(tmp_path):
    late = "operating_model.scenarios={name:m_change,start:6}"
    assert small(tmp_path, late)
    assert small(tmp_path, late, "years=7") == {}
    assert Manifest.read(tmp_path).cells[0].idle_scenarios == []


def test_safeguards_that_are_never_triggered_get_a_lasting_note_from_one_trial(
    tmp_path, simulations
):
    quiet = ["fallback=reduce", "limits.max_catch=1000000000", "limits.min_catch=1"]
    for _ in range(2):
        assert small(tmp_path, *quiet, "limits.max_up=0.01") == {}
        assert untriggered(tmp_path) == quiet
    assert len(simulations) <= (1 + 4) + 2


def test_a_model_must_act_under_each_procedure_that_fishes(tmp_path):
    study = tmp_path / "study.yaml"
    study.write_text(
        """
        operating_models:
          base: {}
          drift: {observation: {survey: {drift: 0.05}}}
          both: {observation: {survey: {drift: 0.05}}, operating_model: {scenarios: m_change}}
        procedures:
          quick: {assessment: shortcut}
          full: {assessment: xsa}
          closed: {assessment: perfect, rule: {name: constant_f, f: 0}}
        """
    )
    settings = words("replicates=2", "years=3")[1:]
    assert mse("run", study, *settings, "--out", tmp_path / "out") == 0
    assert untested(tmp_path / "out") == [("drift", "quick"), ("both", "quick")]


def test_a_model_that_repeats_the_results_of_another_is_named(tmp_path):
    found = small(tmp_path, "-m", *STEADY, "rule.f=0.2", "reference_points.fmsy=0.3,0.4")
    assert found == {1: ["The operating model fmsy 0.4"]}
    assert [model for model, _ in untested(tmp_path)] == ["fmsy 0.4"]


@pytest.mark.parametrize(
    ("scenario", "company"),
    [("catchability_creep", ["shadows.full.assessment=xsa"]), ("{name:regime_shift,start:4}", [])],
)
def test_a_scenario_must_reach_the_true_ssb(scenario, company, tmp_path):
    assert small(tmp_path, f"operating_model.scenarios={scenario}", *company)
    assert untested(tmp_path)


OPEN_LOOP = ["rule={name:f_transition,fmsy:0.3}", "assessment=none"]
INDEX_SHADOW = "shadows.index.rule=two_over_three"


@pytest.mark.parametrize(
    "change",
    [
        ["-m", "observation.survey.drift=0,0.05"],
        ["operating_model.scenarios=catchability_creep"],
    ],
)
def test_in_an_open_loop_it_is_enough_to_move_the_shadows(change, tmp_path):
    assert small(tmp_path, *change, *OPEN_LOOP, INDEX_SHADOW) == {}
    assert untested(tmp_path) == []


def test_an_open_loop_names_a_model_that_does_not_move_its_shadows(tmp_path):
    sweep = ["-m", "observation.survey.drift=0,0.05"]
    found = small(tmp_path, *sweep, *OPEN_LOOP, "shadows.blind.rule=constant_catch")
    assert found[1] == ["observation.survey.drift=0.05"]


def test_in_a_closed_loop_the_warning_says_that_shadows_do_not_count(tmp_path):
    found = small(tmp_path, "-m", "observation.survey.drift=0,0.05", "shadows.full.assessment=xsa")
    assert found == {1: ["observation.survey.drift=0.05"]}
    assert "shadows do not count" in (tmp_path / "warnings.csv").read_text()


@pytest.mark.parametrize(("spread", "idle"), [("0,0.5", []), ("0", [0])])
def test_a_setting_that_stocks_share_need_act_for_only_one(spread, idle, tmp_path):
    model = "operating_model={name:life_history,species:cod,recruitment:{autocorrelation:0.5}}"
    sweep = ["-m", model, f"operating_model.recruitment.sd={spread}", "base_model=own"]
    assert list(small(tmp_path, *sweep)) == idle


def test_the_settings_of_one_stock_are_tried(tmp_path):
    model = {"model": {"name": "life_history", "species": "cod"}}
    study = Study(
        operating_model={
            "name": "mixed",
            "stocks": {"a": model, "b": model},
            "fleets": {"trawl": {"f_share": {"a": 1, "b": 1}}},
        },
        assessment="shortcut",
        reference_points={"blim": 100, "btrigger": 150, "fmsy": 0.3},
        by_stock={
            "a": {"forecast": {"recruits": "rct3"}, "assessment": {"name": "shortcut", "sd": 0.4}}
        },
        replicates=2,
        years=2,
    )
    with collect_notes():
        table = run_study(study).warnings.query("check == 'idle_setting'")
    assert {each.split()[0] for each in table.message} == {"by_stock.a.forecast.recruits=rct3"}


def test_tuning_names_an_idle_setting(tmp_path):
    settings = words("rule.ftarget=0.1,0.2", "observation.survey.sd=0.6")
    mse("tune", *settings, "--out", tmp_path)
    assert list(named(tmp_path).values()) == [["observation.survey.sd=0.6"]]


def test_a_cell_gives_the_same_in_a_sweep_as_alone(tmp_path):
    axes = {
        "assessment": ("shortcut", "xsa"),
        "rule.ftarget": (0.2, 0.4),
        "operating_model.scenarios": ("m_change", "hyperstability"),
    }
    swept = [f"{key}={','.join(map(str, values))}" for key, values in axes.items()]
    warned = small(tmp_path / "sweep", "-m", *swept)
    series, statistics = stored(tmp_path / "sweep"), pd.read_csv(tmp_path / "sweep/statistics.csv")
    for row in pd.read_parquet(tmp_path / "sweep/cells.parquet").to_dict("records"):
        cell, folder = row["cell"], tmp_path / str(row["cell"])
        assert small(folder, *(f"{key}={row[key]}" for key in axes)).get(0) == warned.get(cell)
        alone = stored(folder), pd.read_csv(folder / "statistics.csv")
        for whole, own in zip((series, statistics), alone, strict=True):
            part = whole[whole.cell == cell].reset_index(drop=True)
            pd.testing.assert_frame_equal(
                part.drop(columns="cell"), own.drop(columns="cell"), check_exact=True
            )
