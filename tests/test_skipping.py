"""A skip fails the suite when ../shared is present, and only then."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

TESTS = Path(__file__).parent
CASES = """
import pytest
from support import shared

def test_present():
    assert shared("stock.dat").read_text() == "fish"

def test_absent():
    shared("other.dat")

def test_skipped_as_it_runs():
    pytest.skip("no browser")

@pytest.mark.skip
def test_marked():
    pass

def test_plain():
    pass
"""


@pytest.mark.parametrize(
    ("with_shared", "status", "summary"),
    [(True, 1, "2 failed, 2 passed, 2 errors"), (False, 0, "1 passed, 5 skipped")],
)
def test_every_kind_of_skip(tmp_path, with_shared, status, summary):
    tests = tmp_path / "project" / "tests"
    (tests / "support").mkdir(parents=True)
    for name in ("conftest.py", "support/__init__.py", "../pyproject.toml"):
        shutil.copy(TESTS / name, tests / name)
    (tests / "test_cases.py").write_text(CASES)
    (tests / "test_module.py").write_text("import pytest\npytest.importorskip('not_installed')")
    if with_shared:
        (tmp_path / "shared").mkdir()
        (tmp_path / "shared" / "stock.dat").write_text("fish")
    command = [sys.executable, "-m", "pytest", "-q", "--continue-on-collection-errors"]
    done = subprocess.run(command, cwd=tests.parent, capture_output=True, text=True)
    assert done.stdout.splitlines()[-1].startswith(f"{summary} in "), done.stdout
    assert done.returncode == status
    assert "no browser" in done.stdout
