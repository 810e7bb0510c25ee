import gzip
import json
import random
import re

import numpy as np
import pytest

from mse.errors import InputError
from mse.formats.stock_files import read_stock
from mse.formats.stock_synthesis.uncertainty import read_chain, read_covariances
from mse.notes import collect_notes
from mse.size_limits import LIMITS
from support import damage
from support.synthesis import FIRST, LAST, MODEL, R0, Model

REPORT = MODEL.report()


def read(folder, text=REPORT, **selection):
    (MODEL.write(folder) / "Report.sso").write_bytes(
        text.encode() if isinstance(text, str) else text
    )
    return read_stock(folder, **selection)


def test_a_run_is_read_with_its_fleets_and_indices(tmp_path):
    stock = read(tmp_path / "ling")
    run = stock.synthesis.first
    assert (stock.name, run.first_year, run.last_year, run.areas) == ("ling", FIRST, LAST, 2)
    assert [(x.name, x.area) for x in run.fleets] == [("Trawl", 0), ("Line", 1)]
    assert run.recruitment.r0 == R0
    assert run.rates.dead_wt[5, 1] == pytest.approx(MODEL.vectors["Dead"][1][:2], 1e-4)
    assert run.rates.retained[5, 0] == pytest.approx(MODEL.vectors["Keep"][0][:2], 1e-4)
    assert run.benchmark.rates.f == pytest.approx(MODEL.relative_f, 1e-5)
    (survey,) = stock.data.surveys
    assert (survey.name, survey.first_year) == ("Survey", FIRST + 2)
    assert survey.timing == pytest.approx((0.6, 0.6))
    assert (stock.data.catch[0, 1:] > stock.data.landings[0, 1:]).all()


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace("\n", "\r\n").encode("cp1252"),
        lambda text: text.replace("\n", "\r").encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: gzip.compress(text.encode("latin-1")),
        lambda text: text.replace(" ", "\t").rstrip().encode(),
        lambda text: re.sub(r"e-(\d\d)\b", r"e-0\1", text).replace(" Sex ", " Gender ").encode(),
    ],
)
def test_other_line_ends_encodings_and_spellings(tmp_path, saved):
    usual = read(tmp_path / "a").synthesis.first
    run = read(tmp_path / "b", saved(REPORT.replace("Trawl", "Chalût"))).synthesis.first
    assert run.fleets[0].name == "Chalût"
    for ours, theirs in zip((*run.rates, run.numbers), (*usual.rates, usual.numbers), strict=True):
        np.testing.assert_array_equal(ours, theirs)


def test_a_gzipped_report_is_found_in_any_letter_case(tmp_path):
    (tmp_path / "report.SSO.gz").write_bytes(gzip.compress(REPORT.encode()))
    for path in (tmp_path, tmp_path / "report.SSO.gz"):
        assert not read_stock(path).synthesis.first.benchmark.own_pattern


@pytest.mark.parametrize("kept", [0.005, 0.02, 0.3, 0.6, 0.99])
@pytest.mark.parametrize("at_line_end", [False, True])
def test_a_truncated_report_is_refused(tmp_path, kept, at_line_end):
    text = REPORT[: int(kept * len(REPORT))]
    with pytest.raises(InputError, match=r"Report\.sso is cut short"):
        read(tmp_path, text[: text.rindex("\n") + 1] if at_line_end else text)


@pytest.mark.parametrize("section", ["TIME_SERIES", "NUMBERS_AT_AGE", "AGE_SELEX", "MOVEMENT"])
def test_a_missing_section_is_named(tmp_path, section):
    with pytest.raises(InputError, match=f"has no section {section}. Set the detailed output"):
        read(tmp_path, MODEL.report(without=section))


def test_a_section_that_was_switched_off_is_named_by_its_number(tmp_path):
    text = MODEL.report(without="AGE_SELEX").replace("\n", "\nN AGE_SELEX report:32\n", 1)
    with pytest.raises(InputError, match="add table 32"):
        read(tmp_path, text)


def test_oversize_and_damaged_files_are_refused(tmp_path, monkeypatch):
    packed = gzip.compress(REPORT.encode())
    with pytest.raises(InputError, match="cut short"):
        read(tmp_path, packed[:-100])
    with pytest.raises(InputError, match="cannot be unzipped"):
        read(tmp_path, packed[:-8] + bytes(8))
    monkeypatch.setitem(LIMITS, "bytes", len(packed))
    for content, message in ((REPORT, r"Report\.sso: .* beyond"), (packed, "once unzipped")):
        with pytest.raises(InputError, match=message):
            read(tmp_path, content)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("V3.30.15", "V3.04", "from Stock Synthesis 3.04"),
        ("#V3.30.15", "Fish", "is not the Report.sso"),
        ("1 SR_sigmaR", "1 Herm_Infl_age 4\n1 SR_sigmaR", "change sex"),
        ("\n3 3 -1", "\n3 4 -1", "a predator"),
        ("Function: 3", "Function: 11", "stock-recruit function 11"),
        ("1 1 1 2 1 0 0 0.15", "1 1 1 2 1 1 0 0.15", "settle at several ages"),
        ("B TIME 350", "B TIME -350", "NUMBERS_AT_AGE: a value for 2001"),
        ("B TIME ", "B TIME x", "is not a number"),
    ],
)
def test_what_cannot_be_read_is_named(tmp_path, old, new, message):
    text = re.sub(r"B TIME [\d.]+", "B TIME 350", REPORT, count=1)
    assert old in text
    with pytest.raises(InputError, match=message):
        read(tmp_path, text.replace(old, new, 1))


def test_the_settings_of_a_stock(tmp_path):
    stock = read(tmp_path, fbar_ages=(2, 4), fleets=[], name="cod")
    assert (stock.name, stock.synthesis.ages.fbar, stock.data.surveys) == ("cod", (2, 4), ())
    for settings, message in (
        ({"years": (2003, 2010)}, "taken whole"),
        ({"fleets": ["Survy"]}, "Did you mean 'Survey'"),
        ({"fbar_ages": (2, 9)}, "within the run's ages"),
    ):
        with pytest.raises(InputError, match=message):
            read(tmp_path, **settings)


def test_a_folder_of_runs_is_a_set_if_they_are_alike(tmp_path):
    for name, model in (("low", MODEL), ("high", Model(m=0.4))):
        model.write(tmp_path / name)
    assert list(read_stock(tmp_path).synthesis.members) == ["high", "low"]
    Model(areas=1).write(tmp_path / "one")
    with pytest.raises(InputError, match="in its areas"):
        read_stock(tmp_path)


def test_linked_runs_whose_own_folders_have_one_name_are_all_members(tmp_path):
    (runs := tmp_path / "ling").mkdir()
    for name, model in (("low", MODEL), ("high", Model(m=0.4))):
        (runs / name).symlink_to(model.write(tmp_path / name / "output"))
    stock = read_stock(runs)
    assert (stock.name, list(stock.synthesis.members)) == ("ling", ["high", "low"])


def test_a_set_says_which_indices_it_leaves_out(tmp_path):
    read(tmp_path / "a")
    read(tmp_path / "b", REPORT.replace("Survey", "Acoustic"))
    with collect_notes() as notes:
        assert read_stock(tmp_path).data.surveys == ()
    assert any("Survey and Acoustic" in text for text in notes)


def test_covariances_and_the_last_chain_of_a_file_are_read(tmp_path):
    (path := tmp_path / "file.sso").write_text(MODEL.covariances())
    sd, correlations = read_covariances(path, ["recr_virgin", "f_2003", "recr_2003"])
    assert sd[:2].tolist() == [R0 / 10, 0]
    assert correlations.tolist() == [[1, 0, 1], [0, 1, 0], [1, 0, 1]]
    path.write_text(MODEL.chain([5, 5, 5]) + MODEL.chain([2, 3]) + MODEL.chain([]))
    assert {at: x[0] / R0 for at, x in read_chain(path, ["recr_virgin"]).items()} == {1: 2, 2: 3}


def test_damage_gives_our_own_error_or_a_description(tmp_path):
    model, chance = Model(areas=1, durations=(1.0,)), random.Random(1)
    files = {"Report.sso": model.report(), "Forecast-report.sso": model.forecast_report()}
    model.write(tmp_path)
    found = [damage.trial(tmp_path, files, "", chance) for _ in range(100)]
    assert 10 < found.count(None) < 90
    assert json.dumps(found)
