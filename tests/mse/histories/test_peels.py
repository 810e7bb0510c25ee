"""A fit with a strong retrospective pattern is named by every command that rests on it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from mse.data.stock import Stock
from mse.formats.stock_csv import stock_csv_files
from mse.histories.choice import choose_history
from mse.histories.peels import Peels
from mse.notes import collect_notes, split_notes
from support import mse
from support.known_stock import known_stock
from support.saved_forms import write
from support.stocks import FBAR_AGES, real_stock

CHECK = "retrospective_pattern"
POINTS = (
    "reference_points.blim=3000",
    "reference_points.btrigger=4000",
    "reference_points.fmsy=0.3",
)


def drifting(rate):
    """A stock whose surveys lose `rate` of their log catchability in each of the last six years."""
    data = known_stock(sd=0.1)[0]
    drift = np.exp(-rate * np.maximum(data.years - data.last_year + 6, 0))[:, None]
    surveys = tuple(replace(each, index=each.index * drift) for each in data.surveys)
    return Stock("known", replace(data, surveys=surveys))


@pytest.fixture
def folder(tmp_path):
    return write(tmp_path / "stock", stock_csv_files(drifting(0.35)))


def patterns(folder, command, *words):
    assert mse(command, folder, *words, "--out", folder.parent / "out") == 0
    return pd.read_csv(folder.parent / "out/warnings.csv").query("check == @CHECK").message.tolist()


def checks(stock):
    with collect_notes() as notes:
        choose_history(stock)
    return {each.check for each in split_notes(notes)[1]}


def test_assess_prints_rho_and_warns_with_the_same_figure(folder, capsys):
    (message,) = patterns(folder, "assess")
    rho = pd.read_csv(folder.parent / "out/mohns_rho.csv").set_index("quantity").rho
    assert rho.ssb < -1 / 3 and f"{rho.ssb:+.2f} for SSB" in message
    assert f"Mohn's rho over 5 peel(s): SSB {rho.ssb:+.2f}, Fbar" in capsys.readouterr().out


def test_assess_can_skip_the_peels(folder, capsys, monkeypatch):
    monkeypatch.delattr(Peels, "of")
    assert not patterns(folder, "assess", "retrospective=0")
    assert "Mohn" not in capsys.readouterr().out


@pytest.mark.parametrize(
    "words",
    [
        ("run", *POINTS, "replicates=2", "years=2", "-m", "rule.ftarget=0.1,0.2"),
        ("forecast", *POINTS, "uncertainty.methods=[]", "forecast.biology_years=2"),
        ("refpts", "draws=20", "biology_years=4"),
    ],
    ids=lambda words: words[0],
)
def test_other_commands_warn_and_peel_once_for_all_cells_and_trials(words, folder, monkeypatch):
    calls, peel = [], Peels.of
    monkeypatch.setattr(Peels, "of", lambda *given: calls.append(given) or peel(*given))
    assert len(set(patterns(folder, *words, "assessment=xsa"))) == 1
    assert len(calls) == 1


def test_a_steady_survey_leaves_no_pattern():
    assert CHECK not in checks(drifting(0.0))


def test_a_peel_that_raises_does_not_stop_a_command(monkeypatch):
    monkeypatch.setattr(Peels, "of", lambda *_: [][0])
    with collect_notes() as notes:
        choose_history(drifting(0.0))
    assert any("a peel raised IndexError" in each for each in notes)


@pytest.mark.parametrize("name", FBAR_AGES)
def test_the_usual_fits_to_real_stocks_have_none(name):
    assert CHECK not in checks(real_stock(name))
