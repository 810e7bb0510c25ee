"""A study file, a ready study and the command line may each use another key for one setting."""

import json
from itertools import permutations, product
from pathlib import Path

import pandas as pd
import pytest

from experiments.config.composition import Config
from experiments.evaluation.ready_studies import ready_studies
from experiments.evaluation.study import Study
from experiments.refpts.settings import RefptsSettings
from mse.errors import InputError
from mse.notes import collect_notes
from procedures.rules.model_based.harvest_rate import HarvestRate
from support import mse
from support.choices import with_keys
from support.studies import assert_same, run, stored, words

SD = ("recruitment_sd", "recruitment.sd")
RHO = ("rho", "autocorrelation")
RATE = ("rate", "harvest_rate")
LIFE = {"operating_model": {"name": "life_history", "species": "cod"}}
SHORTCUT = {"assessment": {"name": "shortcut"}}


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def cells(file, *typed):
    """Each cell's study and labels. Overriding is no contradiction, so it must give no note."""
    if isinstance(file, dict):
        Path("study.yaml").write_text(json.dumps(file))
    config = Config(typed, ready_studies().get(str(file), Path("study.yaml")))
    with collect_notes() as notes:
        found = [(config.build(Study, x.values), x.labels) for x in config.variants(Study)]
    assert not notes
    return found


def study(file, *typed):
    return cells(file, *typed)[0][0]


@pytest.mark.parametrize("keys", list(product(SD, repeat=4)))
def test_each_layer_overrides_those_below_it(keys):
    own, model, procedure, typed = (f"operating_model.{key}" for key in keys)
    file = with_keys(LIFE, {own: 0.1, "operating_model.recruitment.curve": "ricker"})
    other = "operating_model.recruitment.autocorrelation=0.6"
    file |= {"operating_models": {"m": with_keys({}, {model: 0.2})}}
    assert study(file, other).operating_model.recruitment.sd == 0.2
    file |= {"procedures": {"p": with_keys({}, {procedure: 0.3})}}
    assert study(file, other).operating_model.recruitment.sd == 0.3
    found = study(file, f"{typed}=0.4", other).operating_model.recruitment
    assert (found.curve, found.sd, found.autocorrelation) == ("ricker", 0.4, 0.6)
    with pytest.raises(InputError, match=f"^{typed}: it should be greater"):
        study(file, f"{typed}=-1")


@pytest.mark.parametrize(("one", "other"), list(permutations(("estimator", "basis"))))
def test_a_part_under_an_alias_keeps_its_other_settings(one, other):
    inner = {"name": "sca", "selectivity_breaks": [2000], "max_iterations": 7}
    file = {"assessment": {"name": "aged_lengths", one: inner}}
    basis = study(file, f"assessment.{other}.selection_breaks=[2005]").assessment.basis
    assert (basis.label, basis.selectivity_breaks, basis.max_iterations) == ("sca", (2005,), 7)
    basis = study(file, f"~assessment.{other}.selection_breaks").assessment.basis
    assert (basis.selectivity_breaks, basis.max_iterations) == (None, 7)
    assert study(file, f"assessment.{other}=adapt").assessment.basis.label == "adapt"


@pytest.mark.parametrize(("one", "other"), list(permutations(RHO)))
def test_aliases_are_followed_wherever_a_part_stands(one, other):
    part = {"name": "shortcut", one: 0.1}
    file = {
        "by_stock": {"a": {"assessment": part}},
        "shadows": {"b": {"assessment": part}},
        "operating_model": {"scenarios": {"name": "weight_variation", one: 0.1}},
    }
    places = ("by_stock.a.assessment", "shadows.b.assessment", "operating_model.scenarios")
    found = study(file, *(f"{place}.{other}=0.2" for place in places))
    assert found.management_of("a").assessment.autocorrelation == 0.2
    assert found.shadows["b"].assessment.autocorrelation == 0.2
    assert found.operating_model.scenarios[0].autocorrelation == 0.2
    with pytest.raises(InputError, match=f"^by_stock.a.assessment.{other}: "):
        study(file, f"by_stock.a.assessment.{other}=2").management_of("a")


@pytest.mark.parametrize(("one", "other"), list(permutations(RHO)))
def test_a_study_overrides_a_default_from_its_folder(one, other):
    Path("assessment").mkdir()
    Path("assessment/mine.yaml").write_text(f"{{name: shortcut, {one}: 0.1, sd: 0.4}}")
    found = study({"defaults": [{"assessment": "mine"}], "assessment": {other: 0.2}}).assessment
    assert (found.autocorrelation, found.sd) == (0.2, 0.4)


def test_a_change_to_one_entry_leaves_its_yaml_copy_alone():
    Path("study.yaml").write_text("procedures:\n  a: &p {rule: {ftarget: 0.1}}\n  b: *p\n")
    found = cells(None, "procedures.a.rule.ftarget=0.3")
    assert [each.rule.ftarget for each, _ in found] == [0.3, 0.1]


def test_a_key_is_an_alias_only_in_the_part_that_says_so():
    with pytest.raises(InputError, match=r"rule\.rate: no such setting of chr"):
        study({"rule": {"name": "chr", "harvest_rate": 0.1}}, "rule.rate=0.2")


def test_a_cap_and_its_sides_override_each_other():
    def sides(given, *typed):
        rule = study({"rule": {"name": "two_over_three", **given}}, *typed).rule
        return rule.max_up, rule.max_down

    assert sides({"cap": 0.1}, "rule.max_up=0.5") == (0.5, 0.1)
    assert sides({"max_up": 0.5, "max_down": 0.4}, "rule.cap=0.1") == (0.1, 0.1)
    assert sides({"cap": 0.1, "max_down": 0.4}, "rule.cap=null") == (None, None)
    assert sides({"max_up": 0.5, "max_down": 0.4}, "~rule.cap") == (0.2, 0.2)
    with pytest.raises(InputError, match=r"both set rule\.max_up"):
        sides({}, "rule.max_up=0.5", "rule.cap=0.1")


@pytest.mark.parametrize("key", SD)
def test_a_ready_study_takes_either_key(key):
    key = f"operating_model.model.{key}"
    assert study("in_season", f"{key}=0.1").operating_model.model.recruitment.sd == 0.1
    assert study("in_season", f"~{key}").operating_model.model.recruitment.sd == 0.5
    found = study("in_season", f"observation.catch.sd=${{{key}}}")
    assert found == study("in_season", "observation.catch.sd=0.7")


@pytest.mark.parametrize("key", SD)
def test_a_named_model_is_changed_by_either_key(key):
    key = f"operating_models.development, index error.operating_model.{key}"
    size = ("operating_model.linf=40", "rule=rb")
    for word, sd in ((f"{key}=0.1", 0.1), (f"~{key}", 0.5)):
        found = [x.operating_model.recruitment.sd for x, _ in cells("dls_rules", word, *size)]
        assert found == [sd, 0, 0.5, 0.5]


@pytest.mark.parametrize(("given", "named"), list(product(SD, repeat=2)))
def test_a_reference_takes_either_key(given, named):
    file = with_keys(LIFE, {f"operating_model.{given}": 0.3})
    typed = (
        f"operating_model.length_cv=${{.{named}}}",
        f"limits.max_up=${{operating_model.{named}}}",
    )
    assert study(file, *typed) == study(file, "operating_model.length_cv=0.3", "limits.max_up=0.3")
    for word in (typed[1], f"~operating_model.{named}"):
        with pytest.raises(InputError, match=r"Name a setting that is given|does not set that"):
            study(LIFE, word)


@pytest.mark.parametrize(("one", "other"), list(permutations(f"assessment.{key}" for key in RHO)))
def test_the_command_line_replaces_a_sweep_under_the_other_key(one, other):
    file = SHORTCUT | {"sweep": {one: [0.1, 0.2]}}
    assert [(x.assessment.rho, labels) for x, labels in cells(file, f"{other}=0.3")] == [(0.3, {})]
    assert [labels for _, labels in cells(file, f"{other}=0.3,0.4")] == [{other: 0.3}, {other: 0.4}]
    with pytest.raises(InputError, match=r"both set assessment\.autocorrelation"):
        cells(SHORTCUT, f"{one}=0.1,0.2", f"{other}=0.3")


def test_a_command_without_sweeps_takes_either_key():
    Path("points.yaml").write_text("{method: stochsim, stochsim: {weight_autocorrelation: 0.1}}")
    found = Config(["stochsim.weight_rho=0.2"], Path("points.yaml")).single(RefptsSettings)
    assert found.stochsim.weight_autocorrelation == 0.2
    with pytest.raises(InputError, match=r"^f_autocorrelation has no effect"):
        Config(["f_autocorrelation=0.2"], Path("points.yaml")).single(RefptsSettings)


def table(folder):
    return pd.read_parquet(folder / "cells.parquet").drop(columns="cell").to_dict("list")


def written(folder):
    return {path: path.stat().st_mtime_ns for path in (folder / "series").iterdir()}


@pytest.mark.usefixtures("_no_report")
class TestFolders:
    @pytest.fixture
    def _no_report(self, monkeypatch):
        """The page takes longer than these runs."""
        monkeypatch.setattr("experiments.evaluation.running.write_outputs", lambda *_: None)

    def test_a_swept_alias_keeps_its_column_resumes_and_extends(self):
        old, new = Path("old"), Path("new")
        assert run(old, "-m", "assessment.rho=0.1,0.2") == 0
        before = written(old)
        assert run(old, "-m", "assessment.rho=0.1,0.2") == 0
        assert written(old) == before
        assert run(old, "-m", "assessment.rho=0.1,0.2,0.3") == 0
        assert table(old) == {"assessment.rho": [0.1, 0.2, 0.3]}
        assert run(new, "-m", "assessment.autocorrelation=0.1,0.2,0.3") == 0
        pd.testing.assert_frame_equal(stored(old), stored(new), check_exact=True)
        assert run(old, "-m", "assessment.autocorrelation=0.3,0.4") == 0
        assert table(old) == {f"assessment.{key}": [0.1, 0.2, 0.3, 0.4] for key in RHO}
        assert run(old, "-m", "assessment.rho=0.5,0.6", "assessment.sd=0.3") == 2

    def test_a_run_resumes_under_the_other_key(self):
        folder = Path("run")
        for name, key in zip(("old", "new"), RHO, strict=True):
            own = {"North Sea cod": {"assessment": {"name": "shortcut", key: 0.1}}}
            Path(f"{name}.yaml").write_text(json.dumps({"by_stock": own}))
        assert run(folder, "old.yaml", "assessment.rho=0.2") == 0
        before = written(folder)
        assert run(folder, "new.yaml", "assessment.autocorrelation=0.2") == 0
        assert written(folder) == before

    def test_a_cell_with_two_caps_is_not_taken_for_one_with_one(self):
        folder, rule = Path("run"), ("rule=two_over_three", "assessment=index")
        assert run(folder, *rule, "rule.max_up=0.1") == 0
        assert run(folder, *rule, "-m", "rule.cap=0.1,0.2") == 0
        assert table(folder) == {"rule.cap": ["[0.1, 0.2]", "0.1", "0.2"]}


def tuned(folder, *more):
    assert mse("tune", *words("rule=harvest_rate", *more), "--out", folder) == 0
    return json.loads(Path(folder, "tuning.json").read_text())


def test_an_alias_is_tuned_like_its_key():
    old, new = (tuned(key, f"rule.{key}=0.1,0.2") for key in RATE)
    assert old["axes"] == {"rule.rate": [0.1, 0.2]}
    assert old["best"]["rule.rate"] == new["best"]["rule.harvest_rate"]
    assert_same(*map(Path, RATE))


@pytest.mark.parametrize(("own", "typed"), list(permutations(RATE)))
def test_a_rules_own_grid_replaces_a_value_under_the_other_key(own, typed, monkeypatch):
    monkeypatch.setattr(HarvestRate, "tuning_grid", lambda _: {own: (0.1, 0.2)})
    assert tuned("run", f"rule.{typed}=0.5")["axes"] == {f"rule.{own}": [0.1, 0.2]}
    for cell in json.loads(Path("run/manifest.json").read_text())["cells"]:
        assert cell["config"]["rule"]["harvest_rate"] == cell["labels"][f"rule.{own}"]
