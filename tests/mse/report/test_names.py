from types import SimpleNamespace

import pytest

from mse.report.names import shown_names
from mse.store.identity import captions


def cell(labels):
    model, procedure = captions(labels)
    return SimpleNamespace(
        labels=labels, model=model or "my_cod", procedure=procedure or "ices_msy with xsa"
    )


@pytest.mark.parametrize(
    ("labels", "model", "procedure"),
    [
        ({}, "my_cod", "ICES MSY with XSA"),
        ({"rule.ftarget": 0.3, "rule.btrigger": 15e4}, "my_cod", "Ftarget 0.3, Btrigger 150,000"),
        ({"assessment": "laurec_shepherd", "seed": 12345}, "seed 12345", "Laurec-Shepherd"),
        ({"operating_model.scenarios": "m_change", "procedure": "my_msy"}, "M change", "my_msy"),
        ({"stock.path": "my_cod/f.dat", "limits.max_up": None}, "my_cod/f.dat", "no max up"),
    ],
)
def test_only_names_that_were_made_from_settings_are_put_in_words(labels, model, procedure):
    own = cell(labels)
    names = shown_names([own])
    assert (names[own.model], names[own.procedure]) == (model, procedure)


def test_two_procedures_never_get_the_same_name():
    assert not shown_names([cell({"assessment": "xsa"}), cell({"procedure": "XSA"})])
