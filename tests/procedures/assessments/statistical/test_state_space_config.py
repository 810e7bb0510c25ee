"""Reading SAM's configuration file."""

import pytest

from mse.errors import InputError
from mse.notes import collect_notes
from procedures.assessments.statistical.state_space import StateSpace
from support.pseudo import made_up

NONE = "\n -1 -1 -1 -1 -1 -1"
OPTIONS = {
    "minAge": "1",
    "maxAge": "6",
    "maxAgePlusGroup": "1 0 1 0 0",
    "keyLogFsta": "0 1 2 3 3 3" + NONE * 4,
    "corFlag": "1",
    "keyLogFpar": NONE + "\n0 1 2 2 2 -1\n-1 3 3 4 -1 -1\n5 -1 -1 -1 -1 -1\n6 -1 -1 -1 -1 -1",
    "keyQpow": NONE * 5,
    "keyVarF": "0 1 1 1 1 1" + NONE * 4,
    "keyVarLogN": "0 1 1 1 1 1",
    "keyVarObs": "0 0 0 0 0 0\n1 2 2 2 2 -1\n-1 2 2 2 -1 -1\n3 -1 -1 -1 -1 -1\n3 -1 -1 -1 -1 -1",
    "obsCorStruct": '"ID" "ID" "ID" "ID" "ID"',
    "keyCorObs": "#1-2 2-3 3-4 4-5 5-6\n NA NA NA NA NA",
    "stockRecruitmentModelCode": "0",
    "noScaledYears": "0",
    "keyScaledYears": "",
    "fbarRange": "2 4",
    "keyBiomassTreat": "-1 -1 -1 0 5",
    "predVarObsLink": "-1 -1 NA",
    "keyXtraSd": "",
    "keyLogFmu": NONE * 5,
    "seasonTimes": "0 1",
    "seasonFirstYear": "-Inf",
}


@pytest.fixture
def prepare(tmp_path):
    def read(own=None, **changes):
        options = {name: text for name, text in (OPTIONS | changes).items() if text is not None}
        path = tmp_path / "model.cfg"
        blocks = "".join(f"${name}\n# What it is\n {text} \n\n" for name, text in options.items())
        path.write_text(f"# Saved today\n#\n{blocks}", newline="\r\n")
        return StateSpace(sam_config=path, **own or {}).prepare(made_up()[0])

    return read


def test_every_key_is_read(prepare):
    method = prepare()
    assert StateSpace(**dict(method) | {"sam_config": None}) == StateSpace(
        f_state_keys=(0, 1, 2, 3, 3, 3),
        f_correlation="equal",
        f_sd_keys=(0, 1, 1, 1, 1, 1),
        n_sd_keys=(0, 1, 1, 1, 1, 1),
        catch_sd_keys=(0,) * 6,
        catchability_keys=((0, 1, 2, 2, 2), (3, 3, 4), (5,), (6,)),
        survey_sd_keys=((1, 2, 2, 2, 2), (2, 2, 2), (3,), (3,)),
        survey_plus_groups=("autumn",),
    )
    assert method.prepare(made_up()[0]) == method


def test_keys_with_gaps_are_numbered_afresh(prepare):
    assert prepare(keyVarLogN="1 4 4 4 4 4").n_sd_keys == (0, 1, 1, 1, 1, 1)


def test_a_setting_replaces_the_file_and_says_so(prepare):
    with collect_notes() as notes:
        assert prepare({"f_correlation": "ar1"}, fbarRange="3 5").f_correlation == "ar1"
    assert any("f_correlation replace" in text for text in notes)
    assert any("not the [3, 5]" in text for text in notes)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"keyQpow": "0 0 0 0 0 0" + NONE}, r"\$keyQpow: it has 2 row"),
        ({"obsLikelihoodFlag": '"LN" "ALN"', "initState": "1"}, "obsLikelihoodFlag.*initState"),
        ({"obsCorStruct": '"ID" "AR"'}, "obsCorStruct: it needs one value for each"),
        ({"obsCorStruct": "ID AR ID ID ID", "keyCorObs": "NA NA NA NA NA\n" * 5}, "spring has no"),
        ({"noScaledYears": "13"}, "keyScaledYears"),
        ({"stockRecruitmentModelCode": "63"}, "stockRecruitmentModelCode: state_space lacks 63"),
        ({"keyXtraSd": "9 2000 3 0"}, "keyXtraSd"),
        ({"fracMixObs": "0 1.5 0 0 0"}, "fracMixObs"),
        ({"seasonTimes": "0 0.5 1"}, "seasonTimes"),
        ({"somethingNew": "1"}, "somethingNew"),
        ({"corFlag": "4"}, "corFlag"),
        ({"corFlag": "two"}, "not a number"),
        ({"keyVarLogN": None}, "keyVarLogN: it is missing"),
        ({"maxAge": "7"}, r"stock.ages=\[1,7\]"),
        ({"maxAgePlusGroup": "0"}, "stock.plus_group=false"),
        ({"keyVarF": "0 0 0 0 0 0" + NONE}, "stock.fleets"),
        ({"keyLogFsta": "0 1 2 3 3 3\n4 4 4 4 4 4" + NONE * 3}, "several catch fleets"),
        ({"keyLogFpar": NONE + "\n0 1 2 2 -1 -1" + NONE * 3}, "row of spring"),
        ({"keyBiomassTreat": "-1 -1 -1 5 5"}, "stock.biomass_indices.eggs=biomass"),
        ({"keyBiomassTreat": "-1 -1 -1 3 5"}, "kind of index 3"),
    ],
)
def test_what_cannot_be_followed_is_refused_by_name(prepare, changes, words):
    with pytest.raises(InputError, match=words):
        prepare(**changes)
