import re
from types import SimpleNamespace

import pytest

from mse.checks.monte_carlo import monte_carlo
from mse.checks.risks import Risks, too_close
from mse.execution import without_fishing
from mse.results import Results
from support import mse
from support.studies import run


def risks(risk, replicates, unfished=False):
    cell = SimpleNamespace(procedure="rule", replicates=replicates)
    return Risks(cell, "s", 1.0, {"long": risk}, unfished, {})


def doubts(*each):
    return [message for _, message in monte_carlo(each, "long", 0.05)]


def projected(folder):
    return [x for history in Results(folder).manifest.histories for x in history.without_fishing]


def messages(folder, check):
    return Results(folder).warnings.query("check == @check").message.tolist()


@pytest.mark.parametrize(("risk", "needed"), [(0.04, 2000), (0.0, 77), (0.11, 77), (0.07, 480)])
def test_the_replicates_that_are_asked_for_would_settle_the_verdict(risk, needed):
    """Two errors of a binomial share at the limit: n > 4 x 0.05 x 0.95 / (risk - 0.05)^2."""
    (message,) = doubts(risks(risk, 50))
    assert int(re.search(r"replicates=(\d+)", message)[1]) == needed
    assert not too_close(risk, 0.05, needed)


def test_a_risk_at_the_limit_cannot_be_settled():
    assert "with a margin" in doubts(risks(0.05, 1000))[0]


def test_chance_cannot_flip_a_clear_verdict():
    assert not doubts(risks(0.02, 1000))
    assert not doubts(risks(0.05, 1000), risks(0.5, 1000))
    assert not doubts(risks(0.05, 1000, unfished=True))


@pytest.mark.parametrize("agreed", ["null", "last_catch", "last_f", "{2013:60000}"])
def test_the_small_projection_gives_the_risks_of_a_cell_with_no_fishing(tmp_path, agreed):
    same = (f"agreed_advice={agreed}", "reference_points.blim=120000", "implementation=noisy")
    assert run(tmp_path / "fished", *same, "-m", "rule.ftarget=0.3,0.5") == 0
    assert run(tmp_path / "closed", *same, "rule=constant_catch", "rule.catch=0") == 0
    (paths,) = Results(tmp_path / "closed").trajectories(0).values()
    (stored,) = projected(tmp_path / "fished")
    assert stored.by_year == (paths.series["ssb"] < 120000).mean(axis=0).tolist()
    assert any(0 < risk < 1 for risk in stored.by_year)
    assert stored.cells == [0, 1]
    assert not projected(tmp_path / "closed")


def test_nothing_is_projected_while_every_cell_keeps_the_limit(tmp_path):
    assert run(tmp_path, "reference_points.blim=1000") == 0
    assert not projected(tmp_path)


def test_a_limit_out_of_reach_is_a_warning_in_the_main_period_alone(tmp_path, capsys, monkeypatch):
    assert run(tmp_path) == 0
    said = " ".join(capsys.readouterr().out.split())
    risk = max(projected(tmp_path)[0].by_year[:5])
    assert f"Even with no fishing, the limit is broken in the short term ({risk:.1%})." in said
    assert not messages(tmp_path, "fails_unfished")

    monkeypatch.setattr(without_fishing, "simulate_afresh", None)
    assert run(tmp_path) == 0
    assert "Even with no fishing" in capsys.readouterr().out
    assert mse("report", tmp_path, "statistics.periods={early:[1,2]}") == 0
    assert "fails_unfished" in (tmp_path / "warnings.csv").read_text()
    assert mse("report", tmp_path, "statistics.periods={early:[1,2]}", "statistics.blim=69000") == 0
    assert "fails_unfished" not in (tmp_path / "warnings.csv").read_text()


def test_a_cell_with_no_fishing_stands_in_for_the_projection(tmp_path):
    assert run(tmp_path, "-m", "years=2", "rule=constant_f", "rule.f=0,0.3") == 0
    assert not projected(tmp_path)
    assert Results(tmp_path).warnings.query("check == 'fails_unfished'").cell.tolist() == [0, 1]
    assert (
        f"risk 3 is {Results(tmp_path).table().risk3.iloc[0]:.1%}"
        in messages(tmp_path, "fails_unfished")[1]
    )


def test_a_longer_run_replaces_the_projection(tmp_path):
    assert run(tmp_path) == run(tmp_path, "years=8") == 0
    assert [len(each.by_year) for each in projected(tmp_path)] == [8]


def test_measures_that_act_on_the_agreed_catch_get_their_own_projection(tmp_path):
    same = ("years=3", "agreed_advice=last_catch", "reference_points.blim=120000")
    assert run(tmp_path, *same, "-m", "measures.max_effort=0.1,5") == 0
    capped, free = projected(tmp_path)
    assert (capped.cells, free.cells) == ([0], [1])
    assert capped.by_year[1] < free.by_year[1]
