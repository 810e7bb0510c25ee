import pytest

from mse.roles.assessment import Assessment


@pytest.mark.parametrize(("name", "key"), [("misreporting", "basis"), ("aged_lengths", "basis")])
def test_the_wrapped_assessment_takes_the_terminal_fs_that_it_was_not_given(name, key, tmp_path):
    oldest, last = tmp_path / "fo.dat", tmp_path / "fn.dat"
    oldest.write_text("F\n1 9\n2001 2002\n1 3\n5\n0.3\n0.4\n")
    last.write_text("F\n1 10\n2001 2002\n1 3\n2\n0.1 0.2 0.3\n")

    def wrapped(**settings):
        wrapper = Assessment.parse({"name": name, key: {"name": "vpa", **settings}})
        inner = getattr(wrapper.with_files([oldest, last]), key)
        return inner.oldest_f, inner.terminal_f

    assert wrapped() == (oldest, last)
    assert wrapped(terminal_f=None) == (oldest, None)
