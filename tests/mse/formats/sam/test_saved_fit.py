"""Fits that R saved, whole, damaged or foreign."""

import gzip
import random

import numpy as np
import pytest

from mse.errors import InputError
from mse.formats.sam.saved_fit import read_saved_fit
from mse.formats.stock_files import read_stock
from mse.size_limits import LIMITS
from support import damage, shared
from support import r_objects as r
from support import sam_folder as sam


@pytest.fixture
def saved(tmp_path):
    def save(content, name="fit.rds"):
        (tmp_path / name).write_bytes(content)
        return tmp_path / name

    return save


@pytest.mark.parametrize("later_version", [False, True])
def test_a_saved_fit_gives_its_data(saved, later_version):
    fit = sam.saved_fit(later_version=later_version)
    data, own = read_stock(saved(r.rdata(other=r.reals([1]), fit=fit), "a.RData")).data, sam.data()
    np.testing.assert_allclose(data.catch_n, own.catch_n, rtol=1e-14)
    np.testing.assert_array_equal(data.biology.maturity, own.biology.maturity)
    for found, survey in zip(data.surveys, own.surveys, strict=True):
        np.testing.assert_allclose(found.index, survey.index, rtol=1e-14)
        assert (found.name, found.kind, found.ages) == (survey.name, survey.kind, survey.ages)
        assert sum(found.timing) == pytest.approx(sum(survey.timing))
    assert (data.ages.fbar, data.ages.plus_group) == ((3, 5), True)


def test_held_and_tied_parameters_are_told_from_the_estimated(saved):
    pl = {"logFpar": [-3, -2, -2, -1], "logSdLogN": [-1, -5], "itrans_rho": [5], "logN": [1, 2]}
    free = [("logFpar", -3), ("logFpar", -2), ("logFpar", -1), ("logSdLogN", -1)]
    fit = read_saved_fit(saved(r.rds(sam.saved_fit(12.5, pl, free))))
    assert fit.estimates == {"log_q_0": -3, "log_q_1": -2, "log_q_3": -1, "log_sd_n_0": -1}
    assert fit.held == {"log_sd_n_1": -5, "atanh_rho": 5}
    assert (fit.same, fit.nll) == ({"log_q_2": "log_q_1"}, 12.5)


def test_compiled_functions_inside_others_are_passed_over(saved):
    inner = r.named_list({"f": r.compiled_function()})
    fit = sam.saved_fit(3.0, more={"obj": r.compiled_function(inner), "rep": r.compiled_function()})
    assert read_saved_fit(saved(r.rds(fit))).nll == 3.0


def test_a_model_of_the_biology_that_was_never_fitted_is_left_off(saved):
    fit = read_saved_fit(saved(r.rds(sam.saved_fit(conf={"stockWeightModel": 1}))))
    assert fit.edited == ("stockWeightModel",) and not fit.config.modelled


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (r.rdata(a=sam.saved_fit(), b=sam.saved_fit()), r"several fits by SAM \(a, b\)"),
        (r.rds(r.named_list({"logobs": r.reals([1])})), "SAM's data, but no fit"),
        (r.rds(r.named_list({}, **{"class": r.strings("sam")})), "no field 'data'"),
        (r.rds(sam.saved_fit(conf={"maxAge": 9})), "lacks some of the model's ages"),
        (r.rds(sam.saved_fit(conf={"maxAge": 9000})), "ages is beyond the limit"),
        (r.rds(sam.saved_fit(more={"pl": r.named_list({"logFpar": r.strings("a")})})), "damaged"),
        (r.rds(sam.saved_fit(more={"obj": r.sequence(1e9)})), "values is beyond the limit"),
        (r.rds(sam.saved_fit())[:-200], "cannot be read"),
        (r.rds(r.reals([1])[:4] + b"\x7f\xff\xff\xff"), "cannot be read"),
        (r.rds(b"\0\0\0\x13\0\0\0\x01" * 5000), "cannot be read"),
        (r.rds(r.compiled_function()), "holds no|cannot be read"),
        (b"system('ls')\n", "cannot be read"),
    ],
    ids=range(12),
)
def test_a_damaged_or_foreign_file_gets_one_error(saved, content, words):
    with pytest.raises(InputError, match=rf"fit\.rds.*({words})"):
        read_stock(saved(content))


def test_the_number_of_objects_is_limited(saved, monkeypatch):
    monkeypatch.setitem(LIMITS, "objects of an R file", 15_000)
    with pytest.raises(InputError, match="objects of an R file is beyond the limit"):
        read_stock(saved(r.rds(r.strings(*["a"] * 30_000))))


def test_random_damage_never_crashes(saved):
    whole = gzip.decompress(r.rds(sam.saved_fit(more={"obj": r.compiled_function()})))
    chance, outcomes = random.Random(2), []
    # Most bytes are of plain numbers, and it is the others that steer the parser.
    steering = [at for at in range(len(whole)) if whole[at - 3 : at] == b"\0\0\0"]
    for trial in range(60):
        content = bytearray(whole)
        for _ in range(chance.randint(1, 3)):
            content[chance.choice(steering) - chance.choice([0, 0, 3])] = chance.randrange(256)
        outcomes.append(damage.outcome(saved(content, f"{trial}.rds")))
    assert None in outcomes and any(outcomes)


@pytest.mark.parametrize("name", ["fit", "fit-with-closure"])
def test_the_real_fits_have_the_data_of_their_files(name):
    path = shared(f"reference/sam-stocks/saved-fit/{name}.RData")
    data, filed = read_stock(path).data, read_stock(path.parents[1] / "blue-whiting-2025").data
    np.testing.assert_allclose(data.catch_n, filed.catch_n, rtol=1e-12)
    np.testing.assert_allclose(data.surveys[0].index, filed.surveys[0].index, rtol=1e-12)
    np.testing.assert_allclose(data.catch, filed.catch, rtol=1e-12)
    assert data.ages == filed.ages
    assert read_saved_fit(path).nll == pytest.approx(309.573538, abs=1e-6)
