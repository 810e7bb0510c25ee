import json
from itertools import product

import numpy as np
import pandas as pd
import pytest

from experiments.evaluation.tuning import strategies
from experiments.evaluation.tuning.candidates import Candidates
from experiments.evaluation.tuning.goal import Goal, Measured
from experiments.evaluation.tuning.screening import WORTHWHILE, Screening
from experiments.evaluation.tuning.stand_in import stand_ins, with_stand_ins
from mse.results import Results
from mse.statistics.summary import with_derived
from support import mse
from support.loops import prepared, run_block
from support.made_up import COD_POINTS
from support.studies import run, stored, words

SIZES, STAGES = (40, 8), (200, 500, 1000)


class Landscape:
    """Catch with one peak, and a risk that cuts it off, in replicates that all points share."""

    def __init__(self, seed):
        self.luck = np.random.default_rng(seed).normal(size=(2, STAGES[-1]))
        self.replicates = {}

    def measured(self, point, count, optimism=0.0):
        f, trigger = point[0] / 40, point[1] / 8
        level = (
            f * np.exp(-f / 0.6) * (1 - 0.2 * (trigger - 0.3) ** 2) * (1 + optimism * trigger / 8)
        )
        catch = level * np.exp(0.2 * self.luck[0, :count])
        below = (self.luck[1, :count] < 6 * f - 3.2 - trigger - optimism).astype(float)
        figures = {"catch_median": catch.mean(), "risk3": below.mean()}
        return Measured(figures, {"catch_median": catch, "risk3": below})

    def run(self, point, count):
        self.replicates[point] = max(count, self.replicates.get(point, 0))
        return self.measured(point, count)


@pytest.mark.parametrize("optimism", [-0.3, 0.0, 0.3])
@pytest.mark.parametrize("seed", range(3))
def test_a_biased_guide_still_leads_to_the_best_of_the_grid_in_few_runs(seed, optimism):
    land, goal = Landscape(seed), Goal().prepare(0.05)
    search = Screening(goal, SIZES, STAGES, land.run, {})
    search.advance((20, 4), fully=True)
    winner = search.best(lambda point: land.measured(point, 1000, optimism).figures)
    every = (land.measured(x, 1000).figures for x in product(*map(range, SIZES)))
    met, best = max(map(goal.score, every))
    assert land.replicates[winner] == 1000
    assert goal.score(search.figures(winner)) >= (met, best * (1 - 2 * WORTHWHILE))
    assert sum(land.replicates.values()) < 9000


@pytest.mark.parametrize(("target", "optimism"), [(0.05, -0.5), (0.3, 0.5), (-1, 0)])
def test_a_crossing_is_confirmed_on_both_sides(target, optimism):
    land = Landscape(1)
    search = Screening(
        Goal(target=target).prepare(0.05), SIZES[:1], STAGES, lambda x, n: land.run((*x, 0), n), {}
    )
    search.advance((3,), fully=True)
    found = search.crossing(lambda point: land.measured((*point, 0), 1000, optimism).figures)
    within = [at for at in range(40) if land.measured((at, 0), 1000).figures["risk3"] <= target]
    assert found == ((within[-1],) if within else None)
    sides = (within[-1], within[-1] + 1) if within else (0, 39)
    assert [land.replicates[at, 0] for at in sides] == [1000, 1000]
    assert len(land.replicates) <= 6


@pytest.mark.parametrize("interval", [1, 3])
def test_the_shortcut_makes_each_replicates_own_errors(interval):
    cell = prepared(assessment="xsa", interval=interval, reference_points=COD_POINTS)
    full = run_block(cell, 6, 8)
    short = run_block(with_stand_ins(cell, stand_ins(cell, full)), 6, 8)
    errors = [with_derived(*each.values())["ssb_error"] for each in (full, short)]
    assert np.isfinite(errors[0]).sum() >= 12
    np.testing.assert_allclose(*errors, atol=1e-12)


@pytest.mark.parametrize("rule", ["two_over_three", "msy_fractile"])
def test_no_shortcut_stands_in_where_the_rule_reads_more_than_it_gives(rule):
    cell = prepared(rule=rule, reference_points=COD_POINTS)
    assert stand_ins(cell, run_block(cell, 2, 2)) == {}


def test_it_is_the_default_only_for_work_that_gains_by_it():
    fitted, cheap = (
        prepared(assessment=x, reference_points=COD_POINTS) for x in ("xsa", "shortcut")
    )
    assert strategies.screening_helps(fitted, 100, 1000)
    assert strategies.screening_helps(cheap, 100, 10_000)
    for work in ((fitted, 100, 50), (fitted, 4, 1000), (cheap, 100, 1000)):
        assert not strategies.screening_helps(*work)


STUDY = ("assessment=xsa", "years=5", "replicates=40", "tune.search=screened")
GOAL = ("statistics.periods={late:[4,5]}", "tune.at_most={risk1:0.1}")
GRID = ("rule.ftarget=range(0.2,1.0,0.1)", "rule.btrigger=100000,200000")


def tune(out, *more):
    assert mse("tune", *words(*STUDY, *more), "--out", out) == 0
    return json.loads((out / "tuning.json").read_text())


def test_the_winner_is_a_whole_full_loop_and_a_killed_search_resumes(tmp_path, monkeypatch, capsys):
    tuning = tune(tmp_path / "whole", *GOAL, *GRID)
    said, results = " ".join(capsys.readouterr().out.split()), Results(tmp_path / "whole")
    assert "run with full feedback on 40 replicates. Others were only screened" in said
    assert "only screened" in (results.folder / "report.html").read_text()
    assert results.manifest.complete
    assert [cell.replicates for cell in results.finished] == [40] * len(tuning["tried"])
    assert "shortcut" in set(pd.read_csv(results.folder / "screened.csv").screened_by)

    settings = [f"{key}={tuning['best'][key]}" for key in tuning["axes"]]
    run(tmp_path / "alone", *STUDY[:3], *settings)
    won = stored(results.folder).query(f"cell == {tuning['cells'][0]}").reset_index(drop=True)
    pd.testing.assert_frame_equal(won.assign(cell=0), stored(tmp_path / "alone").assign(cell=0))

    def killed(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Candidates, "figures", killed)
        assert mse("tune", *words(*STUDY, *GOAL, *GRID), "--out", tmp_path / "killed")
    assert Results(tmp_path / "killed" / "screening").finished
    for folder in ("killed", "whole"):
        assert tune(tmp_path / folder, *GOAL, *GRID, "block_size=7") == tuning


def test_few_replicates_guide_an_index_rule_under_several_models(tmp_path):
    study = ("assessment=index", "rule=rb", "rule.multiplier=interval(0.3,1.3)", *GOAL[:1])
    more = ("implementation=exact,noisy", "tune.statistic=fbar_median", "tune.target=0.1")
    found = {}
    for search in ("screened", "direct"):
        given = words(*STUDY[1:3], *study, *more, f"tune.search={search}")
        assert mse("tune", *given, "--out", tmp_path / search) == 0
        found[search] = json.loads((tmp_path / search / "tuning.json").read_text())
    assert found["screened"]["best"] == found["direct"]["best"] is not None
    assert len(found["screened"]["tried"]) < len(found["direct"]["tried"])
    assert {each["screened_by"] for each in found["screened"]["screened"]} == {"full loop"}


def test_a_shortcut_never_decides_that_nothing_is_feasible(tmp_path, monkeypatch):
    def hopeless(*_):
        return lambda point: {"catch_median": 1.0 + point[0], "risk1": 1.0}

    monkeypatch.setattr(Candidates, "shortcut_like", hopeless)
    assert tune(tmp_path, *GOAL, *GRID[:1])["best"]["risk1"] <= 0.1
