"""A working group's configuration or saved fit, in the commands."""

import json

import numpy as np
import pytest

from mse.errors import InputError
from mse.formats.lowestoft.write import lowestoft_files
from mse.formats.stock_files import read_stock
from mse.histories.choice import choose_history
from mse.notes import collect_notes, split_notes
from mse.roles.assessment import Assessment
from procedures.assessments.statistical.state_space import StateSpace
from support import mse, shared
from support import r_objects as r
from support import sam_folder as sam
from support.loops import prepared
from support.sam import sam_stock
from support.saved_forms import write

POINTS = {"blim": 1000, "btrigger": 1500, "fmsy": 0.3}


def fitted(path, assessment=None, **selection):
    """The fit that any command would start from, with its notes and warnings."""
    with collect_notes() as notes:
        fit = choose_history(read_stock(path, **selection), assessment).fit
    plain, warnings = split_notes(notes)
    return fit, " ".join(plain), [each.check for each in warnings]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    files = sam.folder() | {"held.csv": "name,value\nlog_sd_n_1,-2\n"}
    return write(tmp_path_factory.mktemp("sam"), files)


@pytest.mark.parametrize(
    "name",
    [
        "blue-whiting-2025",
        "haddock-northeast-arctic",
        "herring-baltic-fleets",
        "yellowtail-new-england",
    ],
)
def test_the_authors_own_file_gives_the_same_settings(name):
    folder, data, method = sam_stock(name)
    old = method.replace(sam_config=folder / "model-as-filed.cfg").prepare(data)
    assert old.replace(sam_config=method.sam_config) == method.prepare(data)


def test_a_folder_is_fitted_with_its_own_model_and_says_what_was_used(folder):
    fit, notes, _ = fitted(folder)
    assert fit.assessment.f_state_keys == (0, 1, 2, 3, 4, 4)
    assert fit.assessment.fixed == {"log_sd_n_1": -2}
    assert "weights on observations: none; tags: none; held parameters: log_sd_n_1" in notes
    assert not fitted(folder, StateSpace(fixed_file="none"))[0].assessment.fixed


def test_a_run_is_conditioned_on_that_model_and_refits_it(folder, tmp_path):
    def models(**settings):
        cell = prepared({"path": folder}, reference_points=POINTS, **settings)
        (regime,) = cell.regimes.values()
        return cell.dynamics.source.assessment, regime.procedure.assessment

    basis, own = models()
    assert basis.fixed == own.fixed == {"log_sd_n_1": -2} and own.f_correlation == "ar1"
    write(tmp_path, {"other.cfg": sam.config(corFlag=0)})
    basis, other = models(assessment={"name": "state_space", "sam_config": tmp_path / "other.cfg"})
    assert (basis.f_correlation, other.f_correlation, other.fixed) == ("ar1", "independent", None)


def test_a_configuration_that_only_the_assessment_names_is_used_to_read_the_data(tmp_path):
    files = sam.folder()
    write(tmp_path, {"mine.txt": files.pop("model.cfg")})
    words = ["assessment=state_space", f"assessment.sam_config={tmp_path / 'mine.txt'}"]
    study = {"assessment": {"name": "state_space", "sam_config": tmp_path / "mine.txt"}}
    cell = prepared({"path": write(tmp_path / "tables", files)}, reference_points=POINTS, **study)
    assert cell.dynamics.source.data.ages.fbar == (3, 5)
    assert mse("assess", tmp_path / "tables", *words, "--out", tmp_path / "out") == 0


def test_a_survey_that_is_left_out_takes_its_row_with_it(folder):
    method = fitted(folder, fleets=("echo",))[0].assessment
    assert (method.catchability_keys, method.survey_sd_keys) == (((0,),), ((1,),))


def test_a_row_for_tags_needs_tags_unless_they_are_turned_off(tmp_path):
    tables = ("keyLogFsta", "keyLogFpar", "keyVarF", "keyVarObs")
    longer = {name: [*sam.OPTIONS[name], sam.NONE] for name in tables}
    write(tmp_path, sam.folder(**longer, maxAgePlusGroup=1, keyBiomassTreat=[-1, -1, 5, -1]))
    with pytest.raises(InputError, match="its last row is for tags"):
        fitted(tmp_path)
    assert "tags: none" in fitted(tmp_path, tags="none")[1]


def test_settings_without_a_name_are_those_of_the_filed_model(folder):
    cell = prepared({"path": folder}, reference_points=POINTS, assessment={"tolerance": 1e-4})
    (regime,) = cell.regimes.values()
    assert regime.procedure.assessment.label == "state_space"


def test_an_option_that_is_turned_off_overrides_the_file_also_when_stored(tmp_path):
    gaps = [[0] * 5, [1, 1, 2, 2, -1], [-1] * 5]
    write(tmp_path, sam.folder(obsCorStruct=["AR", "AR", "ID"], keyCorObs=gaps))
    data, path = read_stock(tmp_path).data, tmp_path / "model.cfg"
    for given, expected in (({}, "ar1"), ({"catch_correlation": "independent"}, "independent")):
        method = Assessment.parse(StateSpace(sam_config=path, **given).describe()).prepare(data)
        assert (method.catch_correlation, method.survey_correlations[0]) == (expected, "ar1")
    assert method.survey_correlation_keys[0] == (0, 0, 1, 1)
    write(tmp_path, sam.folder(obsCorStruct=["ID", "AR", "ID"], keyCorObs=gaps))
    method = StateSpace(sam_config=path, catch_correlation="ar1").prepare(data)
    assert (method.catch_correlation_keys[0], method.survey_correlation_keys[0]) == (
        0,
        (1, 1, 2, 2),
    )


def test_held_parameters_keep_the_numbers_of_the_file(tmp_path):
    files = sam.folder(keyVarLogN=[0, 3, 3, 3, 3, 3])
    held = json.dumps({"held_parameters": {"log_sd_n_3": -2}})
    write(tmp_path, files | {"settings.json": held})
    assert fitted(tmp_path)[0].assessment.fixed == {"log_sd_n_1": -2}
    write(tmp_path, {"settings.json": held.replace("_3", "_1")})
    with pytest.raises(InputError, match=r"log_sd_n_1, a key that .* does not use"):
        fitted(tmp_path)


def test_a_saved_fit_is_checked_against_its_likelihood(folder, tmp_path):
    nll = float(fitted(folder)[0].belief.values["nll"][0])

    def saved(nll, name):
        fit = sam.saved_fit(nll, {"logSdLogN": [-1, -2]}, [("logSdLogN", -1)])
        return write(tmp_path, {name: r.rds(fit)}) / name

    fit, notes, warnings = fitted(saved(nll, "same.rds"))
    assert fit.assessment.initial == {"log_sd_n_0": -1}
    assert "The saved fit is reproduced" in notes and not warnings
    other = saved(nll + 0.1, "other.rds")
    assert fitted(other)[2] == ["saved_fit_differs"]
    for changed in (
        fitted(other, years=(1993, 2020)),
        fitted(other, StateSpace(f_correlation="equal")),
    ):
        assert "The settings change the saved fit" in changed[1] and not changed[2]


def test_a_saved_fit_can_be_freed_or_given_another_model(tmp_path):
    saved = sam.saved_fit(pl={"logSdLogN": [-1, -2]}, free=[("logSdLogN", -1)])
    write(tmp_path, {"fit.rds": r.rds(saved), "other.cfg": sam.config(corFlag=[0])})
    path = tmp_path / "fit.rds"
    assert fitted(path)[0].assessment.fixed == {"log_sd_n_1": -2}
    assert not fitted(path, StateSpace(fixed_file="none"))[0].assessment.fixed
    other = fitted(path, sam_config=tmp_path / "other.cfg")[0].assessment
    assert other.f_correlation == "independent"
    with pytest.raises(InputError, match="holds its own model"):
        fitted(path, sam_config="none")


def test_a_configuration_under_another_name_is_pointed_out(tmp_path):
    files = {k.replace("model.cfg", "conf.cfg"): x for k, x in sam.folder().items()}
    with collect_notes() as notes:
        read_stock(write(tmp_path, files))
    assert any("conf.cfg looks like SAM's" in text for text in notes)


def test_years_without_maturity_are_written_as_gaps(tmp_path):
    data = read_stock(shared("reference/sam-stocks/cod-north-sea-2021")).data
    again = read_stock(write(tmp_path, lowestoft_files(data, "cod"))).data
    given = [each.biology.given("maturity") for each in (data, again)]
    assert np.isnan(given[0][0, :15]).all()
    np.testing.assert_array_equal(*given)


def test_the_real_saved_fit_is_reproduced():
    fit, notes, warnings = fitted(shared("reference/sam-stocks/saved-fit/fit-with-closure.RData"))
    assert fit.belief.values["nll"][0] == pytest.approx(309.573538, abs=1e-6)
    assert "The saved fit is reproduced" in notes and not warnings


def test_a_zero_stock_weight_counts_as_in_sam():
    fit = fitted(shared("reference/sam-stocks/yellowtail-new-england"))[0]
    assert np.round(fit.belief.at_age.ssb[0, -1], 1) == 300.1
