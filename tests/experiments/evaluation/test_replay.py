"""What `mse replay` makes of a gap from the stored results."""

import json

import pytest

from experiments.evaluation import replaying
from support import mse
from support.studies import run


@pytest.fixture(scope="module")
def older(tmp_path_factory):
    folder = tmp_path_factory.mktemp("older")
    assert run(folder, "years=2", "replicates=2") == 0
    manifest = json.loads((folder / "manifest.json").read_text())
    manifest["versions"]["fisheries-mse"] = "0.1.0"
    (folder / "manifest.json").write_text(json.dumps(manifest))
    return folder


@pytest.mark.parametrize(
    ("factor", "status", "words"),
    [(1 + 1e-14, 0, "gap is 1e-14"), (0.99, 1, "up to 0.01"), (float("nan"), 1, "which values")],
)
def test_only_rounding_is_a_match(older, monkeypatch, capsys, factor, status, words):
    simulate = replaying.simulate

    def moved(*arguments, **options):
        stocks = simulate(*arguments, **options)
        for paths in stocks.values():
            paths.series["ssb"] = paths.series["ssb"] * factor
        return stocks

    monkeypatch.setattr(replaying, "simulate", moved)
    assert mse("replay", older) == status
    said = "".join(capsys.readouterr())
    assert words in said
    assert "made with fisheries-mse 0.1.0" in said


def test_an_unknown_stock_is_refused(older, capsys):
    assert mse("replay", older, "--stock", "haddock") == 2
    assert "--stock: the run has no 'haddock'" in capsys.readouterr().err


def test_an_export_says_what_its_files_cannot_hold(tmp_path, caplog):
    survey = "observation.survey.kind=biomass"
    assert run(tmp_path / "run", "years=2", "replicates=2", "assessment=sca", survey) == 0
    assert mse("replay", tmp_path / "run", "--export", 2012, "--out", tmp_path / "seen") == 0
    assert "is of the kind biomass" in caplog.text
