"""The commands on real data name the settings that change nothing, and no others."""

import pandas as pd
import pytest

from mse.formats.lowestoft.write import lowestoft_files
from support import mse
from support.made_up import made_up_stock

FILES = ["index.dat", "stock.fbar_ages=[3,6]"]
POINTS = "reference_points={blim:500,btrigger:900,fmsy:0.25}"
COD = ["reference_points={blim:70000,btrigger:150000,fmsy:0.3}"]
CASES = [
    ("assess", [*FILES, "assessment.q_plateau_age=4", "stock.ages=[1,8]", "retrospective=2"], []),
    ("assess", [*FILES, "assessment.f_shrinkage=false"], ["assessment.f_shrinkage_se=0.7"]),
    ("assess", [*FILES, "rule=two_over_three"], ["forecast.status_quo_years=2"]),
    ("assess", [*FILES, "rule=ices_msy", POINTS, "limits.max_catch=1"], ["agreed_advice.2100=5"]),
    ("forecast", [*COD, "uncertainty.draws=50", "rule.ftarget=0.2"], []),
    ("forecast", [*COD, "uncertainty.methods=[]"], ["uncertainty.draws=50"]),
    ("forecast", [*COD, "uncertainty.draws=50"], ["limits.flexibility=alternate"]),
    ("refpts", ["draws=40", "fcv=0.3", "fphi=0.2", "blim=70000"], []),
    ("refpts", ["draws=40", "fcv=0"], ["fphi=0.2"]),
]


@pytest.mark.parametrize(("command", "acting", "idle"), CASES)
def test_only_the_idle_settings_are_named(command, acting, idle, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in lowestoft_files(made_up_stock().data, "stock").items():
        (tmp_path / name).write_text(text)
    assert mse(command, *acting, *idle, "--out", "out") == 0
    table = pd.read_csv("out/warnings.csv").query("check == 'idle_setting'")
    assert [each.split()[0] for each in table.message] == idle
