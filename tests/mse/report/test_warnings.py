import logging
from types import SimpleNamespace

import pandas as pd
import pytest

import experiments
from mse import Advice, Results, Rule, warn
from mse.notes import Caveat, collect_notes
from mse.report.page import write_findings
from mse.report.warnings import warning_lines, warnings_table
from support import mse
from support.studies import run

HEADER = "cell,stock,check,message\n"
HOSTILE = '=1+1, "<script>alert(1)</script>" [bold]é'
PLUGIN = f"""
import mse

@mse.register("doubtful")
class Doubtful(mse.Rule):
    def prepare(self, background):
        mse.warn("own_check", {HOSTILE!r})
        return self

    def decide(self, situation):
        mse.warn("in_the_loop", "Raised while deciding.")
        return mse.Advice(situation.last_advice)
"""


class Wary(Rule):
    def prepare(self, background):
        warn("own_check", "The index is short.")
        return self

    def decide(self, situation):
        return Advice(situation.last_advice)


def test_a_sound_run_writes_a_table_with_no_rows(tmp_path, capsys):
    model = ("operating_model=life_history", "operating_model.species=cod")
    settings = ("assessment=perfect", "rule=constant_f", "rule.f=0.05", "years=5", "replicates=100")
    assert mse("run", *model, *settings, "reference_points.blim=20", "--out", tmp_path) == 0
    assert (tmp_path / "warnings.csv").read_text() == HEADER
    assert Results(tmp_path).warnings.empty
    said = " ".join(capsys.readouterr().out.split())
    assert "clearly within the limit" in said
    assert "may be wrong" not in said + (tmp_path / "report.html").read_text()


def test_a_users_warning_is_stored_and_stays_text(tmp_path, capsys):
    (tmp_path / "mine.py").write_text(PLUGIN)
    out = tmp_path / "out"
    assert run(out, f"plugins={tmp_path / 'mine.py'}", "rule=doubtful") == 0
    said = capsys.readouterr().out
    assert f"! own_check: {HOSTILE}" in said
    assert said.count("Warning (in_the_loop)") == 1
    table, page = (out / "warnings.csv").read_text(), (out / "report.html").read_text()
    row = pd.read_csv(out / "warnings.csv").query("check == 'own_check'").squeeze()
    assert row.tolist() == [0, "North Sea cod", "own_check", f"'{HOSTILE}"]
    assert "&lt;script&gt;alert(1)" in page
    assert "<script>alert" not in page

    (out / "warnings.csv").unlink()
    (tmp_path / "mine.py").unlink()
    assert mse("report", out) == 0
    assert (out / "warnings.csv").read_text() == table
    assert f"! own_check: {HOSTILE}" in capsys.readouterr().out


def test_from_python_each_warning_is_logged_once(caplog):
    study = experiments.Study(rule=Wary(), assessment="shortcut", years=2, replicates=5)
    with caplog.at_level(logging.WARNING, "mse"):
        results = experiments.run(study)
    assert caplog.messages.count("Warning (own_check): The index is short.") == 1
    assert "own_check" in set(results.warnings.check)


def test_a_dry_run_shows_what_is_known_before_the_run(tmp_path, capsys):
    (tmp_path / "study.yaml").write_text(
        "procedures: {a: {reference_points: {blim: 50000}}, b: {reference_points: {blim: 90000}}}"
    )
    assert mse("run", tmp_path / "study.yaml", "assessment=shortcut", "--dry-run") == 0
    assert capsys.readouterr().out.count("! yardsticks_differ") == 1


@pytest.mark.parametrize("command", ["assess", "refpts", "forecast"])
def test_the_other_commands_write_the_table_too(tmp_path, command):
    assert run(tmp_path / "run", "assessment=xsa", "years=1", "replicates=1") == 0
    assert mse("replay", tmp_path / "run", "--export", "2012", "--out", tmp_path / "seen") == 0
    quick = {"refpts": ["draws=20"], "forecast": ["uncertainty.methods=[]"]}.get(command, [])
    stock = (tmp_path / "seen" / "index.dat", "stock.fbar_ages=[2,4]")
    assert mse(command, *stock, *quick, "--out", tmp_path / "out") == 0
    assert (tmp_path / "out" / "warnings.csv").read_text().startswith(HEADER)


def test_a_page_of_findings_sets_warnings_apart_from_notes(tmp_path):
    with collect_notes() as notes:
        warn("own_check", "Doubtful.")
    write_findings([], tmp_path, "Title", [*notes, "Assumed."])
    assert (tmp_path / "warnings.csv").read_text() == f"{HEADER},,own_check,Doubtful.\n"
    page = (tmp_path / "report.html").read_text()
    assert page.count("Doubtful.") == 1
    assert page.index("Doubtful.") < page.index("What was assumed") < page.index("Assumed.")


def test_a_sweep_of_hundreds_takes_a_few_lines_with_the_best_first():
    cells = [
        SimpleNamespace(id=at, procedure=f"rule {at}", model="base", reference_points={"s": {}})
        for at in range(300)
    ]
    found = [(at, Caveat("The same.", "shared", "s")) for at in range(300)]
    found += [(at, Caveat(f"Size {at}.", "own", "s")) for at in range(300)]
    assert warning_lines(warnings_table(found), cells, ["rule 7", "rule 3"]) == [
        ("shared", "", "The same."),
        ("own", "rule 7", "Size 7."),
        ("own", "rule 3", "Size 3."),
        ("own", "rule 0, rule 1 and 296 more", "warnings.csv has 298 more of this kind."),
    ]
