"""What a wrapper passes on from the assessment inside it."""

from dataclasses import replace

import numpy as np
import pytest

from mse.data.lengths import Lengths
from mse.errors import InputError
from mse.notes import collect_notes, note, split_notes, warn
from mse.roles.assessment import Assessment
from mse.status import Status
from procedures.assessments.vpa.vpa import VPA
from support.known_stock import known_stock
from support.stocks import ONE

WRAPPERS = {
    "misreporting": {"suspects": ["fleet"]},
    "aged_lengths": {"conversion": "slicing", "mean_lengths": list(range(10, 90, 10))},
}


class Strict(VPA):
    """A VPA that passes none of its own tests."""

    def review(self, data, belief):
        warn("strict", "Lower assessment.oldest_f.")
        note("The model is that of runs/assessment.cfg, for a tuned assessment.")

    def accepted(self, belief):
        return replace(belief, status=np.full_like(belief.status, Status.IMPLAUSIBLE))

    def why_failed(self, status):
        return "failed. See assessment.oldest_f."


@pytest.fixture(scope="module")
def data():
    data = known_stock(sd=0.1)[0]
    return replace(data, lengths=Lengths(2001, np.arange(10.0, 90, 10), data.catch_n))


def wrapper(name, basis):
    return Assessment.parse({"name": name, "basis": basis, **WRAPPERS[name]})


@pytest.mark.parametrize("name", WRAPPERS)
def test_the_tests_of_the_basis_hold_inside_a_wrapper(name, data):
    method = wrapper(name, Strict()).prepare(data)
    belief = method.assess(data, None, ONE)
    with collect_notes() as said:
        method.review(data, belief)
    notes, (warning,) = split_notes(said)
    assert (warning.check, warning) == ("strict", "Lower assessment.basis.oldest_f.")
    assert "The model is that of runs/assessment.cfg, for a tuned assessment." in notes
    assert belief.ok.all()
    assert method.accepted(belief).status.tolist() == [Status.IMPLAUSIBLE]
    assert method.why_failed(Status.NO_SOLUTION) == "failed. See assessment.basis.oldest_f."


@pytest.mark.parametrize("name", WRAPPERS)
def test_a_message_of_the_basis_names_the_key_that_can_be_set(name, data):
    with collect_notes() as notes:
        wrapper(name, "vpa").prepare(data)
    advice = "Give assessment.basis.terminal_f, or choose a tuned assessment."
    assert any(each.endswith(advice) for each in notes)
    with pytest.raises(InputError, match=r"^assessment\.basis\.oldest_f_ages: only"):
        wrapper(name, {"name": "vpa", "oldest_f_ages": 20}).prepare(data)


def test_an_index_follows_the_revised_factors_of_earlier_years():
    """More data can move a year's limits across 1, and so change whether it is raised."""
    data = known_stock(sd=0.3, creep=-0.12, size=20)[0]
    method = wrapper("misreporting", {"name": "index", "survey": "fleet"}).prepare(data)
    earlier = method.assess(data.until(2012), None, ONE)
    cold, warm = (method.assess(data, x, ONE).series["index"] for x in (None, earlier))
    assert not np.allclose(earlier.series["index"], cold[:, :12], rtol=0.5)
    np.testing.assert_array_equal(warm, cold)


def test_aged_lengths_set_aside_the_weights_of_the_catch_at_age(data):
    data = replace(data, catch_n_weights=np.ones_like(data.catch_n))
    method = wrapper("aged_lengths", "vpa").prepare(data)
    assert not method.fitted_data(data, method.assess(data, None, ONE)).weighted
