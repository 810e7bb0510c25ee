"""The script that runs all the validations and benchmarks, and that those scripts still load."""

import importlib
import runpy
import sys
from pathlib import Path

import pytest

from support import shared

FOLDER = Path(__file__).resolve().parents[1] / "benchmarks"
LIBRARIES = {"run_all", "timing", "sections"}


@pytest.fixture
def run_all(monkeypatch):
    monkeypatch.syspath_prepend(FOLDER)
    return importlib.import_module("run_all")


def scripts():
    found = [*FOLDER.glob("*.py"), *FOLDER.glob("validation/*.py")]
    return {path for path in found if path.stem not in LIBRARIES}


def test_every_script_is_in_the_run(run_all):
    jobs = [job for jobs, _ in run_all.stages_of(list(run_all.GROUPS)) for job in jobs]
    assert {FOLDER / job.command.split()[0] for job in jobs} == {
        *scripts(),
        FOLDER / "published/compare.py",
    }
    assert len({job.name for job in jobs}) == len(jobs)


def test_the_plot_follows_the_comparisons_that_it_reads(run_all):
    (first, _), (second, at_once) = run_all.stages_of(["published_plot", "bench_loop"])
    assert {job.name for job in first} == {"published_cod", "published_rest"}
    assert ([job.name for job in second], at_once) == (["published_plot", "bench_loop"], 1)


def test_a_failure_stops_nothing_and_a_miss_is_no_failure(run_all, tmp_path, monkeypatch):
    (tmp_path / "end.py").write_text("import sys; print('a figure'); sys.exit(int(sys.argv[1]))")
    monkeypatch.setattr(run_all, "HERE", tmp_path)
    jobs = [run_all.Job(f"status_{x}", f"end.py {x}", 1) for x in (1, 3, 77, 0)]
    assert run_all.run_jobs([(jobs[:3], 2), (jobs[3:], 1)], tmp_path) == ["status_1"]
    summary = (tmp_path / "summary.md").read_text()
    for row in ("1 | FAILED", "3 | done, with misses", "77 | not run", "0 | done"):
        assert f"| status_{row} |" in summary
    assert (tmp_path / "status_0.txt").read_text() == "a figure\n"


def test_a_folder_in_use_is_refused(run_all, tmp_path, monkeypatch, capsys):
    (tmp_path / "summary.md").touch()
    monkeypatch.setattr(sys, "argv", ["run_all.py", "vpa", "--out", str(tmp_path)])
    with pytest.raises(SystemExit):
        run_all.main()
    assert "is in use" in capsys.readouterr().err


def test_every_script_finds_the_names_that_it_imports(monkeypatch):
    shared("stocks")
    monkeypatch.syspath_prepend(FOLDER)
    monkeypatch.syspath_prepend(FOLDER / "validation")
    for path in sorted(scripts()):
        assert runpy.run_path(str(path))["__doc__"], path
