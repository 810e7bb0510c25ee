"""A closed year gives the limit of a nearly closed one."""

from dataclasses import replace

import numpy as np
import pytest

from mse import Assessment
from mse.extending.one_replicate import take
from mse.notes import collect_notes, split_notes
from support.known_stock import LEVELS, known_stock
from support.stocks import fit


def with_closure(years, level=0.0, **options):
    levels = LEVELS.copy()
    levels[years] = level
    return known_stock(levels, m=0.2, **options)


@pytest.mark.parametrize("name", ["xsa", "adapt", "laurec_shepherd", "hybrid", "separable"])
@pytest.mark.parametrize("years", [[-1], [-2], [-8], [-4, -3]])
@pytest.mark.parametrize("seed", [1, 2])
def test_a_short_closure_gives_what_token_catches_give(name, years, seed):
    closed, nearly = (
        fit(Assessment.parse(name), with_closure(years, level, sd=0.2, seed=seed)[0])
        for level in (0, 1e-7)
    )
    assert closed.ok.all()
    assert not closed.at_age.f[:, years].any()
    np.testing.assert_allclose(closed.at_age.ssb, nearly.at_age.ssb, rtol=0.05)


@pytest.mark.parametrize("name", ["laurec_shepherd", "hybrid"])
def test_the_survey_of_a_closed_last_year_counts(name):
    data = with_closure([-1], sd=0.2)[0]
    doubled = np.where(data.years == data.last_year, 2.0, 1.0)[:, None]
    other = replace(data, surveys=tuple(replace(x, index=x.index * doubled) for x in data.surveys))
    usual, higher = (fit(Assessment.parse(name), each).latest("ssb") for each in (data, other))
    assert higher > 1.5 * usual


@pytest.mark.parametrize("name", ["laurec_shepherd", "separable"])
def test_a_closure_in_one_replicate_leaves_the_others_alone(name):
    one, two = with_closure([-3], sd=0.2)[0], with_closure([], sd=0.2)[0]
    block = replace(
        one,
        **{x: np.vstack([getattr(one, x), getattr(two, x)]) for x in ("catch", "catch_n")},
        surveys=tuple(
            replace(a, index=np.vstack([a.index, b.index]))
            for a, b in zip(one.surveys, two.surveys, strict=True)
        ),
    )
    method = Assessment.parse(name).prepare(one)
    together = fit(method, block).at_age.stock_n
    for at in range(2):
        np.testing.assert_array_equal(together[at], fit(method, take(block, at)).at_age.stock_n[0])


@pytest.mark.parametrize(
    ("name", "years", "warned"),
    [
        ("separable", [10, 11], False),
        ("separable", [10, 11, 12], True),
        ("separable", [22, 23, 24], False),
        ("laurec_shepherd", [23, 24], False),
        ("laurec_shepherd", [22, 23, 24], True),
    ],
)
def test_a_closure_too_long_to_bridge_is_named(name, years, warned):
    with collect_notes() as notes:
        Assessment.parse(name).prepare(with_closure(years)[0])
    assert [each.check for each in split_notes(notes)[1]] == ["closed_year"] * warned
