"""The study that a new user runs first."""

from pathlib import Path

import numpy as np
import pytest

from experiments.config.composition import Config
from experiments.evaluation.ready_studies import ready_studies
from experiments.evaluation.study import Study
from mse.results import Results
from support import mse


def test_a_copy_runs_within_the_stock_s_history_and_raises_no_warning(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert mse("init", "north_sea_cod") == 0
    assert mse("run", "study.yaml", "replicates=60", "--out", "out") == 0
    results = Results("out")
    # The study's own 1,000 replicates settle what so few leave open.
    assert set(results.warnings.check) <= {"monte_carlo"}
    base = [each for each in results.manifest.cells if each.model == "base"]
    assert len(base) == 5 and len(results.manifest.cells) == 10
    for cell in base:
        (paths,) = results.trajectories(cell.id).values()
        highest = np.median(paths.history["ssb"], axis=0).max()
        within = np.median(paths.series["ssb"][:, -10:]) < 1.1 * highest
        assert within == (cell.procedure != "no fishing")


@pytest.mark.parametrize("name", ready_studies())
def test_a_copy_of_a_ready_study_has_its_cells(name, tmp_path, monkeypatch, capsys):
    def cells(file):
        config = Config([], file)
        return [(each.labels, each.values) for each in config.variants(Study)]

    monkeypatch.chdir(tmp_path)
    assert mse("init", name) == 0
    assert cells(Path("study.yaml")) == cells(ready_studies()[name])
    assert ("own tables and figures" in capsys.readouterr().out) == (name != "north_sea_cod")
